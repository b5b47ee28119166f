"""Rule 8: no trip takes more than a truck's battery holds."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from pithaul.case.case import Case, places_in
from pithaul.case.limits import fine_tolerance, tolerance
from pithaul.plans.fleet import Trips
from pithaul.plans.movements import Movements
from pithaul.plans.plan import Breach
from pithaul.plans.routes import HAUL
from pithaul.plans.tally import figure, weight, with_loading_points


def within_battery(case: Case, moved: Movements, trips: Trips) -> Iterator[Breach]:
    """The tables do not say which cluster took which route, so the deepest are paired with the lightest."""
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
