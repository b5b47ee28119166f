"""The blocks that a plan lists as mined, found in the block model."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from pithaul.case.block_model import BlockModel
from pithaul.case.case import Case
from pithaul.plans.plan import Breach

FILE = "blocks.parquet"
_NUMBERS = ("row", "first_period", "last_period")


@dataclass(frozen=True, eq=False)
class MinedBlocks:
    """For each mined block: its place in the block model, its cluster's place in the case, and its periods.

    `last` is one past the last period for a block that is left unfinished.
    """

    block: np.ndarray
    cluster: np.ndarray
    first: np.ndarray
    last: np.ndarray


def mined_blocks(case: Case, model: BlockModel, listed: pl.DataFrame) -> tuple[MinedBlocks | None, list[Breach]]:
    """The usable entries of the list, and a breach for each kind of unusable one."""
    if missing := [name for name in ("cluster", *_NUMBERS) if name not in listed.columns]:
        return None, [Breach(0, None, FILE, 0.0, f"has no column {' or '.join(missing)}.")]
    row, first, last = (listed[name].cast(pl.Int64, strict=False).fill_null(-1).to_numpy() for name in _NUMBERS)
    unfinished = listed["last_period"].is_null().to_numpy() & case.settings.rules.leave_in_ground
    last = np.where(unfinished, case.periods + 1, last)
    places = case.clusters.select(cluster="id", place=pl.int_range(pl.len()))
    names = listed.select(pl.col("cluster").cast(pl.String))
    cluster = names.join(places, on="cluster", how="left", maintain_order="left")["place"].fill_null(-1).to_numpy()
    rows, blocks = model.rows()
    block_at = np.full(int(rows.max(initial=-1)) + 2, -1)  # the last entry stands for every unknown row
    block_at[rows] = blocks
    block = block_at[row.clip(-1, len(block_at) - 1)]
    faults = {
        "are no rock in the block model": block < 0,
        "are listed more than once": ~pl.Series(row).is_first_distinct().to_numpy(),
        "belong to no known cluster": cluster < 0,
        f"have periods out of order or outside 1 to {case.periods}": (first < 1)
        | (last < first)
        | (np.where(unfinished, first, last) > case.periods),
    }
    sound = ~np.logical_or.reduce(list(faults.values()))
    if model.sub_blocks is not None:
        parted, leads = _parted(pl.DataFrame([block, cluster, first, last], orient="col"), sound, np.bincount(blocks))
        faults["are mined apart from the rest of their parent block"] = parted
        sound = leads
    breaches = [
        Breach(0, None, FILE, float(bad.sum()), f"has blocks that {cause}: {bad.sum():,}, such as row {row[bad][0]}.")
        for cause, bad in faults.items()
        if bad.any()
    ]
    return MinedBlocks(block[sound], cluster[sound], first[sound], last[sound]), breaches


def _parted(entries: pl.DataFrame, sound: np.ndarray, parts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sub-blocks whose parent is not listed whole and alike, and one entry to stand for each parent.

    The first column of `entries` is the parent, and `parts` counts each parent's sub-blocks.
    """
    parted, leads = np.zeros((2, len(entries)), bool)
    entries = entries.filter(sound)
    parent = entries.to_series()
    parted[sound] = entries.select(pl.len().over(entries.columns)).to_series().to_numpy() != parts[parent.to_numpy()]
    leads[sound] = parent.is_first_distinct().to_numpy()
    return parted, leads


def levels_of_clusters(model: BlockModel, mined: MinedBlocks, clusters: int) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and the highest level of each cluster's blocks. Where it has none, the first is above the second."""
    lowest, highest = np.full(clusters, model.grid.shape[2]), np.full(clusters, -1)
    level = model.k[mined.block].astype(lowest.dtype)
    np.minimum.at(lowest, mined.cluster, level)
    np.maximum.at(highest, mined.cluster, level)
    return lowest, highest


def boxed(model: BlockModel, block: np.ndarray, marks: np.ndarray, empty: int) -> np.ndarray:
    """The marks of some blocks in the smallest box of cells that holds them, by level, row and column."""
    cells = tuple(axis - axis.min() for axis in (model.k[block], model.j[block], model.i[block]))
    box = np.full([int(axis.max()) + 1 for axis in cells], empty, marks.dtype)
    box[cells] = marks
    return box
