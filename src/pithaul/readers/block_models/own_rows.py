"""The rows of a case's block file as the user wrote them, for results to go back beside."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.readers.block_models.block_file import refuse
from pithaul.readers.block_models.column_names import find_roles
from pithaul.readers.block_models.columns import numbered_batches
from pithaul.readers.block_models.formats import open_blocks
from pithaul.readers.table import ROW, digest, source_of
from pithaul.readers.table.reader import as_cells


def own_rows(case: Case, *, typed: bool) -> Iterator[pl.DataFrame]:
    """Batches of the rows that `BlockModel.row` counts, as text. With `typed`, Parquet keeps its own types."""
    settings, path = case.settings.blocks, case.files["blocks"]
    assert settings is not None and case.blocks is not None
    if digest(path) != case.digests["blocks"]:
        refuse(path.name, "has changed since the case was read. Read the case again.")
    file = open_blocks(replace(source_of(Path(), settings.file, "blocks", case.settings.reading), path=path), settings)
    if file.cells is None:
        for batch in file.batches((), file.headers):
            yield pl.DataFrame({name: as_cells(batch[name], as_float=False) for name in file.headers})
        return
    # Only their numbers tell blocks from totals and notes.
    names = find_roles(file, file.completed(settings), with_value=case.blocks.value is not None).names
    placed = pl.col(names.get("x", ROW)).is_not_null()
    rows = np.concatenate([batch.filter(placed)[ROW].to_numpy() for batch in numbered_batches(file, names)])
    is_block = np.zeros(rows[-1] + 2, bool)
    is_block[rows] = True
    for batch in file.cells(typed):
        yield batch.filter(is_block.take(batch[ROW].to_numpy(), mode="clip")).drop(ROW)
