"""Improving an order of mining with linear programs alone.

Once the program has emptied a period on one side of a gate, the gate can move into it at no cost. Moving all such
gates and solving again never makes the plan worse.
"""

from collections.abc import Iterable

import numpy as np

from pithaul.solve.model.order import Windows
from pithaul.solve.model.routing import Haul
from pithaul.solve.model.solution import Solution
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
