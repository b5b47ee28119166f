"""Programs with no routes: every tonne goes by its best lane and route, and destinations of a kind are pooled."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from pithaul.case import limits
from pithaul.case.economics import best_net, discounts, net_a_tonne, wants_npv
from pithaul.case.rules import Limit
from pithaul.solve.model.constraints import mine_capacity, mine_in_full, own_limits, site_capacity, typical_cost
from pithaul.solve.model.lanes import lane_qualities, pile_of
from pithaul.solve.model.mine import Mine, cluster_labels
from pithaul.solve.model.program import Builder, Program, sparse_of
from pithaul.solve.model.solution import Solution

WISHES = ("rock_evenness", "ore_evenness")  # limits of a sketch that are no rule
_PRICES = 24  # on the plants' room, at which what is forgone is exact
_UNEVEN = 1.03  # of the mean: more in a period is unwished for


def pooled(mine: Mine) -> Program:
    """A relaxation of the mine's program: no plan is better than its optimum, unless it has a stockpile."""
    case, hauls = mine.case, _hauls(mine)
    model = _by_clusters(mine, np.array([mine.on_best_lanes(a_tonne) for a_tonne in hauls]))
    plant, most = (case.destinations["kind"] == "plant").to_numpy(), limits.destination_capacity(case)
    to_plant = (mine.lanes["kind"] == "plant").to_numpy()
    _limit(model, "ore", "capacity", most[:, plant].sum(axis=1), mine.bound_for(to_plant))
    _limit(model, "ore", "minimum", _least_feed(mine), mine.tonnes - mine.bound_for(~to_plant))
    _limit(model, "waste", "capacity", most[:, ~plant].sum(axis=1), mine.bound_for(~to_plant))
    _cut_offs(model, _gains(mine, hauls), most[:, plant].sum(axis=1))
    return model.finish(typical_cost(mine) * mine.unit)


def stockpiled(mine: Mine) -> Program:
    """A relaxation of a priced mine in which all ore may wait, at no cost, for room at the best plant and price."""
    case, lanes, discount = mine.case, mine.lanes, discounts(mine.case)
    qualities = {name: lane_qualities(case, lanes, name)[0] for name in case.settings.qualities}
    to_plant, reclaims = (lanes["kind"] == "plant").to_numpy(), lanes["reclaim"].to_numpy()
    hauls = _hauls(mine) + net_a_tonne(case, lanes["destination"].to_numpy(), qualities) * to_plant
    model = _by_clusters(mine, np.array([mine.on_best_lanes(a_tonne) for a_tonne in hauls]))
    net, is_ore = np.zeros(len(mine.streams)), (lanes["kind"] != "dump").to_numpy()
    at_best = best_net(case, qualities) - hauls[:, reclaims].min(initial=0)
    np.maximum.at(net, lanes["stream"].to_numpy()[is_ore], at_best[is_ore])
    # At any price on the plants' room, revenue so far is at most that of the room, and all that ore nets above it.
    prices = np.linspace(0, 1, _PRICES + 1) ** 1.5
    top, plant = float(np.quantile(net[net > 0], 0.9)) if net.any() else 1.0, case.destinations["kind"] == "plant"
    above, names = (net[:, None] / top - prices).clip(0) / mine.unit, list(map(str, prices))
    earned = model.add_columns("earned", [""], np.diff(discount, append=0)[:, None] * top * mine.unit)
    so_far = model.add_columns("above", names, np.zeros((mine.periods, len(prices))))
    opening = (
        case.destinations["opening"].fill_null(0).to_numpy()[pile_of(case, mine.streams)]
        * mine.streams["reclaim"].to_numpy()
    )
    brought = np.eye(mine.periods, 1) * (opening @ above)
    summed = model.add_rows("above_sum", names, brought, brought)
    model.add(summed, so_far)
    model.add(summed[1:], so_far[:-1], -1)
    model.add(summed[:, None, :], model["mined"][:, :, None], -(_loads(mine) @ above))
    room = limits.destination_capacity(case)[:, plant.to_numpy()].sum(axis=1).cumsum()[:, None] / mine.unit
    rows = model.add_rows("earned_at_most", names, -np.inf, np.where(prices > 0, room, 0) * prices)
    model.add(rows, earned)
    model.add(rows, so_far, -1)
    return model.finish(typical_cost(mine) * mine.unit)


def _loads(mine: Mine) -> sparse.csc_array:
    """The tonnes by cluster and stream."""
    cluster, stream, tonnes = (column.to_numpy() for column in mine.loads)
    return sparse_of((len(mine.tonnes), len(mine.streams)), (cluster, stream, tonnes))


def _gains(mine: Mine, hauls: np.ndarray) -> np.ndarray:
    """By period and stream, what a tonne gains by going to a plant. It is infinite where there is no other way."""
    best = np.full((2, len(mine.streams), mine.periods), np.inf)
    np.minimum.at(
        best, ((mine.lanes["kind"] == "plant").cast(int).to_numpy(), mine.lanes["stream"].to_numpy()), hauls.T
    )
    return np.subtract(best[0], best[1], out=np.zeros(best.shape[1:]), where=np.isfinite(best[1])).clip(0).T


def _cut_offs(model: Builder, gains: np.ndarray, room: np.ndarray) -> None:
    """What is forgone because the plants are full.

    At any price on their room, it is at least the lesser of gain and price on each tonne, less the price of the room.
    """
    mine, stream = model.mine, model.mine.loads["stream"].to_numpy()
    chosen = gains[:, stream][(gains[:, stream] > 0) & np.isfinite(gains[:, stream])]
    if not len(chosen) or np.isinf(room).all():
        return
    prices = np.linspace(0, 1, _PRICES + 1)[1:] ** 1.5 * np.quantile(chosen, 0.9)
    worth = np.full((mine.periods, 1), prices[-1] * mine.unit) * discounts(mine.case)[:, None]
    forgone, prices = model.add_columns("forgone", [""], worth), prices / prices[-1]
    rows = model.add_rows("cut_off", list(map(str, prices)), -np.inf, room[:, None] * prices / mine.unit)
    model.add(rows, forgone, -1)
    of_loads = _loads(mine) / mine.unit
    for period, own in enumerate(gains / np.quantile(chosen, 0.9)):
        model.add(rows[period], model["mined"][period, :, None], of_loads @ np.minimum(own[:, None], prices))


def _plant_prices(mine: Mine, guide: Solution) -> np.ndarray:
    """What `guide` would pay for a tonne of room at each lane's plant, by period."""
    program, scale = guide.program, guide.program.money / mine.unit / discounts(mine.case)[:, None]
    if family := program.rows.get("cut_off"):
        prices = (guide.prices[family.index] * (family.index >= 0)) @ np.array(family.labels, float)
        return np.asarray(-prices[:, None] * scale * (mine.lanes["kind"] == "plant").to_numpy())
    if family := program.rows.get("destination_capacity"):
        rows = family.index[:, mine.lanes["destination"].to_numpy()]
        return np.asarray(-guide.prices[rows] * (rows >= 0) * scale)
    return np.zeros(mine.lane_cost.shape)


def sketched(mine: Mine, guide: Solution) -> Program:
    """A likeness of the mine's program to search in, which proves nothing.

    Ore that has a choice goes to a plant only where it pays the price that `guide` puts on the plants' room.
    """
    case, hauls = mine.case, _hauls(mine)
    plant, most = (case.destinations["kind"] == "plant").to_numpy(), limits.destination_capacity(case)
    to_plant, stream = (mine.lanes["kind"] == "plant").to_numpy(), mine.lanes["stream"].to_numpy()
    priced = hauls + _plant_prices(mine, guide)
    priced[:, (mine.lanes["kind"] == "stockpile").to_numpy()] = np.inf
    cluster, of_load, tonnes = (column.to_numpy() for column in mine.loads)
    cost, fed = np.zeros((2, mine.periods, len(mine.tonnes)))
    for period, a_tonne in enumerate(priced):
        ranked = np.lexsort((a_tonne, stream))
        best = ranked[np.searchsorted(stream[ranked], of_load)]
        cost[period], fed[period] = (
            np.bincount(cluster, by[best] * tonnes, len(mine.tonnes)) for by in (hauls[period], to_plant)
        )
    model = _by_clusters(mine, cost)
    _limit(model, "ore", "capacity", most[:, plant].sum(axis=1), fed)
    _limit(model, "ore", "minimum", _least_feed(mine), fed)
    _limit(model, "waste", "capacity", most[:, ~plant].sum(axis=1), mine.tonnes - fed)
    for what, amounts in (("rock", np.broadcast_to(mine.tonnes, fed.shape)), ("ore", fed)):
        mined = guide.mined[: mine.periods] if mine.may_leave else 1 / mine.periods
        mean = np.full(mine.periods, (amounts * mined).sum() / mine.periods)
        _limit(model, what, "evenness", mean + np.inf if wants_npv(case.settings) else _UNEVEN * mean, amounts)
        if (share := case.settings.rules.max_change) is not None:
            rows = model.add_limits(Limit(what, "change", ""), ["rise", "fall"], np.tile(share * mean[1:, None], 2))
            for at, sign in ((np.s_[1:], 1), (np.s_[:-1], -1)):
                model.add(
                    rows.T[:, :, None], model["mined"][at], np.array([[[sign]], [[-sign]]]) * amounts[at] / mine.unit
                )
    return model.finish(typical_cost(mine) * mine.unit)


def _by_clusters(mine: Mine, hauling: np.ndarray) -> Builder:
    """The shares mined at their whole cost, under the limits that do not depend on where rock goes."""
    case, nothing = mine.case, np.zeros((mine.periods, 0))
    anywhere = case.limits.filter(np.array([own.destinations is None for own in limits.own_limits(case)], bool))
    model = Builder(mine)
    model.add_columns("mined", cluster_labels(mine), (mine.cluster_cost + hauling) * discounts(case)[:, None])
    model.add_columns("ship", [], nothing)
    model.add_columns("flow", [], nothing)
    for family in (mine_in_full, site_capacity, mine_capacity):
        family(model, mine)
    own_limits(model, replace(mine, case=replace(case, limits=anywhere)))
    return model


def route_costs(mine: Mine, arcs: np.ndarray) -> np.ndarray:
    """What each lane's best route costs, by period, from what the arcs do."""
    start, end = (mine.lanes[side].to_numpy() for side in ("start", "end"))
    rates, alike = np.unique(arcs, axis=0, return_inverse=True)
    return np.array([mine.network.distances(start, end, rate) for rate in rates])[alike.ravel()]


def _hauls(mine: Mine) -> np.ndarray:
    """What a tonne costs on each lane by its best route, by period."""
    return np.asarray(mine.lane_cost + route_costs(mine, mine.arc_cost))


def _least_feed(mine: Mine) -> np.ndarray:
    least = limits.destination_minimum(mine.case)[:, (mine.case.destinations["kind"] == "plant").to_numpy()].sum(axis=1)
    return np.where(least > 0, least, -np.inf)


def _limit(model: Builder, what: str, setting: str, amount: np.ndarray, tonnes: np.ndarray) -> None:
    limit = Limit(what, setting, setting, most=setting != "minimum")
    model.add(model.add_limits(limit, [""], amount[:, None]), model["mined"], tonnes / model.mine.unit)
