"""Bounds: what no valid plan can beat. Each comes from a relaxation, a looser model that is quicker to solve.

The *folded* horizon sums all periods into one, and solves at once. Where periods differ it loses too much, and the
linear relaxation is solved with its precedence, by the algorithm of Bienstock and Zuckerberg (2010). On large cases
that runs on a pooled program, which has no routes.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from pithaul.solve.clock import Clock
from pithaul.solve.cuts import earliest_starts
from pithaul.solve.model.order import Order
from pithaul.solve.model.program import Family, Program, items, sparse_of
from pithaul.solve.model.solution import Solution
from pithaul.solve.search.record import Record
from pithaul.solve.search.routed_lp import RoutedLP

_CLOSE_ENOUGH = 2e-5  # of the relaxation's optimum: well within the usual gap


def folded(program: Program) -> Program:
    """Each row is summed over the periods and each column costs its least, so no plan costs less than the optimum.

    A row whose coefficients differ by period has no such sum, and is dropped.
    """
    own = len(program.cost) - len(program.soft)
    column_item, row_item = items(program.columns, own), program.row_item
    width, height = (sum(len(family.labels) for family in side.values()) for side in (program.columns, program.rows))
    gather, spread = _incidence(row_item, height), _incidence(column_item, width)
    summed = gather @ program.matrix[:, :own]
    matrix = (summed @ spread.T) @ sparse.diags_array(1 / np.maximum(spread.sum(axis=1), 1))
    uneven = abs(matrix @ spread - summed).sum(axis=1) > 1e-9 * abs(summed).sum(axis=1)
    kept = np.flatnonzero((gather.sum(axis=1) > 0) & ~uneven)
    row_of = np.full(height, -1)
    row_of[kept] = np.arange(len(kept))
    lower, upper = (np.bincount(row_item, side, height)[kept] for side in (program.lower, program.upper))
    leniency = np.bincount(row_item[program.soft], program.leniency, height)[kept]
    soft = np.flatnonzero(leniency)
    signs = np.where(np.isfinite(upper[soft]), -1.0, 1.0)
    slacks = sparse.csr_array((signs, (soft, np.arange(len(soft)))), shape=(len(kept), len(soft)))
    cost = np.full(width, np.inf)
    np.minimum.at(cost, column_item, program.cost[:own])
    return replace(
        program,
        order=Order.of(program.mined.shape[1], [], 1, may_leave=program.mine.may_leave),
        cost=np.concatenate([cost, np.zeros(len(soft))]),
        matrix=sparse.hstack([matrix.tocsr()[kept], slacks], format="csr"),
        lower=lower,
        upper=upper,
        soft=soft,
        leniency=leniency[soft],
        columns=_in_one_period(program.columns, np.arange(width)),
        rows=_in_one_period(program.rows, row_of),
    )


def loses_nothing_by_folding(program: Program) -> bool:
    """Whether all periods are alike and stand apart. The folded optimum, spread evenly, then solves the relaxation."""
    sides = [(program.cost, program.columns), (program.lower, program.rows), (program.upper, program.rows)]
    by_period = ((side, family.index) for side, families in sides for family in families.values())
    amounts = (np.where(index >= 0, side[index], np.inf) for side, index in by_period if index.ndim == 2)
    carried_over = bool({"stock", "left"} & program.columns.keys())
    linked = carried_over or program.mine.events or len(program.mine.case.limits) or program.order.before.lag.any()
    return not linked and all((amount == amount[0]).all() for amount in amounts)


def _incidence(item: np.ndarray, count: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(item)), (item, np.arange(len(item)))), shape=(count, len(item)))


def _in_one_period(families: dict[str, Family], place: np.ndarray) -> dict[str, Family]:
    parts = np.split(place, np.cumsum([len(family.labels) for family in families.values()]))
    return {
        name: replace(family, index=part[None, :] if family.index.ndim == 2 else part)
        for (name, family), part in zip(families.items(), parts, strict=False)
    }


def folded_bound(program: Program, record: Record) -> Solution | None:
    """Prove what the folded horizon can: a bound, or that there is no plan. Returns its solution, if it has one."""
    lp = _unordered(folded(program), record.clock)
    solution, (first, last) = lp.solve(), program.order.widest
    if (first > last).any() or (not solution.valid and _beyond_tolerance(lp.program, record.clock)):
        record.infeasible = True
        return None
    solution = lp.within_limits(solution)
    record.prove(solution.cost)  # without the penalties, which only lowers it
    return solution


def _unordered(program: Program, clock: Clock) -> RoutedLP:
    lp = RoutedLP(program, clock)
    lp.allow(program.order.widest)
    return lp


def _beyond_tolerance(program: Program, clock: Clock) -> bool:
    lp = _unordered(program.loosened(program.leniency), clock)
    lp.set_cost(np.isin(np.arange(len(lp.cost)), program.slacks).astype(float))
    return bool(lp.solve().excess.sum() > 1e-7)


def relax(lp: RoutedLP, record: Record, effort: float) -> Solution:
    """Prove bounds until they meet the relaxation or `effort` is spent. Returns its last solution.

    The shares `done[t, c]` are grouped, and each group moves as one in a small linear program. At its prices, the best
    schedule that heeds the order alone is a maximum closure. That gives a bound, and splits the groups once more.
    """
    from pithaul.blocks.closure import closure_finder  # numba takes long to import

    program = lp.program
    slots, clusters = program.mined.shape
    possible = np.arange(slots)[:, None] >= earliest_starts(program)
    less, more = _implications(program, possible)
    inner = more < (slots - 1) * clusters  # the last slot is always done
    best_closure = closure_finder((slots - 1) * clusters, less[inner], more[inner])
    group, objective = np.arange(slots).repeat(clusters), np.inf
    while True:
        lp.mine_by(*_grouped(program, group, possible, less, more))
        solution = lp.solve()
        done = solution.mined.cumsum(axis=0)
        gain = (np.diff(lp.reduced[program.mined], axis=0) * possible[:-1]).ravel()  # from being done a period sooner
        closure = best_closure(gain)
        slack = max(gain @ closure - gain @ done[:-1].ravel(), 0)
        record.prove((lp.objective - slack) * program.money)
        if slack <= _CLOSE_ENOUGH * abs(lp.objective) + 1e-9 or lp.effort > effort or record.settled:
            return solution
        if lp.objective < objective - 1e-7 * abs(lp.objective):  # merging groups is safe only after a gain
            group = np.unique(done.round(9), return_inverse=True)[1].ravel()
        objective = lp.objective
        group = np.unique(2 * group + np.pad(closure, (0, clusters), constant_values=True), return_inverse=True)[1]


def _implications(program: Program, possible: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of flat places in `done`, of which the first is never above the second. What is not `possible` is 0."""
    node, (cluster, above, lag) = np.arange(program.mined.size).reshape(program.mined.shape), program.order.links
    sooner = (np.arange(len(node) - 1)[:, None] - lag).clip(0)
    sides = (node[:-1], node[:-1, cluster]), (node[1:], node[sooner, above])
    less, more = (np.hstack(side).ravel() for side in sides)
    return less[possible.ravel()[less]], more[possible.ravel()[less]]


def _grouped(
    program: Program, group: np.ndarray, possible: np.ndarray, less: np.ndarray, more: np.ndarray
) -> tuple[sparse.csc_array, sparse.csc_array]:
    """What each group's share stands for, and the rows that keep the groups in order."""
    count, of = int(group.max()) + 1, group.reshape(program.mined.shape)
    now, later = (program.mined, of, possible), (program.mined[1:], of[:-1], -1.0 * possible[:-1])
    stands_for = sparse_of((len(program.cost), count), now, later)
    stands_for.eliminate_zeros()
    pairs = np.unique((group[less] * count + group[more])[group[less] != group[more]])
    row = np.arange(len(pairs))
    return stands_for, sparse_of((len(row), count), (row, pairs // count, 1), (row, pairs % count, -1))
