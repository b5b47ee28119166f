"""The trips that a plan's trucks make, what they use, and rule 8's limits on hours and CO2."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from pithaul.case.case import Case, places_in
from pithaul.case.limits import by_period, fine_tolerance, truck_hours
from pithaul.plans.plan import Breach
from pithaul.plans.tally import figure
from pithaul.roads import trucks
from pithaul.roads.trucks import Running


@dataclass(frozen=True, eq=False)
class Stage:
    """One part of every trip. `trips` is by period, type of truck and leg."""

    trips: np.ndarray
    running: Running

    def used(self, measure: Callable[[Running], np.ndarray]) -> np.ndarray:
        return self.trips * measure(self.running)


@dataclass(frozen=True, eq=False)
class Trips:
    roads: Stage
    pit: Stage
    ends: Stage

    def used(self, measure: Callable[[Running], np.ndarray]) -> np.ndarray:
        """Over whole trips, by period and type of truck."""
        return np.sum([stage.used(measure).sum(2) for stage in (self.roads, self.pit, self.ends)], 0)


def count_trips(case: Case, schedule: pl.DataFrame, routes: pl.DataFrame, carried: np.ndarray) -> Trips:
    """`carried` is the tonnes on the roads, by period, type of truck and direction."""
    payload = case.trucks["payload"].to_numpy()[:, None]
    dug = _by_truck(case, schedule, places_in(case.clusters, schedule["cluster"]), len(case.clusters))
    tipped = _by_truck(case, routes, np.zeros(len(routes), int), 1)
    return Trips(
        roads=Stage(carried / payload, trucks.on_roads(case)),
        pit=Stage(dug / payload, trucks.in_pit(case)),
        ends=Stage(tipped / payload, trucks.at_ends(case)),
    )


def _by_truck(case: Case, rows: pl.DataFrame, leg: np.ndarray, legs: int) -> np.ndarray:
    tonnes = np.zeros((case.periods, len(case.trucks), legs))
    at = rows["period"].to_numpy() - 1, places_in(case.trucks, rows["truck"]), leg
    np.add.at(tonnes, at, rows["tonnes"].to_numpy())
    return tonnes


def within_truck_hours(case: Case, trips: Trips) -> Iterator[Breach]:
    """Rule 8."""
    hours, most = trips.used(lambda trip: trip.hours), truck_hours(case)
    for t, k in np.argwhere(hours > most + fine_tolerance(most)).tolist():
        excess = float(hours[t, k] - most[t, k])
        text = f"works {figure(hours[t, k])} h, which is {figure(excess)} h over the {figure(most[t, k])} h it has."
        yield Breach(8, t + 1, f"truck {case.trucks['id'][k]}", excess, text)


def within_co2_cap(case: Case, trips: Trips) -> Iterator[Breach]:
    """Rule 8."""
    if (cap := case.settings.haulage.co2_cap) is None:
        return
    co2, most = trips.used(lambda trip: trip.co2(case)).sum(1), by_period(case, cap)
    for t in np.flatnonzero(co2 > most + fine_tolerance(most)).tolist():
        excess = float(co2[t] - most[t])
        text = f"emits {figure(co2[t])} t of CO2, which is {figure(excess)} t over its cap of {figure(most[t])} t."
        yield Breach(8, t + 1, "the mine", excess, text)


def fleet_table(case: Case, trips: Trips) -> pl.DataFrame:
    """A row for every period and type of truck."""
    hours = trips.used(lambda trip: trip.hours).ravel()
    return pl.DataFrame(
        {
            "period": np.arange(1, case.periods + 1).repeat(len(case.trucks)),
            "truck": case.trucks["id"].to_list() * case.periods,
            "trips": trips.ends.trips.ravel(),
            "hours": hours,
            "trucks_needed": hours / (case.settings.haulage.hours or 1),
            "litres": trips.used(lambda trip: trip.litres).ravel(),
            "kwh": trips.used(lambda trip: trip.kwh).ravel(),
            "co2": trips.used(lambda trip: trip.co2(case)).ravel(),
        }
    )
