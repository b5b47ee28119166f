"""Sub-blocks: find their parents, merge them into those, and infer an octree's sizes from its centres alone."""

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from pithaul.case.block_model import BlockModel, SubBlocks
from pithaul.case.settings import Blocks
from pithaul.readers.block_models.axes import OFF_GRID, Axis, cell_numbers, rotation_of, typical_centre
from pithaul.readers.block_models.block_file import BadRows
from pithaul.readers.block_models.columns import BatchedColumn

_SAMPLE = 20_000  # rows, which clear a plain grid of any size at little cost
_SAME_LINE = 0.03  # how far apart rounded centres of one line may lie
_MOST_LEVELS = 8  # halvings of a parent block, as many as OMF allows
_MOST_STEPS = 1 << 20  # along an axis, so that three indices fit one number


def parent_centre(places: BatchedColumn, sizes: BatchedColumn, width: float, blur: float) -> float:
    """Return a parent's centre along one axis. If no block is whole along it, parents start where the model does."""
    at, size = np.concatenate(places, dtype=float), np.concatenate(sizes, dtype=float)
    whole = np.abs(size / width - 1) < 1e-4
    return typical_centre(at[whole], width, blur) if whole.any() else float((at - size / 2).min()) + width / 2


def note_overlaps(axes: tuple[Axis, Axis, Axis], at: Mapping[str, np.ndarray], fill: np.ndarray, bad: BadRows) -> None:
    rows = pl.DataFrame({**at, "parent": cell_numbers(*axes), "fill": fill})
    new = rows.select(pl.struct(*at).is_first_distinct()).to_series().to_numpy()
    bad.note(~new, "an earlier row has the same block. Remove one.")
    bad.raise_if_any()
    full = rows.select(pl.col("fill").cum_sum().over("parent")).to_series().to_numpy() > 1 + OFF_GRID
    bad.note(full, "this sub-block overlaps others, as their parent is already full. Check their sizes.")


def merged(parts: BlockModel) -> BlockModel:
    """Return the model with its sub-blocks merged into their parents.

    Amounts add up, and qualities average by ore. A parent has the rock type and phase of most of its mass.
    """
    nx, ny, _ = parts.grid.shape
    cell = (parts.k * ny + parts.j) * nx + parts.i
    _, first, inverse = np.unique(cell, return_index=True, return_inverse=True)
    parent, first = np.argsort(np.argsort(first)).astype(np.int32)[inverse], np.sort(first)  # in the file's order

    def heaviest(kinds: np.ndarray | None) -> np.ndarray | None:
        if kinds is None:
            return None
        table = pl.DataFrame({"parent": parent, "kind": kinds, "tonnes": parts.tonnes})
        table = table.group_by("parent", "kind").agg(pl.sum("tonnes"))
        table = table.sort("parent", "tonnes", "kind", descending=[False, True, False])
        return table.filter(pl.col("parent").is_first_distinct())["kind"].to_numpy(writable=True)

    rows = SubBlocks(parts.row, parent, parts.tonnes, parts.ore_tonnes, parts.qualities)
    ore, qualities = rows.ore_of_parents()
    return replace(
        parts,
        i=parts.i[first],
        j=parts.j[first],
        k=parts.k[first],
        row=parts.row[first],
        tonnes=np.bincount(parent, parts.tonnes),
        ore_tonnes=ore,
        qualities=qualities,
        value=None if parts.value is None else np.bincount(parent, parts.value),
        rock=heaviest(parts.rock),
        phase=heaviest(parts.phase),
        sub_blocks=rows if parts.as_read and parts.as_read.cutoff == "auto" else replace(rows, qualities={}),
    )


@dataclass(frozen=True, eq=False)
class Octree:
    rotation: float
    sizes: dict[str, np.ndarray]  # of each row, along the axes that are split


def find_octree(roles: Mapping[str, BatchedColumn], settings: Blocks) -> Octree | None:
    """Return None unless the rows are blocks of several sizes, each half the last, and none overlaps another.

    Counted in halves of the smallest block from a parent's corner, the smallest centres are odd along every axis, those
    of the next size are twice an odd number, and so on. The centres of a plain grid show no such pattern.
    """
    random, share = np.random.default_rng(0), _SAMPLE / sum(map(len, roles["x"]))
    picks = [random.integers(len(b), size=math.ceil(share * len(b))) if share < 1 else slice(None) for b in roles["x"]]
    x, y, z = (np.concatenate([b[p] for b, p in zip(roles[a], picks, strict=True)], dtype=float) for a in "xyz")
    world = settings.coordinates == "centre"
    rotation = (settings.rotation or 0.0) if world else 0.0
    if _sizes(x, y, z, rotation, settings) is None:
        if not world or settings.rotation is not None:
            return None
        heights, counts = np.unique(z, return_counts=True)
        level = (x + 1j * y)[z == heights[counts.argmax()]]  # centres of one height are of one size
        if not (rotation := rotation_of(level, level)) or _sizes(x, y, z, rotation, settings) is None:
            return None
    x, y, z = (np.concatenate(roles[axis], dtype=float) for axis in "xyz")
    sizes = _sizes(x, y, z, rotation, settings)
    return None if sizes is None else Octree(rotation, sizes)


def _sizes(
    x: np.ndarray, y: np.ndarray, z: np.ndarray, rotation: float, settings: Blocks
) -> dict[str, np.ndarray] | None:
    at = (x + 1j * y) / cmath.rect(1, math.radians(rotation))
    lattices = [_lattice(along) for along in (at.real, at.imag, z)]
    for axes in (lattices, lattices[:2]):  # benches may be left whole
        if len(found := [lattice for lattice in axes if lattice]) < len(axes):
            continue
        steps, halves = np.array([steps for steps, _ in found]), [half for _, half in found]
        top = round(math.log2(settings.size[0] / halves[0])) - 1 if settings.size else None
        bench = np.unique(z, return_inverse=True)[1] if len(axes) == 2 else None
        if (level := _levels(steps, top)) is not None and _apart(steps, level, bench):
            return {axis: half * 2.0 ** (level + 1) for axis, half in zip("xyz", halves, strict=False)}
    return None


def _lattice(places: np.ndarray) -> tuple[np.ndarray, float] | None:
    """Each place as a whole number of steps from the least, and the length of a step."""
    distinct = np.unique(places)
    lines = distinct[np.diff(distinct, prepend=-np.inf) > _SAME_LINE]
    if len(lines) < 2:
        return None
    gaps, span = np.diff(lines), float(lines[-1] - lines[0])
    for guess in (gaps.min(), gaps.min() / 2):
        count = np.rint(gaps / guess).sum()
        step = span / count
        if abs(round(2 * step, 2) / 2 - step) * count < _SAME_LINE / 2:
            step = round(2 * step, 2) / 2 or step
        steps = (distinct - lines[0]) / step
        if count < _MOST_STEPS and np.abs(steps - np.rint(steps)).max() < 0.1:
            return np.rint((places - lines[0]) / step).astype(np.int64), float(step)
    return None


def _parities(steps: np.ndarray) -> np.ndarray:
    """For each row, a bit for each axis along which it is odd."""
    return (1 << np.arange(len(steps))) @ (steps & 1)


def _odd_independently(steps: np.ndarray) -> bool:
    """Whether rows are odd along one axis regardless of the others, as neighbours of one size are."""
    kinds = np.flatnonzero(np.bincount(_parities(steps)))
    return len(kinds) > 2 or (len(kinds) == 2 and kinds.sum() != 2 ** len(steps) - 1)


def _levels(steps: np.ndarray, top: int | None) -> np.ndarray | None:
    """How many times each row is doubled from the smallest, peeling off one size at a time."""
    levels, rows = np.zeros(steps.shape[1], np.int64), np.arange(steps.shape[1])
    if _odd_independently(steps):
        return None
    for level in range(_MOST_LEVELS):
        levels[rows] = level
        odd = (steps[0] & 1).astype(bool)
        steps = steps >> 1
        if odd.all() or not odd.any():
            alone = not np.ptp(steps, axis=1).any()  # a single block shows no spacing
            if _odd_independently(steps) or level == top or (alone and top is None):
                return levels if level else None
            continue
        smallest = [side for side in (odd, ~odd) if _odd_independently(steps[:, side])]
        if len(smallest) != 1:
            return None
        rows, steps = rows[~smallest[0]], steps[:, ~smallest[0]]
    return None


def _apart(steps: np.ndarray, levels: np.ndarray, bench: np.ndarray | None) -> bool:
    """Whether no row lies inside a larger one, as a stray row of a plain grid would."""
    for level in np.unique(levels)[1:]:
        own = levels == level
        corner = steps[:, own.argmax()] - (1 << level)
        cells = (steps - corner[:, None]) >> (level + 1)
        cells = cells if bench is None else np.vstack([cells, bench])
        number = _MOST_STEPS ** np.arange(3, dtype=np.int64) @ cells
        if np.isin(number[levels < level], number[own]).any():
            return False
    return True
