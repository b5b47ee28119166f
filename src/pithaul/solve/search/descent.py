"""Improving an order of mining with linear programs alone.

Once the program has emptied a period on one side of a gate, the gate can move into it at no cost. Moving all such
gates and solving again never makes the plan worse.
"""

import numpy as np

from pithaul.solve.model.order import Windows
from pithaul.solve.model.solution import Solution
from pithaul.solve.search.record import Record
from pithaul.solve.search.routed_lp import RoutedLP

_PATIENCE = 6  # steps without gain


def settle(lp: RoutedLP, dug: Windows) -> Solution:
    """The best plan with the gates set for clusters that are dug as given."""
    order = lp.program.mine.order
    earliest, latest = order.leeway(dug)
    opens = (earliest + latest) // 2
    lp.allow(order.windows(opens, opens, len(lp.program.mined)))
    return lp.solve()


def descend(lp: RoutedLP, solution: Solution, record: Record, random: np.random.Generator) -> Solution:
    order, idle = lp.program.mine.order, 0
    record.offer(solution)
    while idle < _PATIENCE and not record.settled:
        before = lp.objective
        opens = random.integers(*order.leeway(Windows.of(solution.mined)), endpoint=True)
        lp.allow(order.windows(opens, opens, len(lp.program.mined)))
        solution = lp.solve(primal=True, pricings=2)
        record.offer(solution)
        idle = 0 if lp.objective < before - 1e-6 * abs(before) else idle + 1
    return solution
