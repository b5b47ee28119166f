"""Slope cones for the verifier, written apart from those that make the pit so that one fault cannot hide in both."""

import math
from collections import defaultdict

import numpy as np

from pithaul.case.block_model import BlockModel, Grid
from pithaul.case.settings import Pit as Slope


def greatest_above(blocks: BlockModel, slope: Slope, marks: np.ndarray) -> np.ndarray:
    """For each block, the greatest mark of the blocks that cover it, or 0. Marks are from 1 to 32,767."""
    return _greatest(blocks, blocks.k, slope, marks)


def greatest_below(blocks: BlockModel, slope: Slope, marks: np.ndarray) -> np.ndarray:
    """For each block, the greatest mark of the blocks that it covers, or 0."""
    return _greatest(blocks, blocks.grid.shape[2] - 1 - blocks.k, slope, marks)


def _greatest(blocks: BlockModel, k: np.ndarray, slope: Slope, marks: np.ndarray) -> np.ndarray:
    nx, ny, nz = blocks.grid.shape
    own = np.zeros((nz, ny, nx), np.int16)
    own[k, blocks.j, blocks.i] = marks
    above = np.zeros_like(own)
    strips = _strips(blocks.grid, slope)
    for level in range(nz - 1, 0, -1):
        shown = np.where(own[level] > 0, own[level], above[level])  # air passes on what covers it
        widened = shown.copy()
        for width in range(max(strips) + 1):
            if width:
                np.maximum(widened[:, width:], shown[:, :-width], out=widened[:, width:])
                np.maximum(widened[:, :-width], shown[:, width:], out=widened[:, :-width])
            for drop, side in strips.get(width, ()):
                if drop <= level:
                    rows = above[level - drop, max(side, 0) : ny + min(side, 0)]
                    np.maximum(rows, widened[max(-side, 0) : ny + min(-side, 0)], out=rows)
    return above[k, blocks.j, blocks.i]


def _strips(grid: Grid, slope: Slope) -> dict[int, list[tuple[int, int]]]:
    """The cone cut into strips along x: for each half-width in cells, the levels down and rows aside that have it."""
    (dx, dy, dz), (nx, ny, _) = grid.size, grid.shape
    strips = defaultdict(list)
    for drop in range(1, slope.benches + 1):
        reach = drop * dz / math.tan(math.radians(slope.slope)) * (1 + 1e-9)  # a centre on the cone is inside it
        sides = min(int(reach / dy), ny - 1)
        for side in range(-sides, sides + 1):
            width = int(math.sqrt(max(reach**2 - (side * dy) ** 2, 0)) / dx)
            strips[min(width, nx - 1)].append((drop, side))
    return strips
