"""The road study: what widening each of the most used roads saves, and what losing it costs."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from pithaul.api.verifying import stored
from pithaul.case.case import Case
from pithaul.case.limits import named
from pithaul.errors import Fault, InputError, raise_if_any
from pithaul.plans.differences import Score, difference
from pithaul.plans.laid_roads import parts_of
from pithaul.plans.plan import Result
from pithaul.readers.case_file import read_case
from pithaul.report.figures.road_use import road_use
from pithaul.report.road_page import road_page
from pithaul.studies.sweeping import run_scenarios
from pithaul.writers.result_writer import PAGE
from pithaul.writers.swap import holding, refuse_clashes, swap_in, writers_of

_LAID = "the ramps that are laid"
_SHARED = "The calendar sets its capacity together with that of a parallel road."


@dataclass(frozen=True)
class UsedRoad:
    name: str
    number: int | None  # its place in the case's roads table, from 1; None for the ramps that are laid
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
    if case.as_read is not None:
        ways, case = _as_given(ways, case, case.as_read), case.as_read
    roads = (
        ways.sort("tonnes", "from")
        .group_by("road")
        .agg(pl.col("from", "to").last(), pl.col("tonnes").sum(), pl.col("share").max())
        .sort(pl.col("tonnes").round(), pl.col("share").round(4), -pl.col("road"), descending=True, nulls_last=True)
    )
    used = []
    for number, start, end, tonnes, share in roads.head(top).rows():
        if not number:
            used.append(UsedRoad(_LAID, None, tonnes, share))
            continue
        parallel = len(case.directions.filter(pl.col("from") == start, pl.col("to") == end)) > 1
        used.append(UsedRoad(f"{start}>{end}" + f" (road {number})" * parallel, number, tonnes, share))
    return used


def _as_given(ways: pl.DataFrame, case: Case, given: Case) -> pl.DataFrame:
    """The use of a plan's network by what a case can change: each of its own roads, and as road 0 all laid ramps.

    Each counts as its busiest piece.
    """
    own = given.roads.select(whole=pl.int_range(1, pl.len() + 1, dtype=pl.Int64), start="from", end="to")
    pieces = case.roads.select(
        "kind", road=pl.int_range(1, pl.len() + 1), head="from", whole=pl.Series(parts_of(case), dtype=pl.Int64)
    )
    ways = ways.cast({"road": pl.Int64}).join(pieces, on="road").join(own, on="whole", how="left")
    along = pl.col("from") == pl.col("head")
    ways = ways.filter(pl.col("kind").is_in(["drawn", "ramp"])).with_columns(
        pl.when(along).then("start").otherwise("end").alias("from"),
        pl.when(along).then("end").otherwise("start").alias("to"),
        road=pl.col("whole").fill_null(0),
    )
    return ways.group_by("road", "from", "to").agg(pl.max("tonnes", "share"))


def widened(case: Case, road: UsedRoad, share: float) -> Change:
    """Its limits in tonnes and in trucks an hour grow alike, and so do those in the calendar."""
    if road.number is None:
        if (capacity := case.settings.design.ramp_capacity) is None:
            return Change({}, "They have no design.ramp_capacity to widen.")
        return Change({"design.ramp_capacity": f"{capacity * (1 + share):.15g}"})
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
    if road.number is None:
        return Change({}, "No rock leaves the pit without them.")
    overrides, rows = {_key(case, "roads", road.name, "capacity"): "0"}, _calendar_rows(case, road)
    by_digging = {row["id"] for row in rows if row["after"] or row["until"]}
    for row in rows:
        if row["after"] or row["until"] or row["capacity"] == 0:
            continue
        if len(row["roads"]) > 1:
            return Change({}, _SHARED)
        if row["id"] in by_digging and row["capacity"] is None:
            return Change({}, f"Row {row['row']} of the calendar lifts its limit. Give a capacity there.")
        # A row with "after" or "until" may hold no capacity, and a factor leaves its cell empty.
        overrides[_key(case, "calendar", row["id"], "capacity")] = "x0" if row["id"] in by_digging else "0"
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


ROAD_STUDY = "road_study.csv"
Row = dict[str, Any]

_AMOUNTS = {"widened": "saving", "lost": "cost"}
_COLUMNS: dict[str, Any] = {"road": pl.String, "tonnes": pl.Float64, "use": pl.Float64} | {
    f"{change}_{part}": pl.Float64 if part in (amount, "least", "most") else pl.String
    for change, amount in _AMOUNTS.items()
    for part in ("status", amount, "least", "most", "verdict", "reason", "folder")
}


@dataclass(frozen=True, eq=False)
class RoadStudy:
    """The outcome of `road_study`.

    Attributes:
        base: The result of the case as it stands.
        table: A row for each road, as in road_study.csv. It has no rows if `base` has no plan.
        folder: The study's folder.
    """

    base: Result
    table: pl.DataFrame
    folder: Path


def road_study(
    case_path: str | Path,
    folder: str | Path,
    *,
    top: int = 5,
    widen: float = 0.2,
    overrides: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    gap: float = 1e-4,
    scheduler: str | None = None,
    workers: int | None = None,
) -> RoadStudy:
    """Find what widening each busy road saves, and what losing it costs.

    The case is planned, and then planned again from that plan with each road widened, and with each closed. Each plan
    is stored as it arrives, and one that is there already is not made again.

    Args:
        case_path: The case's TOML file, which is read anew for each change.
        folder: Where to write road_study.csv, report.html and every plan.
        top: How many roads to study: those that carry the most tonnes.
        widen: The share to add to a road's capacity: 0.2 is 20%.
        overrides: Changes for all plans, as `read_case` takes them.
        time_limit: Seconds for each solve; by default 300.
        gap: Stop once a plan is proved to be within this share of the best possible: 0.01 is 1%.
        scheduler: The address of your own Dask scheduler, on a trusted network. By default a local one is started.
        workers: How many worker processes to start on this machine; by default one for each core. Not with `scheduler`.

    Returns:
        The base plan, and a row for each road.

    Raises:
        InputError: If an argument is wrong, the case has a fault, the folder cannot be written, or the scheduler cannot
            be used.
        KeyboardInterrupt: At Ctrl-C. What has arrived is kept.

    Examples:
        >>> study = pithaul.road_study("mine/case.toml", "road-study", top=1, gap=0.05)
        >>> study.base.status, len(study.table)
        ('optimal', 1)
    """
    _check(case_path, top, widen)
    case, folder = read_case(case_path, overrides), Path(folder)
    refuse_clashes(folder, [ROAD_STUDY], list(case.files.values()))
    run = partial(
        run_scenarios,
        case_path,
        folder=folder,
        overrides=overrides,
        time_limit=time_limit,
        gap=gap,
        scheduler=scheduler,
        workers=workers,
    )
    with holding(folder):
        return _study(case, Path(case_path).name, folder, run, top, widen)


def _study(case: Case, file: str, folder: Path, run: Callable[..., pl.DataFrame], top: int, widen: float) -> RoadStudy:
    first = run([{}]).row(0, named=True)
    swap_in(folder, {}, [ROAD_STUDY], seal=ROAD_STUDY)  # it is of an earlier base plan
    if first["folder"] is None:
        raise InputError(Fault(file, f"the base case could not be planned: {first['reason']}"))
    base = stored(case, folder / first["folder"])
    if base.schedule is None:
        return RoadStudy(base, pl.DataFrame(schema=_COLUMNS), folder)
    roads = most_used(base.case or case, base, top)
    changes = [{"widened": widened(case, road, widen), "lost": lost(case, road)} for road in roads]
    scenarios = [change.overrides for pair in changes for change in pair.values() if change.overrides]
    solved = iter(run(scenarios, start=base).rows(named=True) if scenarios else ())
    rows = []
    for road, pair in zip(roads, changes, strict=True):
        row: Row = {"road": road.name, "tonnes": road.tonnes, "use": road.use}
        for name, change in pair.items():
            skipped = {"status": "skipped", "reason": change.obstacle}
            outcome = _outcome(name, first, next(solved)) if change.overrides else skipped
            row |= {f"{name}_{part}": value for part, value in outcome.items()}
        rows.append(row)
    table = pl.DataFrame(rows, schema=_COLUMNS)
    page = road_page(case.settings.name, table, first, widen, base.npv is not None)
    swap_in(folder, writers_of({PAGE: page.encode(), ROAD_STUDY: table.write_csv().encode()}), (), seal=ROAD_STUDY)
    return RoadStudy(base, table, folder)


def _outcome(change: str, base: Row, changed: Row) -> Row:
    outcome = {part: changed[part] for part in ("status", "reason", "folder")}
    if changed["total"] is None:
        return outcome
    before, after = _as_cost(base), _as_cost(changed)
    size = difference(before, after) if change == "widened" else difference(after, before)
    # More room never makes the best plan dearer, whatever the bounds leave open.
    least = None if size.least is None else max(size.least, 0.0)
    return outcome | {_AMOUNTS[change]: size.found, "least": least, "most": size.most, "verdict": size.verdict}


def _as_cost(row: Row) -> Score:
    return Score(row["total"], row["bound"]) if row["npv"] is None else Score(row["npv"], row["bound"]).negated()


def _check(case_path: object, top: object, widen: object) -> None:
    faults = []
    if not isinstance(case_path, str | PathLike):
        faults.append(Fault("", "A road study reads the case anew for each road. Give the path of its file."))
    if isinstance(top, bool) or not isinstance(top, int) or top < 1:
        faults.append(Fault("--top", f"is {top!r}. Give a whole number of roads, 1 or more."))
    if not isinstance(widen, int | float) or not 0 < widen < math.inf:
        faults.append(Fault("--widen", f"is {widen!r}. Give a share above 0; 0.2 adds 20% to a road's capacity."))
    raise_if_any(faults)
