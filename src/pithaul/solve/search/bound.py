"""Bounds from the linear relaxation."""

import numpy as np

from pithaul.solve.clock import Clock
from pithaul.solve.model.fold import folded
from pithaul.solve.model.order import Windows
from pithaul.solve.model.program import Program
from pithaul.solve.model.solution import Solution
from pithaul.solve.search.record import Record
from pithaul.solve.search.routed_lp import RoutedLP


def folded_bound(program: Program, record: Record) -> Solution:
    """Prove what the folded horizon can: a bound, or that there is no plan. Returns its solution."""
    lp = _unordered(folded(program), record.clock)
    solution = lp.solve()
    if not solution.valid and _beyond_tolerance(lp.program, record.clock):
        record.infeasible = True
        return solution
    solution = lp.within_limits(solution)
    record.prove(solution.cost)  # without the penalties, which only lowers it
    return solution


def _unordered(program: Program, clock: Clock) -> RoutedLP:
    lp = RoutedLP(program, clock)
    lp.allow(Windows.any_time(*program.mined.shape[::-1]))
    return lp


def _beyond_tolerance(program: Program, clock: Clock) -> bool:
    lp = _unordered(program.loosened(program.leniency), clock)
    lp.set_cost(np.isin(np.arange(len(lp.cost)), program.slacks).astype(float))
    return bool(lp.solve().excess.sum() > 1e-7)
