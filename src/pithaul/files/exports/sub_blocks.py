"""Each mined sub-block's own place, size and rock. A case keeps only their parents', so the file is read again."""

import cmath
import math
from dataclasses import dataclass

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.case.settings import Blocks
from pithaul.case.settings.blocks import METRES
from pithaul.errors import Fault, InputError
from pithaul.files.block_models.bad_rows import BadRows
from pithaul.files.block_models.column_names import find_roles
from pithaul.files.block_models.columns import read_columns
from pithaul.files.block_models.formats import open_blocks
from pithaul.files.table import digest, source_of


@dataclass(frozen=True, eq=False)
class Boxes:
    centres: np.ndarray  # rows by x, y and z, in the block file's lengths
    sizes: np.ndarray  # along the grid's own axes
    table: pl.DataFrame


def read_sub_blocks(case: Case, table: pl.DataFrame, place: np.ndarray) -> Boxes:
    """`table` lists the mined rows, and `place` says where each is among `case.blocks.rows()`."""
    model, settings = case.blocks, case.settings.blocks
    assert model is not None and settings is not None
    source = source_of(case.files["case"].parent, settings.file, "blocks", case.settings.reading)
    if digest(source.path) != case.digests["blocks"]:
        raise InputError(Fault(source.name, "has changed since the case was read. Read the case again."))
    file = open_blocks(source, settings)
    settings = file.completed(settings)
    names = find_roles(file, settings, with_value=False).names
    columns = read_columns(file, names, settings, BadRows(file.name))
    rows, parent = model.rows()
    roles = [role for role in ("x", "y", "z", "dx", "dy", "dz", "density", "tonnes", "ore") if role in columns.roles]
    given: dict[str, np.ndarray] = {role: columns.take(role)[rows].astype(np.float64) for role in roles}

    whole = np.array(model.grid.size) / METRES[settings.length_unit]
    sizes = np.column_stack([given.get(f"d{axis}", np.full(len(rows), whole[n])) for n, axis in enumerate("xyz")])
    volume = sizes.prod(1) * METRES[settings.length_unit] ** 3
    tonnes = given["density"] * volume if "density" in given else given["tonnes"]
    if (unknown := np.isnan(tonnes)).any():  # these have one density, and hold the rest of their parent's mass
        rest, of = model.tonnes - np.bincount(parent, np.nan_to_num(tonnes)), parent[unknown]
        tonnes[unknown] = rest[of] * volume[unknown] / np.bincount(of, volume[unknown])[of]
    table = table.with_columns(tonnes=pl.Series(tonnes[place]), ore_tonnes=pl.Series((tonnes * given["ore"])[place]))
    centres = np.column_stack([given[axis][place] for axis in "xyz"])
    return Boxes(_in_the_world(centres, settings), sizes[place], table)


def _in_the_world(centres: np.ndarray, settings: Blocks) -> np.ndarray:
    if settings.coordinates == "centre":
        return centres
    x, y, z = (centres * [-1 if axis in settings.descending else 1 for axis in "xyz"]).T
    turned = (x + 1j * y) * cmath.rect(1, math.radians(settings.rotation or 0))
    return np.column_stack([turned.real, turned.imag, z]) + np.array(settings.origin or (0, 0, 0))
