"""How much of each block lies under the topography, and whether the two fit each other."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pithaul.case.block_model import Grid
from pithaul.case.settings.inputs import METRES
from pithaul.case.topography import Topography
from pithaul.progress import assumed, log
from pithaul.readers.table import Source

_ACROSS = (np.indices((4, 4)).reshape(2, -1) + 0.5) / 4 - 0.5  # where a block is sampled, in shares from its centre
_SLIVER = 0.01  # of a block: less is air, or a skin of rock would stand as high as a bench
_ALIKE = 0.1  # of a block, between its mass and its share under the ground
_AT_ONCE = 100_000  # blocks


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows of a block file, air included."""

    grid: Grid
    cells: tuple[np.ndarray, ...]  # i, j and k
    parts: Mapping[str, tuple[np.ndarray, np.ndarray]]  # as `AsGiven.in_parent`
    tonnes: np.ndarray
    filled: np.ndarray | None  # the share of each that is rock, if a column gives it

    def box(self, axis: str, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The centres and sizes of some rows along an axis, in cells."""
        cell = self.cells["xyz".index(axis)][rows]
        if axis not in self.parts:
            return cell, np.ones(len(cell))
        return cell + self.parts[axis][0][rows], self.parts[axis][1][rows]


def shares_kept(rows: Rows, surface: Topography, source: Source, allowed_for: bool | None) -> np.ndarray:
    """The share of each row's rock that is under the surface. Raises `InputError` if the two do not fit."""
    grid, (i, j, k), solid = rows.grid, rows.cells, rows.tonnes > 0
    column = i.astype(np.int64) * grid.shape[1] + j
    top = np.full(grid.shape[0] * grid.shape[1], -1, k.dtype)
    np.maximum.at(top, column[solid], k[solid])
    used = np.flatnonzero(top >= 0)
    ground = np.full((len(top), _ACROSS.shape[1]), np.nan)
    ground[used] = _levels(grid, surface, *((along, np.ones(1)) for along in np.divmod(used, grid.shape[1])))
    lowest, highest = np.fmin.reduce(ground, axis=1), np.fmax.reduce(ground, axis=1)
    _check_fit(grid, surface, source, used, lowest[used] - top[used] - 0.5, int(k[solid].min()), int(top.max()))

    kept = np.where(k - 0.5 >= highest[column], 0.0, 1.0)
    cut = np.flatnonzero(solid & (kept > 0) & (k + 0.5 > lowest[column]))
    for part in np.split(cut, range(_AT_ONCE, len(cut), _AT_ONCE)):
        levels = ground[column[part]]
        if rows.parts.keys() & {"x", "y"}:
            own = _levels(grid, surface, rows.box("x", part), rows.box("y", part))
            levels = np.where(np.isnan(own).all(axis=1, keepdims=True), levels, own)
        middle, height = (each[:, None] for each in rows.box("z", part))
        kept[part] = np.nanmean(((levels - middle) / height + 0.5).clip(0, 1), axis=1).round(6)
    kept[kept < _SLIVER] = 0
    if allowed_for is not False:
        tops = cut[(k[cut] == top[column[cut]]) & (kept[cut] > 0)]
        if rows.filled is not None:
            said = "a block's fill or volume is taken to allow for the ground, and is cut only where that is lower"
            assumed("%s: %s. blocks.topography_in_tonnes can say otherwise", source.name, said)
            kept[cut] = (kept[cut] / rows.filled[cut].clip(1e-9, 1)).clip(max=1)
        elif not rows.parts and len(tops):
            beneath, under = np.full(len(top), np.nan), solid & (k == top[column] - 1)
            beneath[column[under]] = rows.tonnes[under]
            filled = np.fmin(rows.tonnes[tops] / beneath[column[tops]], 1)
            if allowed_for or _follows(filled, kept[tops]):
                said = "the top blocks' tonnes allow for the ground already, and are cut only where it is lower"
                assumed("%s: %s. blocks.topography_in_tonnes can say otherwise", source.name, said)
                kept[tops] = np.where(kept[tops] > filled - _ALIKE, 1, kept[tops] / filled)

    if not kept[solid].any():
        raise source.error(f"lies below all the rock. {_heights(grid, surface, int(k[solid].min()), int(top.max()))}")
    gone, total = rows.tonnes @ (1 - kept), rows.tonnes.sum()
    air, in_part = np.count_nonzero(solid & (kept == 0)), np.count_nonzero((kept[cut] > 0) & (kept[cut] < 1))
    said = f"{air:,} blocks above it are air, and {in_part:,} that it cuts count in part"
    assumed("%s: %s. That takes out %s", source.name, said, f"{gone:,.0f} t of {total:,.0f} t ({gone / total:.1%})")
    return kept


def _follows(filled: np.ndarray, under: np.ndarray) -> bool:
    """Whether light top blocks are as light as the ground makes them, and not merely of lighter rock."""
    light = filled < 1 - 2 * _ALIKE
    return bool(light.any() and np.median(abs(filled - under)[light]) < _ALIKE / 2)


def _levels(grid: Grid, surface: Topography, *boxes: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    """The ground as a fractional k, at several places across each box."""
    i, j = (centre[:, None] + size[:, None] * across for (centre, size), across in zip(boxes, _ACROSS, strict=True))
    x, y, _ = grid.centres(i, j, np.zeros(1))
    return (surface.at(x + 1j * y) - grid.origin[2]) / grid.size[2]


def _check_fit(
    grid: Grid, surface: Topography, source: Source, columns: np.ndarray, above: np.ndarray, bottom: int, top: int
) -> None:
    """`above` is how many benches the ground lies over each column's rock."""
    covered = ~np.isnan(above)
    if not covered.all():
        x, y, _ = grid.centres(*np.divmod(columns, grid.shape[1]), np.zeros(1))
        spans = f"It spans x {_span(surface.low[0], surface.high[0])} and y {_span(surface.low[1], surface.high[1])}, "
        spans += f"and the blocks x {_span(x.min(), x.max())} and y {_span(y.min(), y.max())}."
        hint = _likely_cause(surface, x + 1j * y, float(covered.mean()))
        if not covered.any():
            raise source.error(f"misses the block model. {spans} {hint or 'Export both on the same grid.'}")
        said = (
            f"covers only {covered.sum():,} of the model's {len(covered):,} columns, and the rest keep all their rock."
        )
        log.warning("%s: %s %s %s", source.name, said, spans, hint or "If they hold air, extend the surface.")
    if (short := above > 1).sum() == covered.sum():
        raise source.error(f"lies above all the rock. {_heights(grid, surface, bottom, top)}")
    if short.any():
        said = f"in {short.sum():,} columns it lies over a bench above the blocks, by up to "
        said += f"{above[short].max() * grid.size[2]:,.0f} m. The rock between is not planned: extend the model upward"
        log.warning("%s: %s", source.name, said)


def _likely_cause(surface: Topography, centres: np.ndarray, covered: float) -> str:
    """A slip that, once mended, would have the surface cover nearly all of the model."""
    centres = centres[:: len(centres) // 1000 + 1]
    trials = {"Its x and y seem swapped: export it with eastings first.": 1j * centres.conjugate()}
    for unit, other in (("ft", "m"), ("m", "ft"), ("mm", "m"), ("cm", "m"), ("km", "m")):
        said = f'It would fit in {unit}, where {other} is taken: set blocks.topography_unit = "{unit}".'
        trials[said] = centres * METRES[other] / METRES[unit]
    fits = (said for said, places in trials.items() if np.isfinite(surface.at(places)).mean() > max(0.9, covered + 0.1))
    return next(fits, "")


def _heights(grid: Grid, surface: Topography, bottom: int, top: int) -> str:
    rock = _span(*(grid.origin[2] + level * grid.size[2] for level in (bottom - 0.5, top + 0.5)))
    cure = "Check blocks.topography_unit, and that both have the same datum."
    return f"Its heights are {_span(surface.low[2], surface.high[2])}, and the blocks' {rock}. {cure}"


def _span(low: float, high: float) -> str:
    return f"{low:,.0f} to {high:,.0f} m"
