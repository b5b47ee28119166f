"""The search from start to end."""

import numpy as np

from pithaul.solve.model.program import Program
from pithaul.solve.model.routing import Haul
from pithaul.solve.search.bound import folded_bound
from pithaul.solve.search.descent import descend, settle
from pithaul.solve.search.first_order import even_order
from pithaul.solve.search.record import Record
from pithaul.solve.search.routed_lp import RoutedLP
from pithaul.solve.search.whole import solve_whole


def search(program: Program, record: Record) -> None:
    """Leave the best plan and bound in `record`."""
    record.begin("bound")
    relaxed = folded_bound(program, record)
    if record.infeasible:
        return
    record.begin("first plan")
    lp = RoutedLP(program, record.clock)
    lp.offer(Haul(period, lane, path) for period in range(len(program.ship)) for _, lane, path in relaxed.hauls)
    descend(lp, settle(lp, even_order(program.mine)), record, np.random.default_rng(0))
    if not record.settled:
        record.begin("branch and bound")
        solve_whole(lp, record)
