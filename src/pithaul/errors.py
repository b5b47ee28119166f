"""The one error that bad input raises, and the means to gather faults before raising it."""

import difflib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

MOST_FAULTS_OF_A_KIND = 20


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input.

    Attributes:
        file: The file or option at fault; empty if there is none.
        cause: What is wrong, and how to mend it.
        row: The row, as a spreadsheet counts them: the file's first line is row 1. None if no one row is at fault.
    """

    file: str
    cause: str
    row: int | None = None

    def __str__(self) -> str:
        place = self.file if self.row is None else f"{self.file}, row {self.row}"
        return f"{place}: {self.cause}" if place else self.cause


class UnknownKey(Fault):
    """A key that names nothing, so that no value could mend it."""


class InputError(ValueError):
    """The input cannot be used. It is a `ValueError`.

    It is raised for bad files and arguments, for folders that cannot be written, and for a feature that the method
    cannot honour. Finding no plan is not an error.

    Attributes:
        faults: A `Fault` for each thing that was found.
    """

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


def raise_if_any(faults: Sequence[Fault]) -> None:
    if faults:
        raise InputError(*faults)


def capped(file: str, faults: Iterable[Fault], count: int) -> list[Fault]:
    """The first few of `count` like faults, and a line that counts the rest."""
    shown = [fault for _, fault in zip(range(MOST_FAULTS_OF_A_KIND), faults, strict=False)]
    if count > len(shown):
        shown.append(Fault(file, f"{count - len(shown):,} more rows have the same fault."))
    return shown


def suggestion(word: str, known: Iterable[str]) -> str:
    """' Did you mean "X"?' for the nearest known word, or nothing when none is near."""
    spellings = {name.casefold(): name for name in known}
    near = difflib.get_close_matches(word.casefold(), spellings, n=1, cutoff=0.6)
    return f' Did you mean "{spellings[near[0]]}"?' if near else ""


@contextmanager
def gathering(faults: list[Fault]) -> Iterator[None]:
    """Add the faults of an `InputError` to `faults` and carry on, so that all can be reported at once."""
    try:
        yield
    except InputError as error:
        faults.extend(error.faults)
