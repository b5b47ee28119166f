"""The linear relaxation with its precedence, by the algorithm of Bienstock and Zuckerberg (2010).

It is for cases whose periods differ, where folding the horizon loses too much. The shares `done[t, c]` are grouped, and
each group moves as one in a small linear program. At that program's prices, the best schedule that heeds precedence
alone is a maximum closure. It gives a bound, and splits the groups for the next round.
"""

import numpy as np
from scipy import sparse

from pithaul.solve.model.block import sparse_of
from pithaul.solve.model.program import Program
from pithaul.solve.search.record import Record
from pithaul.solve.search.routed_lp import RoutedLP

_CLOSE_ENOUGH = 2e-5


def relax(lp: RoutedLP, record: Record, effort: float) -> np.ndarray:
    """Prove bounds until they meet the relaxation or `effort` is spent. Returns its shares by period and cluster."""
    from pithaul.blocks.closure import closure_finder  # numba takes long to import

    program = lp.program
    slots, clusters = program.mined.shape
    less, more = _implications(program)
    inner = more < (slots - 1) * clusters  # the last slot is always done
    best_closure = closure_finder((slots - 1) * clusters, less[inner], more[inner])
    group, objective = np.arange(slots).repeat(clusters), np.inf
    while True:
        lp.mine_by(*_grouped(program, group, less, more))
        solution = lp.solve()
        done = solution.mined.cumsum(axis=0)
        gain = np.diff(lp.reduced[program.mined], axis=0).ravel()  # from being done a period sooner
        closure = best_closure(gain)
        slack = max(gain @ closure - gain @ done[:-1].ravel(), 0)
        record.prove((lp.objective - slack) * program.money)
        if slack <= _CLOSE_ENOUGH * abs(lp.objective) + 1e-9 or lp.effort > effort or record.settled:
            return solution.mined
        if lp.objective < objective - 1e-7 * abs(lp.objective):  # merging groups is safe only after a gain
            group = np.unique(done.round(9), return_inverse=True)[1].ravel()
        objective = lp.objective
        group = np.unique(2 * group + np.pad(closure, (0, clusters), constant_values=True), return_inverse=True)[1]


def _implications(program: Program) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of flat places in `done`, of which the first is never above the second."""
    node = np.arange(program.mined.size).reshape(program.mined.shape)
    links = [(c, above) for c, group in enumerate(program.mine.order.predecessors) for above in group]
    cluster, above = np.array(links, int).reshape(-1, 2).T
    less, more = (np.hstack(side).ravel() for side in ((node[:-1], node[:-1, cluster]), (node[1:], node[:-1, above])))
    return less, more


def _grouped(
    program: Program, group: np.ndarray, less: np.ndarray, more: np.ndarray
) -> tuple[sparse.csc_array, sparse.csc_array]:
    """What each group's share stands for, and the rows that keep the groups in order."""
    count, of = int(group.max()) + 1, group.reshape(program.mined.shape)
    stands_for = sparse_of((len(program.cost), count), (program.mined, of, 1), (program.mined[1:], of[:-1], -1))
    stands_for.eliminate_zeros()
    pairs = np.unique((group[less] * count + group[more])[group[less] != group[more]])
    row = np.arange(len(pairs))
    return stands_for, sparse_of((len(row), count), (row, pairs // count, 1), (row, pairs % count, -1))
