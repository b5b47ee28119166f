"""Leaving an order that no move of the gates improves.

For a moment, some rock is given a reason to come out sooner and some later. The program empties periods to oblige,
gates that were held can move, and a descent at the true costs starts from somewhere new.
"""

import numpy as np

from pithaul.solve.model.solution import Solution
from pithaul.solve.search.descent import descend, move_gates
from pithaul.solve.search.record import Record
from pithaul.solve.search.routed_lp import RoutedLP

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
