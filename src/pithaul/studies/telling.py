"""What a study says while it works through many scenarios."""

import logging
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import TypeVar

from pithaul.progress import log

Item = TypeVar("Item")

_TELL_EVERY = 2  # seconds


def counting(scenarios: Collection[Item], doing: str) -> Iterator[Item]:
    """Yield each scenario, and say now and then how far the loop has come."""
    told = time.monotonic()
    for done, scenario in enumerate(scenarios):
        if time.monotonic() - told >= _TELL_EVERY:
            told = time.monotonic()
            log.info("%s scenario %s of %s", doing, f"{done + 1:,}", f"{len(scenarios):,}")
        yield scenario


@contextmanager
def each_said_once() -> Iterator[None]:
    """Drop repeated lines: every scenario reads the same files, and would say the same of them."""
    said: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        new = (text := record.getMessage()) not in said
        said.add(text)
        return new

    log.addFilter(is_new)
    try:
        yield
    finally:
        log.removeFilter(is_new)
