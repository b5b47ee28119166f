"""Routes for a schedule that is already fixed: a planner's own, or that of the paper's upper level (equations 13 to 18).

The schedule is fixed in the one model, which then chooses routes, types of truck and reclaim. Every tonne is carried
where the schedule sends it, whether the rules allow that or not. What no truck can carry is left for the verifier.
"""

from dataclasses import replace

import numpy as np
import polars as pl

from pithaul.case import limits
from pithaul.case.case import Case, places_in
from pithaul.solve.clock import Clock
from pithaul.solve.model.constraints import road_capacity
from pithaul.solve.model.mine import Mine
from pithaul.solve.model.program import Builder, Program
from pithaul.solve.model.solution import Haul, Solution, routes_table
from pithaul.solve.search.routed_lp import RoutedLP

_LANE = ["site", "destination", "material"]
_PENALTIES = (1e2, 1e4, 1e6)  # for a tonne of overload, in typical costs of a tonne
_ROUNDING = 0.01  # tonnes


def route_schedule(case: Case, schedule: pl.DataFrame, clock: Clock) -> pl.DataFrame:
    """The routes with the fewest tonnes over capacity, and of those the cheapest to haul.

    A closed road is driven only where there is no other way. Raises `OutOfTimeError` once the clock has stopped.
    """
    mine, shipped = _shipments(case, schedule)
    if not len(mine.lanes):
        return routes_table(mine, [], np.zeros(0))
    solution = _least_overload(_program(mine, shipped), clock)
    return routes_table(mine, solution.hauls, solution.amounts * mine.unit)


def shortest_routes(case: Case, schedule: pl.DataFrame) -> pl.DataFrame:
    """Every tonne by its shortest route, however full. A closed road is driven only where there is no other way."""
    mine, shipped = _shipments(case, schedule)
    network, start = mine.network, mine.lanes["start"].to_list()
    ends, end_of = np.unique(mine.lanes["end"].to_numpy(), return_inverse=True)
    closed, longer_than_any_way = limits.road_capacity(case) == 0, network.length.sum() + 1
    hauls = []
    for period in np.flatnonzero(shipped.any(axis=1)).tolist():
        trees = network.paths_to(ends, network.length + closed[period] * longer_than_any_way)
        used = np.flatnonzero(shipped[period]).tolist()
        hauls += [Haul(period, lane, trees.path(end_of[lane], start[lane])) for lane in used]
    return routes_table(mine, hauls, shipped[shipped != 0])


def _shipments(case: Case, schedule: pl.DataFrame) -> tuple[Mine, np.ndarray]:
    """The mine with the schedule's lanes in place of the allowed ones, and their tonnes by period and lane."""
    mine, schedule = Mine.of(case), schedule.filter(pl.col("tonnes") > 0)
    sent = schedule.with_columns(
        site=mine.site[places_in(case.clusters, schedule["cluster"])],
        destination=places_in(case.destinations, schedule["destination"]),
    )
    lanes = sent.select(_LANE).unique().sort(_LANE)
    site, destination = lanes["site"].to_numpy(), lanes["destination"].to_numpy()
    start, ends = places_in(case.nodes, case.sites["node"])[site], places_in(case.nodes, case.destinations["node"])
    distance = mine.network.paths_to(ends, mine.network.length).distance[destination, start]
    lanes = lanes.with_columns(start=start, end=ends[destination], distance=distance)
    # Each lane is a stream of its own: its tonnes have no other destination to choose.
    lanes = lanes.filter(pl.col("distance").is_finite()).with_columns(stream=pl.int_range(pl.len()))
    sent = sent.join(lanes, on=_LANE, maintain_order="left")
    shipped = np.zeros((case.periods, len(lanes)))
    np.add.at(shipped, (sent["period"].to_numpy() - 1, sent["stream"].to_numpy()), sent["tonnes"].to_numpy())
    return replace(mine, lanes=lanes, lane_cost=np.zeros_like(shipped)), shipped


def _program(mine: Mine, shipped: np.ndarray) -> Program:
    lanes, arcs = ([str(place) for place in range(size)] for size in (len(mine.lanes), len(mine.network.length)))
    # Where haulage is free, trucks still take the short way.
    cost = mine.arc_cost if mine.arc_cost.any() else np.tile(mine.network.length, (mine.periods, 1))
    cost = np.where(cost.any(axis=1, keepdims=True), cost, cost.max(axis=0))  # it may be free in some periods only
    typical = cost.mean(axis=0).sum() / (mine.network.length.sum() or 1) * mine.lanes["distance"].to_numpy().mean()
    model = Builder(mine)
    model.add_columns("mined", [], np.zeros((mine.periods, 0)))
    model.add_columns("ship", lanes, mine.lane_cost)
    model.add_columns("flow", arcs, cost * mine.unit)
    model.add(model.add_rows("scheduled", lanes, shipped / mine.unit, shipped / mine.unit), model["ship"])
    road_capacity(model, mine)
    return model.finish((typical if typical > 0 else 1.0) * mine.unit)


def _least_overload(program: Program, clock: Clock) -> Solution:
    """Find the least overload, then price overload ever higher until the cheapest routes have no more than that."""
    overload = np.zeros(len(program.cost))
    overload[program.slacks] = 1
    # Worse than overloading every road of the longest way round.
    overload[program.flow[limits.road_capacity(program.mine.case) == 0]] = program.mine.network.nodes
    lp, least = RoutedLP(program, clock), None
    for penalty in _PENALTIES:
        lp.set_cost(program.cost + penalty * overload)
        solution = lp.solve()
        if least is None and overload @ solution.columns * program.mine.unit > _ROUNDING:
            lp.set_cost(overload)
            least = lp.solve(primal=True)
        if least is None or overload @ (solution.columns - least.columns) * program.mine.unit <= _ROUNDING:
            return solution
    return least or solution
