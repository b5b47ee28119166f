"""Slope cones for the verifier, written apart from those that make the pit so that one fault cannot hide in both."""

import math
from collections import defaultdict

import numpy as np

from pithaul.case.block_model import BlockModel, Grid
from pithaul.case.settings import PitSettings
from pithaul.errors import Fault, raise_if_any

_Strips = dict[int, list[tuple[int, int, int]]]


def greatest_above(blocks: BlockModel, pit: PitSettings, marks: np.ndarray) -> np.ndarray:
    """For each block, the greatest mark of the blocks that cover it, or 0. Marks are from 1 to 32,767."""
    return _greatest(blocks, pit, marks, downward=True)


def greatest_below(blocks: BlockModel, pit: PitSettings, marks: np.ndarray) -> np.ndarray:
    """For each block, the greatest mark of the blocks that it covers, or 0."""
    return _greatest(blocks, pit, marks, downward=False)


def _greatest(blocks: BlockModel, pit: PitSettings, marks: np.ndarray, downward: bool) -> np.ndarray:
    raise_if_any([Fault("", cause) for cause in pit.misfits(blocks)])
    if blocks.arcs is not None:
        taker, giver = blocks.arcs if downward else blocks.arcs[::-1]
        greatest = np.zeros(len(blocks), np.int16)
        np.maximum.at(greatest, taker, marks[giver].astype(np.int16))
        return greatest
    nx, ny, nz = blocks.grid.shape
    at = (blocks.k if downward else nz - 1 - blocks.k), blocks.j, blocks.i
    own = np.zeros((nz, ny, nx), np.int16)
    own[at] = marks
    taken = np.zeros_like(own)
    cones = [_strips(blocks.grid, slope, pit.benches, downward) for slope in (pit.slope, *pit.slopes.values())]
    cone_at = np.zeros(own.shape, np.int16)  # air, and rock without a slope of its own, have the first
    if pit.slopes:
        named = {name: cone for cone, name in enumerate(pit.slopes, 1)}
        cone_at[at] = np.array([named.get(name, 0) for name in blocks.rock_names])[blocks.rock]
    for level in range(nz - 1, 0, -1):
        shown = np.where(own[level] > 0, own[level], taken[level])  # air passes on what reaches it
        for cone, strips in enumerate(cones):
            # The lower cell's cone governs: going down it is the one that takes, and going up the one that gives.
            given = shown if downward or not pit.slopes else shown * (cone_at[level] == cone)
            _pass_on(given, strips, taken[:level], cone_at[:level] if downward and pit.slopes else None, cone)
    return taken[at]


def _pass_on(given: np.ndarray, strips: _Strips, taken: np.ndarray, cone_at: np.ndarray | None, cone: int) -> None:
    """Raise each cell of the levels in `taken` to the greatest that `given`, the next level, has in its strips."""
    ny, nx = given.shape
    margin = max(max(-first, first + length) for length, runs in strips.items() for _, _, first in runs)
    padded = np.pad(given, ((0, 0), (margin, margin)))
    window = padded.copy()  # the greatest of `length` cells, from each one on
    for length in range(1, max(strips) + 1):
        if length > 1:
            np.maximum(window[:, : 1 - length], padded[:, length - 1 :], out=window[:, : 1 - length])
        for drop, side, first in strips.get(length, ()):
            if drop <= len(taken):
                rows = -drop, slice(max(-side, 0), ny - max(side, 0))
                seen = window[max(side, 0) : ny + min(side, 0), margin + first : margin + first + nx]
                np.maximum(taken[rows], seen if cone_at is None else seen * (cone_at[rows] == cone), out=taken[rows])


def _strips(grid: Grid, slope: float | dict[str, float], benches: int, downward: bool) -> _Strips:
    """The cone cut into strips along i: by length, the levels apart, rows aside and first cell of each."""
    (dx, dy, dz), (nx, ny, nz) = grid.size, grid.shape
    benches = min(benches, nz - 1)
    table = slope if isinstance(slope, dict) else {"0": slope}
    reach = benches * dz / math.tan(math.radians(min(table.values())))
    wide, long = int(min(reach / dx + 1, nx - 1)), int(min(reach / dy + 1, ny - 1))
    along, across = dx * np.arange(-wide, wide + 1), dy * np.arange(-long, long + 1)[:, None]
    azimuth = np.degrees(np.arctan2(along, across)) - grid.rotation + (0 if downward else 180)
    angle = np.interp(azimuth, [float(given) for given in table], list(table.values()), period=360)
    height = np.hypot(along, across) * np.tan(np.radians(angle))
    strips = defaultdict(list)
    for drop in range(1, benches + 1):
        inside = height <= drop * dz * (1 + 1e-9)  # a centre on the cone is inside it
        row, edge = np.nonzero(np.diff(inside, axis=1, prepend=False, append=False))
        for side, first, end in zip(row[::2].tolist(), edge[::2].tolist(), edge[1::2].tolist(), strict=True):
            strips[end - first].append((drop, side - long, first - wide))
    return strips
