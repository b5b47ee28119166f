"""An open block file, whatever its format: named columns in batches, and what the file says of its own grid.

It may have millions of faulty rows, so `BadRows` counts them and names only the first few.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np
import polars as pl

from pithaul.case.settings import Blocks
from pithaul.errors import MOST_FAULTS_OF_A_KIND, Fault, InputError, capped, raise_if_any
from pithaul.readers.block_models.column_names import AXES, name_and_unit
from pithaul.readers.table import ROW

MOST_BLOCKS = 100_000_000  # these three refuse a model before it exhausts the memory
MOST_CELLS = 500_000_000
MOST_CELLS_A_SIDE = 20_000

# Takes the columns wanted as numbers and as text. An empty cell is null, and one that is no number is NaN.
# Where the file has rows that a user could look at, the column `ROW` numbers them.
Batches = Callable[[Collection[str], Collection[str]], Iterator[pl.DataFrame]]


@dataclass(frozen=True, eq=False)
class BlockFile:
    name: str
    headers: list[str]
    batches: Batches
    stated: Mapping[str, Any] = field(default_factory=dict)  # keys of [blocks] that the file gives itself
    gridded: bool = False  # a row for every cell, in order, so that it can do without coordinates
    arcs: Callable[[int], tuple[np.ndarray, np.ndarray]] | None = None  # between rows, given how many there are
    presumed: Mapping[str, Any] = field(default_factory=dict)  # keys that are only the format's custom
    units: Mapping[str, str] = field(default_factory=dict)  # by header, where the file gives them apart from it
    cells: Callable[[bool], Iterator[pl.DataFrame]] | None = None  # of a table: `read_cells`

    def unit_of(self, header: str) -> str:
        """The unit that the file states for a column, as written, or ""."""
        stated = self.units.get(header, "")
        return name_and_unit(header)[1] or ("" if stated.casefold() in AXES else stated)

    def sample(self, headers: Iterable[str]) -> dict[str, np.ndarray]:
        """The first batch of some columns, as numbers."""
        wanted = list(dict.fromkeys(headers))
        batch = next(self.batches(wanted, ()), None)
        return {header: np.empty(0) if batch is None else batch[header].to_numpy() for header in wanted}

    def completed(self, settings: Blocks) -> Blocks:
        """The settings, with the file's own word on those that the case leaves out."""
        given = settings.model_fields_set
        left_out = {key: value for key, value in {**self.presumed, **self.stated}.items() if key not in given}
        whole = settings.model_copy(update=left_out)
        whole.model_fields_set.difference_update(self.presumed.keys() - given)  # the rows may yet overrule a custom
        return whole


def refuse(file: str, cause: str, row: int | None = None) -> NoReturn:
    raise InputError(Fault(file, cause, row))


class BadRows:
    """For each cause, how many rows have it, and the first few."""

    def __init__(self, file: str) -> None:
        self.file = file
        self._first: dict[str, list[int]] = {}
        self._count: Counter[str] = Counter()
        self._numbers: list[range | np.ndarray] = []

    def follow(self, batch: pl.DataFrame) -> None:
        """Keep the batch's row numbers, since some faults show only once the whole file is read."""
        if ROW in batch.columns:
            rows = batch[ROW]
            unbroken = range(rows[0], rows[-1] + 1)
            self._numbers.append(unbroken if len(unbroken) == len(rows) else rows.to_numpy())

    def note(self, bad: np.ndarray, cause: str, start: int = 0) -> None:
        if bad.any():
            rows, first = np.flatnonzero(bad), self._first.setdefault(cause, [])
            first += (rows[: MOST_FAULTS_OF_A_KIND - len(first)] + start).tolist()
            self._count[cause] += len(rows)

    def raise_if_any(self) -> None:
        faults = []
        for cause, rows in self._first.items():
            faults += capped(self.file, (self._fault(cause, row) for row in rows), self._count[cause])
        raise_if_any(faults)

    def _fault(self, cause: str, place: int) -> Fault:
        for rows in self._numbers:
            if place < len(rows):
                return Fault(self.file, cause, int(rows[place]))
            place -= len(rows)
        return Fault(self.file, f"block {place + 1}: {cause}")
