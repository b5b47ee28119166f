"""Read a block file into a block model: its columns, then where the rows lie, then how much rock they hold.

A column that looks as if it bears on the plan and was not used is named in a warning.
"""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from pithaul.case.block_model import AsGiven, BlockModel
from pithaul.case.settings import Blocks, Quality
from pithaul.errors import Fault, raise_if_any, suggestion
from pithaul.progress import announce, assumed, log
from pithaul.readers.block_models.block_file import BadRows, BlockFile, refuse
from pithaul.readers.block_models.column_names import (
    AXES,
    PARTS,
    QUALITY,
    SIZES,
    Roles,
    add_qualities,
    bare_name,
    find_roles,
    free_headers,
    name_and_unit,
    usual,
)
from pithaul.readers.block_models.columns import Columns, default_density, read_columns, rock_key
from pithaul.readers.block_models.formats import open_blocks
from pithaul.readers.block_models.geometry import own_frame, place
from pithaul.readers.block_models.stated_units import Units, metric, quality_doubts, stated_units
from pithaul.readers.block_models.sub_blocks import merged
from pithaul.readers.block_models.under_ground import Rows, shares_kept
from pithaul.readers.table import Source
from pithaul.readers.table.raw import LARGEST_NUMBER
from pithaul.readers.topography import read_topography

_ORE_ROUNDING = 1.01  # by how much a rounded mass of ore may pass its block's

_FILL_ROUNDING = 0.005  # of a block
_FULLEST = 0.5  # a column by which no block is even this full is in another unit, or means something else

_AGREEMENT = 0.03  # between a mass and a density that are both rounded
_MOST_NAMED = 8  # columns in one warning, to keep it readable
# For each matter, the roles whose names hint at it, and a pattern for other plain names that do.
_HINTS = {
    "mass": (
        ("tonnes", "density", "volume", "fill"),
        ".*(tonn|tonel|mass|dens|volum|weight|propor|partial|topo|deplet|void|porosity|moisture).*|.*(tons|vol|frac)"
        "|(vol|sg|frac|fill).*|pct|perc|percent|percentage|porcentaje|(is|pct|percent)?(mined|air)(out|pct|flag)?|_in"
        "|(ore|waste)(pct|percent|share|prop|fraction)",
    ),
    "size": (SIZES, "(block|cell|sub)?(size|dim|length|width|height|thick|thickness)[uvw123]?|d[uvw]|largo|ancho|alto"),
    "place": (
        (),
        "(grid|model)?(angle|angulo|rot|rotation|rotacion|azimuth|azimut|bearing|dip|plunge)[xyz123]?|[xyz]0"
        "|[xyz]m?(orig|origin|offset|shift)|(orig|origin|origen|offset|shift)[xyz]",
    ),
    "value": (("value",), ".*(value|valor|profit|revenue|nsr|margin|cashflow).*|.*costs?"),
}


def read_blocks(
    source: Source | Path,
    settings: Blocks,
    *,
    with_value: bool = False,
    qualities: Mapping[str, Quality] | None = None,
    topography: Source | None = None,
) -> BlockModel:
    """Read a block file, leaving out air and what is above the `topography`, and merging sub-blocks.

    `with_value` says that the pit is chosen by value, so that a column must give it.
    """
    file = open_blocks(source, settings)
    announce("Reading %s", file.name)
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
    _name_unused(file, names, settings, framing, whole, parts=parts)
    volume = _rock_volume(columns, whole * (1 if placed.fill is None else placed.fill), names, settings, bad)
    tonnes = _tonnes(columns, volume, settings)
    ore = columns.take("ore")
    if "ore" in units.factors:
        bad.note(
            (ore > tonnes * _ORE_ROUNDING) & (tonnes > 0),
            f'"{names["ore"]}" is more than the block\'s mass. Check both.',
        )
        bad.raise_if_any()
        np.minimum(ore, tonnes, out=ore)
    else:
        ore *= tonnes
    if not tonnes.any():
        refuse(file.name, "has only air: no block has any mass. Check blocks.columns.")
    surface, kept = None, None
    if topography:
        surface, own = read_topography(topography, settings), whole * (1 if placed.fill is None else placed.fill)
        filled = np.divide(volume, own) if names.keys() & {"volume", "fill"} else None
        cells = tuple(axis.cells for axis in placed.axes)
        rows = Rows(placed.grid, cells, placed.as_given.in_parent, tonnes, filled)
        kept = shares_kept(rows, surface, topography, settings.topography_in_tonnes)
        tonnes, ore, volume = tonnes * kept, ore * kept, volume * kept
    solid = slice(None) if tonnes.all() else tonnes > 0  # without air, nothing need be copied
    value, rock, phase = (columns.take(r)[solid] if r in columns.roles else None for r in ("value", "rock", "phase"))
    if value is not None and settings.value_per != "block":
        value *= (tonnes if settings.value_per == "tonne" else np.broadcast_to(volume, len(tonnes)))[solid]
    elif value is not None and kept is not None:
        value *= kept[solid]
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
        topography=surface,
        grade=(names["grade"], columns.take("grade")) if "grade" in columns.roles else None,
    )
    if placed.fill is not None:
        model = merged(model)
        assumed("%s: %s sub-blocks merge into %s blocks", file.name, f"{len(row):,}", f"{len(model):,}")
    return model


def _say_roles(roles: Roles, units: Units, settings: Blocks, file: str) -> None:
    names = roles.names
    if guesses := [f'"{names[r]}" as {r}' for r in roles.guessed if r not in PARTS and name_and_unit(names[r])[0] != r]:
        assumed("%s: taking %s. blocks.columns can say otherwise", file, ", ".join(guesses))
    if not (names.keys() & {"ore", "gangue", "grade"} or settings.ore_rocks or settings.cutoff == "auto"):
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
    known = {rock_key(name) for name in columns.rock_codes}
    for name in settings.ore_rocks:
        if rock_key(name) not in known:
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


def _rock_volume(
    columns: Columns, volume: np.ndarray | float, names: Mapping[str, str], settings: Blocks, bad: BadRows
) -> np.ndarray | float:
    """The m3 of rock in each row, given the row's own `volume`. A guessed column is used only if its numbers fit."""
    filled: np.ndarray | None = None
    for role in (role for role in PARTS if role in columns.roles):
        share, name, named = columns.take(role), names[role], getattr(settings.columns, role)
        if role == "volume":
            # Volumes that reach 1 and no more, in blocks far larger, are shares already.
            share /= 1 if np.nanmax(share, initial=0) == 1 and np.min(volume) > 1 / _FULLEST else volume
        elif (share > 1 + _FILL_ROUNDING).any():
            share /= 100
        wrong = (share < 0) | (share > 1 + _FILL_ROUNDING)
        fullest = np.nanmax(share, initial=0)
        share = np.where(np.isnan(share), 1, share)
        flag = role == "fill" and np.isin(share, (0, 1)).all()  # which may as well mark backfill
        if named:
            bad.note(wrong, f'"{name}" must lie between nothing and the whole block. Check it, and blocks.size.')
            bad.raise_if_any()
        if not (part := np.count_nonzero(np.abs(share - 1) > _FILL_ROUNDING)):
            continue
        if filled is not None and np.allclose(share, filled, atol=_FILL_ROUNDING):
            continue
        if not named and (wrong.any() or fullest < _FULLEST or flag or filled is not None):
            cause = f"it would make blocks from {share.min():.1%} to {share.max():.1%} rock"
            cure = f"Name it in blocks.columns.{role}, or list it in blocks.ignore"
            log.warning('%s: "%s" is not used, as %s. %s', bad.file, name, cause, cure)
            continue
        filled = share
        # A bare "proportion" may be that of ore.
        plainly = named or role == "volume" or any(word in bare_name(name) for word in ("fill", "vol", "rock", "solid"))
        cure = "" if plainly else f". Name it in blocks.columns.{role} to confirm this, or list it in blocks.ignore"
        say = assumed if plainly else log.warning
        say('%s: by "%s", only part of the block is rock in %s of the rows%s', bad.file, name, f"{part:,}", cure)
    return volume if filled is None else volume * filled


def _name_unused(
    file: BlockFile, names: Mapping[str, str], settings: Blocks, known: Collection[str], volume: float, *, parts: bool
) -> None:
    """Warn of unused columns whose names suggest a mass, size, position or value.

    `known` columns are accounted for. `volume` is that of a whole block, and `parts` says that some are less.
    """
    free = [header for header in free_headers(file, names, settings) if header not in known]
    mass, other = ("tonnes", "density") if "tonnes" in names else ("density", "tonnes")
    if mass in names and (rivals := usual(other, free)):
        free.remove(rivals[0])
        _compare(file, {mass: names[mass], other: rivals[0]}, settings, volume, parts=parts)
    settled = {"mass": settings.columns.tonnes, "size": names.keys() >= set(SIZES), "value": settings.columns.value}
    doubts, values = [], []
    for header in free:
        for matter, (roles, pattern) in _HINTS.items():
            fitting = {role for role in roles if usual(role, [header])}
            if fitting or any(re.fullmatch(pattern, name) for name in (name_and_unit(header)[0], bare_name(header))):
                needless = mass == "tonnes" and fitting & {"density", "volume", "fill"}
                if matter == "value" and "value" not in names:
                    values.append(f'"{header}"')
                elif not (settled.get(matter) or needless):
                    doubts.append(f'"{header}" ({matter})')
                break
    if doubts:
        cure = "Give each a part in blocks.columns, or list it in blocks.ignore"
        log.warning("%s: not used, though the name suggests that it matters: %s. %s", file.name, _few(doubts), cure)
    if values:
        assumed("%s: no value is taken from %s. blocks.columns.value can name one", file.name, _few(values))


def _compare(file: BlockFile, pair: dict[str, str], settings: Blocks, volume: float, *, parts: bool) -> None:
    """Warn if a mass and a density, of which the first in `pair` is used, tell different stories in the first rows."""
    rows, units = file.sample(pair.values()), stated_units(file, pair, settings)
    tonnes, density = (metric(rows[pair[role]], role, units) for role in ("tonnes", "density"))
    sound = (tonnes > 0) & (density > 0) & (tonnes < LARGEST_NUMBER) & (density < LARGEST_NUMBER)
    if not sound.any():
        return
    filled = tonnes[sound] / density[sound] / volume
    (role, used), (_, unused) = pair.items()
    least = filled.max() if role == "tonnes" else filled.min()  # a mass may be that of part of a block
    if filled.max() > 1 + _AGREEMENT or least < (0.001 if parts else 1 - _AGREEMENT):
        ratio = f'"{pair["tonnes"]}" is typically {np.median(filled):.3g} times "{pair["density"]}" x a block\'s volume'
        cure = "Check their units, then name the right one in blocks.columns and list the other in blocks.ignore"
        log.warning('%s: mass is taken from "%s" and not from "%s", but %s. %s', file.name, used, unused, ratio, cure)


def _few(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + (f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED))
