"""One of a case's tables, with the columns that its settings give a meaning."""

import re
from dataclasses import replace

import polars as pl

from pithaul.case.columns import TABLES, Column, columns_of, quality_column
from pithaul.case.economics import is_priced
from pithaul.case.quality_checks import ore_without_quality
from pithaul.case.settings import Settings
from pithaul.case.stockpile_checks import STOCKPILE_COLUMNS
from pithaul.case.truck_checks import ROAD_COLUMNS
from pithaul.errors import Fault
from pithaul.files.cells import empty_table, missing_column, typed_table
from pithaul.files.table import RawTable, Source, match_column, read_table
from pithaul.files.table.raw import plain
from pithaul.progress import log


def read_case_table(source: Source, settings: Settings, faults: list[Fault]) -> pl.DataFrame:
    if source.table == "clusters":
        return _clusters(source, settings, faults)
    columns = columns_of(source.table, settings.qualities)
    raw = read_table(source, [column.name for column in columns])
    return typed_table(_without_idle_columns(raw, source.table, settings), columns, faults)


def completed(table: pl.DataFrame | None, name: str, settings: Settings) -> pl.DataFrame:
    """Roads from a drawing lack the columns that only a table gives."""
    blank = empty_table(columns_of(name, settings.qualities))
    return blank if table is None else pl.concat([table, blank], how="diagonal_relaxed")


def _clusters(source: Source, settings: Settings, faults: list[Fault]) -> pl.DataFrame:
    """A quality's column goes by the user's name in the file and in faults, and by `quality_column` in the case."""
    wanted = {name: quality.column or name for name, quality in settings.qualities.items()}
    raw = read_table(source, [*(column.name for column in TABLES["clusters"]), *wanted.values()])
    headers = {}
    for name, header in wanted.items():
        # The second is the name that `sequence` writes.
        if found := match_column(raw.cells.columns, header) or match_column(raw.cells.columns, quality_column(name)):
            headers[name] = found
        else:
            fault = missing_column(raw, header)
            faults.append(replace(fault, cause=f"{fault.cause} Add it, or set qualities.{name}.column."))
    qualities = (Column(header, "number", "", required=False) for header in dict.fromkeys(headers.values()))
    table = typed_table(raw, (*TABLES["clusters"], *qualities), faults)
    table = table.select(
        *(column.name for column in TABLES["clusters"]),
        *(
            (pl.col(headers[name]) if name in headers else pl.lit(None, pl.Float64)).alias(quality_column(name))
            for name in wanted
        ),
        "row",
    )
    for name, header in headers.items():
        told = {fault.row for fault in faults if fault.file == raw.name and fault.cause.startswith(f'"{header}"')}
        faults += [fault for fault in ore_without_quality(raw.name, table, name, header) if fault.row not in told]
    return table


def idle_columns(table: str, settings: Settings, has_stockpile: bool) -> dict[str, str]:
    """The columns of features that the case does not use, each with what it lacks."""
    needs: dict[str, str] = {}
    if table == "roads" and settings.tables.trucks is None:
        needs |= dict.fromkeys(ROAD_COLUMNS, "there is no tables.trucks")
    if table == "destinations":
        if not is_priced(settings):
            needs["processing_cost"] = "there is no economics.ore_price, and no quality has a price"
        if not has_stockpile:
            needs |= dict.fromkeys(STOCKPILE_COLUMNS, 'no "kind" is "stockpile"')
    return needs


def _without_idle_columns(raw: RawTable, table: str, settings: Settings) -> RawTable:
    """A column of a feature that the case does not use may be the user's own, and hold anything."""
    kind = match_column(raw.cells.columns, "kind")
    has_stockpile = kind is not None and "stockpile" in raw.cells[kind].str.strip_chars().str.to_lowercase()
    needs = {plain(name): lack for name, lack in idle_columns(table, settings, has_stockpile).items()}
    idle = {
        header: needs[stem] for header in raw.cells.columns if (stem := plain(re.split(r"[(\[]", header)[0])) in needs
    }
    for header, lack in idle.items():
        if raw.cells[header].str.strip_chars().replace("", None).count():
            log.warning('%s: column "%s" is not used, since %s.', raw.name, header, lack)
    return replace(raw, cells=raw.cells.select(cells for cells in raw.cells if cells.name not in idle)) if idle else raw
