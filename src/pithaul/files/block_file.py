"""A block file to a block model."""

from pathlib import Path

import numpy as np
import polars as pl

from pithaul.case.block_model import BlockModel, Grid
from pithaul.case.settings import Blocks
from pithaul.errors import Fault, InputError, capped, raise_if_any
from pithaul.files.cells import missing_column
from pithaul.files.table import RawTable, read_table
from pithaul.progress import log

MOST_CELLS = 500_000_000


def read_blocks(path: Path, settings: Blocks) -> BlockModel:
    log.info("Reading %s", path.name)
    names = settings.columns.model_dump(exclude_none=True)
    raw = read_table(path, frozenset(names.values()))
    raise_if_any([missing_column(raw, name) for name in names.values() if name not in raw.cells.columns])
    if raw.cells.is_empty():
        raise InputError(Fault(raw.name, "has no blocks."))
    values = {role: raw.cells[name].cast(pl.Float64, strict=False).to_numpy() for role, name in names.items()}
    faults = []
    for role, numbers in values.items():
        faults += _rows(raw, ~np.isfinite(numbers), f'"{names[role]}" is not a finite number.')
        if role in ("tonnes", "density"):
            faults += _rows(raw, numbers < 0, f'"{names[role]}" cannot be negative.')
        if role in ("ore", "gangue"):
            faults += _rows(raw, (numbers < 0) | (numbers > 1), f'"{names[role]}" must be a share from 0 to 1.')
    raise_if_any(faults)
    grid, (i, j, k) = _on_grid(raw, [values[axis] for axis in "xyz"], settings)
    tonnes = values["tonnes"] if "tonnes" in values else values["density"] * np.prod(grid.size)
    if "grade" in values:
        share = values["grade"] >= settings.cutoff
    else:
        share = values["ore"] if "ore" in values else 1 - values["gangue"]
    rock = np.flatnonzero(tonnes > 0)
    value = values["value"][rock] if "value" in values else None
    return BlockModel(grid, i[rock], j[rock], k[rock], tonnes[rock], (tonnes * share)[rock], value, rock)


def _rows(raw: RawTable, bad: np.ndarray, cause: str) -> list[Fault]:
    rows = np.flatnonzero(bad)
    return capped(raw.name, (Fault(raw.name, cause, int(row) + raw.first_row) for row in rows), len(rows))


def _on_grid(raw: RawTable, axes: list[np.ndarray], settings: Blocks) -> tuple[Grid, list[np.ndarray]]:
    origin, size, cells, faults = [], [], [], []
    for axis, numbers in enumerate(axes):
        least = numbers.min()
        gaps = np.diff(np.unique(numbers))
        width = settings.size[axis] if settings.size else float(np.median(gaps)) if len(gaps) else 1.0
        indexed = settings.coordinates == "index"
        steps = (numbers - least) / (1 if indexed else width)
        faults += _rows(raw, np.abs(steps - steps.round()) > 0.02, f"{'xyz'[axis]} is off the grid.")
        origin.append((settings.origin or (0, 0, 0))[axis] + least * width if indexed else least)
        size.append(width)
        cells.append(steps.round())
    raise_if_any(faults)
    nx, ny, nz = (int(cell.max()) + 1 for cell in cells)
    if nx * ny * nz > MOST_CELLS:
        raise InputError(Fault(raw.name, f"the grid would have more than {MOST_CELLS:,} cells. Check the coordinates."))
    i, j, k = (cell.astype(np.int32) for cell in cells)
    repeated = ~pl.Series((k * ny + j) * nx + i).is_first_distinct().to_numpy()
    raise_if_any(_rows(raw, repeated, "an earlier row has the same block. Remove one."))
    return Grid((origin[0], origin[1], origin[2]), (size[0], size[1], size[2]), (nx, ny, nz)), [i, j, k]
