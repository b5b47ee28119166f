"""Places along one axis of a grid to its cells, naming the rows that have none."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from pithaul.readers.block_models.bad_rows import BadRows
from pithaul.readers.block_models.block_file import MOST_CELLS, MOST_CELLS_A_SIDE, refuse
from pithaul.readers.block_models.columns import Column

OFF_GRID = 0.02  # of a block
_SAMPLE = 300
_FEWEST_SCATTERED = 30  # fewer rows may lie apart by chance
_FAR = 1 << 29  # cells; further ones are refused all the same, and would not fit the type


@dataclass(frozen=True, eq=False)
class Axis:
    """Cell n has its centre at first + n x step, in the file's terms. `step` is negative where they run backwards."""

    cells: np.ndarray
    first: float
    step: float
    count: int
    strays: np.ndarray  # rows that are off the grid, whose cells mean nothing

    def places(self) -> np.ndarray:
        return self.first + self.step * np.arange(self.count)


def typical_centre(places: np.ndarray, width: float, blur: float = 0) -> float:
    """A centre that most others are in step with, so that a stray row is blamed, and not all the rest.

    `blur` is how far apart rounding may have put the centres of one line.
    """
    picked = np.random.default_rng(0).integers(len(places), size=_SAMPLE) if len(places) > _SAMPLE else slice(None)
    sample = np.sort(places[picked].astype(np.float64))
    steps = (sample - sample[:, None]) / width
    steps -= np.rint(steps)
    near = np.abs(steps) <= OFF_GRID + blur / width
    best = np.flatnonzero((fits := near.sum(1)) == fits.max())
    row = best[(len(best) - 1) // 2]
    return float(sample[row] + width * (np.mean if blur else np.median)(steps[row, near[row]]))


def on_axis(
    places: Column, sizes: Column | None, centre: float, step: float, blur: float, cause: str, bad: BadRows
) -> Axis:
    """`centre` is that of any one block. Rows with `sizes` may lie anywhere inside theirs. Empties `places`."""
    cells, start, strays = np.empty(sum(map(len, places)), np.int32), 0, []
    for batch in range(len(places)):
        steps = np.subtract(places.popleft(), centre, dtype=np.float64)
        steps /= step
        nearest = np.rint(steps)
        steps -= nearest
        room = 0 if sizes is None else (1 - sizes[batch] / abs(step)) / 2
        off = np.abs(steps, out=steps) > OFF_GRID + blur / abs(step) + room
        bad.note(off, cause, start)
        strays.append(np.flatnonzero(off) + start)
        cells[start : start + len(steps)] = nearest.clip(-_FAR, _FAR, out=nearest)
        start += len(steps)
    least = int(cells.min())
    cells -= least
    return Axis(cells, centre + least * step, step, int(cells.max()) + 1, np.concatenate(strays))


def refuse_oversize(axes: Sequence[Axis], bad: BadRows) -> None:
    """Most often a few rows lie far from the rest, and these are named."""
    counts = [axis.count for axis in axes]
    if math.prod(counts) <= MOST_CELLS and max(counts) <= MOST_CELLS_A_SIDE:
        return
    limit = f"{MOST_CELLS_A_SIDE:,} cells a side or {MOST_CELLS:,} in all"
    for name, axis in zip("xyz", axes, strict=True):
        filled = pl.Series(axis.cells).unique().sort().to_numpy()
        wide = np.flatnonzero(np.diff(filled) > max(100, len(filled)))
        if len(wide):
            group = np.searchsorted(filled[wide], axis.cells)
            cause = f"{name} lies so far from the other blocks that the grid would pass {limit}."
            bad.note(group != np.bincount(group).argmax(), f"{cause} Check the coordinates, or remove the row.")
    bad.raise_if_any()
    shape = " x ".join(f"{count:,}" for count in counts)
    refuse(bad.file, f"the grid would be {shape} cells, past {limit}. Check the coordinates and blocks.size.")


def cell_numbers(x: Axis, y: Axis, z: Axis) -> np.ndarray:
    """A stray row gets a number of its own, below 0, so that the good row beside it is not called a repeat."""
    cell = z.cells * y.count
    cell += y.cells
    cell *= x.count
    cell += x.cells
    strays = np.concatenate([x.strays, y.strays, z.strays])
    cell[strays] = -1 - strays
    return cell


def note_repeats(x: Axis, y: Axis, z: Axis, bad: BadRows) -> None:
    cell, cells = cell_numbers(x, y, z), x.count * y.count * z.count
    if cells < 20 * len(cell) and cell.min() >= 0:  # the quick way, unless the grid is mostly air
        filled = np.zeros(cells, bool)
        filled[cell] = True
        if np.count_nonzero(filled) == len(cell):
            return
    bad.note(~pl.Series(cell).is_first_distinct().to_numpy(), "an earlier row has the same block. Remove one.")


def is_scattered(x: Axis, y: Axis, z: Axis) -> bool:
    """Whether hardly any block lies on another, as when blocks of several sizes are taken for small ones of one."""
    rows = len(x.cells)
    if z.count < 3 or rows < _FEWEST_SCATTERED or 2 * rows > x.count * y.count * z.count:
        return False
    cell = pl.Series(cell_numbers(x, y, z))
    sample = cell.gather_every(1 + rows // _SAMPLE)
    return 10 * cell.is_in((sample + x.count * y.count).implode()).sum() < len(sample)
