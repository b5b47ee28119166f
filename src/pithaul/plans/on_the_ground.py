"""Checks of a plan with ramps against the blocks: roads lie on the ground, and rock is loaded where it lies.

These are rules 13 and 14. What a road says that it `needs` and `stands_on` is not read.
"""

import math
from collections.abc import Iterator

import numpy as np
import polars as pl

from pithaul.case.block_model import BlockModel, Grid
from pithaul.case.case import Case, places_in
from pithaul.case.limits import tolerance
from pithaul.case.rules import MOST_MISPLACED
from pithaul.plans.mined_blocks import MinedBlocks
from pithaul.plans.movements import Movements, cluster_name, figure, of_clusters, road_name, weight
from pithaul.plans.plan import Breach

_LEAST_LEEWAY = 5.0  # m above or below the ground
_LEAST_REACH = 30.0  # m from a block to its loading point
_SAMPLES = 4  # along a road, in each block's length
_ROUNDING = 0.001  # m
_NEAR = 0.05  # m, for a cluster's centre


def roads_on_the_ground(case: Case, moved: Movements) -> Iterator[Breach]:
    """Each road that is driven lies between the ground at that period's start and at its end (rule 13)."""
    if case.loading is None or case.blocks is None or moved.blocks is None:
        return
    grid, driven = case.blocks.grid, moved.loads > tolerance(0)
    ways = np.flatnonzero(driven.any(axis=0) & ~_on_dumps(case))
    if not len(ways):
        return
    lines = [_samples(grid, np.array(shape)) for shape in case.directions["shape"].gather(ways).to_list()]
    points, way = np.concatenate(lines), np.repeat(ways, [len(line) for line in lines])
    cell = np.floor(points[:, :2] + 0.5)
    inside = ((cell >= 1) & (cell <= np.subtract(grid.shape[:2], 2))).all(axis=1)
    points, way, (i, j) = points[inside], way[inside], cell[inside].astype(np.int64).T
    nine = (j * grid.shape[0] + i)[:, None] + np.add.outer([-grid.shape[0], 0, grid.shape[0]], [-1, 0, 1]).ravel()
    columns, around = np.unique(nine, return_inverse=True)
    around = around.reshape(nine.shape)
    started, finished = _ground(case, case.blocks, moved.blocks, columns)
    changes = (started[-1] < started[0])[around].any(axis=1)
    judged = ~np.isnan(started[0, around[:, 4]]) & (changes | (case.directions["kind"] != "drawn").to_numpy()[way])
    leeway = max(grid.size[2] / 2, _LEAST_LEEWAY) + _ROUNDING
    for t in range(case.periods):
        own = np.flatnonzero(judged & driven[t, way])
        low, high = np.nanmin(started[t + 1, around[own]], axis=1), np.nanmax(finished[t, around[own]], axis=1)
        for off, how in ((low - points[own, 2], "under rock that is not dug"), (points[own, 2] - high, "in the air")):
            worst_first = np.argsort(-off, kind="stable")[: np.count_nonzero(off > leeway)]
            for worst in worst_first[np.unique(way[own[worst_first]], return_index=True)[1]]:
                (i, j, z), direction = points[own[worst]], int(way[own[worst]])
                (x, y, _), load = grid.centres(i, j, z), float(moved.loads[t, direction])
                text = f"carries {weight(load)}, but at ({x:.0f}, {y:.0f}, {z:.0f}) it is {figure(off[worst])} m {how}."
                yield Breach(13, t + 1, road_name(case, direction), load, text)


def _on_dumps(case: Case) -> np.ndarray:
    """The roads that lead only to lifts. They lie on their dump, and not on the ground."""
    ways = case.directions
    on_dump = (ways["kind"] == "dump").to_numpy()
    beyond = set(ways.filter(~on_dump)["from"]) | set(case.destinations["node"])
    return np.asarray(on_dump & ~ways["to"].is_in(beyond).to_numpy())


def _samples(grid: Grid, shape: np.ndarray) -> np.ndarray:
    """Every vertex of a line, and points between them as far as the model reaches: as i, j and the height."""
    turned = (shape[:, 0] - grid.origin[0] + 1j * (shape[:, 1] - grid.origin[1])) / 1j ** (grid.rotation / 90)
    corners = np.column_stack([turned.real / grid.size[0], turned.imag / grid.size[1], shape[:, 2]])
    start, step = corners[:-1], np.diff(corners, axis=0)
    # Only the part of each stretch that is over the model, so that a far end costs nothing.
    edges = (np.array([(-1, -1), grid.shape[:2]])[:, None] - start[:, :2]) / np.where(step == 0, 1e-12, step)[:, :2]
    first, last = edges.min(axis=0).max(axis=1).clip(0, 1), edges.max(axis=0).min(axis=1).clip(0, 1)
    counts = np.ceil(_SAMPLES * (last - first).clip(0) * np.hypot(step[:, 0], step[:, 1])).astype(int)
    stretch = np.repeat(np.arange(len(counts)), counts)
    part = (np.arange(len(stretch)) - np.searchsorted(stretch, stretch) + 0.5) / counts[stretch]
    along = first[stretch] + part * (last - first)[stretch]
    return np.concatenate([corners, start[stretch] + along[:, None] * step[stretch]])


def _ground(case: Case, model: BlockModel, mined: MinedBlocks, columns: np.ndarray) -> Iterator[np.ndarray]:
    """The height of `columns` at the end of each period from 0, without the started blocks and without the finished.

    Rock stands beneath a column's lowest block. One with no block has no height.
    """
    (nx, ny, _), never = model.grid.shape, case.periods + 1
    place = np.full(nx * ny, -1, np.int32)
    place[columns] = np.arange(len(columns))
    column = place[model.j.astype(np.int64) * nx + model.i]
    blocks = np.flatnonzero(column >= 0)
    column, level = column[blocks], model.k[blocks].astype(float)
    bottom = np.full(len(columns), np.nan)
    np.fmin.at(bottom, column, level)
    for periods in (mined.first, mined.last):
        gone = np.full(len(model), never, np.int16)
        gone[mined.block] = periods
        levels = np.tile(bottom, (never, 1))
        np.maximum.at(levels, (gone[blocks] - 1, column), level + 1)  # the last period's end at which each stands
        yield model.grid.origin[2] + (np.maximum.accumulate(levels[::-1])[::-1] - 0.5) * model.grid.size[2]


def loaded_where_it_lies(case: Case, moved: Movements) -> Iterator[Breach]:
    """Nearly all rock is loaded on its own bench, and the haul to there is level and not too short (rule 14)."""
    if case.loading is None or (model := case.blocks) is None or (mined := moved.blocks) is None:
        return
    nodes = case.located(case.loading)["x", "y", "z"].to_numpy()[places_in(case.loading, case.loaded_at)]
    x, y, z = model.grid.centres(model.i[mined.block], model.j[mined.block], model.k[mined.block])
    blocks = pl.DataFrame(
        {"cluster": mined.cluster, "tree": of_clusters(case, "tree")[mined.cluster], "x": x, "y": y, "z": z}
    ).with_columns(tonnes=pl.Series(model.tonnes[mined.block], dtype=pl.Float64))
    yield from _hauls(case, blocks, nodes)
    dug = moved.mined.sum(axis=0)
    far = dug * _misplaced(model.grid, blocks, nodes)
    if (excess := float(far.sum() - MOST_MISPLACED * dug.sum())) > tolerance(MOST_MISPLACED * dug.sum()):
        most = int(far.argmax())
        text = (
            f"has {far.sum() / dug.sum():.1%} of its tonnes, {weight(far.sum())}, loaded away from their bench, as "
            f"{cluster_name(case, most)} is at {case.loaded_at[most]}; {MOST_MISPLACED:.0%} is the most."
        )
        yield Breach(14, None, "the pit", excess, text)


def _misplaced(grid: Grid, blocks: pl.DataFrame, nodes: np.ndarray) -> np.ndarray:
    """Whether each cluster's node is too high or low, or too far from the mined blocks of its tree and bench."""
    wrong, reach = np.zeros(len(nodes), bool), max(2 * max(grid.size[:2]), _LEAST_REACH) + _ROUNDING
    for bench in blocks.partition_by("tree", "z"):
        own, floor = bench["cluster"].unique().to_numpy(), bench["z"][0] - grid.size[2] / 2
        spots, spot = np.unique(nodes[own, 0] + 1j * nodes[own, 1], return_inverse=True)
        centres = bench["x"].to_numpy() + 1j * bench["y"].to_numpy()
        apart = np.array([abs(centres - at).min() for at in spots])[spot]
        wrong[own] |= (apart > reach) | (abs(nodes[own, 2] - floor) > grid.size[2] + _ROUNDING)
    return wrong


def _hauls(case: Case, blocks: pl.DataFrame, nodes: np.ndarray) -> Iterator[Breach]:
    length, lift, tonnes = (of_clusters(case, name) for name in ("pit_length", "pit_lift", "tonnes"))
    centres = blocks.group_by("cluster").agg((pl.col("x", "y") * pl.col("tonnes")).sum() / pl.sum("tonnes"))
    for c, x, y in centres.sort("cluster").rows():
        if length[c] < (straight := math.dist((x, y), nodes[c, :2])) - _NEAR:
            text = f"has a pit_length of {figure(length[c])} m, but its loading point is {figure(straight)} m away."
            yield Breach(14, None, cluster_name(case, c), float(tonnes[c]), text)
        if lift[c]:
            text = f"has a pit_lift of {figure(lift[c])} m, but the haul to a loading point is level."
            yield Breach(14, None, cluster_name(case, c), float(tonnes[c]), text)
