"""The search from start to end: a bound, first plans, rounds of improvement and, once those stall, a proof."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from pithaul.case.economics import wants_npv
from pithaul.solve.clock import in_parallel
from pithaul.solve.model.fold import loses_nothing_by_folding
from pithaul.solve.model.mine import Mine
from pithaul.solve.model.order import Windows
from pithaul.solve.model.pooled import pooled
from pithaul.solve.model.program import Program
from pithaul.solve.model.routing import Haul
from pithaul.solve.model.solution import Solution
from pithaul.solve.search.bound import folded_bound
from pithaul.solve.search.descent import descend, settle
from pithaul.solve.search.first_order import even_order
from pithaul.solve.search.greedy_order import orders_from, ore_first_order
from pithaul.solve.search.proof import prove
from pithaul.solve.search.record import Record
from pithaul.solve.search.relaxation import relax
from pithaul.solve.search.rounds import Rounds, best_of
from pithaul.solve.search.routed_lp import RoutedLP

_ANY_GAP = 1e30
_MOST_LANES = 25_000  # over all periods; with more, the full relaxation would hold up the search for minutes
_MOST_RELAXING = 100.0  # effort
_PATIENCE = 2e-5  # effort without gain, for the square of the number of binaries, before branch and bound joins in


def search(program: Program, record: Record, start: Windows | None = None) -> None:
    """Leave the best plan and bound in `record`. `start` is an order of mining to begin from."""
    record.begin("bound")
    relaxed = folded_bound(program, record)
    if record.infeasible:
        return
    usual = [Haul(period, lane, path) for period in range(len(program.ship)) for _, lane, path in relaxed.hauls]
    lps = [RoutedLP(program, record.clock) for _ in range(2)]
    rounds = Rounds(lps, _first_plan(lps, usual, start, record), usual, record)
    patience = _PATIENCE * (program.mine.order.gates * len(program.mined)) ** 2
    if not loses_nothing_by_folding(program):
        _improve(rounds, min(patience, 3 * rounds.effort))
        if not record.settled:
            _relax(program, record, rounds.current.hauls)
    _improve(rounds, patience)
    if not record.settled:
        record.begin("branch and bound")
        prove(rounds, record, tries=int(min(patience, 50)))


def _first_plan(lps: list[RoutedLP], usual: list[Haul], start: Windows | None, record: Record) -> Solution:
    program, found = lps[0].program, []
    by_value = wants_npv(program.mine.case.settings)
    for orders in _first_orders(program.mine, start):
        # Where value is the aim, the relaxation knows a far better order, so any valid plan will do until then.
        found += _descents(lps, orders, usual, record, _ANY_GAP if by_value else None)
        if record.best:
            break
    if by_value and not record.settled:
        light = program.ship.size < _MOST_LANES
        shares = _relax(program, record, best_of(found).hauls) if light else _relax(pooled(program), record)
        found += _descents(lps, orders_from(program.mine, shares), usual, record, None)
    return best_of(found)


def _first_orders(mine: Mine, start: Windows | None) -> Iterator[tuple[Windows, Windows]]:
    """In pairs, one for each thread. Even rates suit sites that stand alone; ore first suits one deep pit."""
    yield start or ore_first_order(mine, haste=0.3), even_order(mine)
    yield ore_first_order(mine, haste=1.5), even_order(mine, ore_first=0.7)


def _descents(
    lps: list[RoutedLP], orders: Sequence[Windows], usual: list[Haul], record: Record, gap: float | None
) -> list[Solution]:
    def down(lp: RoutedLP, dug: Windows, branch: Record) -> Solution:
        return descend(lp, settle(lp, dug, usual), branch, np.random.default_rng(0), steps=30)

    record.begin("first plan")
    jobs = [partial(down, lp, dug, record.branch(gap=gap)) for lp, dug in zip(lps, orders, strict=True)]
    return in_parallel(jobs, record.clock.threads)


def _relax(program: Program, record: Record, hauls: Sequence[Haul] = ()) -> np.ndarray:
    record.begin("linear relaxation")
    lp = RoutedLP(program, record.clock)
    lp.offer(hauls)
    return relax(lp, record, min(record.clock.seconds / 5, _MOST_RELAXING))


def _improve(rounds: Rounds, patience: float) -> None:
    record = rounds.record
    while not record.settled and rounds.idle < patience * (1 if record.best else 0.1):
        record.begin("improving")
        rounds.play()
