"""Improving an order of mining with linear programs alone.

A *descent*: once the program has emptied a period on one side of a gate, the gate can move into it at no cost, so
moving all such gates and solving again never makes the plan worse. A *shake*: for a moment, some rock is given a reason
to come out sooner and some later. Gates that were held can then move, and a descent starts from somewhere new.
"""

from collections.abc import Iterable

import numpy as np

from pithaul.solve.model.order import Windows
from pithaul.solve.model.solution import Haul, Solution
from pithaul.solve.search.record import Record
from pithaul.solve.search.routed_lp import RoutedLP


def settle(lp: RoutedLP, dug: Windows, hauls: Iterable[Haul] = ()) -> Solution:
    """The best plan with the gates set for clusters that are dug as given. `hauls` are routes worth trying."""
    lp.allow(lp.program.mine.order.around(dug, len(lp.program.mined)))
    lp.offer(hauls)
    return lp.solve()


def move_gates(lp: RoutedLP, solution: Solution, random: np.random.Generator, pricings: int = 1) -> Solution:
    order, periods = lp.program.mine.order, len(lp.program.mined)
    earliest, latest = order.leeway(Windows.of(solution.mined))
    opens = random.integers(earliest, np.minimum(latest, periods - 1), endpoint=True)
    lp.allow(order.windows(opens, opens, periods))
    return lp.solve(primal=True, pricings=pricings)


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
        idle = 0 if lp.objective < before - 1e-5 * abs(before) else idle + 1
    return solution


_STRENGTH = 0.08  # for a tonne and period, in typical costs of a tonne
_SETBACK = 4e-4  # a plan this much dearer is still walked on from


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
    program, cost = lp.program, lp.cost.copy()
    site, (periods, clusters) = program.mine.site, program.mined.shape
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
