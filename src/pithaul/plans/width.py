"""The working width of pushbacks (rule 11): how much of the pit lies in strips that are too narrow."""

import math
from collections.abc import Iterator

import numpy as np

from pithaul.case.block_model import BlockModel
from pithaul.case.case import Case
from pithaul.case.limits import tolerance
from pithaul.case.rules import MOST_NARROW
from pithaul.plans.mined_blocks import MinedBlocks
from pithaul.plans.movements import Movements, tree_places, weight
from pithaul.plans.plan import Breach
from pithaul.progress import log

_AIR, _STANDING = -2, -1  # in a cell, in place of its tree


def wide_enough(case: Case, moved: Movements) -> Iterator[Breach]:
    """Nearly all of the pit lies in squares of `design.width` (rule 11). Designed phases are only warned of."""
    if (width := case.settings.design.width) is None or case.blocks is None or moved.blocks is None:
        return
    narrow, whole = narrow_tonnes(case, case.blocks, moved.blocks, width)
    if narrow - MOST_NARROW * whole <= tolerance(MOST_NARROW * whole):
        return
    text = (
        f"has {narrow / whole:.1%} of its tonnes, {weight(narrow)}, in strips narrower than design.width, {width:g} m"
    )
    if case.blocks.phase is None:
        yield Breach(11, None, "the pit", narrow - MOST_NARROW * whole, f"{text}; {MOST_NARROW:.0%} is the most.")
    else:
        log.warning("The pit %s. Its phases are your own design, and are not altered.", text)


def narrow_tonnes(case: Case, model: BlockModel, mined: MinedBlocks, width: float) -> tuple[float, float]:
    """The tonnes that lack the width, and those of the whole pit."""
    tonnes = model.tonnes[mined.block]
    wide = in_a_square(model, mined.block, tree_places(case)[1][mined.cluster], width)
    return float(tonnes[~wide].sum()), float(tonnes.sum())


def in_a_square(model: BlockModel, block: np.ndarray, tree: np.ndarray, width: float) -> np.ndarray:
    """Whether each `block` lies in a square on its bench that holds only its own `tree` (from 0) and air.

    The square must lie within the model's grid, since nothing says that there is air beyond it.
    """
    sides = [*(max(math.ceil(width / size - 1e-9), 1) for size in model.grid.size[:2]), 1]
    if not len(block) or any(side > cells for side, cells in zip(sides, model.grid.shape, strict=True)):
        return np.zeros(len(block), bool)
    axes, near, corner, shape = (model.i, model.j, model.k), np.ones(len(model), bool), [], []
    for axis, side, cells in zip(axes, sides, model.grid.shape, strict=True):
        low, high = max(int(axis[block].min()) - side + 1, 0), min(int(axis[block].max()) + side, cells)
        near &= (low <= axis) & (axis < high)
        corner.append(low)
        shape.append(high - low)

    def cells_of(blocks: np.ndarray) -> tuple[np.ndarray, ...]:
        return tuple(axis[blocks] - low for axis, low in zip(axes, corner, strict=True))

    above_all = int(tree.max()) + 1
    ground, own = np.full(shape, _AIR, np.min_scalar_type(-above_all - 1)), cells_of(block)
    ground[cells_of(near)] = _STANDING
    ground[own] = tree
    latest = _over_squares(np.maximum, ground, sides)
    ground[ground == _AIR] = above_all
    of_one_tree = (_over_squares(np.minimum, ground, sides) == latest) & (latest >= 0)
    covered = _over_squares(np.logical_or, np.pad(of_one_tree, [(side - 1,) * 2 for side in sides]), sides)
    return np.asarray(covered[own])


def _over_squares(join: np.ufunc, cells: np.ndarray, sides: list[int]) -> np.ndarray:
    """Join the cells of each square that fits. Each step doubles the stretch that has been joined."""
    for axis, side in enumerate(sides):
        cells, joined = np.moveaxis(cells, axis, 0), 1
        while step := min(joined, side - joined):
            cells, joined = join(cells[:-step], cells[step:]), joined + step
        cells = np.moveaxis(cells, 0, axis)
    return cells
