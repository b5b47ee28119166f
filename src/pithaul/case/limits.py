"""The limits of roads, sites, destinations and trucks in each period, after the calendar. No limit is infinity."""

from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from pithaul.case.case import Case

_BY_DIGGING: tuple[Literal["after", "until"], ...] = ("after", "until")


def tolerance(limit: np.ndarray | float) -> np.ndarray:
    """How far a limit in tonnes may be passed: by 1 t plus a millionth."""
    return 1.0 + 1e-6 * np.abs(limit)


def fine_tolerance(limit: np.ndarray | float) -> np.ndarray:
    """For hours, trips, CO2 and money, of which one unit is too much to let pass."""
    return 0.01 + 1e-6 * np.abs(limit)


def by_period(case: Case, rates: float | tuple[float, ...]) -> np.ndarray:
    """Spread a setting that is one number, or one for each period, into an array by period."""
    return np.broadcast_to(np.asarray(rates, float), case.periods)


def road_ids(case: Case) -> pl.Series:
    """Each of `case.directions` as `A>B`, with the road's number where several join the same two nodes."""
    way = pl.format("{}>{}", "from", "to")
    distinct = pl.when(way.is_duplicated()).then(pl.format("{} (road {})", way, "road")).otherwise(way)
    return case.directions.select(distinct).to_series()


def road_names(case: Case | None) -> dict[str, str]:
    """What a planner calls the roads of a laid network, by their `road_ids`. Not every road has a name."""
    if case is None or "name" not in case.roads.columns:
        return {}
    return {way: name for way, name in zip(road_ids(case), case.directions["name"], strict=True) if name}


def stretch_name(ramp: str, heights: np.ndarray) -> str:
    top, bottom = (f"{z:.0f}" for z in (heights.max(), heights.min()))
    return f"{ramp}, {top} to {bottom} m" if top != bottom else f"{ramp} at {top} m"


def as_whole_ramps(names: pl.Series) -> pl.Series:
    """The names, with each stretch of a ramp called by the heights that all its stretches among them span."""
    parts = names.str.extract_groups(r"^(?<ramp>.*ramp)(?:,| at) (?<top>-?\d+)(?: to (?<bottom>-?\d+))? m$")
    stretches = parts.struct.unnest().with_columns(name=names).drop_nulls("ramp")
    whole: dict[str, str] = {}
    for (ramp,), own in stretches.group_by("ramp"):
        heights = pl.concat([own["top"], own["bottom"]]).drop_nulls().cast(int).to_numpy()
        whole |= dict.fromkeys(own["name"], stretch_name(ramp, heights))
    return names.replace(whole)


def by_whole_ramps(relief: pl.DataFrame) -> pl.DataFrame:
    """The relief, with the stretches of a ramp that have one limit joined, under their whole name as `id`.

    In each period, the largest need serves them all.
    """
    if "name" not in relief.columns or not relief["name"].count():
        return relief
    alike = relief.drop_nulls("name").partition_by("limit", "amount")
    named = pl.concat(own.with_columns(name=as_whole_ramps(own["name"])) for own in alike)
    stretch = pl.col("name").str.contains(r"ramp(,| at) -?\d")
    named = named.with_columns(id=pl.when(stretch).then("name").otherwise("id")).sort("needed")
    busiest = named.unique(["id", "limit", "amount", "period"], keep="last", maintain_order=True)
    return pl.concat([relief.filter(pl.col("name").is_null()), busiest]).sort("period", maintain_order=True)


def road_capacity(case: Case) -> np.ndarray:
    """The tonnes that each road may carry, as periods by `case.directions`."""
    return _with_calendar(case, "road", case.directions["capacity"])


def site_capacity(case: Case) -> np.ndarray:
    return _with_calendar(case, "site", case.sites["capacity"])


def destination_capacity(case: Case) -> np.ndarray:
    return _with_calendar(case, "destination", case.destinations["capacity"])


def destination_total(case: Case) -> np.ndarray:
    """The most that each destination takes over all periods, by its `max_total` and its shape."""
    shapes = {dump.id: dump.holds.sum() for dump in case.dumps}
    stated = case.destinations["max_total"].fill_null(np.inf).to_numpy()
    return np.minimum(stated, [shapes.get(name, np.inf) for name in case.destinations["id"]])


def destination_minimum(case: Case) -> np.ndarray:
    """The least that each destination must take, by period: never more than the calendar leaves room for."""
    return np.minimum(case.destinations["min_per_period"].fill_null(0).to_numpy(), destination_capacity(case))


def truck_hours(case: Case) -> np.ndarray:
    """The hours that each type of truck may work, as periods by types."""
    return _with_calendar(case, "truck", case.trucks["count"]) * (case.settings.haulage.hours or 1)


class OwnLimit(NamedTuple):
    """What a row of the planner's `limits` table selects."""

    id: str
    clusters: np.ndarray  # whether each counts
    destinations: np.ndarray | None  # None where it does not matter where the rock goes
    materials: tuple[str, ...]
    periods: np.ndarray
    each: bool  # else it limits its periods together


def listed_in(cell: str) -> list[str]:
    """The names in a cell of the form `A>B>C`."""
    return [name.strip() for name in cell.split(">")]


def own_limits(case: Case) -> list[OwnLimit]:
    def among(ids: pl.Series, cell: str | None) -> np.ndarray:
        return np.ones(len(ids), bool) if cell is None else ids.cast(str).is_in(listed_in(cell)).to_numpy()

    clusters, period = case.clusters, np.arange(1, case.periods + 1)
    chosen = case.settings.chooses_cutoff  # where rock goes then says whether it is ore
    return [
        OwnLimit(
            row["id"],
            among(clusters["id"], row["clusters"])
            & among(clusters["tree"], row["trees"])
            & among(clusters["site"], row["sites"]),
            among(case.destinations["id"], row["destinations"])
            if row["destinations"] is not None or (chosen and row["material"])
            else None,
            (row["material"],) if row["material"] else ("ore", "waste"),
            ((row["first"] or 1) <= period) & (period <= (row["last"] or case.periods)),
            row["over"] != "all",
        )
        for row in case.limits.iter_rows(named=True)
    ]


class RoadClosure(NamedTuple):
    """A time in which a road cannot be driven, set by the calendar's dates or by what has been dug.

    The road exists `after` the period in which its clusters are finished, or `until` that in which one starts. A ramp
    exists in those periods too: it `needs` the first kind, and `stands_on` the second.
    """

    directions: np.ndarray  # places in `case.directions`
    when: Literal["dates", "after", "until", "needs", "stands_on"]
    periods: tuple[int, ...] = ()  # of `dates`, from 1
    clusters: tuple[str, ...] = ()

    @property
    def opens(self) -> bool:
        return self.when in ("after", "needs")


def ramp_closures(case: Case) -> list[RoadClosure]:
    """Those of a network that was laid. They imply rule 13, which the verifier checks from the blocks instead."""
    ways = case.directions.with_row_index("way")
    return [
        RoadClosure(np.array(directions), when, clusters=tuple(listed_in(cell)))
        for when in (("needs", "stands_on") if case.loading is not None and "needs" in ways.columns else ())
        for cell, directions in ways.drop_nulls(when).group_by(when, maintain_order=True).agg("way").rows()
    ]


def road_closures(case: Case) -> list[RoadClosure]:
    """Every closure of a road. A capacity of 0 is one too."""
    closed = road_capacity(case) == 0
    ever = np.flatnonzero(closed.any(axis=0))
    dates, alike = np.unique(closed[:, ever], axis=1, return_inverse=True)
    dated = [
        RoadClosure(ever[alike.ravel() == place], "dates", tuple((np.flatnonzero(periods) + 1).tolist()))
        for place, periods in enumerate(dates.T)
    ]
    return dated + [
        RoadClosure(named(case, "road", row["id"]), when, clusters=(row[when],))
        for row in case.calendar.iter_rows(named=True)
        for when in _BY_DIGGING
        if row[when] is not None
    ]


def named(case: Case, what: str, name: str) -> np.ndarray:
    """The places that a calendar's row names, in its table or in `case.directions`."""
    if what != "road":
        return np.flatnonzero(getattr(case, f"{what}s")["id"] == name)
    start, _, end = (part.strip() for part in name.partition(">"))
    along, against = ((pl.col("from") == a) & (pl.col("to") == b) for a, b in ((start, end), (end, start)))
    if "part_of" in case.directions.columns:  # a drawn road that was cut at the benches
        along, against = (
            along | (pl.col("part_of") == f"{start}>{end}"),
            against | (pl.col("part_of") == f"{end}>{start}"),
        )
    return np.flatnonzero(case.directions.select(along | (against & ~pl.col("oneway"))).to_series().fill_null(False))


def _with_calendar(case: Case, what: str, usual: pl.Series) -> np.ndarray:
    changed = np.full((case.periods, len(usual)), np.nan)
    for row in case.calendar.iter_rows(named=True):
        if row["what"] == what and row["after"] is None and row["until"] is None:
            cells = slice((row["first"] or 1) - 1, row["last"]), named(case, what, row["id"])
            changed[cells] = np.fmin(changed[cells], np.inf if row["capacity"] is None else row["capacity"])
    return np.where(np.isnan(changed), usual.fill_null(np.inf).to_numpy(), changed)
