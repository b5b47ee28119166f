"""What the user has stated already, in place of the guesses and marks that it settles."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import polars as pl
from pydantic import ValidationError

from pithaul.case.columns import TABLES
from pithaul.case.settings import Blocks
from pithaul.errors import InputError, suggestion
from pithaul.files.draft.case_text import Entry
from pithaul.files.drawings.survey import Point
from pithaul.files.settings_file import known_keys, stated_values
from pithaul.files.table import Source
from pithaul.files.table_overrides import TableOverride
from pithaul.files.unfilled import MARK

# Ways to say one thing. A key of one way does away with the guesses of the others.
_RIVALS = (
    ("blocks.columns.tonnes", "blocks.columns.density blocks.density_unit"),
    ("blocks.columns.ore", "blocks.columns.gangue", "blocks.columns.grade blocks.cutoff", "blocks.ore_rocks"),
    ("network.capacity", "network.capacity_attribute", "network.layer_capacity"),
)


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


def settled(entries: Mapping[str, Entry], given: Mapping[str, Any]) -> dict[str, Entry]:
    stated = {part for key, value in given.items() if value is not None for part in (key, key.rpartition(".")[0])}
    moot = stated - set(given)
    for ways in ([set(way.split()) for way in rivals] for rivals in _RIVALS):
        if any(way & stated for way in ways):
            moot |= {key for way in ways if not way & stated for key in way}
    entries = {key: entry for key, entry in entries.items() if key not in moot}
    if "blocks.columns.grade" in stated:
        entries.setdefault("blocks.cutoff", Entry(MARK, "The least grade that is ore."))
    entries |= {key: Entry(value, "As given.") for key, value in given.items()}
    return {key: entry for key, entry in entries.items() if entry.value is not None}


def extent_of_blocks(source: Source, entries: Mapping[str, Entry]) -> tuple[Point, Point] | None:
    """Where the blocks lie under these settings; None if too much is still unknown."""
    from pithaul.files.block_models.reader import read_blocks

    known = {key: entry.value for key, entry in entries.items() if key.startswith("blocks.") and entry.value != MARK}
    if "blocks.columns.grade" in known:
        known.setdefault("blocks.cutoff", 0.0)
    with suppress(InputError, ValidationError):
        settings = Blocks(**section_of(stated_values(known), "blocks"))
        grid = read_blocks(source, settings, with_value=False, qualities={}).grid
        corners = np.array(grid.centres(*np.meshgrid(*([-0.5, count - 0.5] for count in grid.shape)))).reshape(3, -1)
        return tuple(corners.min(1).tolist()), tuple(corners.max(1).tolist())
    return None


def filled(tables: dict[str, pl.DataFrame], overrides: Sequence[TableOverride]) -> dict[str, pl.DataFrame]:
    """The drafted tables with the cells that were given, as `destinations[D1].kind=dump`."""
    for each in overrides:
        if each.table not in tables:
            raise each.unknown("`init` writes only sites and destinations. Give this to `plan` instead.")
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
