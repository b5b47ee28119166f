"""A block file to a block model. It is read in batches, so that no step holds a second copy of it."""

import math
from collections import Counter, deque
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from pithaul.case.block_model import BlockModel, Grid
from pithaul.case.settings import Blocks
from pithaul.errors import MOST_FAULTS_OF_A_KIND, Fault, InputError, capped, raise_if_any
from pithaul.files.cells import missing_column
from pithaul.files.table import FIRST_ROW, read_header, read_numbers
from pithaul.progress import log

MOST_CELLS = 500_000_000
_OFF_GRID = 0.02  # of a block

Batches = deque[np.ndarray]


class _BadRows:
    """For each cause, how many rows have it, and the first few."""

    def __init__(self, file: str) -> None:
        self._file = file
        self._first: dict[str, list[int]] = {}
        self._count: Counter[str] = Counter()

    def note(self, bad: np.ndarray, start: int, cause: str) -> None:
        rows, first = np.flatnonzero(bad), self._first.setdefault(cause, [])
        first += (rows[: MOST_FAULTS_OF_A_KIND - len(first)] + start + FIRST_ROW).tolist()
        self._count[cause] += len(rows)

    def raise_if_any(self) -> None:
        faults = []
        for cause, rows in self._first.items():
            faults += capped(self._file, (Fault(self._file, cause, row) for row in rows), self._count[cause])
        raise_if_any(faults)


@dataclass(frozen=True, eq=False)
class _Axis:
    cells: np.ndarray
    origin: float
    width: float
    count: int


def read_blocks(path: Path, settings: Blocks) -> BlockModel:
    log.info("Reading %s", path.name)
    bad = _BadRows(path.name)
    columns = _read_columns(path, settings, bad)
    bad.raise_if_any()
    x, y, z = (_on_axis(columns[name], axis, settings, bad) for axis, name in enumerate("xyz"))
    bad.raise_if_any()
    grid = Grid((x.origin, y.origin, z.origin), (x.width, y.width, z.width), (x.count, y.count, z.count))
    if math.prod(grid.shape) > MOST_CELLS:
        cause = f"the grid would have more than {MOST_CELLS:,} cells. Check the coordinates."
        raise InputError(Fault(path.name, cause))
    _note_repeats(x, y, z, bad)
    bad.raise_if_any()

    tonnes = _joined(columns["tonnes" if "tonnes" in columns else "density"])
    if "density" in columns:
        tonnes *= np.prod(grid.size)
    ore = _joined(columns["ore"])
    ore *= tonnes
    rock = slice(None) if tonnes.all() else tonnes > 0  # without air, nothing need be copied
    value = _joined(columns["value"])[rock] if "value" in columns else None
    row = np.arange(len(tonnes), dtype=np.int32)[rock]
    return BlockModel(grid, x.cells[rock], y.cells[rock], z.cells[rock], tonnes[rock], ore[rock], value, row)


def _read_columns(path: Path, settings: Blocks, bad: _BadRows) -> dict[str, Batches]:
    """The numbers of each role. Gangue and grade come as the share that is `ore`."""
    names = settings.columns.model_dump(exclude_none=True)
    header = read_header(path)
    raise_if_any([missing_column(header, name) for name in names.values() if name not in header.cells.columns])
    columns: dict[str, Batches] = {}
    start = 0
    for batch in read_numbers(path, dict.fromkeys(names.values())):
        if batch.is_empty():
            continue
        for role, name in names.items():
            numbers = batch[name].to_numpy()
            bad.note(~np.isfinite(numbers), start, f'"{name}" is not a finite number.')
            if role in ("tonnes", "density"):
                bad.note(numbers < 0, start, f'"{name}" cannot be negative.')
            if role in ("ore", "gangue"):
                bad.note((numbers < 0) | (numbers > 1), start, f'"{name}" must be a share from 0 to 1.')
            if role in ("gangue", "grade"):
                role, numbers = "ore", 1 - numbers if role == "gangue" else numbers >= settings.cutoff
            columns.setdefault(role, deque()).append(_narrowed(numbers))
        start += len(batch)
    if not start:
        raise InputError(Fault(path.name, "has no blocks."))
    return columns


def _narrowed(numbers: np.ndarray) -> np.ndarray:
    """In half the room, if that loses nothing."""
    with np.errstate(over="ignore"):
        narrow = numbers.astype(np.float32)
    return narrow if (narrow == numbers).all() else numbers


def _joined(batches: Batches) -> np.ndarray:
    """Empties `batches` as it goes."""
    whole, start = np.empty(sum(map(len, batches))), 0
    while batches:
        numbers = batches.popleft()
        whole[start : start + len(numbers)] = numbers
        start += len(numbers)
    return whole


def _on_axis(batches: Batches, axis: int, settings: Blocks, bad: _BadRows) -> _Axis:
    """Coordinates to cells. Empties `batches` as it goes."""
    least = min(float(numbers.min()) for numbers in batches)
    width = settings.size[axis] if settings.size else _usual_gap(batches)
    indexed = settings.coordinates == "index"
    cells, start, last = np.empty(sum(map(len, batches)), np.int32), 0, 0.0
    while batches:
        steps = np.subtract(batches.popleft(), least, dtype=np.float64)
        steps /= 1 if indexed else width
        nearest = np.rint(steps)
        steps -= nearest
        bad.note(np.abs(steps, out=steps) > _OFF_GRID, start, f"{'xyz'[axis]} is off the grid.")
        last = min(max(last, nearest.max()), MOST_CELLS)
        if last < MOST_CELLS:  # else the grid is refused, and its cells might not fit the type
            cells[start : start + len(steps)] = nearest
        start += len(steps)
    origin = (settings.origin or (0, 0, 0))[axis] + least * width if indexed else least
    return _Axis(cells, origin, width, int(last) + 1)


def _usual_gap(batches: Batches) -> float:
    distinct = pl.concat([pl.Series(numbers).unique().cast(pl.Float64) for numbers in batches]).unique()
    gaps = np.diff(distinct.sort().to_numpy())
    return float(np.median(gaps)) if len(gaps) else 1.0


def _note_repeats(x: _Axis, y: _Axis, z: _Axis, bad: _BadRows) -> None:
    cell = z.cells * y.count
    cell += y.cells
    cell *= x.count
    cell += x.cells
    filled = np.zeros(x.count * y.count * z.count, bool)
    filled[cell] = True
    if np.count_nonzero(filled) < len(cell):  # only then is it worth finding which rows
        bad.note(~pl.Series(cell).is_first_distinct().to_numpy(), 0, "an earlier row has the same block. Remove one.")
