"""Improving an order of mining with linear programs alone.

A *descent*: once the program has emptied a period on one side of a gate, the gate can move into it at no cost, so
moving all such gates and solving again never makes the plan worse. A *shake*: for a moment, some rock is given a reason
to come out sooner and some later. Gates that were held can then move, and a descent starts from somewhere new.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from pithaul.solve.highs import BranchAndBound
from pithaul.solve.model.milp import Variables, assemble
from pithaul.solve.model.order import Windows
from pithaul.solve.model.solution import Haul, Solution
from pithaul.solve.search.record import Record
from pithaul.solve.search.routed_lp import RoutedLP

_STRENGTH = 0.08  # of a shake, for a tonne and period, in typical costs of a tonne
_SETBACK = 4e-4  # a plan this much dearer is still walked on from
_A_GAIN = 1e-5  # of the objective: a step that gains less counts as idle
_TIE_BREAK = 1e-3  # for a switch, in typical costs of a cluster: too little to pay for breaking a limit


def settle(lp: RoutedLP, dug: Windows, hauls: Iterable[Haul] = (), switches: np.ndarray | None = None) -> Solution:
    """The best plan with the gates set for clusters that are dug as given. `hauls` are routes worth trying.

    Without values for the `switches`, they are set to suit each cluster coming out evenly over its window.
    """
    program = lp.program
    if switches is None and len(program.switches):
        columns, within = np.zeros(len(program.cost)), dug.mask(program.order.slots)
        columns[program.mined] = within / np.maximum(within.sum(axis=0), 1)
    if events := program.order.ramp_events:
        dug = program.order.with_events(dug, len(dug.first) - events)
    lp.allow(program.order.around(dug))
    lp.offer(hauls)
    if switches is None and len(program.switches):
        set_switches(lp, columns)
    elif switches is not None:
        lp.switch(switches)
    return lp.solve()


def set_switches(lp: RoutedLP, columns: np.ndarray) -> None:
    """Set the switches to suit these columns. Which lifts are full when, only a solution can say."""
    if tipped := lp.program.columns.get("tipped"):
        lp.switch(None)
        columns[tipped.index] = lp.solve().columns[tipped.index]
    lp.switch(_switches_for(lp, columns, np.random.default_rng(0)))


def move_gates(lp: RoutedLP, solution: Solution, random: np.random.Generator, pricings: int = 1) -> Solution:
    """Move every gate to a random period that the solution leaves it, set the switches anew, and solve again."""
    order = lp.program.order
    lp.allow(order.windows(random.integers(*order.leeway(Windows.of(solution.mined)), endpoint=True)))
    if len(lp.program.switches):
        lp.switch(_switches_for(lp, solution.columns, random))
    return lp.solve(primal=True, pricings=pricings)


def _switches_for(lp: RoutedLP, columns: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """The switches that suit the other columns best. Of those that are free, the prices and chance turn some on."""
    program, switches = lp.program, lp.program.switches
    rows = np.unique(program.matrix[:, switches].nonzero()[0])
    chosen = np.concatenate([switches, program.slacks[np.isin(program.soft, rows)]])
    fixed, cost = columns.copy(), lp.cost.copy()
    fixed[chosen] = 0
    gain = (cost - lp.reduced)[switches]
    cost[switches] -= _TIE_BREAK * random.random(len(switches)) * (1 + 3 * gain / (np.abs(gain).max() or 1))
    linear, _ = assemble(program, cost, fixed, [Variables.plain(program, chosen)], rows)
    answer = BranchAndBound(replace(linear, offset=0.0), lp.clock).solve()
    lp.clock.check()
    return (columns[switches] if answer.values is None else answer.values[: len(switches)]).round()


def descend(
    lp: RoutedLP, solution: Solution, record: Record, random: np.random.Generator, patience: int = 3, steps: int = 100
) -> Solution:
    """Move the gates until `patience` steps in a row have gained next to nothing."""
    idle = 0
    record.offer(solution)
    for _ in range(steps):
        if idle == patience or record.settled:
            break
        before, solution = lp.cost @ solution.columns, move_gates(lp, solution, random)
        record.offer(solution)
        idle = 0 if lp.objective < before - _A_GAIN * abs(before) else idle + 1
    return solution


def shake(lp: RoutedLP, start: Solution, record: Record, random: np.random.Generator, effort: float) -> Solution:
    """The best solution met in as many shakes as `effort` pays for."""
    best = current = start
    costs, end = lp.cost, lp.effort + effort
    while lp.effort < end and not record.settled:
        lp.set_cost(_nudged(lp, current, random))
        moved = move_gates(lp, move_gates(lp, current, random, pricings=0), random, pricings=0)
        lp.set_cost(costs)
        found = descend(lp, move_gates(lp, moved, random), record, random, patience=1, steps=8)
        if found.merit < current.merit + _SETBACK * abs(current.merit):
            current = found
        best = min(best, found, key=lambda solution: solution.merit)
    return best


def _nudged(lp: RoutedLP, current: Solution, random: np.random.Generator) -> np.ndarray:
    """Costs with a push in time: for half the sites, each cluster, each site and period, or a few sites."""
    program, cost = lp.program, lp.cost.copy()
    site, (periods, clusters) = program.mine.way_out, program.mined.shape
    sites, time = site.max() + 1, np.arange(periods)[:, None]
    match random.integers(4):
        case 0:
            push = time * (random.normal(size=sites) * (random.random(sites) < 0.5))[site]
        case 1:
            push = time * random.normal(size=clusters)
        case 2:
            push = random.normal(size=(periods, sites))[:, site]
        case _:
            push = time * (4 * random.choice([-1, 1], sites) * (random.random(sites) < 2 / sites))[site]
    strength = _STRENGTH * random.lognormal()
    if not current.valid:
        # What keeps a limit broken is worth far more than a haul, and the breach may be easier to mend elsewhere.
        strength *= 10 ** random.uniform(0, 2)
        cost[program.slacks[current.broken]] *= 10 ** random.uniform(0, 1.5, current.broken.sum())
    cost[program.mined] += strength * push * program.mine.tonnes / program.mine.unit
    return cost
