"""The blocks that a plan mines, on their grid and in the block file's own lengths, whatever the format."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from pithaul.case.block_model import BlockModel, Grid
from pithaul.case.settings.inputs import METRES
from pithaul.errors import Fault, InputError
from pithaul.plans.plan import Result


@dataclass(frozen=True, eq=False)
class Boxes:
    """Sub-blocks, each with its own place, size and rock."""

    centres: np.ndarray  # rows by x, y and z, in the block file's lengths
    sizes: np.ndarray  # along the grid's own axes
    table: pl.DataFrame


@dataclass(frozen=True, eq=False)
class Roads:
    """The network of a plan with ramps or lifts, as straight segments."""

    points: np.ndarray  # rows by x, y and z, in the block file's lengths
    segments: np.ndarray  # rows of two places in `points`
    table: pl.DataFrame  # for each segment: the number of its `road`, and that road's `kind` and `name`


@dataclass(frozen=True, eq=False)
class Mined:
    """Each table has `row`, `cluster`, `cluster_number`, `tree`, the two periods, `tonnes` and `ore_tonnes`."""

    grid: Grid  # just around the mined blocks; where z is a depth, k grows with it
    cells: tuple[np.ndarray, np.ndarray, np.ndarray]
    table: pl.DataFrame
    clusters: list[str]  # their ids, by `cluster_number` from 1
    sub_blocks: Boxes | None
    length_unit: str
    roads: Roads | None


def mined_by(result: Result) -> Mined:
    case, pit = result.case, result.pit
    assert case is not None and case.blocks is not None and case.settings.blocks is not None and pit is not None
    model, settings = case.blocks, case.blocks.as_read or case.settings.blocks
    clusters = pit.clusters.select("tree", cluster="id", cluster_number=pl.int_range(1, pl.len() + 1))
    table = pit.blocks.join(clusters, on="cluster", how="left", maintain_order="left")
    table = table.select("row", "cluster", "cluster_number", "tree", "first_period", "last_period")
    if table.is_empty() and case.settings.rules.leave_in_ground:
        raise InputError(Fault("", "The plan leaves every block in the ground, so there are none to export."))
    rows, blocks = model.rows()
    wanted = table["row"].to_numpy()
    place = np.searchsorted(rows, wanted).clip(max=len(rows) - 1)
    if table.is_empty() or (rows[place] != wanted).any() or table["cluster_number"].has_nulls():
        cause = "does not list the blocks of this model and the plan's clusters. Plan this case again."
        raise InputError(Fault("blocks.parquet", cause))
    block, parts = blocks[place], None
    unit, depth = METRES[settings.length_unit], settings.depth_below
    if model.sub_blocks is not None:
        parts = _boxes(model, table, place, unit, depth)
        block, first = np.unique(block, return_index=True)
        table = table[first]
    table = table.with_columns(
        tonnes=pl.Series(model.tonnes[block], dtype=pl.Float64),
        ore_tonnes=pl.Series(model.ore_tonnes[block], dtype=pl.Float64),
    )

    i, j, k = (axis[block].astype(np.int64) for axis in (model.i, model.j, model.k))
    start = i.min(), j.min(), k.min() if depth is None else k.max()
    x, y, z = (float(metres) / unit for metres in model.grid.centres(*start))
    i, j, k = i - start[0], j - start[1], abs(k - start[2])
    dx, dy, dz = (metres / unit for metres in model.grid.size)
    shape = int(i.max()) + 1, int(j.max()) + 1, int(k.max()) + 1
    grid = replace(model.grid, origin=(x, y, z if depth is None else depth - z), size=(dx, dy, dz), shape=shape)
    network = result.network or pit.network
    roads = None if network is None else _roads(network.roads, unit, depth)
    return Mined(grid, (i, j, k), table, clusters["cluster"].to_list(), parts, settings.length_unit, roads)


def _roads(roads: pl.DataFrame, unit: float, depth: float | None) -> Roads:
    vertices = roads.select("kind", "name", "shape").with_row_index("road", 1).explode("shape")
    x, y, z = vertices["shape"].to_numpy().T / unit
    starts = np.flatnonzero(np.diff(vertices["road"].to_numpy()) == 0)
    points = np.column_stack([x, y, z if depth is None else depth - z])
    return Roads(points, np.column_stack([starts, starts + 1]), vertices[starts].drop("shape"))


def _boxes(model: BlockModel, table: pl.DataFrame, place: np.ndarray, unit: float, depth: float | None) -> Boxes:
    """`table` lists the mined rows, and `place` says where each is among the model's sub-blocks."""
    parts = model.sub_blocks
    assert parts is not None and model.as_given is not None
    rows, parent = parts.row[place], parts.block[place]
    cells = np.array([axis[parent] for axis in (model.i, model.j, model.k)], float)
    sizes = np.tile(np.array(model.grid.size) / unit, (len(rows), 1))
    for axis, (offset, share) in model.as_given.in_parent.items():
        cells["xyz".index(axis)] += offset[rows]
        sizes[:, "xyz".index(axis)] *= share[rows]
    x, y, z = (metres / unit for metres in model.grid.centres(*cells))
    table = table.with_columns(tonnes=pl.Series(parts.tonnes[place]), ore_tonnes=pl.Series(parts.ore_tonnes[place]))
    return Boxes(np.column_stack([x, y, z if depth is None else depth - z]), sizes, table)
