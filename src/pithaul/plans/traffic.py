"""Checks on the roads: every tonne has a route, on roads that are open and not overloaded (rules 5 and 6).

Loads are arrays of periods by `case.directions`.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.case.limits import fine_tolerance, road_capacity, road_closures, tolerance
from pithaul.plans.mining import working_periods
from pithaul.plans.movements import HAUL, Movements, figure, road_name, weight, with_loading_points
from pithaul.plans.plan import Breach


def closed_periods(case: Case, mined: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, str]]:
    """For each closure: its directions, whether it holds in each period of this plan, and why, in words."""
    closures, period = road_closures(case), np.arange(1, case.periods + 1)
    if any(closure.clusters for closure in closures):
        start, finish = working_periods(case, mined)
    for directions, when, dates, clusters in closures:
        cluster = "".join(clusters)  # the calendar names one
        if when == "dates":
            yield directions, np.isin(period, dates), "is closed"
        elif (c := case.clusters["id"].index_of(cluster)) is None:
            yield directions, period > 0, f'waits on "{cluster}", which is not among the clusters'
        elif when == "until":
            yield directions, period >= start[c], f"exists only until cluster {cluster} starts, in period {start[c]}"
        else:
            ended = f"in period {finish[c]}" if finish[c] <= case.periods else "which it never is"
            yield directions, period <= finish[c], f"exists only after cluster {cluster} is finished, {ended}"


def routes_on_roads(case: Case, moved: Movements) -> list[Breach]:
    """Each route follows the roads from its site to its destination, and is as long as it says (rule 5)."""
    return moved.off_road


def roads_open(case: Case, moved: Movements) -> Iterator[Breach]:
    """No road carries rock while the calendar or the digging has it closed (rule 5)."""
    loads = moved.loads
    for directions, closed, why in closed_periods(case, moved.mined):
        for t, way in np.argwhere(closed[:, None] & (loads[:, directions] > tolerance(0))).tolist():
            load = float(loads[t, directions[way]])
            yield Breach(5, t + 1, road_name(case, int(directions[way])), load, f"carries {weight(load)}, but {why}.")


def every_tonne_routed(case: Case, moved: Movements) -> Iterator[Breach]:
    """The routes carry what the schedule mines, period by period (rule 5). Reclaimed ore has only routes."""
    mined = with_loading_points(case, moved.schedule).group_by(HAUL).agg(mined=pl.sum("tonnes"))
    carried = (
        moved.routes.filter(pl.col("site").is_in(case.loading_points["id"].to_list()))
        .group_by(HAUL)
        .agg(carried=pl.sum("tonnes"))
    )
    hauls = mined.join(carried, on=HAUL, how="full", coalesce=True, nulls_equal=True).sort(HAUL)
    hauls = hauls.with_columns(pl.col("mined", "carried").fill_null(0.0))
    due = hauls["mined"].to_numpy()
    wrong = hauls.filter(np.abs(hauls["carried"].to_numpy() - due) > tolerance(due))
    for period, site, destination, material, truck, sent, routed in wrong.rows():
        by = f" by truck {truck}" if truck else ""
        text = f"sends {weight(sent)} of {material} to {destination}{by}, but its routes carry {weight(routed)}."
        yield Breach(5, period, f"site {site}", abs(sent - routed), text)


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
    """Each way in which the roads can fill up: in tonnes, and with a trucks table in trucks an hour and in spacing."""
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


def within_capacity(case: Case, moved: Movements) -> Iterator[Breach]:
    """No road carries more than its limits allow in either direction in a period (rule 6)."""
    for limit in road_limits(case, moved):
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
