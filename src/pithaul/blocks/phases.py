"""The planner's own phases, as the mining trees."""

import numpy as np

from pithaul.blocks.cover import UNREACHED, Cover
from pithaul.case.block_model import BlockModel
from pithaul.progress import log


def phase_trees(rock: BlockModel, phase: np.ndarray, cover: Cover, last: int) -> tuple[np.ndarray, np.ndarray]:
    """The tree of each block, from 0, and each tree's phase number. What no phase needs follows phase `last`."""
    numbers, own = np.unique(np.where(phase > 0, phase.astype(np.int64), last + 1), return_inverse=True)
    tree = cover.least_below(np.where(phase > 0, own, UNREACHED))
    tree = np.minimum(tree, own)
    if (moved := (phase > 0) & (tree < own)).any():
        log.warning(
            "Phases are steeper than the slope. Blocks of a later phase that cover an earlier one join it: %s (%s t).",
            f"{moved.sum():,}",
            f"{rock.tonnes[moved].sum():,.0f}",
        )
    held = np.bincount(tree, minlength=len(numbers)) > 0
    return (held.cumsum() - 1)[tree], numbers[held]


def within_trees(neighbours: np.ndarray, tree: np.ndarray) -> np.ndarray:
    """Neighbours that a phase's edge does not part, so that no sliver leaves the phase it was designed in."""
    return np.where(tree[neighbours] == tree, neighbours, -1)
