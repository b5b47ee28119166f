"""Overrides of a table's cell or column, typed and checked as the file's own cells are."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from pithaul.case.columns import TABLES, Column, columns_of, quality_column
from pithaul.case.feature_checks import LIFT_COLUMNS
from pithaul.case.overrides import MOST_DEPTH, as_written, factor_in, too_deep
from pithaul.case.settings import Settings
from pithaul.errors import Fault, InputError, UnknownKey, gathering, raise_if_any, suggestion
from pithaul.readers.case_tables import idle_columns
from pithaul.readers.cells import empty_table, typed_table
from pithaul.readers.table import RawTable, match_column
from pithaul.readers.table.raw import Notation

_KEY = re.compile(r"(\w+)(?:\[(.*)\])?\.(.+)", re.DOTALL)
_NUMBERED = re.compile(r"(.*?)\s*\(road (\d+)\)", re.DOTALL)
_NAMING = ("id", "from", "to")
_NUMERIC = ("number", "amount", "count", "period")


@dataclass(frozen=True)
class TableOverride:
    key: str
    table: str
    id: str | None  # None for the whole column
    column: str
    text: str

    def refused(self, cause: str) -> InputError:
        return InputError(Fault(f"--set {self.key}", cause))

    def unknown(self, cause: str) -> InputError:
        return InputError(UnknownKey(f"--set {self.key}", cause))


def parted(overrides: Mapping[str, Any]) -> tuple[dict[str, Any], list[TableOverride]]:
    """The overrides of settings, and those of tables."""
    of_settings, of_tables = {}, []
    faults: list[Fault] = []
    for key, text in as_written(overrides).items():
        found = _KEY.fullmatch(key)
        if key.rpartition("]")[2].count(".") >= MOST_DEPTH:
            raise too_deep(key)
        if found and found[1] in TABLES:
            of_tables.append(TableOverride(key, found[1], found[2], found[3].strip(), text))
        elif found and found[2] is not None:
            cure = suggestion(found[1], TABLES) or f" There are: {', '.join(TABLES)}."
            faults.append(UnknownKey(f"--set {key}", f'there is no table "{found[1]}".{cure}'))
        elif key.partition("[")[0] in TABLES:
            faults.append(
                UnknownKey("--set", f'"{key}" names no column. Write it as sites[ID].capacity or sites.capacity.')
            )
        else:
            of_settings[key] = overrides[key]
    raise_if_any(faults)
    return of_settings, of_tables


def without_a_table(overrides: Sequence[TableOverride], settings: Settings) -> list[Fault]:
    return [
        Fault(f"--set {each.key}", f"the case has no tables.{each.table}. Add that table, or leave this out.")
        for each in overrides
        if getattr(settings.tables, each.table) is None
    ]


def sets_lifts(overrides: Sequence[TableOverride]) -> bool:
    return any(each.text and match_column(LIFT_COLUMNS, each.column) for each in overrides)


def overridden(
    table: pl.DataFrame, name: str, overrides: Sequence[TableOverride], settings: Settings, faults: list[Fault]
) -> pl.DataFrame:
    """The table with its own overrides applied, in the order given."""
    has_lifts = sets_lifts(overrides) or any(table[each].count() for each in LIFT_COLUMNS if each in table.columns)
    for override in overrides:
        if override.table == name:
            with gathering(faults):
                table = _applied(table, override, _column(table, override, settings, has_lifts))
    return table


def _applied(table: pl.DataFrame, override: TableOverride, column: Column) -> pl.DataFrame:
    if column.name not in table.columns:  # roads from a drawing have only some
        table = pl.concat([table, empty_table([column])], how="diagonal_relaxed")
    places, cells = _places(table, override), table[column.name]
    factor = factor_in(override.text) if column.kind in _NUMERIC else None
    if factor is None:
        return table.with_columns(cells.clone().scatter(places, _typed([override.text], column, override)[0]))
    old = cells.gather(places)
    if old.null_count() == len(old):
        raise override.refused(f'"{column.name}" is empty, so there is nothing to multiply. Give a number.')
    # Fifteen digits, so that 100 x 1.1 is 110.
    texts = ["" if value is None else f"{value * factor:.15g}" for value in old]
    return table.with_columns(cells.clone().scatter(places, _typed(texts, column, override)))


def _typed(texts: list[str], column: Column, override: TableOverride) -> pl.Series:
    # The second column keeps a row whose only cell is empty.
    cells = pl.DataFrame({column.name: texts, "kept": ["kept"] * len(texts)})
    faults: list[Fault] = []
    raw = RawTable(f"--set {override.key}", cells, 1, notation=Notation("."), written=True)
    typed = typed_table(raw, (column, Column("kept", "text", "")), faults)
    raise_if_any([replace(fault, row=None) for fault in faults[:1]])
    return typed[column.name]


def _column(table: pl.DataFrame, override: TableOverride, settings: Settings, has_lifts: bool) -> Column:
    columns = {column.name: column for column in columns_of(override.table, settings.qualities)}
    name = match_column(columns, override.column) or match_column(columns, quality_column(override.column))
    open_to_change = [each for each in columns if each not in _NAMING]
    if name is None:
        cure = suggestion(override.column, open_to_change) or f" There are: {', '.join(open_to_change)}."
        raise override.unknown(f'{override.table} has no column "{override.column}".{cure}')
    if name in _NAMING:
        raise override.unknown(f'"{name}" names the row, and cannot be set. Edit the table.')
    has_stockpile = "kind" in table.columns and "stockpile" in table["kind"]
    if lack := idle_columns(override.table, settings, has_stockpile, has_lifts or not override.text).get(name):
        raise override.refused(f'"{name}" would not be used, since {lack}. Leave this out.')
    return columns[name]


def _places(table: pl.DataFrame, override: TableOverride) -> list[int]:
    if override.id is None:
        return list(range(len(table)))
    wanted = _tight(unicodedata.normalize("NFC", override.id))
    if override.table == "roads":
        return _road_places(table, wanted, override)
    if "id" not in table.columns:
        raise override.unknown(f"the rows of {override.table} have no ids. Edit the table.")
    ids = [_tight(each or "") for each in table["id"]]
    if wanted not in ids:
        known = list(dict.fromkeys(ids))
        cure = suggestion(wanted, known) or f" It has: {', '.join(known[:10])}{', ...' * (len(known) > 10)}."
        raise override.unknown(f'{override.table} has no "{wanted}".{cure}')
    return [place for place, each in enumerate(ids) if each == wanted]


def _road_places(roads: pl.DataFrame, wanted: str, override: TableOverride) -> list[int]:
    ways: dict[str, list[int]] = {}
    ends = roads["from", "to", "oneway"].rows()
    for place, (start, end, oneway) in enumerate(ends):
        for way in [f"{start}>{end}"] + [f"{end}>{start}"] * (not oneway):
            ways.setdefault(way, []).append(place)
    # Of two one-way roads, each goes by its own direction; a lone one goes by either.
    if places := ways.get(wanted) or ways.get(_turned(wanted)):
        return places
    numbered = _NUMBERED.fullmatch(wanted)
    if numbered and (between := {*ways.get(numbered[1], ()), *ways.get(_turned(numbered[1]), ())}):
        if int(numbered[2]) - 1 in between:
            return [int(numbered[2]) - 1]
        names = " or ".join(f'"{numbered[1]} (road {place + 1})"' for place in sorted(between))
        raise override.unknown(f"road {numbered[2]} does not join those nodes. Write {names}.")
    if wanted.count(">") != 1:
        raise override.unknown('a road is named by its two ends. Write it as "roads[A>B]", in quotes for the shell.')
    cure = suggestion(wanted, ways) or " `pithaul check --out` lists the roads and their ends."
    raise override.unknown(f'there is no road "{wanted}".{cure}')


def _tight(name: str) -> str:
    return re.sub(r"\s*>\s*", ">", name.strip())


def _turned(way: str) -> str:
    return ">".join(way.split(">")[::-1])
