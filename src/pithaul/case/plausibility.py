"""Doubts about a case as a whole: each file reads well, but together they describe no real mine."""

import math
from collections.abc import Iterator

import numpy as np
import polars as pl

from pithaul.case.block_model import BlockModel
from pithaul.case.case import Case

_DENSITIES = 0.5, 10.0  # t/m3: lighter than any peat, and heavier than any ore
_BLOCK_SIDES = 1.0, 200.0  # m; a side of exactly 1 is what indices look like
_ON_AIR = 0.02  # of the blocks: old workings leave fewer than this over a void
_FARTHEST_SITE = 2000.0  # m beyond the model's edge, unless the model is wider than that
_FARTHEST_LEVEL = 300.0  # m above or below the model, unless it is taller than that
_SAMPLE = 200_000  # blocks, which are enough for a median
_SHORTEST_HAUL = 5.0  # m: a whole network that is shorter is in degrees or kilometres
_LENGTH_RATIOS = 0.5, 50.0  # of stated lengths to straight lines


def doubts(case: Case) -> Iterator[str]:
    """Warnings, each with its likely cause and the setting that mends it."""
    yield from (f"{case.file_name('roads')}: {doubt}" for doubt in _road_lengths(case))
    if case.blocks is not None and len(case.blocks):
        found = (*_block_size(case.blocks), *_density(case.blocks), *_on_air(case.blocks), *_far(case, case.blocks))
        yield from (f"{case.file_name('blocks')}: {doubt}" for doubt in found)


def _block_size(model: BlockModel) -> Iterator[str]:
    sides = [side for side, cells in zip(model.grid.size, model.grid.shape, strict=True) if cells > 1]
    if sides and max(sides) > _BLOCK_SIDES[1]:
        yield f"blocks of {model.grid.sides} are far larger than any mine's. Check blocks.size and blocks.length_unit."
    elif sides and max(sides[:2]) <= _BLOCK_SIDES[0]:
        cure = 'If x, y and z are indices, set blocks.coordinates = "index" and blocks.size; if degrees, project them.'
        yield f"blocks of {model.grid.sides} are far smaller than any mine's. {cure}"


def _density(model: BlockModel) -> Iterator[str]:
    # Blocks that the ground cuts are light, so the usual whole block lies high in the ranking.
    sample = model.tonnes[:: len(model) // _SAMPLE + 1]
    density = float(np.quantile(sample, 0.75)) / math.prod(model.grid.size)
    if not _DENSITIES[0] <= density <= _DENSITIES[1]:
        cause = f"a usual block has a density of {density:,.3g} t/m3, which no rock has."
        yield f"{cause} Check blocks.columns, blocks.size, blocks.density_unit and blocks.mass_unit."


def _on_air(model: BlockModel) -> Iterator[str]:
    """A model may stop at the pit's floor, so only a gap with rock further down counts."""
    nx, ny, nz = model.grid.shape
    if model.arcs is not None or nx * ny * nz > 100 * len(model) + 10**6:
        return
    solid = np.zeros((nz, ny, nx), bool)
    solid[model.k, model.j, model.i] = True
    rock_below = np.logical_or.accumulate(solid, axis=0)
    perched = int(np.count_nonzero(solid[1:] & ~solid[:-1] & rock_below[:-1]))
    if perched > _ON_AIR * len(model):
        cure = "Check that the file holds its waste too, and blocks.size, blocks.shape and blocks.fastest."
        yield f"{perched:,} of {len(model):,} blocks stand on air. {cure}"


def _far(case: Case, model: BlockModel) -> Iterator[str]:
    grid, sites = model.grid, case.standing(case.sites)
    turned = (sites["x"].to_numpy() - grid.origin[0] + 1j * (sites["y"].to_numpy() - grid.origin[1])) * np.exp(
        -1j * math.radians(grid.rotation)
    )
    spans = [side * (cells - 1) for side, cells in zip(grid.size, grid.shape, strict=True)]
    offsets = turned.real, turned.imag, sites["z"].to_numpy() - grid.origin[2]
    along, across, up = (np.abs(at - at.clip(0, span)) for at, span in zip(offsets, spans, strict=True))
    if (apart := np.hypot(along, across).min()) > max(_FARTHEST_SITE, math.hypot(*spans[:2])):
        where = f"the blocks, near ({grid.origin[0]:,.0f}, {grid.origin[1]:,.0f}), lie {apart / 1000:,.1f} km"
        cure = "Check that blocks and roads share one grid and unit, and that x and y are not swapped."
        yield f"{where} from the nearest site on the roads. {cure} blocks.origin and blocks.rotation move a local grid."
    elif up.min() > max(_FARTHEST_LEVEL, spans[2]):
        cure = "Check that blocks and roads share one height datum and unit, and blocks.depth_below."
        yield f"the blocks lie {up.min():,.0f} m in height from the nearest site on the roads. {cure}"


def _road_lengths(case: Case) -> Iterator[str]:
    roads = case.roads.select("from", "to", "length")
    for end in ("from", "to"):
        roads = roads.join(case.nodes.select(pl.col("id").alias(end), pl.col("x", "y").name.suffix(end)), on=end)
    straight = np.hypot(roads["xto"] - roads["xfrom"], roads["yto"] - roads["yfrom"]).sum()
    total = float(roads["length"].sum())
    stated = case.roads["shape"].has_nulls()  # a drawing's lengths are measured
    if 0 < min(total, straight or total) < _SHORTEST_HAUL and total < 10 * _SHORTEST_HAUL:
        cure = "Give lengths and coordinates in metres, not in kilometres or longitude and latitude."
        yield f"all the roads together are only {total:.3g} m long. {cure}"
    elif (
        stated
        and straight > _SHORTEST_HAUL
        and total > 0
        and not _LENGTH_RATIOS[0] <= total / straight <= _LENGTH_RATIOS[1]
    ):
        cause = f"the roads are {total:,.0f} m long in all, but their ends are {straight:,.0f} m apart."
        yield f"{cause} Give lengths and coordinates both in metres."
