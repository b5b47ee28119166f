"""A deadline that holds by the wall clock. HiGHS can overrun its own, so its threads can be left behind."""

import threading
import time
from collections.abc import Callable, Sequence
from typing import TypeVar

T = TypeVar("T")
_THREAD = "highs"
_GRACE = 0.7  # seconds for cancelled work to wind up


class OutOfTimeError(Exception):
    """Unwinds the work once the clock has stopped."""


class Clock:
    def __init__(self, seconds: float, within: "Clock | None" = None, threads: int = 2) -> None:
        self.threads: int = within.threads if within else threads
        self.started, self.seconds = time.monotonic(), seconds
        self._end = self.started + seconds
        self._within = within
        self._cancels: set[Callable[[], None]] = set()
        self.interrupted = False
        self._trial: tuple[float, Callable[[], bool]] | None = None
        self._shortened: tuple[float, Callable[[], bool]] | None = None

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def left(self) -> float:
        end = min(self._end, self._shortened[0]) if self._shortened and self._shortened[1]() else self._end
        own = max(end - time.monotonic(), 0.0)
        return min(own, self._within.left) if self._within else own

    def stop(self) -> None:
        self._end = 0.0

    def shorten(self, seconds: float, once: Callable[[], bool]) -> None:
        """Once a test holds, the clock has only so many seconds from its start."""
        self._shortened = self.started + seconds, once

    def stop_unless(self, seconds: float, passes: Callable[[], bool]) -> None:
        """After so many seconds, `supervise` goes on only while the work passes a test."""
        self._trial = seconds, passes

    def check(self) -> None:
        if not self.left:
            raise OutOfTimeError

    def run(self, solve: Callable[[], object], cancel: Callable[[], None]) -> None:
        """Call `solve`; `cancel` is called from another thread if the clock is stopped meanwhile."""
        self._cancels.add(cancel)
        try:
            self.check()
            if self._within:
                self._within.run(solve, cancel)
            else:
                solve()
        finally:
            self._cancels.discard(cancel)

    def supervise(self, work: Callable[[], object]) -> None:
        """Wait for `work` until it ends, time is up or the user presses Ctrl-C. It stores its results as it goes."""
        errors: list[BaseException] = []
        done = threading.Event()
        try:
            _start(work, errors, done)
            while self.left and not done.wait(min(self.left, 0.1)):  # short waits let Ctrl-C through on Windows
                if self._trial and self.elapsed > self._trial[0] and not self._trial[1]():
                    break
        except KeyboardInterrupt:
            self.interrupted = True
        if not done.is_set():
            self.stop()
            for cancel in self._cancels.copy():
                cancel()
            done.wait(_GRACE)
        if errors and not isinstance(errors[0], OutOfTimeError):
            raise errors[0]


def in_parallel(jobs: Sequence[Callable[[], T]], threads: int) -> list[T]:
    """Results in the order of `jobs`, whichever ends first, so that a run repeats."""
    results: dict[int, T] = {}
    waiting = list(enumerate(jobs))[::-1]
    errors: list[BaseException] = []

    def work() -> None:
        while not errors:
            try:
                place, job = waiting.pop()
            except IndexError:
                return
            results[place] = job()

    ends = [threading.Event() for _ in range(min(threads, len(jobs)))]
    for done in ends:
        _start(work, errors, done)
    for done in ends:
        done.wait()
    if errors:
        raise errors[0]
    return [results[place] for place in range(len(jobs))]


def on_own_thread(work: Callable[[], object]) -> None:
    """HiGHS fixes its thread count for each thread that calls it, so the calling program's threads must not."""
    if threading.current_thread().name == _THREAD:
        work()
    else:
        in_parallel([work], 1)


def _start(work: Callable[[], object], errors: list[BaseException], done: threading.Event) -> None:
    def guarded() -> None:
        try:
            work()
        except BaseException as error:
            errors.append(error)
        finally:
            done.set()

    threading.Thread(target=guarded, name=_THREAD, daemon=True).start()
