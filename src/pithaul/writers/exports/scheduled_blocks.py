"""Mined blocks as a table that mine-planning software imports, in the block file's own terms."""

from pathlib import Path

import numpy as np
import polars as pl

from pithaul.plans.plan import ModelledPit, Pit

_BATCH_ROWS = 1 << 17


def write_scheduled_blocks(pit: Pit, path: Path) -> None:
    """A row for each mined row of the block file, written in batches."""
    assert isinstance(pit, ModelledPit) and pit.model.as_given is not None
    model, given = pit.model, pit.model.as_given
    rows, blocks = model.rows()
    # Formatting each coordinate once, and not once for each block, is most of the speed.
    texts = {name: _texts(places) for name, places in given.by_cell.items()}
    trees = pit.clusters.select("tree", cluster="id")
    taken = {name.casefold() for name in (*given.by_cell, *given.by_row)}
    with path.open("wb") as file:
        for start in range(0, max(len(pit.blocks), 1), _BATCH_ROWS):
            mined = pit.blocks.slice(start, _BATCH_ROWS).join(trees, on="cluster", how="left", maintain_order="left")
            row = mined["row"].to_numpy().astype(rows.dtype)
            block = blocks[np.searchsorted(rows, row)]
            cells = (model.i, model.j, model.k)
            table = {name: text.gather(cell[block]) for (name, text), cell in zip(texts.items(), cells, strict=False)}
            table |= {name: pl.Series(places[row], dtype=pl.Float64) for name, places in given.by_row.items()}
            for name in ("cluster", "tree", "first_period", "last_period"):
                if name in mined.columns:
                    table[f"plan_{name}" if name in taken else name] = mined[name]
            pl.DataFrame(table).write_csv(file, include_header=not start)


def _texts(places: np.ndarray) -> pl.Series:
    return pl.Series([np.format_float_positional(place, trim="-") for place in places.round(6) + 0.0])
