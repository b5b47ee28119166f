"""Checks on the trucks' hours, batteries and CO2 (rule 8), and the table of what the fleet uses."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from pithaul.case.case import Case, places_in
from pithaul.case.limits import by_period, fine_tolerance, tolerance, truck_hours
from pithaul.plans.movements import HAUL, Movements, Trips, figure, weight, with_loading_points
from pithaul.plans.plan import Breach


def within_truck_hours(case: Case, moved: Movements) -> Iterator[Breach]:
    """No type of truck works more hours in a period than its trucks have (rule 8)."""
    if (trips := moved.trips) is None:
        return
    hours, most = trips.used(lambda trip: trip.hours), truck_hours(case)
    for t, k in np.argwhere(hours > most + fine_tolerance(most)).tolist():
        excess = float(hours[t, k] - most[t, k])
        text = f"works {figure(hours[t, k])} h, which is {figure(excess)} h over the {figure(most[t, k])} h it has."
        yield Breach(8, t + 1, f"truck {case.trucks['id'][k]}", excess, text)


def within_co2_cap(case: Case, moved: Movements) -> Iterator[Breach]:
    """The fleet emits no more than `haulage.co2_cap` in a period (rule 8)."""
    if (cap := case.settings.haulage.co2_cap) is None or moved.trips is None:
        return
    co2, most = moved.trips.used(lambda trip: trip.co2(case)).sum(1), by_period(case, cap)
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


def within_battery(case: Case, moved: Movements) -> Iterator[Breach]:
    """No trip takes more than its truck's battery holds (rule 8).

    The tables do not say which cluster took which route, so the deepest are paired with the lightest.
    """
    if (trips := moved.trips) is None:
        return
    electric = case.trucks.filter(pl.col("energy") == "battery", pl.col("battery").is_not_null())
    if electric.is_empty():
        return
    routes = _routes_drawn(case, moved, trips).join(electric.select("battery", truck="id"), on="truck")
    hauls = routes.group_by(*HAUL, "battery").agg("drawn", "tonnes")
    dug = _clusters_drawn(case, moved, trips).group_by(HAUL).agg(in_pit="drawn", dug="tonnes")
    hauls = hauls.join(dug, on=HAUL, how="left").sort(HAUL)
    for period, site, destination, material, truck, battery, drawn, tonnes, in_pit, mined in hauls.rows():
        charge = battery + float(fine_tolerance(battery))
        # Reclaimed ore has no leg in the pit.
        short = _stranded(charge, *map(np.array, (drawn, tonnes, in_pit or [0.0], mined or [sum(tonnes)])))
        if short > tolerance(sum(tonnes)):
            text = (
                f"carries {weight(short)} of {material} from {site} to {destination} "
                f"on trips that take more than its battery's {figure(battery)} kWh."
            )
            yield Breach(8, period, f"truck {truck}", short, text)


def _stranded(charge: float, on_route: np.ndarray, carried: np.ndarray, in_pit: np.ndarray, dug: np.ndarray) -> float:
    """The most by which the rock from some depth down exceeds what the routes within its reach carry."""
    deepest_first = np.argsort(-in_pit)
    from_there_down = np.minimum(dug[deepest_first].cumsum(), carried.sum())  # tonnes with no route are rule 5's
    within_reach = (in_pit[deepest_first, None] + on_route <= charge) @ carried
    return float((from_there_down - within_reach).max())


def _routes_drawn(case: Case, moved: Movements, trips: Trips) -> pl.DataFrame:
    truck = places_in(case.trucks, moved.routes["truck"])
    drawn = trips.ends.running.drawn[truck, 0].astype(float)
    for rows, legs in moved.ways:
        drawn[rows] += trips.roads.running.drawn[:, legs].sum(1)[truck[rows]]
    return moved.routes.with_columns(drawn=drawn)


def _clusters_drawn(case: Case, moved: Movements, trips: Trips) -> pl.DataFrame:
    rows = with_loading_points(case, moved.schedule)
    at = places_in(case.trucks, rows["truck"]), places_in(case.clusters, rows["cluster"])
    return rows.with_columns(drawn=trips.pit.running.drawn[at])
