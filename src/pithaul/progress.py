"""Progress, assumptions and warnings go to the `pithaul` logger; the command line shows them on standard error.

Assumptions and warnings about a case are also kept as its notes, which the report repeats.
"""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

log = logging.getLogger("pithaul")

_LONGEST_SILENCE = 4.0  # seconds
_listening: list["_Reminder"] = []


def announce(message: str, *args: object) -> None:
    """Say what work begins now. Arguments are as for `log.info`."""
    log.info(message, *args)
    under_way(message % args if args else message)


def under_way(work: str) -> None:
    """Name the work in hand, in case it takes long."""
    for reminder in _listening:
        reminder.work = work


class _Reminder(logging.Filter):
    def __init__(self, work: str) -> None:
        super().__init__()
        self.work, self.ended, self._heard = work, threading.Event(), time.monotonic()

    def filter(self, record: logging.LogRecord) -> bool:
        self._heard = time.monotonic()
        return True

    def run(self) -> None:
        while not self.ended.wait(_LONGEST_SILENCE / 10):
            if time.monotonic() - self._heard > _LONGEST_SILENCE:
                log.info("%s (still at work)", self.work)


@contextmanager
def never_silent() -> Iterator[None]:
    """Repeat what work is in hand whenever nothing has been said for some seconds."""
    reminder = _Reminder("Reading the case")
    thread = threading.Thread(target=reminder.run, daemon=True)
    _listening.append(reminder)
    log.addFilter(reminder)
    try:
        thread.start()
        yield
    finally:
        reminder.ended.set()
        log.removeFilter(reminder)
        _listening.remove(reminder)


class Note(NamedTuple):
    """Something that the user should know about how a case was read."""

    text: str
    warning: bool  # a doubt; else only what a file was taken to mean


_takers: ContextVar[tuple[list[Note], ...]] = ContextVar("note takers", default=())


def assumed(message: str, *args: object) -> None:
    """Say what a reader took a file to mean, such as a unit or a column's role. Arguments are as for `log.info`."""
    keep(Note(message % args if args else message, warning=False))
    log.info(message, *args)


@contextmanager
def taking_notes() -> Iterator[list[Note]]:
    """Gather the assumptions and warnings of the enclosed work, each once."""
    notes: list[Note] = []
    token = _takers.set((*_takers.get(), notes))
    try:
        yield notes
    finally:
        _takers.reset(token)


def keep(*notes: Note) -> None:
    """Hand notes to whoever is taking them, without logging them."""
    for taken in _takers.get():
        taken.extend(note for note in notes if note not in taken)


def _keep_warnings(record: logging.LogRecord) -> bool:
    if record.levelno >= logging.WARNING:
        keep(Note(record.getMessage(), warning=True))
    return True


log.addFilter(_keep_warnings)
