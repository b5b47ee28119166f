"""The constraints that a trucks table brings. Batteries need none: routes beyond their reach are never made."""

import numpy as np

from pithaul.case import limits
from pithaul.solve.model import labels
from pithaul.solve.model.mine import Mine
from pithaul.solve.model.program import Builder, Limit


def truck_hours(model: Builder, mine: Mine) -> None:
    """Rule 8."""
    if fleet := mine.fleet:
        arcs, lanes = fleet.on_arcs(lambda trip: trip.hours), fleet.on_lanes(mine.lanes, lambda trip: trip.hours)
        limit = Limit("truck", "count", unit="truck hours", per_tonne=_a_route(arcs, lanes))
        rows = model.add_limits(limit, mine.case.trucks["id"].to_list(), limits.truck_hours(mine.case))
        model.add(rows[:, fleet.arc_truck], model["flow"], arcs / limit.per_tonne)
        model.add(rows[:, mine.lanes["truck"].to_numpy()], model["ship"], lanes / limit.per_tonne)


def co2_cap(model: Builder, mine: Mine) -> None:
    """Rule 8."""
    case, cap = mine.case, mine.case.settings.haulage.co2_cap
    if (fleet := mine.fleet) and cap is not None:
        arcs, lanes = (
            fleet.on_arcs(lambda trip: trip.co2(case)),
            fleet.on_lanes(mine.lanes, lambda trip: trip.co2(case)),
        )
        limit = Limit("mine", "co2_cap", unit="t of CO2", per_tonne=_a_route(arcs, lanes))
        rows = model.add_limits(limit, [""], limits.by_period(case, cap)[:, None])
        model.add(rows, model["flow"], arcs / limit.per_tonne)
        model.add(rows, model["ship"], lanes / limit.per_tonne)


def traffic(model: Builder, mine: Mine) -> None:
    """Rule 6, counted in trucks: those that a road takes in an hour, and those that fit on it at their speed."""
    if not (fleet := mine.fleet) or not len(mine.direction):
        return
    haulage, names = mine.case.settings.haulage, labels.directions(mine)
    hours, every_period = haulage.hours or 1, (mine.periods, 1)
    rate = 1 / fleet.payload[fleet.arc_truck] / hours
    limit = Limit("road", "trucks_per_hour", unit="trucks an hour", per_tonne=float(rate.max()), tolerance=0.01 / hours)
    most = mine.case.directions["trucks_per_hour"].fill_null(np.inf).to_numpy()
    rows = model.add_limits(limit, names, np.tile(most, every_period))
    model.add(rows[:, mine.direction], model["flow"], rate / limit.per_tonne)
    if haulage.gap is not None:
        held = fleet.on_arcs(lambda trip: trip.headway)
        limit = Limit("road", "gap", unit="hours", per_tonne=float(held.max()) or 1)
        rows = model.add_limits(limit, names, np.full((mine.periods, len(names)), hours))
        model.add(rows[:, mine.direction], model["flow"], held / limit.per_tonne)


def _a_route(arcs: np.ndarray, lanes: np.ndarray) -> float:
    """Roughly what a tonne uses on its way, to keep the rows' coefficients near 1."""
    return float(3 * arcs.sum() / max(len(arcs), 1) + lanes.sum() / max(len(lanes), 1)) or 1.0
