"""The rules as rows of the program: one function for each family of constraints, listed in `FAMILIES`.

They are written on three kinds of column, each by period: `mined` (a cluster's share), `ship` (a lane's tonnes) and
`flow` (an arc's tonnes). A family may add columns of its own, whole-numbered ones too. The order of mining needs no
rows here, since `order` holds it, and neither do batteries, since routes beyond their reach are never made.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from pithaul.case import limits
from pithaul.case.economics import discounts, quality_scale, wants_npv
from pithaul.case.rules import limit_of
from pithaul.solve.model.lanes import lane_qualities, lifts_of, pile_of
from pithaul.solve.model.mine import Mine, arc_labels, cluster_labels, direction_labels, lane_labels, stream_labels
from pithaul.solve.model.program import Builder, Program, Relative

# Whether a road exists, from the period of its event and its own.
_EXISTS = {"after": np.less, "until": np.greater, "needs": np.less_equal, "stands_on": np.greater_equal}


def mine_in_full(model: Builder, mine: Mine) -> None:
    """Each cluster's shares, with what is left in the ground, add up to the whole of it (rule 1)."""
    names = cluster_labels(mine)
    to_place = np.arange(len(names)) >= (len(mine.case.clusters) if mine.given else 0)  # events are placed even then
    rows = model.add_rows("mined_in_full", names, np.where(to_place, 1, -np.inf), np.where(to_place, 1, np.inf))
    model.add(rows, model["mined"])
    if mine.may_leave:
        model.add(rows, model.add_columns("left", names, np.zeros(len(names))))


def ship_what_is_mined(model: Builder, mine: Mine) -> None:
    """Ore and waste come out in proportion, or as a fixed schedule has them, and leave by their lanes (rules 1, 3)."""
    stream_of = mine.lanes["stream"].to_numpy()
    free = np.tile(np.where(mine.streams["reclaim"], np.inf, 0), (mine.periods, 1))
    if mine.given:
        due = mine.given.shipped / mine.unit * np.isin(np.arange(len(mine.streams)), stream_of)
        rows = model.add_rows("scheduled", stream_labels(mine), due - free, due + free)
    else:
        rows = model.add_rows("shipped", stream_labels(mine), -free, free)
        cluster, stream, tonnes = (column.to_numpy() for column in mine.loads)
        model.add(rows[:, stream], model["mined"][:, cluster], -tonnes / mine.unit)
    model.add(rows[:, stream_of], model["ship"])


def site_capacity(model: Builder, mine: Mine) -> None:
    """No site gives more than its capacity in a period (rule 4)."""
    rows = model.add_limits(
        limit_of("site", "capacity"), mine.case.sites["id"].to_list(), limits.site_capacity(mine.case)
    )
    model.add(rows[:, mine.site], model["mined"], mine.tonnes / mine.unit)


def mine_capacity(model: Builder, mine: Mine) -> None:
    """All sites together give no more than the mine's capacity in a period (rule 4)."""
    if (capacity := mine.case.settings.rules.mine_capacity) is not None:
        rows = model.add_limits(limit_of("mine", "mine_capacity"), [""], np.full((mine.periods, 1), capacity))
        model.add(rows, model["mined"], mine.tonnes / mine.unit)


def destination_limits(model: Builder, mine: Mine) -> None:
    """Each destination takes between its least and its most, in a period and in all (rule 4)."""
    places = mine.case.destinations
    for setting, amount in (
        ("capacity", limits.destination_capacity(mine.case)),
        ("min_per_period", limits.destination_minimum(mine.case)),
        ("max_total", places["max_total"].fill_null(np.inf).to_numpy()),
        ("min_total", places["min_total"].fill_null(0).to_numpy()),
    ):
        limit = limit_of("destination", setting)
        binding = amount if limit.most else np.where(amount > 0, amount, -np.inf)
        rows = model.add_limits(limit, places["id"].to_list(), binding)
        model.add(rows[..., mine.lanes["destination"].to_numpy()], model["ship"])


def road_capacity(model: Builder, mine: Mine) -> None:
    """No road carries more than its capacity in either direction in a period (rule 6). A dated closure is a 0."""
    if len(mine.direction):
        rows = model.add_limits(limit_of("road", "capacity"), direction_labels(mine), limits.road_capacity(mine.case))
        model.add(rows[:, mine.direction], model["flow"])


def roads_dug(model: Builder, mine: Mine) -> None:
    """A road that a cluster opens or closes carries nothing while it is closed (rule 5).

    Any share of an event shows that its period has come, so a road needs no whole number of its own.
    """
    period, names = np.arange(mine.periods), direction_labels(mine)
    everything = mine.tonnes.sum() + mine.case.destinations["opening"].sum()
    capacity = limits.road_capacity(mine.case)
    most = np.minimum(capacity + (np.inf if model.for_relief else 0), everything) / mine.unit
    slots = np.vstack([model[name] for name in ("mined", "left") if name in model.columns])
    for when, compare in _EXISTS.items():
        events = enumerate(mine.events, len(mine.case.clusters))
        ways = [(event, way) for event, closure in events if closure.when == when for way in closure.directions]
        if not ways:
            continue
        event, way = np.array(ways).T
        rows = model.add_limits(limit_of("road", when), [names[at] for at in way], np.zeros((mine.periods, len(way))))
        model.add(rows[:, None, :], model["flow"].reshape(mine.periods, -1, len(names))[:, :, way])
        exists = compare(np.arange(mine.order.slots), period[:, None])  # by the road's period and the event's
        model.add(rows[:, None, :], slots[:, event], -most[:, None, way] * exists[:, :, None])


def truck_hours(model: Builder, mine: Mine) -> None:
    """No type of truck works more hours than it has in a period (rule 8)."""
    if fleet := mine.fleet:
        arcs, lanes = fleet.on_arcs(lambda trip: trip.hours), fleet.on_lanes(mine.lanes, lambda trip: trip.hours)
        names, usual = mine.case.trucks["id"].to_list(), _a_route(arcs, lanes)
        rows = model.add_limits(limit_of("truck", "count"), names, limits.truck_hours(mine.case), per_tonne=usual)
        model.add(rows[:, fleet.arc_truck], model["flow"], arcs / usual)
        model.add(rows[:, mine.lanes["truck"].to_numpy()], model["ship"], lanes / usual)


def co2_cap(model: Builder, mine: Mine) -> None:
    """The fleet emits no more CO2 than its cap in a period (rule 8)."""
    case, cap = mine.case, mine.case.settings.haulage.co2_cap
    if (fleet := mine.fleet) and cap is not None:
        arcs, lanes = (
            fleet.on_arcs(lambda trip: trip.co2(case)),
            fleet.on_lanes(mine.lanes, lambda trip: trip.co2(case)),
        )
        usual = _a_route(arcs, lanes)
        rows = model.add_limits(
            limit_of("mine", "co2_cap"), [""], limits.by_period(case, cap)[:, None], per_tonne=usual
        )
        model.add(rows, model["flow"], arcs / usual)
        model.add(rows, model["ship"], lanes / usual)


def traffic(model: Builder, mine: Mine) -> None:
    """No road takes more trucks than it allows in an hour, or than fit on it at their speed (rule 6)."""
    if not (fleet := mine.fleet) or not len(mine.direction):
        return
    haulage, names = mine.case.settings.haulage, direction_labels(mine)
    hours, every_period = haulage.hours or 1, (mine.periods, 1)
    rate = 1 / fleet.payload[fleet.arc_truck] / hours
    limit, usual = limit_of("road", "trucks_per_hour"), float(rate.max())
    most = mine.case.directions["trucks_per_hour"].fill_null(np.inf).to_numpy()
    rows = model.add_limits(limit, names, np.tile(most, every_period), per_tonne=usual, within=0.01 / hours)
    model.add(rows[:, mine.direction], model["flow"], rate / usual)
    if haulage.gap is not None:
        held = fleet.on_arcs(lambda trip: trip.headway)
        limit, usual = limit_of("road", "gap"), float(held.max()) or 1
        rows = model.add_limits(limit, names, np.full((mine.periods, len(names)), hours), per_tonne=usual)
        model.add(rows[:, mine.direction], model["flow"], held / usual)


def _a_route(arcs: np.ndarray, lanes: np.ndarray) -> float:
    """Roughly what a tonne uses on its way, to keep the rows' coefficients near 1."""
    return float(3 * arcs.sum() / max(len(arcs), 1) + lanes.sum() / max(len(lanes), 1)) or 1.0


def blending(model: Builder, mine: Mine) -> None:
    """Each intake keeps within its limits of quality (rule 9). Reclaimed ore counts at the worse end of its band."""
    places, destination = mine.case.destinations, mine.lanes["destination"].to_numpy()
    is_ore = (mine.lanes["material"] == "ore").to_numpy()
    ship, ore_to = model["ship"], is_ore[:, None] * (destination[:, None] == np.arange(len(places))) * mine.unit
    for name in mine.case.settings.qualities:
        scale = quality_scale(mine.case, name)
        for end, quality in zip(("min", "max"), lane_qualities(mine.case, mine.lanes, name), strict=True):
            stated, most = places[f"{end}_{name}"].fill_null(np.nan).to_numpy(), end == "max"
            limit = limit_of("destination", f"{end}_{name}")
            side = np.where(np.isnan(stated), np.inf if most else -np.inf, 0)
            relative = Relative(stated, scale, lambda columns: columns[ship] @ ore_to)
            rows = model.add_limits(limit, places["id"].to_list(), np.tile(side, (mine.periods, 1)), relative=relative)
            model.add(rows[:, destination], model["ship"], is_ore * (quality - stated[destination]) / scale)


def stockpiles(model: Builder, mine: Mine) -> None:
    """A stockpile gives only what it held at the start of the period, and keeps within its limits (rule 10)."""
    is_pile = (mine.case.destinations["kind"] == "stockpile").to_numpy()
    if not is_pile.any():
        return
    piles, pile = mine.case.destinations.filter(is_pile), is_pile.cumsum() - 1
    names, opening = piles["id"].to_list(), piles["opening"].fill_null(0).to_numpy()
    adds = ((mine.lanes["kind"] == "stockpile") & (mine.lanes["material"] == "ore")).to_numpy()
    takes = mine.lanes["reclaim"].to_numpy()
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
        return model.add_limits(limit_of("destination", setting), names, amount)

    most, rate = (
        np.tile(piles[name].fill_null(np.inf), (mine.periods, 1)) for name in ("max_stock", "reclaim_capacity")
    )
    model.add(limit_rows("max_stock", most), stock)
    model.add(limit_rows("reclaim_capacity", rate)[:, off], taken)
    closing = np.full(stock.shape, np.inf)
    closing[-1] = piles["max_closing"].fill_null(piles["opening"]).fill_null(0)
    model.add(limit_rows("max_closing", closing), stock)


def trees_at_once(model: Builder, mine: Mine) -> None:
    """No more than `max_active` trees give rock in a period (rule 12). A switch says whether each one may."""
    if (most := mine.case.settings.rules.max_active) is None or mine.given or most > mine.tree.max():
        return
    names = mine.case.clusters["tree"].unique().sort().cast(str).to_list()
    active = model.add_columns("active", names, np.zeros((mine.periods, len(names))), whole=True)
    model.add(model.add_rows("active_trees", [""], -np.inf, np.full((mine.periods, 1), most)), active)
    model.add(model.add_rows("active_or_not", names, -np.inf, np.ones(active.shape)), active)
    rows = model.add_limits(limit_of("tree", "max_active"), names, np.zeros(active.shape))
    model.add(rows[:, mine.tree], model["mined"], mine.tonnes / mine.unit)
    room = np.minimum(limits.site_capacity(mine.case).sum(axis=1), mine.case.settings.rules.mine_capacity or np.inf)
    model.add(rows, active, -np.minimum(np.bincount(mine.tree, mine.tonnes), 2 * room[:, None] + 1) / mine.unit)


def steady_rates(model: Builder, mine: Mine) -> None:
    """The tonnes mined, and each plant's intake, change by at most a share of their mean (rule 12)."""
    if (share := mine.case.settings.rules.max_change) is None:
        return
    for what, names, amount, mean in throughputs(model, mine):
        sides = np.zeros((mine.periods, 2 * len(names)))  # a rise, and a fall
        sides[0] = np.inf
        relative = Relative(np.full(2 * len(names), share), 1.0, partial(_tonnes_of, np.tile(mean, 2), mine.unit))
        rows = model.add_limits(limit_of(what, "max_change"), names * 2, sides, relative=relative)
        sign, twice = np.repeat([1, -1], len(names)), np.tile(amount, 2)
        model.add(rows[1:], twice[1:], sign)
        model.add(rows[1:], twice[:-1], -sign)
        model.add(rows, np.tile(mean, 2), -share)


def throughputs(model: Builder, mine: Mine) -> Iterator[tuple[str, list[str], np.ndarray, np.ndarray]]:
    """Add columns for the tonnes mined, and for each plant's intake. Yields those by period, and their means."""
    is_plant, to_plant = (
        (mine.case.destinations["kind"] == "plant").to_numpy(),
        (mine.lanes["kind"] == "plant").to_numpy(),
    )
    plant = (is_plant.cumsum() - 1)[mine.lanes["destination"].to_numpy()[to_plant]]
    for what, names, label, columns, tonnes in (
        ("mine", [""], np.zeros(len(mine.tonnes), int), model["mined"], mine.tonnes / mine.unit),
        ("destination", mine.case.destinations.filter(is_plant)["id"].to_list(), plant, model["ship"][:, to_plant], 1),
    ):
        if f"{what}_mean" not in model.columns:
            each, one = np.zeros((mine.periods, len(names))), np.zeros(len(names))
            amount, mean = (
                model.add_columns(f"{what}_tonnes", names, each),
                model.add_columns(f"{what}_mean", names, one),
            )
            summed, averaged = (
                model.add_rows(f"{what}_sum", names, each, each),
                model.add_rows(f"{what}_average", names, one, one),
            )
            model.add(summed[:, label], columns, tonnes)
            model.add(summed, amount, -1)
            model.add(averaged, amount)
            model.add(averaged, mean, -mine.periods)
        yield what, names, model[f"{what}_tonnes"], model[f"{what}_mean"]


def _tonnes_of(chosen: np.ndarray, unit: float, columns: np.ndarray) -> np.ndarray:
    return columns[chosen] * unit


def dump_lifts(model: Builder, mine: Mine) -> None:
    """A dump holds what its shape does, and its lifts fill in order (rule 15). A switch says whether one is full."""
    if not len(lifts := lifts_of(mine.case)):
        return
    names, dump, holds = lifts["label"].to_list(), lifts["destination"].to_numpy(), lifts["holds"].to_numpy()
    tipped = model.add_columns("tipped", names, np.zeros((mine.periods, len(names))))
    summed, onto = model.add_rows("tipped_sum", names, np.zeros(tipped.shape), 0), mine.lanes["lift"]
    model.add(summed, tipped, -1)
    model.add(summed[:, onto.drop_nulls().to_numpy()], model["ship"][:, onto.is_not_null().to_numpy()])
    shapes, places = {own.id: own.holds.sum() for own in mine.case.dumps}, mine.case.destinations["id"].to_list()
    whole = np.array([shapes.get(place, np.inf) for place in places])
    model.add(model.add_limits(limit_of("destination", "shape"), places, whole)[dump], tipped)
    lower = np.flatnonzero(dump[:-1] == dump[1:])  # the top one takes what the dump is too small for
    if not len(lower):
        return
    names, nothing = [names[lift] for lift in lower], np.zeros((mine.periods, len(lower)))
    model.add(model.add_limits(limit_of("lift", "room"), names, holds[lower]), tipped[:, lower])
    full = model.add_columns("full", names, nothing, whole=True)
    model.add(model.add_rows("full_or_not", names, -np.inf, nothing + 1), full)
    alike, up_to = dump[lower, None] == dump, lower[:, None] >= np.arange(len(dump))
    so_far, under = np.tri(mine.periods)[:, None, :, None], (alike & up_to) @ holds
    for setting, counted, sign, amount in (
        ("too_soon", alike & ~up_to, 1, np.maximum(mine.tonnes.sum() - under, 1)),
        ("not_full", alike & up_to, -1, under),
    ):
        rows = model.add_limits(limit_of("lift", setting), names, nothing)
        model.add(rows[:, :, None, None], tipped, sign * so_far * counted[:, None, :])
        model.add(rows, full, -sign * amount / mine.unit)


def own_limits(model: Builder, mine: Mine) -> None:
    """Each sum that the planner's `limits` table selects keeps within its least and its most (rule 16)."""
    if not (own := limits.own_limits(mine.case)):
        return
    names, lanes, ore = [limit.id for limit in own], mine.lanes, mine.ore_tonnes
    when, each = np.array([limit.periods for limit in own]).T, np.array([limit.each for limit in own])
    for setting, none in (("min", -np.inf), ("max", np.inf)):
        amount, limit = mine.case.limits[setting].fill_null(none).to_numpy(), limit_of("limit", setting)
        apart = model.add_limits(limit, names, np.where(when & each, amount, none))
        together = model.add_limits(limit, names, np.where(each, none, amount))
        rows = np.where(when, np.where(each, apart, together), -1)
        for place, chosen in enumerate(own):
            if chosen.destinations is None:
                tonnes = ("ore" in chosen.materials) * ore + ("waste" in chosen.materials) * (mine.tonnes - ore)
                counts = np.pad(chosen.clusters, (0, len(mine.events)))
                model.add(rows[:, [place]], model["mined"], counts * tonnes / mine.unit)
            elif len(lanes):
                carried = lanes["material"].is_in(chosen.materials) & (lanes["counted_by"].str.slice(place, 1) == "1")
                counts = carried.fill_null(False).to_numpy() & chosen.destinations[lanes["destination"]]
                model.add(rows[:, [place]], model["ship"], counts)


FAMILIES: list[Callable[[Builder, Mine], None]] = [
    mine_in_full,
    ship_what_is_mined,
    site_capacity,
    mine_capacity,
    destination_limits,
    road_capacity,
    roads_dug,
    truck_hours,
    co2_cap,
    traffic,
    blending,
    stockpiles,
    trees_at_once,
    steady_rates,
    dump_lifts,
    own_limits,
]


def build_program(mine: Mine, *more: Callable[[Builder, Mine], None], for_relief: bool = False) -> Program:
    """The mine's program: its three kinds of column at their discounted costs, and every family of constraints."""
    model, discount = Builder(mine, for_relief), discounts(mine.case)[:, None]
    model.add_columns("mined", cluster_labels(mine), mine.cluster_cost * discount)
    model.add_columns("ship", lane_labels(mine), mine.lane_cost * discount * mine.unit)
    model.add_columns("flow", arc_labels(mine), mine.arc_cost * discount * mine.unit)
    for family in (*FAMILIES, *more):
        family(model, mine)
    return model.finish(typical_cost(mine) * mine.unit)


def typical_cost(mine: Mine) -> float:
    """The typical cost of a tonne, which scales the objective. Under NPV, its typical value."""
    rate = mine.arc_cost.mean(axis=0).sum() / (mine.network.length.sum() or 1)
    costs = np.abs(mine.lane_cost).mean(axis=0) + rate * mine.lanes["distance"].to_numpy()
    haul = float(np.median(costs[costs > 0])) if costs.any() else 0.0
    worth = float(np.abs(mine.worth).sum() / (mine.tonnes.sum() or 1)) if wants_npv(mine.case.settings) else 0.0
    return max(haul, worth) or 1.0
