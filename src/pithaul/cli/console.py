"""What reaches the terminal. All of it is plain text, so nothing in a user's names is taken for markup."""

import io
import logging
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from enum import IntEnum

from pithaul.progress import log


class Exit(IntEnum):
    DONE = 0
    BROKEN_RULE = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    NO_PLAN = 4
    INTERRUPTED = 130


def say(text: str) -> None:
    """A result."""
    print(text, flush=True)


def tell(text: str) -> None:
    """Anything that is not a result."""
    print(text, file=sys.stderr, flush=True)


def say_table(rows: Iterable[tuple[str, str]]) -> None:
    rows = list(rows)
    width = max(len(label) for label, _ in rows)
    say("\n".join(f"{label:<{width}}  {text}" for label, text in rows))


def tolerate_any_text() -> None:
    """Escape what the console's code page lacks, rather than fail after the work is done."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


class _Timed(logging.Formatter):
    def __init__(self) -> None:
        super().__init__()
        self.started = time.time()

    def format(self, record: logging.LogRecord) -> str:
        warning = "Warning: " if record.levelno >= logging.WARNING else ""
        return f"{record.created - self.started:6.1f} s  {warning}{record.getMessage()}"


@contextmanager
def progress_shown() -> Iterator[None]:
    handler, level = logging.StreamHandler(sys.stderr), log.level
    handler.setFormatter(_Timed())
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
