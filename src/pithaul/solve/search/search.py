"""The search from start to end: a bound, first plans, rounds of improvement and, once those stall, a proof."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from pithaul.solve.clock import Clock, in_parallel
from pithaul.solve.model.fold import loses_nothing_by_folding
from pithaul.solve.model.mine import Mine
from pithaul.solve.model.order import Windows
from pithaul.solve.model.program import Program
from pithaul.solve.model.routing import Haul
from pithaul.solve.model.solution import Solution
from pithaul.solve.search.bound import folded_bound
from pithaul.solve.search.descent import descend, settle
from pithaul.solve.search.first_order import even_order
from pithaul.solve.search.greedy_order import orders_from, ore_first_order
from pithaul.solve.search.record import Record
from pithaul.solve.search.relaxation import relax
from pithaul.solve.search.rounds import Rounds, best_of
from pithaul.solve.search.routed_lp import RoutedLP
from pithaul.solve.search.whole import solve_whole

_ANY_GAP = 1e30
_MOST_RELAXING = 150.0  # effort
_PATIENCE = 2e-5  # effort without gain, for the square of the number of binaries, before branch and bound joins in


def search(program: Program, record: Record, start: Windows | None = None) -> None:
    """Leave the best plan and bound in `record`. `start` is an order of mining to begin from."""
    record.begin("bound")
    relaxed = folded_bound(program, record)
    if record.infeasible:
        return
    record.begin("first plan")
    usual = [Haul(period, lane, path) for period in range(len(program.ship)) for _, lane, path in relaxed.hauls]
    firsts: list[Solution] = []
    folds = loses_nothing_by_folding(program)
    any_gap = None if folds else _ANY_GAP  # the relaxation will give a better order, so a valid plan is enough for now
    for orders in _first_orders(program.mine, start):
        lps, branches = [RoutedLP(program, record.clock) for _ in orders], [record.branch(gap=any_gap) for _ in orders]
        firsts += in_parallel([partial(_first_plan, *job, usual) for job in zip(lps, orders, branches, strict=True)])
        if record.best:
            break
    if not record.settled and not folds:
        record.begin("linear relaxation")
        firsts += _from_relaxation(lps, best_of(firsts), usual, record)
    rounds = Rounds(lps, best_of(firsts), usual, record)
    patience = _PATIENCE * (program.mine.order.gates * len(program.mined)) ** 2
    while not record.settled and rounds.idle < patience * (1 if record.best else 0.1):
        record.begin("improving")
        rounds.play()
    if not record.settled:
        record.begin("branch and bound")
        _prove(rounds, record, patience)


def _first_orders(mine: Mine, start: Windows | None) -> Iterator[tuple[Windows, Windows]]:
    """In pairs, one for each thread. Even rates suit sites that stand alone; ore first suits one deep pit."""
    yield start or ore_first_order(mine, haste=0.3), even_order(mine)
    yield ore_first_order(mine, haste=1.5), even_order(mine, ore_first=0.7)


def _from_relaxation(lps: list[RoutedLP], best: Solution, usual: Sequence[Haul], record: Record) -> list[Solution]:
    """A better bound, and plans in the order that it suggests."""
    relaxation = RoutedLP(best.program, record.clock)
    relaxation.hold(np.flatnonzero(best.prices))
    relaxation.offer([*usual, *best.hauls])
    orders = orders_from(best.program.mine, relax(relaxation, record, min(record.clock.seconds / 4, _MOST_RELAXING)))
    if record.settled:
        return []
    branches = [record.branch() for _ in orders]
    return in_parallel([partial(_first_plan, *job, usual) for job in zip(lps, orders, branches, strict=True)])


def _first_plan(lp: RoutedLP, dug: Windows, record: Record, usual: Sequence[Haul]) -> Solution:
    return descend(lp, settle(lp, dug, usual), record, np.random.default_rng(0), steps=30)


def _prove(rounds: Rounds, record: Record, patience: float) -> None:
    """Branch and bound on one thread, while the rounds go on beside it.

    Which of them ends the search must not depend on which is faster. So the rounds have a set number of tries to close
    the gap; after that they only serve a run that ends by its time limit.
    """
    proof, rounds.record = record.branch(Clock(np.inf, within=record.clock)), record.branch()
    relaxation, tries = record.bound, int(min(patience, 50))
    lp = RoutedLP(rounds.current.program, proof.clock)

    def keep_improving() -> bool:
        nonlocal tries
        while not rounds.record.settled:
            out_of_reach = proof.infeasible or proof.bound - relaxation > record.wanted_gap * abs(proof.bound) * 1.01
            if not proof.clock.left and (tries <= 0 or out_of_reach):
                return False
            rounds.play()
            tries -= 1
        if tries > 0:
            proof.clock.stop()
        return tries > 0

    def branch_and_bound() -> bool:
        proof.clock.supervise(lambda: solve_whole(lp, proof))
        proof.clock.stop()
        return proof.settled

    closed, proved = in_parallel([keep_improving, branch_and_bound])
    if closed or proved:
        record.conclude(rounds.record if closed else proof)
