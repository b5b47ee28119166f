"""Fit the trucks' settings to a log of trips, and measure the fit on trips that it has not seen."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.case.overrides import as_written
from pithaul.errors import Fault, InputError
from pithaul.readers.trip_log import read_trips
from pithaul.roads.calibration import BOUNDS, FOLDS, KNOWN_TRUCKS, LEAST_TRIPS, LoggedRoutes, Sample
from pithaul.words import listed

MOST_DETOUR = 0.15  # a pair whose logged distance is further from its route's took another way
_PAIR = ("start", "end", "truck")


@dataclass(frozen=True, eq=False)
class Calibration:
    """Truck settings fitted to a log of trips, and how well they foretell its times.

    A pair is a start, an end and a type of truck. Each error is a share: the median, over `pairs`, of how far the
    formula is from the pair's median time.

    Attributes:
        settings: The keys of `[haulage]` that were fitted to all trips, with their values.
        error_unfitted: The error with the case's own settings.
        error_held_out: The error when each trip is timed by a fit that left it out.
        error_new_pairs: The error when whole pairs are left out; None where there are too few.
        trips: How many trips were used.
        pairs: Those with ten trips or more: their routes' metres, and their logged, unfitted and fitted seconds.
        notes: What was assumed or left out.
        others: The case's own keys of `[haulage]` that are not fitted.
    """

    settings: Mapping[str, float]
    error_unfitted: float
    error_held_out: float
    error_new_pairs: float | None
    trips: int
    pairs: pl.DataFrame
    notes: tuple[str, ...]
    others: Mapping[str, object] = field(default_factory=dict)

    def toml(self) -> str:
        """The fitted lines alone. For a case that has a `[haulage]` section already, use `section`."""
        return replace(self, others={}).section()

    def section(self) -> str:
        """The whole `[haulage]` section, to paste into the case file in place of any that it has."""
        values = as_written({**self.others, **self.settings})
        return "\n".join(["[haulage]", *(f"{name} = {value}" for name, value in values.items())])


def calibrate(case: Case, trips: str | Path, *, seed: int = 0) -> Calibration:
    """Fit the four settings that decide a loaded truck's speed to a log of trips, and measure the fit.

    Args:
        case: The mine whose roads were driven. Without a trucks table, the nearest common truck is assumed.
        trips: The path of a table of loaded trips: `from`, `to` and `seconds`, and perhaps `tonnes`, `metres` and
            `truck`.
        seed: Chooses which trips are left out together when the fit is measured; 0 or more.

    Returns:
        The fitted settings and their errors.

    Raises:
        InputError: If the seed is negative, or the log cannot be read, does not tell the type of truck, or has no pair
            of places with ten trips that fit the roads.

    Examples:
        >>> with open("trips.csv", "w") as log:
        ...     print("from,to,seconds,tonnes", *["West,Crusher,150,136"] * 10, sep="\\n", file=log)
        >>> list(pithaul.calibrate(pithaul.read_case("mine/case.toml"), "trips.csv").settings)
        ['efficiency', 'rolling_resistance', 'speed_limit', 'downhill_speed']
    """
    if seed < 0:
        raise InputError(Fault("", f"the seed is {seed}, but it cannot be negative."))
    if case.roads.is_empty():
        cause = "has no roads to fit the trips to. Give tables.roads with those that were driven."
        raise InputError(Fault(case.file_name("case"), cause))
    notes: list[str] = []
    log, name = read_trips(case, trips)
    log, trucks = _with_trucks(log, case, name, notes)
    log = _on_roads(log, case, trucks, notes)
    log = log.with_columns(pair=pl.struct(_PAIR).rank("dense").cast(pl.Int64) - 1)
    pairs = _pairs(log)
    measured = pairs["trips"].to_numpy() >= LEAST_TRIPS
    if not measured.any():
        cause = f"no pair of places has {LEAST_TRIPS} trips or more that roads can carry. Give a longer log."
        raise InputError(Fault(name, " ".join([cause, *notes])))
    routes, given = LoggedRoutes.of(case, trucks, pairs), case.settings.haulage
    astray = np.abs(pairs["metres"].to_numpy() / routes.metres - 1) > MOST_DETOUR
    if (astray | ~measured).all():
        cause = f'no busy pair\'s "metres" are within {MOST_DETOUR:.0%} of its shortest route.'
        raise InputError(Fault(name, f"{cause} Check their unit and the roads, or remove the column."))
    if astray.any():
        cause = f"the logged distance is over {MOST_DETOUR:.0%} from the shortest route's"
        notes.append(f"Not fitted, since {cause}: {_named(pairs.filter(astray))}.")
    sample = Sample(routes, log["pair"].to_numpy(), log["seconds"].to_numpy(), ~astray)
    haulage, random = sample.fitted(given), np.random.default_rng(seed)
    settings = {key: getattr(haulage, key) for key in BOUNDS}
    if bounded := [f"haulage.{key}" for key, value in settings.items() if value in BOUNDS[key]]:
        notes.append(f"At a physical bound: {listed('setting', bounded)}. Check the trucks and the roads' heights.")
    before, after = routes.seconds(given), routes.seconds(haulage)
    held_out = sample.foretold(given, sample.folds_of_trips(random))
    enough = (measured & ~astray).sum() >= FOLDS
    anew = sample.foretold(given, sample.folds_of_pairs(random)) if enough else None
    table = pairs.select("from", "to", "truck", "trips", "logged").with_columns(
        route_m=routes.metres, unfitted=before, fitted=after
    )
    return Calibration(
        settings,
        sample.error(before[sample.pair]),
        sample.error(held_out),
        None if anew is None else sample.error(anew),
        len(log),
        table.filter(measured),
        tuple(notes),
        given.model_dump(exclude_unset=True, exclude_none=True, exclude=set(settings)),
    )


def _with_trucks(log: pl.DataFrame, case: Case, name: str, notes: list[str]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The log with a type for every trip, and the table of types."""
    trucks = case.trucks if len(case.trucks) else KNOWN_TRUCKS
    if len(trucks) == 1:
        return log.with_columns(truck=pl.lit(trucks["id"][0])), trucks
    if case.trucks.is_empty():
        log = log.with_columns(truck=pl.lit(None, pl.String))
    if not log["truck"].has_nulls():
        return log, trucks
    loads = log.filter(pl.col("truck").is_null(), pl.col("tonnes") > 0)["tonnes"].to_numpy()
    if not len(loads):
        cure = 'Give each trip its "truck"' if len(case.trucks) else "Give the case tables.trucks"
        raise InputError(Fault(name, f'nothing tells which type of truck drove. {cure}, or add a column "tonnes".'))
    load = np.median(loads)
    nearest = trucks.row(int(np.abs(trucks["payload"].to_numpy() - load).argmin()), named=True)
    lack = "Some trips name no truck" if len(case.trucks) else "The case has no trucks table"
    notes.append(
        f"{lack}, so {nearest['id']} is assumed (payload {nearest['payload']:g} t, empty {nearest['empty']:g} t, "
        f"{nearest['power']:,g} kW): the nearest to the median load of {load:g} t."
    )
    if case.trucks.is_empty():
        notes.append("To plan with the fitted settings, give the case tables.trucks and haulage.hours.")
    return log.with_columns(pl.col("truck").fill_null(nearest["id"])), trucks


def _on_roads(log: pl.DataFrame, case: Case, trucks: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    """Without the trips that say nothing of speed."""
    pairs = log.unique(_PAIR, keep="first", maintain_order=True)
    lost = pairs.filter(LoggedRoutes.of(case, trucks, pairs).metres == 0)
    if len(lost):
        notes.append(f"Left out, since no route of any length leads there: {_named(lost)}.")
    if instant := (log["seconds"] == 0).sum():
        notes.append(f"Trips of 0 seconds left out: {instant:,}.")
    return log.join(lost, on=_PAIR, how="anti", maintain_order="left").filter(pl.col("seconds") > 0)


def _pairs(log: pl.DataFrame) -> pl.DataFrame:
    grouped = log.group_by("pair").agg(
        pl.col(*_PAIR, "from", "to").first(),
        trips=pl.len().cast(pl.Int64),
        metres=pl.col("metres").filter(pl.col("metres") > 0).median(),
        logged=pl.col("seconds").median(),
    )
    return grouped.sort("pair")


def _named(pairs: pl.DataFrame) -> str:
    return listed("pair", dict.fromkeys(f"{start}>{end}" for start, end in pairs["from", "to"].rows()))
