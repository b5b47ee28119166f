"""The families of constraints. Every method builds on these.

They are written on three kinds of column, each by period: `mined` (a cluster's share), `ship` (a lane's tonnes) and
`flow` (an arc's tonnes). How flows follow from shipments is left to `routing`, and precedence to `order_rows`.
"""

from collections.abc import Callable

import numpy as np

from pithaul.case import limits
from pithaul.case.economics import discounts, wants_npv
from pithaul.solve.model import labels
from pithaul.solve.model.mine import Mine
from pithaul.solve.model.ore_limits import blending, stockpiles
from pithaul.solve.model.program import Builder, Limit, Program
from pithaul.solve.model.truck_limits import co2_cap, traffic, truck_hours


def mine_in_full(model: Builder, mine: Mine) -> None:
    """Rule 1."""
    names = labels.clusters(mine)
    rows = model.add_rows("mined_in_full", names, np.ones(len(names)), 1)
    model.add(rows, model["mined"])
    if mine.slots > mine.periods:
        model.add(rows, model.add_columns("left", names, np.zeros(len(names))))


def ship_what_is_mined(model: Builder, mine: Mine) -> None:
    """Rules 1, 3 and 5: ore and waste come out in proportion, and leave by the lanes that may take them."""
    free = np.tile(np.where(mine.streams["reclaim"], np.inf, 0), (mine.periods, 1))
    rows = model.add_rows("shipped", labels.streams(mine), -free, free)
    cluster, stream, tonnes = (column.to_numpy() for column in mine.parcels)
    model.add(rows[:, stream], model["mined"][:, cluster], -tonnes / mine.unit)
    model.add(rows[:, mine.lanes["stream"].to_numpy()], model["ship"])


def site_capacity(model: Builder, mine: Mine) -> None:
    rows = model.add_limits(Limit("site", "capacity"), mine.case.sites["id"].to_list(), limits.site_capacity(mine.case))
    model.add(rows[:, mine.site], model["mined"], mine.tonnes / mine.unit)


def mine_capacity(model: Builder, mine: Mine) -> None:
    if (capacity := mine.case.settings.rules.mine_capacity) is not None:
        rows = model.add_limits(Limit("mine", "mine_capacity"), [""], np.full((mine.periods, 1), capacity))
        model.add(rows, model["mined"], mine.tonnes / mine.unit)


def destination_limits(model: Builder, mine: Mine) -> None:
    places = mine.case.destinations
    for setting, most, amount in (
        ("capacity", True, limits.destination_capacity(mine.case)),
        ("min_per_period", False, limits.destination_minimum(mine.case)),
        ("max_total", True, places["max_total"].fill_null(np.inf).to_numpy()),
        ("min_total", False, places["min_total"].fill_null(0).to_numpy()),
    ):
        binding = amount if most else np.where(amount > 0, amount, -np.inf)
        rows = model.add_limits(Limit("destination", setting, most), places["id"].to_list(), binding)
        model.add(rows[..., mine.lanes["destination"].to_numpy()], model["ship"])


def road_capacity(model: Builder, mine: Mine) -> None:
    """Rule 6."""
    if len(mine.direction):
        rows = model.add_limits(Limit("road", "capacity"), labels.directions(mine), limits.road_capacity(mine.case))
        model.add(rows[:, mine.direction], model["flow"])


def gated_roads(model: Builder, mine: Mine) -> None:
    """Rule 5. Any share of an event shows that its gate has been passed, so a road needs no whole number of its own."""
    period, names = np.arange(mine.periods), labels.directions(mine)
    everything = mine.tonnes.sum() + mine.case.destinations["opening"].sum()
    most = np.minimum(limits.road_capacity(mine.case), everything) / mine.unit
    slots = np.vstack([model[name] for name in ("mined", "left") if name in model.columns])
    for when, compare in (("after", np.less), ("until", np.greater)):
        events = enumerate(mine.events, len(mine.case.clusters))
        gated = [(event, way) for event, gate in events if gate.when == when for way in gate.directions]
        if not gated:
            continue
        event, way = np.array(gated).T
        rows = model.add_limits(Limit("road", when), [names[at] for at in way], np.zeros((mine.periods, len(way))))
        model.add(rows[:, None, :], model["flow"].reshape(mine.periods, -1, len(names))[:, :, way])
        exists = compare(np.arange(mine.slots), period[:, None])  # by the road's period and the event's
        model.add(rows[:, None, :], slots[:, event], -most[:, None, way] * exists[:, :, None])


FAMILIES: list[Callable[[Builder, Mine], None]] = [
    mine_in_full,
    ship_what_is_mined,
    site_capacity,
    mine_capacity,
    destination_limits,
    road_capacity,
    gated_roads,
    truck_hours,
    co2_cap,
    traffic,
    blending,
    stockpiles,
]


def build_program(mine: Mine) -> Program:
    model, discount = Builder(mine), discounts(mine.case)[:, None]
    model.add_columns("mined", labels.clusters(mine), mine.cluster_cost * discount)
    model.add_columns("ship", labels.lanes(mine), mine.lane_cost * discount * mine.unit)
    model.add_columns("flow", labels.arcs(mine), mine.arc_cost * discount * mine.unit)
    for family in FAMILIES:
        family(model, mine)
    return model.finish(_typical_cost(mine) * mine.unit)


def _typical_cost(mine: Mine) -> float:
    """Of a tonne, or its typical worth where that is the objective."""
    rate = mine.arc_cost.mean(axis=0).sum() / (mine.network.length.sum() or 1)
    costs = np.abs(mine.lane_cost).mean(axis=0) + rate * mine.lanes["distance"].to_numpy()
    haul = float(np.median(costs[costs > 0])) if costs.any() else 0.0
    worth = float(np.abs(mine.worth).sum() / (mine.tonnes.sum() or 1)) if wants_npv(mine.case.settings) else 0.0
    return max(haul, worth) or 1.0
