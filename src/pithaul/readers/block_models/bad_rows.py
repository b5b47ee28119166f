"""Faults in a block file's rows. There may be millions, so they are counted, and only the first few named."""

from collections import Counter

import numpy as np
import polars as pl

from pithaul.errors import MOST_FAULTS_OF_A_KIND, Fault, capped, raise_if_any
from pithaul.readers.table import ROW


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
