"""Fit a grid to block centres: find its rotation and spacing, then each row's cell, naming rows that are off it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from pithaul.readers.block_models.block_file import MOST_CELLS, MOST_CELLS_A_SIDE, BadRows, refuse
from pithaul.readers.block_models.columns import BatchedColumn

OFF_GRID = 0.02  # of a block
_CENTRE_SAMPLE = 300  # rows; every pair of them is compared
_FEWEST_SCATTERED = 30  # fewer rows may lie apart by chance
_FAR = 1 << 29  # cells; further ones are refused all the same, and would not fit the type

_SAMPLE = 500  # rows from which rounding and rotation are judged; every pair is compared
_FEWEST = 9  # a few scattered centres would fit some rotated grid by chance
_LINE_WIDTH = 0.05  # how far apart rounded centres of one line of a rotated grid may lie
_THIN = 4  # a line with this many times fewer rows than is usual may be one of strays
_ROUND_SIZES = (1, 0.5, 0.25, 0.125, 0.1, 0.0625, 0.05, 0.01, 0.001)  # sizes are multiples of these, likeliest first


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
    picked = (
        np.random.default_rng(0).integers(len(places), size=_CENTRE_SAMPLE)
        if len(places) > _CENTRE_SAMPLE
        else slice(None)
    )
    sample = np.sort(places[picked].astype(np.float64))
    steps = (sample - sample[:, None]) / width
    steps -= np.rint(steps)
    near = np.abs(steps) <= OFF_GRID + blur / width
    best = np.flatnonzero((fits := near.sum(1)) == fits.max())
    row = best[(len(best) - 1) // 2]
    return float(sample[row] + width * (np.mean if blur else np.median)(steps[row, near[row]]))


def on_axis(
    places: BatchedColumn,
    sizes: BatchedColumn | None,
    centre: float,
    step: float,
    blur: float,
    cause: str,
    bad: BadRows,
) -> Axis:
    """Return each row's cell along one axis, noting rows that are off the grid.

    `centre` is that of any one block. Rows with `sizes` may lie anywhere inside theirs. Empties `places`.
    """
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
    """Refuse a grid of too many cells. Most often a few rows lie far from the rest, and these are named."""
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
    """Return one number for each row's cell. A stray row gets its own, below 0, so that it repeats no good row."""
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
    sample = cell.gather_every(1 + rows // _CENTRE_SAMPLE)
    return 10 * cell.is_in((sample + x.count * y.count).implode()).sum() < len(sample)


def grain_of(batches: Iterable[np.ndarray]) -> float:
    """The step to which coordinates may have been rounded: that of their last digit, or of a 32-bit number."""
    places = np.concatenate([b[:: 1 + len(b) // _SAMPLE | 1] for b in batches], dtype=float)
    digit = next((step for step in (1, 0.1, 0.01) if np.abs(places / step - np.rint(places / step)).max() < 1e-5), 0)
    single = places.astype(np.float32)
    step = float(np.spacing(np.median(np.abs(single))))
    error = float(np.abs(places - single).max())
    if error > min(digit / 2 + 1e-6, 0.45 * step):
        return digit
    return step + digit if error else max(step, digit)  # printing may have rounded it again


def is_blurred(width: float, grain: float) -> bool:
    """Whether rounding to `grain` spaces the lines of a grid unevenly, and yet leaves no doubt which is which."""
    return 0 < grain < 0.45 * width and abs(width / grain - round(width / grain)) > 1e-3


def usual_gap(batches: Iterable[np.ndarray], grain: float, *, rotated: bool) -> float | None:
    """The distance between neighbouring lines of blocks, or None where there is one line."""
    counted = pl.concat([pl.Series("at", b).value_counts().cast({"at": pl.Float64}) for b in batches]).sort("at")
    places, rows = counted["at"].to_numpy(), counted["count"].to_numpy().astype(float)
    line = np.cumsum(np.diff(places, prepend=places[0]) > (max(_LINE_WIDTH, grain) if rotated else 1e-3))
    lines, rows = np.bincount(line, places * rows) / np.bincount(line, rows), np.bincount(line, rows)
    if len(lines) < 2:
        return None
    if np.count_nonzero(full := rows * _THIN > rows @ rows / rows.sum()) > 1:
        lines = lines[full]
    gaps = np.diff(lines)

    def pairs(gap: float) -> int:
        nearest, beyond = (np.searchsorted(lines, lines + share * gap) for share in (0.98, 1.02))
        return len(np.unique(nearest[beyond > nearest]))

    usual = max(np.unique(np.quantile(gaps, np.linspace(0, 1, 41), method="lower")), key=pairs)
    if rounded := _rounded_gap(lines, usual, grain, rotated=rotated):
        return rounded
    alike = gaps[np.abs(gaps - usual) <= 0.02 * usual]
    gap = float(alike.mean())
    return round(gap, 2) if abs(round(gap, 2) - gap) * len(alike) < (0.01 if rotated else 1e-6) else gap


def _rounded_gap(lines: np.ndarray, usual: float, grain: float, *, rotated: bool) -> float | None:
    """The roundest size that would, after rounding, give these uneven lines."""
    gaps = np.diff(lines)
    near = gaps[np.abs(gaps - usual) <= 1.01 * grain]
    if grain < _LINE_WIDTH or len(near) < 3 or np.ptp(near) < 1e-6:
        return None
    cells = np.cumsum(np.rint(np.diff(lines, prepend=lines[0]) / near.mean()))
    if not cells[-1]:
        return None
    slope = float(np.polyfit(cells, lines - lines[0], 1)[0])
    sizes = (round(round(slope / step) * step, 6) for step in _ROUND_SIZES)
    size = next((size for size in sizes if np.ptp(lines - size * cells) <= grain + 1e-6), None)
    return size if size and (rotated or is_blurred(size, grain)) else None


def rotation_of(first: np.ndarray, spread: np.ndarray, grain: float = 0) -> float:
    """Return how far the grid is turned anticlockwise, from -45 to 45 degrees.

    Centres are x + iy: a run of the `first` rows, and rows `spread` through the file.
    """
    first = pl.DataFrame({"x": first.real, "y": first.imag}).unique(maintain_order=True).to_numpy() @ [1, 1j]
    if len(first) < _FEWEST:
        return 0.0
    near = first[np.argsort(np.abs(first - first[len(first) // 2]))[:_SAMPLE]]
    steps = near[:, None] - near
    lengths = np.abs(steps)
    step = steps[np.arange(len(near)), np.where(lengths > _LINE_WIDTH, lengths, np.inf).argmin(1)]
    turns = np.exp(4j * np.angle(step))  # the same for all four directions of a grid
    alike = np.abs(turns[:, None] - turns) < 0.4
    usual = alike[alike.sum(1).argmax()]  # the rest are steps to stray rows
    angle = float(np.angle(turns[usual].mean())) / 4
    gap = float(np.median(np.abs(step[usual])))
    if usual.mean() < 0.5 or not gap or np.mean(np.abs(turns - 1) < 1e-9) > 0.8:
        return 0.0
    aside = max(0.05 * gap, min(1.5 * grain, 0.3 * gap))
    points = np.concatenate([near, spread[:: max(1, len(spread) // _SAMPLE)]])
    steps = (points[:, None] - points)[np.triu_indices(len(points), 1)]
    for reach in (2, 8, 32, 128, 512, 2048):  # each estimate is good enough to tell which longer pairs are in line
        turned = steps * np.exp(-1j * angle)
        turned = np.where(np.abs(turned.real) < np.abs(turned.imag), turned * 1j, turned)
        turned = turned[(np.abs(turned.imag) < aside) & (np.abs(turned.real) < reach * gap)]
        if weight := (turned.real**2).sum():
            angle += float((turned.real * turned.imag).sum() / weight)

    def in_line(angle: float) -> int:
        turned = steps * np.exp(-1j * angle)
        return int(np.count_nonzero(np.minimum(np.abs(turned.real), np.abs(turned.imag)) < 0.01 * gap))

    if in_line(0) >= in_line(angle):  # only strays made it seem turned
        return 0.0
    degrees = float(np.degrees(angle))
    drift = np.radians(abs(round(degrees, 2) - degrees)) * np.abs(steps).max()
    return round(degrees, 2) + 0.0 if drift < 0.002 * gap else degrees


def along_x(rotation: float, centres: np.ndarray, dx: float, dy: float) -> float:
    """Return `rotation`, or the one a quarter turn from it, whichever puts blocks of `dx` by `dy` on the centres."""

    def misfit(degrees: float) -> float:
        at = (centres - centres[0]) * np.exp(-1j * np.radians(degrees))
        steps = np.concatenate([at.real / dx, at.imag / dy])
        return float(np.abs(steps - np.rint(steps)).mean())

    if misfit(0) < 1e-6:  # blocks of a plain grid that happen to lie along a diagonal
        return 0.0
    other = rotation - 90 * np.sign(rotation)
    return float(other) if misfit(other) < misfit(rotation) - 0.02 else rotation
