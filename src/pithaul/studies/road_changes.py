"""The most used roads of a plan, and the overrides that widen or close each."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from pithaul.case.case import Case
from pithaul.case.limits import named
from pithaul.plans.plan import Result
from pithaul.report.figures.road_use import road_use

_SHARED = "The calendar sets its capacity together with that of a parallel road."


@dataclass(frozen=True)
class UsedRoad:
    name: str
    number: int  # its place in the roads table, from 1
    tonnes: float  # both ways, over all periods
    use: float | None  # of its tightest limit, in its fullest period and direction


@dataclass(frozen=True)
class Change:
    """The overrides that make it, or why there are none."""

    overrides: dict[str, str]
    obstacle: str = ""


def most_used(case: Case, base: Result, top: int) -> list[UsedRoad]:
    """By tonnes. Each is named in the direction that carries more."""
    loads = road_use(case, base).filter(pl.col("tonnes") > 0).with_columns(pl.col("share").fill_nan(None))
    ways = loads.group_by("road", "from", "to").agg(pl.col("tonnes").sum(), pl.col("share").max())
    roads = (
        ways.sort("tonnes", "from")
        .group_by("road")
        .agg(pl.col("from", "to").last(), pl.col("tonnes").sum(), pl.col("share").max())
        .sort(pl.col("tonnes").round(), pl.col("share").round(4), -pl.col("road"), descending=True, nulls_last=True)
    )
    used = []
    for number, start, end, tonnes, share in roads.head(top).rows():
        parallel = len(case.directions.filter(pl.col("from") == start, pl.col("to") == end)) > 1
        used.append(UsedRoad(f"{start}>{end}" + f" (road {number})" * parallel, number, tonnes, share))
    return used


def widened(case: Case, road: UsedRoad, share: float) -> Change:
    """Its limits in tonnes and in trucks an hour grow alike, and so do those in the calendar."""
    factor, own = f"x{1 + share:.15g}", case.roads.row(road.number - 1, named=True)
    limits = ["capacity", *["trucks_per_hour"] * bool(len(case.trucks))]
    overrides = {_key(case, "roads", road.name, limit): factor for limit in limits if own[limit]}
    for row in _calendar_rows(case, road):
        if row["capacity"]:
            if len(row["roads"]) > 1:
                return Change({}, _SHARED)
            overrides[_key(case, "calendar", row["id"], "capacity")] = factor
    return Change(overrides, "" if overrides else "It has no capacity to widen.")


def lost(case: Case, road: UsedRoad) -> Change:
    """A calendar row would open the road again in its periods, so those are closed too."""
    overrides, rows = {_key(case, "roads", road.name, "capacity"): "0"}, _calendar_rows(case, road)
    gated = {row["id"] for row in rows if row["after"] or row["until"]}
    for row in rows:
        if row["after"] or row["until"] or row["capacity"] == 0:
            continue
        if len(row["roads"]) > 1:
            return Change({}, _SHARED)
        if row["id"] in gated and row["capacity"] is None:
            return Change({}, f"Row {row['row']} of the calendar lifts its limit. Give a capacity there.")
        # A gate's row may hold no capacity, and a factor leaves its cell empty.
        overrides[_key(case, "calendar", row["id"], "capacity")] = "x0" if row["id"] in gated else "0"
    return Change(overrides)


def _calendar_rows(case: Case, road: UsedRoad) -> list[dict[str, Any]]:
    rows = (row for row in case.calendar.iter_rows(named=True) if row["what"] == "road")
    numbered = (row | {"roads": set(case.directions["road"].gather(named(case, "road", row["id"])))} for row in rows)
    return [row for row in numbered if road.number in row["roads"]]


def _key(case: Case, table: str, name: str, column: str) -> str:
    """Spelt unlike the user's own overrides, so that it applies after them and not in their place."""
    name = ">".join(end.strip() for end in name.split(">"))
    while (key := f"{table}[{name}].{column}") in case.overrides:
        name += " "
    return key
