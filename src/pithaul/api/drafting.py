"""Draft a case from a block file alone, to plan as it stands, or with a drawing, to fill in."""

import math
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import polars as pl
from pydantic import ValidationError

from pithaul.api.heaping import GUESSED, SHAPE, beyond_the_road, fitted_dump, likely_radius
from pithaul.api.outlining import guessed_cutoff, guessed_pace, guessed_pushbacks, placed_destinations
from pithaul.api.proposing import likely_pits, proposals
from pithaul.case.block_model import BlockModel
from pithaul.case.settings.inputs import Reading
from pithaul.case.settings.pit import Design, PitSettings
from pithaul.errors import Fault, InputError
from pithaul.progress import log
from pithaul.readers.block_models.guess import extent_of, guess_blocks
from pithaul.readers.drawings import is_drawing
from pithaul.readers.drawings.centre_lines import Survey
from pithaul.readers.settings_file import MARK, stated_values
from pithaul.readers.table import Source, read_header, source_of
from pithaul.readers.table_overrides import TableOverride, parted
from pithaul.writers.draft import (
    GRADE,
    Entry,
    block_entries,
    blocks_as_drafted,
    by_dotted_key,
    case_text,
    drafted_places,
    filled,
    network_entries,
    opening_entries,
    section_of,
    with_given,
)
from pithaul.writers.swap import CASE, write_new_case

_KINDS = "Each is of kind plant or dump."


def init(
    blocks: str | Path,
    roads: str | Path | None = None,
    folder: str | Path | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Path:
    """Draft a case from a block model, and any roads. Guesses are explained, and what cannot be guessed is `"TODO"`.

    Args:
        blocks: The block file. It stays where it is, as do the roads.
        roads: A drawing of the roads' centre lines, or a table of roads. Without them the case has its ramps and roads
            laid for it, and a plant, a dump, periods and capacities are guessed, so that it plans as it stands.
        folder: Where to write case.toml, destinations.csv and, with roads, sites.csv. It must be given.
        overrides: What you know already, by dotted key, as `read_case` takes it.

    Returns:
        The path of the drafted case file.

    Raises:
        InputError: If a file cannot be read, an override is wrong, or a file in `folder` would be overwritten.

    Examples:
        >>> pithaul.init("mine/blocks.csv", folder="alone").as_posix()
        'alone/case.toml'
        >>> pithaul.init("mine/blocks.csv", "mine/roads.dxf", "draft", {"periods": 12}).as_posix()
        'draft/case.toml'
    """
    if folder is None:
        raise InputError(Fault("", '`init` needs a folder to write to, as in init("model.csv", folder="mine").'))
    of_settings, of_tables = parted(overrides or {})
    folder, given = Path(folder), by_dotted_key(stated_values(of_settings))
    reading = Reading(**section_of(given, "reading"))
    source = source_of(Path(), str(blocks), "blocks", reading)
    guess = guess_blocks(source)
    entries = opening_entries(Path(blocks).name.partition(".")[0])
    of_blocks = {"blocks.file": Entry(_seen_from(folder, blocks))} | block_entries(guess)
    if roads is None:
        entries, tables = _without_roads(source, entries, of_blocks, given, of_tables)
    else:
        of_roads, survey = _road_entries(roads, folder, reading, given)
        entries = with_given(entries | of_roads | of_blocks, given)
        model, pits = None, []
        with suppress(InputError, ValidationError):  # too much is still unknown
            model = blocks_as_drafted(source, entries)
            pits = list(likely_pits(model, entries)) if model else []
        entries |= _unless(given, proposals(model, pits, entries))
        extent = extent_of(model.grid) if model and section_of(given, "blocks") else guess.extent
        tables = drafted_places(survey, extent)
        if model and survey and len(pits) == 1:  # else the pit, and so its waste, is not known
            places = tables["destinations"] = _dump_by_road(
                model, pits[0], survey, filled(tables, of_tables), of_tables
            )
            if "lift_height" in places.columns and _given_shape(of_tables) is not None:
                entries |= _unless(given, {"tables.destinations": Entry("destinations.csv", f"{_KINDS} {GUESSED}")})
    if surface := entries.get("blocks.topography"):
        entries["blocks.topography"] = Entry(_seen_from(folder, surface.value), "The ground. What is above it is air.")
    # Without the mark, Excel would read the tables in the computer's own code page.
    contents = {
        f"{name}.csv": table.write_csv().encode("utf-8-sig") for name, table in filled(tables, of_tables).items()
    }
    return write_new_case(folder, contents | {CASE: case_text(entries).encode()})


def _road_entries(
    roads: str | Path, folder: Path, reading: Reading, given: Mapping[str, Any]
) -> tuple[dict[str, Entry], Survey | None]:
    entries, survey = {"tables.roads": Entry(_seen_from(folder, roads))}, None
    if is_drawing(roads):
        network, survey = network_entries(Path(roads), section_of(given, "network"))
    else:
        read_header(source_of(Path(), str(roads), "roads", reading))
        nodes = Path(roads).with_name("nodes.csv")
        known = _seen_from(folder, nodes) if nodes.exists() else MARK
        network = {"tables.nodes": Entry(known, "The table of the roads' ends: id, x, y, z.")}
    entries["tables.sites"] = Entry("sites.csv", "Where trucks are loaded. An empty capacity is no limit.")
    entries["tables.destinations"] = Entry("destinations.csv", _KINDS)
    return entries | network, survey


def _without_roads(
    source: Source,
    opening: dict[str, Entry],
    of_blocks: dict[str, Entry],
    given: Mapping[str, Any],
    of_tables: Sequence[TableOverride],
) -> tuple[dict[str, Entry], dict[str, pl.DataFrame]]:
    """Only facts of the block file are left to fill in. While there are any, the pit and all around it are too."""
    unplaced = "The plant and the dump, each with its x and y. To have them placed, and the periods and capacities "
    unplaced += "guessed, run `pithaul init` again with --set for each mark under [blocks]."
    entries = opening | {"tables.destinations": Entry("destinations.csv", unplaced)} | of_blocks
    entries["pit.slope"] = Entry(PitSettings().slope, "A guess: the overall wall angle, in degrees, ramps included.")
    if "blocks.origin" in entries and entries["blocks.origin"].value == MARK:
        entries["blocks.origin"] = Entry([0, 0, 0], "A guess: the centre of block (0, 0, 0), in your coordinates.")
    entries["design.ramps"] = Entry("auto", "Ramps are laid down each pushback, and roads over the ground.")
    entries["design.ramp_grade"] = Entry(Design().ramp_grade, "A guess: the steepest road, in per cent.")
    entries = with_given(entries, given)
    places = drafted_places(None, None)["destinations"]
    if any(entry.value == MARK for key, entry in entries.items() if key not in ("periods", "blocks.cutoff")):
        return entries | _unless(given, proposals(None, [], entries)), {"destinations": places}

    model = blocks_as_drafted(source, entries)
    if model.topography is None and len(model) == math.prod(model.grid.shape):
        log.warning("%s is a full box of rock. Unless the ground is level, give it with --topography.", source.name)
    if GRADE in model.qualities:
        cutoff = guessed_cutoff(model)
        model = blocks_as_drafted(source, entries | {"blocks.cutoff": cutoff})
        if given.get("blocks.cutoff") == "auto":
            log.warning("The capacities and the dump are guessed for a cut-off of %g, from the grades.", cutoff.value)
        else:
            entries["blocks.cutoff"] = cutoff
            log.warning("The cut-off is a guess, %g, from the grades alone. Set blocks.cutoff.", cutoff.value)
    if (pit := next(likely_pits(model, entries), None)) is None:
        cause = "the pit is empty: no block is ore, or none pays for what covers it. "
        cause += "Give blocks.columns, blocks.cutoff, pit.slope or pit.select with --set."
        raise InputError(Fault(source.name, cause))
    stated = _amount(filled({"destinations": places}, of_tables)["destinations"]["capacity"][0])
    periods, intake, rate = guessed_pace(pit, given.get("periods"), stated, given.get("rules.mine_capacity"))
    held = f"The pit holds {pit.tonnes.sum():,.0f} t, of which {pit.ore_tonnes.sum():,.0f} t are ore."
    grade, shape = (given.get("design.ramp_grade") or Design().ramp_grade) / 100, _given_shape(of_tables)
    around = cache(partial(placed_destinations, model, pit, grade))
    dump = {}
    if shape is not None:
        dump = fitted_dump(model, pit, shape, lambda radius: around(radius)["x", "y", "z"].cast(pl.Float64).row(1))
    found = around(float(dump.get("radius", likely_radius(pit))))
    placed = "Guesses: a plant and a dump on the ground beside the pit, and the plant's capacity. Move them to where "
    placed += f"yours will be. {GUESSED if dump else ''}"
    guesses = {
        "periods": Entry(periods, f"A guess, in years. Every capacity is in tonnes a period. {held}"),
        "tables.destinations": Entry("destinations.csv", placed),
        "rules.mine_capacity": Entry(rate, "A guess: the tonnes that can be mined in a period."),
    }
    entries |= _unless(given, guesses)
    entries |= _unless(given, proposals(model, [pit], entries))
    if model.phase is None and "design.width" in entries:
        entries |= _unless(given, {"design.pushbacks": guessed_pushbacks(pit, entries["design.width"].value)})
    places = places.with_columns(*found, capacity=pl.Series([f"{intake:.0f}", None]))
    return entries, {"destinations": _with_dump(places, dump)}


def _dump_by_road(
    model: BlockModel,
    pit: BlockModel,
    survey: Survey,
    tables: Mapping[str, pl.DataFrame],
    of_tables: Sequence[TableOverride],
) -> pl.DataFrame:
    """The destinations. A drawing's only dump rises in lifts, if it has room at the end of its road."""
    places, shape = tables["destinations"], _given_shape(of_tables)
    spots, is_dump = places["x", "y", "z"].cast(pl.Float64, strict=False), places["kind"].eq_missing("dump")
    if shape is None or is_dump.sum() != 1 or MARK in places["kind"] or any(axis.has_nulls() for axis in spots):
        return places
    end, others = spots.filter(is_dump).row(0), spots.filter(~is_dump)["x", "y"].to_numpy()
    if not (dump := fitted_dump(model, pit, shape, partial(beyond_the_road, survey, pit, end, others))):
        log.warning("A dump of all the waste has no room at the end of its road, so it is drafted as a point.")
    return _with_dump(places, dump)


def _given_shape(of_tables: Sequence[TableOverride]) -> dict[str, float] | None:
    """What the user gave of a dump's shape. None if they place things themselves, or gave what cannot be built on."""
    cells = {each.column: each.text for each in of_tables if each.table == "destinations"}
    shape = {
        name: 0.0 if (name, text) == ("berm", "0") else _amount(text) for name, text in cells.items() if name in SHAPE
    }
    sound = {name: size for name, size in shape.items() if size is not None}
    buildable = 1 <= sound.get("face_angle", 90) <= 90 and sound.get("lift_height", 1) >= 1
    placed = cells.keys() & {"x", "y", "z", "node", "radius", "outline"}
    return sound if sound == shape and buildable and not placed else None


def _with_dump(places: pl.DataFrame, cells: Mapping[str, str]) -> pl.DataFrame:
    return places.with_columns(
        pl.when(kind="dump").then(pl.lit(cell)).otherwise(name if name in places.columns else None).alias(name)
        for name, cell in cells.items()
    )


def _amount(text: str | None) -> float | None:
    """A plain positive number. Any other cell is left for the reader of tables to judge."""
    with suppress(ValueError):
        return amount if 0 < (amount := float(text or 0)) < math.inf else None
    return None


def _unless(given: Mapping[str, Any], guesses: Mapping[str, Entry]) -> dict[str, Entry]:
    return {key: entry for key, entry in guesses.items() if key not in given}


def _seen_from(folder: Path, file: str | Path) -> str:
    try:
        return Path(os.path.relpath(Path(file).resolve(), folder.resolve())).as_posix()
    except ValueError:  # another drive
        return Path(file).resolve().as_posix()
