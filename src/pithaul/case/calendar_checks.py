"""Faults in the `calendar` table: its periods, and the roads, places and clusters that it names."""

from collections.abc import Mapping

import polars as pl

from pithaul.case.checks import faults_in, unknown_ids
from pithaul.errors import Fault, suggestion

_BY_DIGGING = pl.col("after").is_not_null() | pl.col("until").is_not_null()


def calendar_faults(tables: Mapping[str, pl.DataFrame], names: Mapping[str, str], periods: int) -> list[Fault]:
    if "calendar" not in tables:
        return []
    calendar, file = tables["calendar"], names["calendar"]
    faults = period_faults(file, calendar, periods) + _digging_faults(file, calendar)
    for what in ("site", "destination", "truck"):
        if (home := f"{what}s") in tables:
            faults += unknown_ids(file, calendar.filter(what=what), "id", tables[home]["id"], names[home])
    if "trucks" not in names:
        cause = '"what" is "truck", but the case has no tables.trucks. Add that table, or remove this row.'
        faults += faults_in(file, calendar.filter(what="truck"), lambda _: cause)
    if "roads" in tables:
        faults += _unknown_roads(file, calendar.filter(what="road").drop_nulls("id"), tables["roads"], names["roads"])
    if "clusters" in tables:
        faults += unknown_calendar_clusters(file, calendar, tables["clusters"], names["clusters"])
    return faults


def unknown_calendar_clusters(file: str, calendar: pl.DataFrame, clusters: pl.DataFrame, home: str) -> list[Fault]:
    """Clusters that the calendar names and the case lacks. A block model has none to check until it is sequenced."""
    if calendar.is_empty():
        return []
    return [fault for when in ("after", "until") for fault in unknown_ids(file, calendar, when, clusters["id"], home)]


def period_faults(file: str, table: pl.DataFrame, periods: int) -> list[Fault]:
    cure = f"but the case has periods 1 to {periods}. Correct this row, or raise `periods`."
    first, last = pl.col("first"), pl.col("last")
    return [
        *faults_in(file, table.filter(first > periods), lambda row: f'"first" is {row["first"]}, {cure}'),
        *faults_in(file, table.filter(last > periods), lambda row: f'"last" is {row["last"]}, {cure}'),
        *faults_in(
            file,
            table.filter(first > last),
            lambda row: f'"first" is {row["first"]}, later than "last", {row["last"]}. Correct one of them.',
        ),
    ]


def _digging_faults(file: str, calendar: pl.DataFrame) -> list[Fault]:
    dug = calendar.filter(_BY_DIGGING).with_columns(
        when=pl.when(pl.col("after").is_null()).then(pl.lit("until")).otherwise(pl.lit("after"))
    )
    on_roads, others = dug.filter(what="road"), ("first", "last", "capacity")
    return [
        *faults_in(
            file,
            dug.filter(pl.col("what") != "road"),
            lambda row: f'"{row["when"]}" is for roads only, and this is a {row["what"]}. Give "first" and "last".',
        ),
        *faults_in(
            file,
            on_roads.filter(pl.any_horizontal(pl.col(others).is_not_null())),
            lambda row: (
                f'"{row["when"]}" and "{next(name for name in others if row[name] is not None)}" cannot share a row. '
                "Put the periods and capacity in a row of their own."
            ),
        ),
        *faults_in(
            file,
            on_roads.filter(pl.col("after") == pl.col("until")),
            lambda row: f'"after" and "until" are both "{row["after"]}", so the road never exists. Correct one.',
        ),
    ]


def _unknown_roads(file: str, rows: pl.DataFrame, roads: pl.DataFrame, home: str) -> list[Fault]:
    if rows.is_empty():
        return []
    listed = roads.select("from", "to", "oneway").drop_nulls(["from", "to"]).rows()
    ways = {f"{start}>{end}" for start, end, _ in listed} | {f"{b}>{a}" for a, b, oneway in listed if not oneway}

    def cause(way: str) -> str:
        if way.count(">") != 1:
            return 'but a road is named by its two ends. Write it as "A>B".'
        if (back := ">".join(way.split(">")[::-1])) in ways:
            return f'but that road is one-way. Write it as "{back}".'
        cure = suggestion(way, sorted(ways)) or " `pithaul check --out` lists the roads and their ends."
        return f"which is no road in {home}.{cure}"

    rows = rows.with_columns(way=pl.col("id").str.replace_all(r"\s*>\s*", ">"))
    unknown = rows.filter(~pl.col("way").is_in(list(ways)))
    return faults_in(file, unknown, lambda row: f'"id" is "{row["id"]}", {cause(row["way"])}')
