"""Routes for a schedule that is already fixed: a planner's own, or that of the paper's upper level.

The schedule is fixed in the one model, which then chooses routes, types of truck and reclaim (equations 13 to 18).
Every tonne is carried where the schedule sends it, whether the rules allow that or not. What no truck can carry there
is left out, for the verifier to report.
"""

from dataclasses import replace

import numpy as np
import polars as pl

from pithaul.case import limits
from pithaul.case.case import Case, places_in
from pithaul.plans.plan import Plan
from pithaul.solve.clock import Clock
from pithaul.solve.model.constraints import build_program
from pithaul.solve.model.mine import Mine
from pithaul.solve.model.order import Windows
from pithaul.solve.model.program import Program
from pithaul.solve.model.solution import DECIMALS, Haul, Solution, routes_table
from pithaul.solve.search.moves import set_switches
from pithaul.solve.search.routed_lp import RoutedLP

_PENALTIES = (1e2, 1e4, 1e6)  # for a tonne over a limit, in typical costs of a tonne
_ROUNDING = 0.01  # tonnes


def route_schedule(case: Case, schedule: pl.DataFrame, clock: Clock) -> Plan:
    """The plan with the fewest tonnes over its limits, and of those the best by the case's objective.

    A closed road is driven only where there is no other way. Raises `OutOfTimeError` once the clock has stopped.
    """
    mine = Mine.of(case, schedule)
    if not len(mine.lanes):
        return Plan(_with_trucks(mine, schedule, None), routes_table(mine, [], np.zeros(0)))
    # Where haulage is free, trucks still take the short way.
    free = ~mine.arc_cost.any(axis=1, keepdims=True)
    mine = replace(mine, arc_cost=mine.arc_cost + 1e-7 * free * mine.network.length)
    solution = _least_excess(build_program(mine), _events(mine, schedule), clock)
    routes = routes_table(mine, solution.hauls, solution.amounts * mine.unit)
    return Plan(_with_trucks(mine, schedule, solution), routes)


def shortest_routes(case: Case, schedule: pl.DataFrame) -> pl.DataFrame:
    """Every tonne by its shortest route, however full. A closed road is driven only where there is no other way."""
    mine = Mine.of(case, schedule)
    assert mine.given is not None
    network, start = mine.network, mine.lanes["start"].to_list()
    shipped = mine.given.shipped[:, mine.lanes["stream"].to_numpy()]
    ends, end_of = np.unique(mine.lanes["end"].to_numpy(), return_inverse=True)
    closed, longer_than_any_way = limits.road_capacity(case) == 0, network.length.sum() + 1
    hauls = []
    for period in np.flatnonzero(shipped.any(axis=1)).tolist():
        trees = network.paths_to(ends, network.length + closed[period] * longer_than_any_way)
        used = np.flatnonzero(shipped[period]).tolist()
        hauls += [Haul(period, lane, trees.path(end_of[lane], start[lane])) for lane in used]
    return routes_table(mine, hauls, shipped[shipped != 0])


def _events(mine: Mine, schedule: pl.DataFrame) -> Windows:
    """Each event in the period in which the schedule finishes or starts its cluster. No rock is left to place."""
    clusters, when = mine.case.clusters, np.full(len(mine.tonnes), -1)
    dug, tonnes = np.zeros((mine.periods, len(clusters))), mine.tonnes[: len(clusters)]
    np.add.at(
        dug,
        (schedule["period"].to_numpy() - 1, places_in(clusters, schedule["cluster"])),
        schedule["tonnes"].to_numpy(),
    )
    slack = np.minimum(limits.tolerance(tonnes), tonnes / 2)
    start, finish = (dug.cumsum(axis=0) <= slack).sum(axis=0), (dug.cumsum(axis=0) < tonnes - slack).sum(axis=0)
    for event, closure in enumerate(mine.events, len(clusters)):
        # A ramp is there as soon as rule 13 allows, now that the schedule is known: a block is gone once it is started.
        periods = (finish if closure.when in ("after", "stands_on") else start)[
            places_in(clusters, pl.Series(closure.clusters))
        ]
        when[event] = min(periods.max() if closure.opens else periods.min(), mine.order.slots - 1)
    return Windows(when, when)


def _least_excess(program: Program, events: Windows, clock: Clock) -> Solution:
    """Find the least excess over the limits, then price it ever higher until the best routes have no more than that."""
    mine, excess = program.mine, np.zeros(len(program.cost))
    closed = mine.network.nodes  # worse than overloading every road of the longest way round
    bans = [family.index.ravel() for family in program.rows.values() if family.limit and family.limit.ban]
    excess[program.slacks] = np.where(np.isin(program.soft, np.concatenate([[-1], *bans])), closed, 1)
    excess[program.flow[limits.road_capacity(mine.case)[:, mine.direction] == 0]] = closed
    lp, least = RoutedLP(program, clock), None
    lp.allow(events)
    for penalty in _PENALTIES:
        lp.set_cost(program.cost + penalty * excess)
        if len(program.switches):
            set_switches(lp, np.zeros(len(program.cost)))
        solution = lp.solve()
        if least is None and excess @ solution.columns * mine.unit > _ROUNDING:
            lp.set_cost(excess)
            least = lp.solve(primal=True)
        if least is None or excess @ (solution.columns - least.columns) * mine.unit <= _ROUNDING:
            return solution
    return least or solution


def _with_trucks(mine: Mine, schedule: pl.DataFrame, solution: Solution | None) -> pl.DataFrame:
    """The schedule, with each row that names no truck shared among the types that carry its stream."""
    if mine.fleet is None or mine.given is None:
        return schedule.drop("truck", strict=False)
    types = mine.case.trucks["id"]
    shipped = np.zeros((mine.periods, 0)) if solution is None else solution.columns[solution.program.ship]
    period, lane = np.nonzero(shipped > 0)
    carried = mine.lanes[lane].select(
        "stream", period=period + 1, carrier=types.gather(mine.lanes["truck"].gather(lane)), load=shipped[period, lane]
    )
    carried = carried.with_columns(share=pl.col("load") / pl.sum("load").over("period", "stream"))
    rows = schedule.with_columns(stream=mine.given.stream).join(
        carried, on=["period", "stream"], how="left", maintain_order="left_right"
    )
    share, named = pl.col("share").fill_null(1), ["truck"] * ("truck" in schedule.columns)
    tonnes = pl.when(share < 1).then((pl.col("tonnes") * share).round(DECIMALS)).otherwise("tonnes")
    truck = pl.coalesce("carrier", *named, pl.lit(types[0]))
    parcel = ["parcel"] * (mine.case.parcels is not None)
    return rows.select(
        "period", "cluster", "destination", "material", tonnes.alias("tonnes"), truck.alias("truck"), *parcel
    )
