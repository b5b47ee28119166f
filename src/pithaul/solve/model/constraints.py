"""The rules as rows of the program: one function for each family of constraints, listed in `FAMILIES`.

They are written on three kinds of column, each by period: `mined` (a cluster's share), `ship` (a lane's tonnes) and
`flow` (an arc's tonnes). A family may add columns of its own, whole-numbered ones too. The order of mining needs no
rows here, since `order` holds it, and neither do batteries, since routes beyond their reach are never made.
"""

from collections.abc import Callable

import numpy as np

from pithaul.case import limits
from pithaul.case.economics import discounts, quality_scale, wants_npv
from pithaul.solve.model.lanes import lane_qualities, pile_of
from pithaul.solve.model.mine import Mine, arc_labels, cluster_labels, direction_labels, lane_labels, stream_labels
from pithaul.solve.model.program import Builder, Limit, Program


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
    haulage, names = mine.case.settings.haulage, direction_labels(mine)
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


def blending(model: Builder, mine: Mine) -> None:
    """Rule 9. Reclaimed ore counts at the end of its stockpile's band that is worse for the limit."""
    places, destination = mine.case.destinations, mine.lanes["destination"].to_numpy()
    is_ore = (mine.lanes["material"] == "ore").to_numpy()
    for name in mine.case.settings.qualities:
        scale = quality_scale(mine.case, name)
        for end, quality in zip(("min", "max"), lane_qualities(mine.case, mine.lanes, name), strict=True):
            stated, most = places[f"{end}_{name}"].fill_null(np.nan).to_numpy(), end == "max"
            limit = Limit("destination", f"{end}_{name}", most, name, quality=(tuple(stated), scale))
            side = np.where(np.isnan(stated), np.inf if most else -np.inf, 0)
            rows = model.add_limits(limit, places["id"].to_list(), np.tile(side, (mine.periods, 1)))
            model.add(rows[:, destination], model["ship"], is_ore * (quality - stated[destination]) / scale)


def stockpiles(model: Builder, mine: Mine) -> None:
    """Rule 10."""
    is_pile = (mine.case.destinations["kind"] == "stockpile").to_numpy()
    if not is_pile.any():
        return
    piles, pile = mine.case.destinations.filter(is_pile), is_pile.cumsum() - 1
    names, opening = piles["id"].to_list(), piles["opening"].fill_null(0).to_numpy()
    adds, takes = (mine.lanes["kind"] == "stockpile").to_numpy(), mine.lanes["reclaim"].to_numpy()
    onto, added = pile[mine.lanes["destination"].to_numpy()[adds]], model["ship"][:, adds]
    off, taken = pile[pile_of(mine.case, mine.lanes)[takes]], model["ship"][:, takes]
    stock = model.add_columns("stock", names, np.zeros((mine.periods, len(names))))
    brought = np.zeros(stock.shape)
    brought[0] = opening / mine.unit
    balance = model.add_rows("stock_balance", names, brought, brought)
    model.add(balance, stock)
    model.add(balance[:, onto], added, -1)
    held = model.add_rows("reclaim_what_is_held", names, -np.inf, brought)
    for rows in (balance, held):
        model.add(rows[1:], stock[:-1], -1)
        model.add(rows[:, off], taken)
    # The balance implies this one. It is for the folded horizon, which has no period before.
    in_all = model.add_rows("reclaim_in_all", names, -np.inf, opening / mine.unit)
    model.add(in_all[off], taken)
    model.add(in_all[onto], added, -1)

    def limit_rows(setting: str, amount: np.ndarray) -> np.ndarray:
        return model.add_limits(Limit("destination", setting), names, amount)

    most, rate = (
        np.tile(piles[name].fill_null(np.inf), (mine.periods, 1)) for name in ("max_stock", "reclaim_capacity")
    )
    model.add(limit_rows("max_stock", most), stock)
    model.add(limit_rows("reclaim_capacity", rate)[:, off], taken)
    closing = np.full(stock.shape, np.inf)
    closing[-1] = piles["max_closing"].fill_null(piles["opening"]).fill_null(0)
    model.add(limit_rows("max_closing", closing), stock)


def mine_in_full(model: Builder, mine: Mine) -> None:
    """Rule 1."""
    names = cluster_labels(mine)
    rows = model.add_rows("mined_in_full", names, np.ones(len(names)), 1)
    model.add(rows, model["mined"])
    if mine.slots > mine.periods:
        model.add(rows, model.add_columns("left", names, np.zeros(len(names))))


def ship_what_is_mined(model: Builder, mine: Mine) -> None:
    """Rules 1, 3 and 5: ore and waste come out in proportion, and leave by the lanes that may take them."""
    free = np.tile(np.where(mine.streams["reclaim"], np.inf, 0), (mine.periods, 1))
    rows = model.add_rows("shipped", stream_labels(mine), -free, free)
    cluster, stream, tonnes = (column.to_numpy() for column in mine.loads)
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
        rows = model.add_limits(Limit("road", "capacity"), direction_labels(mine), limits.road_capacity(mine.case))
        model.add(rows[:, mine.direction], model["flow"])


def gated_roads(model: Builder, mine: Mine) -> None:
    """Rule 5. Any share of an event shows that its gate has been passed, so a road needs no whole number of its own."""
    period, names = np.arange(mine.periods), direction_labels(mine)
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
    model.add_columns("mined", cluster_labels(mine), mine.cluster_cost * discount)
    model.add_columns("ship", lane_labels(mine), mine.lane_cost * discount * mine.unit)
    model.add_columns("flow", arc_labels(mine), mine.arc_cost * discount * mine.unit)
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
