"""Rule 6: the load on each road against its limits. Loads are periods by `case.directions`."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.case.limits import fine_tolerance, road_capacity, tolerance
from pithaul.plans.movements import Movements
from pithaul.plans.plan import Breach
from pithaul.plans.tally import figure, road_name

_TONNES = "carries {load} t, which is {excess} t over its capacity of {most} t."
_TRUCKS = "carries {load} trucks, which is {excess} over the {most} that its trucks_per_hour allows."
_SPACING = "needs {load} h to pass its trucks at haulage.gap, which is {excess} h over the period's {most} h."


@dataclass(frozen=True, eq=False)
class RoadLimit:
    """One way in which a road fills up."""

    load: np.ndarray
    most: np.ndarray
    slack: np.ndarray
    wording: str

    @property
    def over(self) -> np.ndarray:
        return self.load > self.most + self.slack


def road_limits(case: Case, moved: Movements) -> list[RoadLimit]:
    """In tonnes first; with a trucks table, in trucks an hour and in spacing too."""
    capacity, haulage = road_capacity(case), case.settings.haulage
    limits = [RoadLimit(moved.loads, capacity, tolerance(capacity), _TONNES)]
    if moved.trips is not None:
        roads, hours = moved.trips.roads, np.full(capacity.shape, haulage.hours or 1.0)
        most = hours * case.directions["trucks_per_hour"].fill_null(np.inf).to_numpy()
        limits.append(RoadLimit(roads.trips.sum(1), most, fine_tolerance(most), _TRUCKS))
        if haulage.gap is not None:
            held = roads.used(lambda trip: trip.headway).sum(1)
            limits.append(RoadLimit(held, hours, fine_tolerance(hours), _SPACING))
    return limits


def overloaded_roads(case: Case, limits: list[RoadLimit]) -> int:
    overloaded = np.any([limit.over.any(0) for limit in limits], 0)
    return len(np.unique(case.directions["road"].to_numpy()[overloaded]))


def crowding(limits: list[RoadLimit]) -> np.ndarray:
    """Load over limit, for the limit that a road breaks most, or 0. A closed road has no price: it is a breach."""
    ratios = [
        np.divide(limit.load, limit.most, out=np.zeros_like(limit.load), where=limit.over & (limit.most > 0))
        for limit in limits
    ]
    return np.max(ratios, 0)


def within_capacity(case: Case, limits: list[RoadLimit]) -> Iterator[Breach]:
    """No road carries more than its limits allow in either direction in a period (rule 6)."""
    for limit in limits:
        for t, d in np.argwhere(limit.over).tolist():
            load, most, place = float(limit.load[t, d]), float(limit.most[t, d]), road_name(case, d)
            text = limit.wording.format(load=figure(load), excess=figure(load - most), most=figure(most))
            yield Breach(6, t + 1, place, load - most, text)


def load_table(case: Case, loads: np.ndarray) -> pl.DataFrame:
    """A row for each period and direction with any load."""
    t, d = np.nonzero(loads)
    return case.directions[d].select(
        pl.Series("period", t + 1, pl.Int64),
        "from",
        "to",
        pl.Series("tonnes", loads[t, d]),
        pl.Series("capacity", road_capacity(case)[t, d]).replace(np.inf, None),
        "road",
    )
