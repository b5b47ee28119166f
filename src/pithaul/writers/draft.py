"""Draft a first case from a block file and any drawing, for `pithaul init`.

Settings, sites and destinations are guessed, each with its reason. What only the planner knows is marked, and what
the user has stated already replaces a guess or a mark.
"""

import json
import math
import re
import textwrap
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from pithaul.case.block_model import BlockModel
from pithaul.case.columns import TABLES
from pithaul.case.settings import Blocks, Costs, Quality
from pithaul.case.settings.inputs import NetworkSettings
from pithaul.errors import InputError, suggestion
from pithaul.readers.block_models.guess import BlockGuess
from pithaul.readers.block_models.reader import read_blocks
from pithaul.readers.drawings import read_drawing
from pithaul.readers.drawings.centre_lines import NOT_A_ROAD, Point, Survey, survey_drawing
from pithaul.readers.settings_file import MARK, known_keys, stated_values
from pithaul.readers.table import Source, source_of
from pithaul.readers.table_overrides import TableOverride

_OPENING = f"""\
# Drafted by `pithaul init`. Check each guess, and replace each "{MARK}" here and in the tables.
# `pithaul check` lists what is left. Units are tonnes, metres and degrees.
"""
_OPENING_OF_FILLED = """\
# Drafted by `pithaul init`. Check each guess, here and in the tables. Units are tonnes, metres and degrees.
"""

_ROAD_LAYER = re.compile(
    r"road|haul|ramp|centre.?line|center.?line|camino|estrada|piste|bridge|tunnel|дорог|съезд|道路", re.IGNORECASE
)
_LABELS = re.compile(r"text|label", re.IGNORECASE)

_LABEL_REACH = 100.0  # metres
_KINDS = {"plant": r"plant|crush|mill|\brom\b|wash|chancad", "dump": r"dump|\btip\b|waste|spoil|\bwrd\b|botadero"}
_LIMITS = {"sites": ("capacity",), "destinations": ("capacity", "min_per_period", "max_total")}

# Ways to say one thing. A key of one way does away with the guesses of the others.
_RIVALS = (
    ("blocks.columns.tonnes", "blocks.columns.density blocks.density_unit"),
    ("blocks.columns.ore", "blocks.columns.gangue", "blocks.columns.grade blocks.cutoff", "blocks.ore_rocks"),
    ("network.capacity", "network.capacity_attribute", "network.layer_capacity"),
)
_SETTLED_BY = {"blocks.columns.tonnes": "blocks.default_density", "blocks.columns.ore": "blocks.columns.value"}


class Entry(NamedTuple):
    value: Any
    note: str = ""
    off: bool = False  # it is written as a comment


def case_text(entries: Mapping[str, Entry]) -> str:
    """Return the text of a commented case file. `entries` go by dotted key, and sections in the order of their keys."""
    sections: dict[str, list[str]] = {"": []}
    for key, (value, note, off) in entries.items():
        section, _, name = key.rpartition(".")
        comment = textwrap.wrap(_printable(note), 110, initial_indent="# ", subsequent_indent="# ")
        line = f"{'# ' * off}{name} = {_toml(value)}"
        beside = len(comment) == 1 and len(comment[0]) + max(len(line), 24) < 116
        sections.setdefault(section, []).extend([f"{line:<24}  {comment[0]}"] if beside else [*comment, line])
    opening = _OPENING if any(entry.value == MARK for entry in entries.values()) else _OPENING_OF_FILLED
    return opening + "\n".join(
        "\n".join([*([f"[{section}]"] if section else []), *lines, ""]) for section, lines in sections.items()
    )


def _printable(text: str) -> str:
    """Notes quote the user's files, and a line end in one would close the comment."""
    return re.sub(r"[\x00-\x1f\x7f]", " ", text)


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)


def opening_entries(name: str) -> dict[str, Entry]:
    return {
        "format": Entry(1),
        "name": Entry(name),
        "periods": Entry(MARK, "How many periods to plan. Every capacity is in tonnes a period."),
        "costs.haul": Entry(Costs().haul, "A guess, per tonne and kilometre: the rate of Xu et al. (2024), in USD."),
        "costs.lift": Entry(Costs().lift, "A guess, per tonne and metre of height; from the same paper."),
    }


def block_entries(guess: BlockGuess) -> dict[str, Entry]:
    settings = {f"blocks.{key}": value for key, value in guess.settings.items() if key != "columns"}
    settings |= {f"blocks.columns.{role}": name for role, name in guess.settings["columns"].items()}
    entries = {key: Entry(value, guess.notes.get(key, "")) for key, value in settings.items()}
    entries |= {key: Entry(MARK, hint) for key, hint in guess.unknown.items()}
    select = Entry("ore", 'All the ore and what covers it. With block values, "value" finds the best pit.')
    if "blocks.columns.value" in settings:
        select = Entry("value", 'The pit of greatest value. "ore" takes all the ore and what covers it.')
    return entries | {"pit.select": select, "pit.slope": Entry(MARK, "The overall wall angle, in degrees.")}


def network_entries(roads: Path, given: Mapping[str, Any]) -> tuple[dict[str, Entry], Survey | None]:
    """Guess the `[network]` settings, apart from those `given`, and survey the drawing if it can be read."""
    settings = NetworkSettings(**given)
    layers = sorted(read_drawing(roads, settings).line_counts)
    entries = {"network.snap": Entry(settings.snap, "Ends of lines that are this near are joined.")}
    chosen = [layer for layer in layers if _ROAD_LAYER.search(layer) and not _LABELS.search(layer)]
    chosen = [layer for layer in chosen if not NOT_A_ROAD.search(layer)]
    if len(layers) > 1 and settings.layers is None:
        listing = f"The drawing's layers are: {', '.join(layers[:40])}."
        entries["network.layers"] = Entry(chosen, f"Guessed from their names. {listing}")
        if not chosen:
            entries["network.layers"] = Entry(MARK, f'The layers with centre lines, as ["{layers[0]}"]. {listing}')
        settings = settings.model_copy(update={"layers": tuple(chosen) or None})
    try:
        survey = survey_drawing(roads, settings)
    except InputError as error:
        undecided = re.search(r"network\.(?:projection|units|layers)", str(error))
        if undecided is None or undecided[0].removeprefix("network.") in given:
            raise
        entries[undecided[0]], survey = Entry(MARK, str(error)), None
    if not (survey and survey.has_capacities):
        note = "Loaded tonnes a period that a road takes in each direction. Remove this line for no limit."
        entries["network.capacity"] = Entry(MARK, note)
    return entries, survey


def drafted_places(survey: Survey | None, rock: tuple[Point, Point] | None) -> dict[str, pl.DataFrame]:
    """Guess the tables of sites and destinations from where the roads end.

    A road that ends over the block model is taken for a site, unless its label says plant or dump.
    """
    sites: list[dict] = []
    places: list[dict] = []
    named: Counter[str] = Counter()
    for end in survey.dead_ends if survey else ():
        label = _label(survey, end) if survey else ""
        kind = next((kind for kind, words in _KINDS.items() if re.search(words, label, re.IGNORECASE)), None)
        is_site = not kind and rock is not None and all(rock[0][axis] <= end[axis] <= rock[1][axis] for axis in (0, 1))
        name = label or (f"S{len(sites) + 1}" if is_site else f"D{len(places) + 1}")
        named[name] += 1
        row = {"id": name if named[name] == 1 else f"{name} ({named[name]})"}
        row |= {axis: f"{at:.2f}" for axis, at in zip("xyz", end, strict=True)}
        (sites if is_site else places).append(row if is_site else row | {"kind": kind or MARK})
    unknown = {"x": MARK, "y": MARK, "z": None}
    tables = {
        "sites": sites or [{"id": "S1", **unknown}],
        "destinations": places or [{"id": kind.title(), **unknown, "kind": kind} for kind in _KINDS],
    }
    return {
        name: pl.DataFrame(rows).with_columns(pl.lit(None).alias(limit) for limit in _LIMITS[name])
        for name, rows in tables.items()
    }


def _label(survey: Survey, end: Point) -> str:
    near = [(math.dist((mark.x, mark.y), end[:2]), mark.name) for mark in survey.marks if mark.name]
    distance, name = min(near, default=(math.inf, ""))
    # The table will be opened in a spreadsheet, where a leading sign would start a formula.
    return " ".join(name.replace(">", " ").split()).lstrip("=+-@ ") if distance <= _LABEL_REACH else ""


def by_dotted_key(given: Mapping[str, Any]) -> dict[str, Any]:
    """A section that is given whole, as `pit={slope=42}`, is spread into its keys."""
    spread: dict[str, Any] = {}
    for key, value in given.items():
        if isinstance(value, dict) and any(known.startswith(f"{key}.") for known in known_keys()):
            spread |= by_dotted_key({f"{key}.{name}": item for name, item in value.items()})
        else:
            spread[key] = value
    return spread


def section_of(values: Mapping[str, Any], name: str) -> dict[str, Any]:
    section: dict[str, Any] = {}
    for key, value in values.items():
        if key.startswith(f"{name}.") and value is not None:
            head, dot, rest = key.removeprefix(f"{name}.").partition(".")
            section[head] = section.get(head, {}) | {rest: value} if dot else value
    return section


def with_given(entries: Mapping[str, Entry], given: Mapping[str, Any]) -> dict[str, Entry]:
    """Return the entries with the user's own values in place of the guesses and marks that they settle."""
    stated = {part for key, value in given.items() if value is not None for part in (key, key.rpartition(".")[0])}
    moot = stated - set(given)
    for ways in ([set(way.split()) for way in rivals] for rivals in _RIVALS):
        if any(way & stated for way in ways):
            moot |= {key for way in ways if not way & stated for key in way}
    moot |= {key for key, by in _SETTLED_BY.items() if by in stated and key in entries and entries[key].value == MARK}
    entries = {key: entry for key, entry in entries.items() if key not in moot}
    if "blocks.columns.grade" in stated:
        entries.setdefault("blocks.cutoff", Entry(MARK, "The least grade that is ore."))
    entries |= {key: Entry(value, "As given.") for key, value in given.items()}
    return {key: entry for key, entry in entries.items() if entry.value is not None}


GRADE = "grade"


def blocks_as_drafted(source: Source, entries: Mapping[str, Entry]) -> BlockModel:
    """The blocks under those of these settings that are known. Without a cut-off, they keep their `GRADE`."""
    known = {key: entry.value for key, entry in entries.items() if key.startswith("blocks.") and entry.value != MARK}
    qualities = {}
    if known.get("blocks.cutoff") == "auto":  # a draft knows no plant yet, so it is sized by the grades alone
        del known["blocks.cutoff"]
    if "blocks.columns.grade" in known and "blocks.cutoff" not in known:
        known["blocks.cutoff"], qualities = 0.0, {GRADE: Quality(column=str(known["blocks.columns.grade"]))}
    settings = Blocks(**section_of(stated_values(known), "blocks"))
    topography = source_of(Path(), settings.topography) if settings.topography else None
    return read_blocks(source, settings, qualities=qualities, topography=topography)


def filled(tables: dict[str, pl.DataFrame], overrides: Sequence[TableOverride]) -> dict[str, pl.DataFrame]:
    """The drafted tables with the cells that were given, as `destinations[D1].kind=dump`."""
    for each in overrides:
        if each.table not in tables:
            raise each.unknown(f"`init` writes only {' and '.join(tables)}. Give this to `plan` instead.")
        table, columns = tables[each.table], [column.name for column in TABLES[each.table]]
        if each.column not in columns:
            raise each.unknown(f'{each.table} has no column "{each.column}".{suggestion(each.column, columns)}')
        if each.id is not None and each.id not in table["id"]:
            raise each.unknown(f"the drafted {each.table} are {', '.join(table['id'][:20])}. Name one of them.")
        chosen = pl.lit(True) if each.id is None else pl.col("id") == each.id
        before = pl.col(each.column) if each.column in table.columns else None
        cells = pl.when(chosen).then(pl.lit(each.text or None, pl.String)).otherwise(before)
        tables = tables | {each.table: table.with_columns(cells.alias(each.column))}
    return tables
