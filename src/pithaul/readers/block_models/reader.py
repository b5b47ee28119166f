"""A block file to a block model: its format's columns, then where the rows lie, then what they hold."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from pithaul.case.block_model import AsGiven, BlockModel
from pithaul.case.settings import Blocks, Quality
from pithaul.errors import Fault, raise_if_any, suggestion
from pithaul.progress import assumed, log
from pithaul.readers.block_models.bad_rows import BadRows
from pithaul.readers.block_models.block_file import refuse
from pithaul.readers.block_models.column_names import AXES, PARTS, QUALITY, SIZES, Roles, add_qualities, find_roles
from pithaul.readers.block_models.columns import Columns, read_columns
from pithaul.readers.block_models.formats import open_blocks
from pithaul.readers.block_models.geometry import place
from pithaul.readers.block_models.own_frame import own_frame
from pithaul.readers.block_models.part_blocks import rock_volume
from pithaul.readers.block_models.rock import default_density, folded
from pithaul.readers.block_models.stated_units import Units, quality_doubts, stated_units
from pithaul.readers.block_models.sub_blocks import merged
from pithaul.readers.block_models.unused import name_unused
from pithaul.readers.block_models.vocabulary import name_and_unit
from pithaul.readers.table import Source

_ROUNDING = 1.01  # by how much a rounded mass of ore may pass its block's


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
    names, units = roles.names, stated_units(file, roles.names, settings)
    units.doubts += quality_doubts(file, names, qualities or {})
    _say_roles(roles, units, settings, file.name)
    frame, framing = own_frame(file, names) if settings.coordinates != "index" else ({}, [])
    settings = _in_frame(settings.model_copy(update=units.settings), frame, framing, file.name)
    bad = BadRows(file.name)
    columns = read_columns(file, names, settings, bad)
    _check_ore_rocks(columns, settings, file.name)
    placed = place(columns, names, settings, bad)

    whole = math.prod(placed.grid.size)
    parts = placed.fill is not None or bool(names.keys() & set(PARTS))
    name_unused(file, names, settings, framing, whole, parts=parts)
    volume = rock_volume(columns, whole * (1 if placed.fill is None else placed.fill), names, settings, bad)
    tonnes = _tonnes(columns, volume, settings)
    ore = columns.take("ore")
    if "ore" in units.factors:
        bad.note(
            (ore > tonnes * _ROUNDING) & (tonnes > 0), f'"{names["ore"]}" is more than the block\'s mass. Check both.'
        )
        bad.raise_if_any()
        np.minimum(ore, tonnes, out=ore)
    else:
        ore *= tonnes
    if not tonnes.any():
        refuse(file.name, "has only air: no block has any mass. Check blocks.columns.")
    solid = slice(None) if tonnes.all() else tonnes > 0  # without air, nothing need be copied
    value, rock, phase = (columns.take(r)[solid] if r in columns.roles else None for r in ("value", "rock", "phase"))
    if value is not None and settings.value_per != "block":
        value *= (tonnes if settings.value_per == "tonne" else np.broadcast_to(volume, len(tonnes)))[solid]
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
        as_given=_as_written(placed.as_given, names, units),
        as_read=settings,
        qualities={name: columns.take(QUALITY + name)[solid] for name in qualities or {}},
    )
    if placed.fill is not None:
        model = merged(model)
        assumed("%s: %s sub-blocks merge into %s blocks", file.name, f"{len(row):,}", f"{len(model):,}")
    return model


def _say_roles(roles: Roles, units: Units, settings: Blocks, file: str) -> None:
    names = roles.names
    if guesses := [f'"{names[r]}" as {r}' for r in roles.guessed if r not in PARTS and name_and_unit(names[r])[0] != r]:
        assumed("%s: taking %s. blocks.columns can say otherwise", file, ", ".join(guesses))
    if not (names.keys() & {"ore", "gangue", "grade"} or settings.ore_rocks):
        assumed('%s: with no ore column, ore is every block whose "%s" is above 0', file, names["value"])
    if units.taken:
        assumed(
            "%s: by its header, %s", file, "; ".join(f'"{name}" is in {unit}' for name, unit in units.taken.items())
        )
    for doubt in units.doubts:
        log.warning("%s: %s", file, doubt)


def _in_frame(settings: Blocks, frame: Mapping[str, Any], columns: list[str], file: str) -> Blocks:
    """The settings with the frame that the file's columns give, unless the case places the model itself."""
    if not frame:
        return settings
    (x, y, z), listed = frame["origin"], ", ".join(columns)
    turn = f"{abs(frame['rotation']):g} degrees {'anti' * (frame['rotation'] > 0)}clockwise"
    said = f"{listed} put the model's origin at ({x:.10g}, {y:.10g}, {z:.10g}), turned {turn}"
    own = (key for key in frame if key in settings.model_fields_set)
    if other := next((key for key in own if _differ(getattr(settings, key), frame[key])), None):
        log.warning("%s: %s, but blocks.%s differs, and the case is followed", file, said, other)
        return settings
    assumed("%s: %s", file, said)
    return settings.model_copy(update=frame)


def _differ(own: Any, stated: Any) -> bool:
    return own != stated if isinstance(stated, str) else not np.allclose(own, stated, rtol=0, atol=1e-3)


def _tonnes(columns: Columns, volume: np.ndarray | float, settings: Blocks) -> np.ndarray:
    if "density" in columns.roles:
        tonnes = columns.take("density")
        tonnes *= volume
        return tonnes
    tonnes = columns.take("tonnes")
    if settings.default_density is not None:
        np.copyto(tonnes, default_density(settings) * volume, where=np.isnan(tonnes))
    return tonnes


def _as_written(given: AsGiven, names: Mapping[str, str], units: Units) -> AsGiven:
    """With each column back in its own unit, where the file mixes them."""
    factors = {names[role]: factor for role, factor in units.factors.items() if role in (*AXES, *SIZES)}
    by_cell, by_row = (
        {name: (at / factors[name]).round(6) if name in factors else at for name, at in places.items()}
        for places in (given.by_cell, given.by_row)
    )
    return replace(given, by_cell=by_cell, by_row=by_row)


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
