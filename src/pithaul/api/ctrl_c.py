"""What Ctrl-C does. Before a solve it ends the run. From then on it stops the search, and never costs the plan."""

import signal
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


class CtrlC:
    """A handler for SIGINT."""

    def __init__(self) -> None:
        self.pressed = False
        self.guarding = False
        self._stopped: object = None

    def guard_the_plan(self) -> None:
        self.guarding = True
        if _in_main_thread() and signal.getsignal(signal.SIGINT) is self:
            signal.signal(signal.SIGINT, self)  # displaces the hook by which Polars breaks off its own work

    def __call__(self, number: int, frame: FrameType | None) -> None:
        self.pressed = True
        if not self.guarding:
            raise KeyboardInterrupt
        from pithaul.solve.clock import Clock  # loaded already: a solve has begun

        # Only a running clock's wait turns the interrupt into a result. Anywhere else it would unwind past the plan.
        for caller, _ in traceback.walk_stack(frame):
            if caller.f_code is Clock.supervise.__code__:
                clock = caller.f_locals["self"]
                if clock.left and clock is not self._stopped:
                    self._stopped = clock
                    raise KeyboardInterrupt


@contextmanager
def watching() -> Iterator[CtrlC]:
    """Share the handler of an outer `watching`. A program that has a handler of its own keeps it."""
    before = signal.getsignal(signal.SIGINT)
    if isinstance(before, CtrlC):
        yield before
    elif before is not signal.default_int_handler or not _in_main_thread():
        yield CtrlC()
    else:
        signal.signal(signal.SIGINT, handler := CtrlC())
        try:
            yield handler
        finally:
            if signal.getsignal(signal.SIGINT) is handler:
                signal.signal(signal.SIGINT, before)


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
