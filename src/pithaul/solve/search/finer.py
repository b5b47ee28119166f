"""A period for each of very many small clusters, to show where larger ones are worth splitting.

Its effort is counted, so the same mine always gets the same periods.
"""

from functools import partial

import numpy as np

from pithaul.solve.bounds import relax
from pithaul.solve.clock import Clock, in_parallel
from pithaul.solve.model.mine import Mine
from pithaul.solve.model.pooled import WISHES, pooled, sketched
from pithaul.solve.search.annealing import Annealer
from pithaul.solve.search.first_orders import orders_from
from pithaul.solve.search.record import Record
from pithaul.solve.search.routed_lp import RoutedLP

_RELAXING = 10.0  # effort
_HEATS = (1.0, 4.0)  # one keeps the relaxation's order, and the other forgets much of it
_MOVES = 40_000_000


def best_periods(mine: Mine, clock: Clock) -> tuple[np.ndarray, float]:
    """Each cluster's period from 0, by the relaxation and then by annealing, and about what NPV that gives."""
    guide = relax(RoutedLP(pooled(mine), clock), Record(clock, 0, quiet=True), _RELAXING)
    sketch, start = sketched(mine, guide), orders_from(mine, guide.mined, list(mine.order.top_down))[1]
    annealer = Annealer(sketch, WISHES, _MOVES)
    jobs = [
        partial(annealer.annealed, start, np.random.default_rng(seed), clock, heat) for seed, heat in enumerate(_HEATS)
    ]
    each = np.arange(len(mine.tonnes))
    orders = [(dug.first + dug.last) // 2 for dug in in_parallel(jobs, clock.threads)]
    costs = [sketch.cost[sketch.mined[periods, each]].sum() * sketch.money for periods in orders]
    return orders[np.argmin(costs)], -float(min(costs))
