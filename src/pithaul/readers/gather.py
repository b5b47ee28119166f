"""Keep reading after a file fails, so that every fault is reported at once."""

from collections.abc import Iterator
from contextlib import contextmanager

from pithaul.errors import Fault, InputError


@contextmanager
def gathering(faults: list[Fault]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        faults.extend(error.faults)
