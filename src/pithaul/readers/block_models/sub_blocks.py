"""Sub-blocks merged into their parents."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import polars as pl

from pithaul.case.block_model import BlockModel, SubBlocks
from pithaul.readers.block_models.axes import OFF_GRID, Axis, cell_numbers, typical_centre
from pithaul.readers.block_models.bad_rows import BadRows
from pithaul.readers.block_models.columns import Column


def parent_centre(places: Column, sizes: Column, width: float, blur: float) -> float:
    """That of a block which is whole along this axis; with none, parents start where the model does."""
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
    """Amounts add up, and qualities average by ore. A parent has the rock type and phase of most of its mass."""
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

    ore = np.bincount(parent, parts.ore_tonnes)
    qualities = {
        name: np.bincount(parent, quality * parts.ore_tonnes) / np.where(ore > 0, ore, 1)
        for name, quality in parts.qualities.items()
    }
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
        sub_blocks=SubBlocks(parts.row, parent, parts.tonnes, parts.ore_tonnes),
    )
