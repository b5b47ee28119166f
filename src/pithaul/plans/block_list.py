"""The written list of mined blocks, laid against the block model."""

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
    """For each mined block: its place in the block model, its cluster's place in the case, and its periods."""

    block: np.ndarray
    cluster: np.ndarray
    first: np.ndarray
    last: np.ndarray


def mined_blocks(case: Case, model: BlockModel, listed: pl.DataFrame) -> tuple[MinedBlocks | None, list[Breach]]:
    """The usable entries of the list, and a breach for each kind of unusable one."""
    if missing := [name for name in ("cluster", *_NUMBERS) if name not in listed.columns]:
        return None, [Breach(0, None, FILE, 0.0, f"has no column {' or '.join(missing)}.")]
    row, first, last = (listed[name].cast(pl.Int64, strict=False).fill_null(-1).to_numpy() for name in _NUMBERS)
    places = case.clusters.select(cluster="id", place=pl.int_range(pl.len()))
    names = listed.select(pl.col("cluster").cast(pl.String))
    cluster = names.join(places, on="cluster", how="left", maintain_order="left")["place"].fill_null(-1).to_numpy()
    block_at = np.full(int(model.row.max(initial=-1)) + 2, -1)  # the last entry stands for every unknown row
    block_at[model.row] = np.arange(len(model))
    block = block_at[row.clip(-1, len(block_at) - 1)]
    faults = {
        "are no rock in the block model": block < 0,
        "are listed more than once": ~pl.Series(row).is_first_distinct().to_numpy(),
        "belong to no known cluster": cluster < 0,
        f"have periods out of order or outside 1 to {case.periods}": (first < 1)
        | (last < first)
        | (last > case.periods),
    }
    breaches = [
        Breach(0, None, FILE, float(bad.sum()), f"has blocks that {cause}: {bad.sum():,}, such as row {row[bad][0]}.")
        for cause, bad in faults.items()
        if bad.any()
    ]
    sound = ~np.logical_or.reduce(list(faults.values()))
    return MinedBlocks(block[sound], cluster[sound], first[sound], last[sound]), breaches
