"""A block file to a block model: its format's columns, then where the rows lie, then what they hold."""

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import polars as pl

from pithaul.case.block_model import BlockModel
from pithaul.case.settings import Blocks
from pithaul.case.settings.economics import Quality
from pithaul.errors import Fault, raise_if_any, suggestion
from pithaul.files.block_models.bad_rows import BadRows
from pithaul.files.block_models.block_file import refuse
from pithaul.files.block_models.column_names import QUALITY, add_qualities, find_roles
from pithaul.files.block_models.columns import Columns, read_columns
from pithaul.files.block_models.formats import open_blocks
from pithaul.files.block_models.geometry import Placed, place
from pithaul.files.block_models.rock import folded, metric_density
from pithaul.files.block_models.sub_blocks import merged
from pithaul.files.table import Source
from pithaul.progress import log


def read_blocks(
    source: Source | Path, settings: Blocks, *, with_value: bool = False, qualities: Mapping[str, Quality] | None = None
) -> BlockModel:
    """`with_value` says that the pit is chosen by value, so that a column must give it."""
    file = open_blocks(source, settings)
    log.info("Reading %s", file.name)
    settings = file.completed(settings)
    roles = find_roles(file, settings, with_value=with_value)
    add_qualities(roles, file, qualities or {})
    raise_if_any([Fault(file.name, cause) for cause in roles.unknown.values()])
    names = roles.names
    if guesses := [f'"{names[role]}" as {role}' for role in roles.guessed if role not in "xyz" or names[role] != role]:
        log.info("%s: taking %s. blocks.columns can say otherwise", file.name, ", ".join(guesses))
    if not (names.keys() & {"ore", "gangue", "grade"} or settings.ore_rocks):
        log.info('%s: with no ore column, ore is every block whose "%s" is above 0', file.name, names["value"])
    bad = BadRows(file.name)
    columns = read_columns(file, names, settings, bad)
    _check_ore_rocks(columns, settings, file.name)
    placed = place(columns, names, settings, bad)

    tonnes = _tonnes(columns, placed, settings)
    ore = columns.take("ore")
    ore *= tonnes
    if not tonnes.any():
        refuse(file.name, "has only air: no block has any mass. Check blocks.columns.")
    solid = slice(None) if tonnes.all() else tonnes > 0  # without air, nothing need be copied
    value, rock, phase = (columns.take(r)[solid] if r in columns.roles else None for r in ("value", "rock", "phase"))
    i, j, k = (axis.cells[solid] for axis in placed.axes)
    row = np.arange(len(tonnes), dtype=np.int32)[solid]
    arcs = _through_air(*file.arcs(len(tonnes)), tonnes > 0) if file.arcs else None
    if arcs and placed.fill is not None:
        refuse(file.name, "has sub-blocks as well as its own precedence. Leave out blocks.columns.dx, dy and dz.")
    model = BlockModel(
        *(placed.grid, i, j, k, tonnes[solid], ore[solid], value, row),
        rock=rock,
        rock_names=tuple(columns.rock_codes),
        phase=phase,
        arcs=arcs,
        as_given=placed.as_given,
        qualities={name: columns.take(QUALITY + name)[solid] for name in qualities or {}},
    )
    if placed.fill is not None:
        model = merged(model)
        log.info("%s: %s sub-blocks merge into %s blocks", file.name, f"{len(row):,}", f"{len(model):,}")
    return model


def _tonnes(columns: Columns, placed: Placed, settings: Blocks) -> np.ndarray:
    volume = math.prod(placed.grid.size) * (1 if placed.fill is None else placed.fill)
    if "density" in columns.roles:
        tonnes = columns.take("density")
        tonnes *= volume
        return tonnes
    tonnes = columns.take("tonnes")
    if settings.default_density is not None:
        usual = metric_density(np.array([settings.default_density]), settings) * volume
        np.copyto(tonnes, usual, where=np.isnan(tonnes))
    return tonnes


def _check_ore_rocks(columns: Columns, settings: Blocks, file: str) -> None:
    known = {folded(name) for name in columns.rock_codes}
    for name in settings.ore_rocks:
        if folded(name) not in known:
            cure = suggestion(name, columns.rock_codes) or f" It has: {', '.join(list(columns.rock_codes)[:30])}."
            refuse(file, f'has no rock type "{name}", which blocks.ore_rocks names.{cure}')


def _through_air(block: np.ndarray, first: np.ndarray, solid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Arcs between rows as arcs between blocks. One that ends in air goes on to what the air comes after."""
    if solid.all():
        return block, first
    arcs = pl.DataFrame({"block": block, "first": first})
    onward = arcs.filter(~solid[block]).rename({"block": "first", "first": "next"})
    arcs, done = arcs.filter(solid[block]), []
    while len(arcs):
        ends = solid[arcs["first"].to_numpy()]
        done.append(arcs.filter(ends))
        arcs = arcs.filter(~ends).join(onward, on="first").select("block", first="next").unique()
    pairs = pl.concat([arcs, *done]).unique().sort("block", "first").to_numpy()
    places = (np.cumsum(solid, dtype=np.int32) - 1)[pairs]
    return places[:, 0].copy(), places[:, 1].copy()
