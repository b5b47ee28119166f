"""The search from start to end: a bound, first plans, rounds of improvement and, once those stall, a proof."""

import threading
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial

import numpy as np

from pithaul.case.economics import wants_npv
from pithaul.solve.bounds import folded_bound, loses_nothing_by_folding, relax
from pithaul.solve.clock import Clock, in_parallel
from pithaul.solve.cuts import Tightening, capacities
from pithaul.solve.highs import ONLY_PROVING, Answer, BranchAndBound
from pithaul.solve.model.milp import WholeModel
from pithaul.solve.model.mine import Mine
from pithaul.solve.model.order import Windows
from pithaul.solve.model.pooled import WISHES, pooled, sketched, stockpiled
from pithaul.solve.model.program import Program
from pithaul.solve.model.solution import Haul, Solution
from pithaul.solve.search.first_orders import by_cones, even_order, orders_from, paced
from pithaul.solve.search.moves import descend, settle
from pithaul.solve.search.record import Record
from pithaul.solve.search.rounds import Rounds, best_of
from pithaul.solve.search.routed_lp import RoutedLP

ANY_GAP = 1e30
_MOST_LANES = 25_000  # over all periods; with more, the full relaxation would hold up the search for minutes
_MOST_RELAXING = 100.0  # effort, and at most a fifth of the time limit
_PATIENCE = 2e-5  # effort without gain, for the square of the number of binaries, before branch and bound joins in
_FEW_BINARIES = 150  # with no more, branch and bound ends sooner than a second round without gain would pay
_MOST_TRIES = 50  # rounds beside branch and bound that may still end the search
_SMALL_MODEL = 3000  # variables: branch and bound ends sooner than its own aids would pay
_HEAD_START = 1.0  # seconds of branch and bound alone, where the rounds cannot end the search and would slow it
_RAMP_PATIENCE = 12  # rounds without gain that end a search with ramps
_TIGHT_PATIENCE = 8  # rounds without gain before branch and bound joins in, where it has cuts
_MOST_CUT = 400.0  # effort of solving the relaxation that takes cuts, for the first time
_CUT_ROUNDS = 3  # between two orders of mining from that relaxation
_WORTH_CUTTING = 0.04  # of the gap: so many rounds that close less end the cutting
_POOLED_WELL = 0.01  # a gap that shows the pooled relaxation to miss too little for the full one to be worth its time
_FEWEST_ANNEALED = 30  # clusters; branch and bound is quicker for fewer
_FIRST_STEPS = 30  # of a first descent; shakes gain more than further steps do
_USUAL_HASTE, _GREAT_HASTE = 0.3, 1.5  # how much a first order favours small cones of ore


def search(program: Program, record: Record, start: Windows | None = None, folded: Solution | None = None) -> None:
    """Leave the best plan and bound in `record`.

    `start` is an order of mining to begin from, and `folded` what `folded_bound` gave, if it has been solved already.
    """
    record.begin("bound")
    folded = folded or folded_bound(program, record)
    if folded is None:
        return
    usual = [Haul(period, lane, path) for period in range(len(program.ship)) for _, lane, path in folded.hauls]
    lps = [RoutedLP(program, record.clock) for _ in range(2)]
    by_value = wants_npv(program.mine.case.settings) and "relief" not in program.columns
    light = program.ship.size < _MOST_LANES and not program.mine.has_ramps
    cones = cache(partial(by_cones, program.mine))
    found: list[Solution] = []
    for orders in _first_orders(program.mine, start, cones):
        # Where value is the aim, the relaxation knows a far better order, so any valid plan will do until then.
        found += _descents(lps, orders, usual, record, ANY_GAP if by_value else None)
        if record.best:
            break
    guide, starts = best_of(found), orders
    if by_value and not record.settled:
        guide = _relax(program, record, guide.hauls) if light else _relax(_pooled(program), record)
        if not light and "stock" in program.columns:  # that proves more, but knows nothing of cut-offs
            guide = _relax(pooled(program.mine), Record(record.clock, 0, quiet=True))
        starts = orders_from(program.mine, guide.mined, cones(_USUAL_HASTE))
        found += _descents(lps, starts, usual, record, None)
    annealer = None
    tied = "active" in program.columns or program.order.before.lag.any() or program.mine.has_ramps
    hard = by_value or (record.best is None and tied)
    if hard and not record.settled and len(program.mine.tonnes) >= _FEWEST_ANNEALED:
        from pithaul.solve.search.annealing import Annealer  # numba takes long to import

        annealer = Annealer(sketched(program.mine, guide), WISHES)
    rounds = Rounds(lps, best_of(found), usual, record, annealer, starts)
    patience = _PATIENCE * (program.order.gates * len(program.mined)) ** 2
    if not by_value and program.order.gates * len(program.mined) <= _FEW_BINARIES:
        patience = min(patience, rounds.effort)
    tightening = _tighten(program, rounds, cones(_USUAL_HASTE)) if by_value and annealer else None
    if program.mine.has_ramps:
        # The rows of ramps ask a little more than rule 13 does, so nothing that rests on them would be a proof.
        while not record.settled and (record.best is None or rounds.idle < _RAMP_PATIENCE * rounds.effort):
            record.begin("improving")
            rounds.play()
        return
    if not (by_value and light) and not loses_nothing_by_folding(program):
        _improve(rounds, min(patience, 3 * rounds.effort))
        if not record.settled and (not by_value or record.gap > _POOLED_WELL):
            _relax(program, record, rounds.current.hauls)
    _improve(rounds, min(patience, _TIGHT_PATIENCE * rounds.effort) if tightening else patience)
    if not record.settled:
        record.begin("branch and bound")
        _prove(rounds, record, int(min(patience, _MOST_TRIES)), tightening)


def _first_orders(
    mine: Mine, start: Windows | None, cones: Callable[[float], list[int]]
) -> Iterator[tuple[Windows, Windows]]:
    """In pairs, one for each thread. Even rates suit sites that stand alone; ore first suits one deep pit."""
    yield start or paced(mine, cones(_USUAL_HASTE)), even_order(mine)
    yield paced(mine, cones(_GREAT_HASTE)), even_order(mine, ore_first=0.7)


def _descents(
    lps: list[RoutedLP], orders: Sequence[Windows], usual: list[Haul], record: Record, wanted_gap: float | None
) -> list[Solution]:
    def down(lp: RoutedLP, dug: Windows, branch: Record) -> Solution:
        return descend(lp, settle(lp, dug, usual), branch, np.random.default_rng(0), steps=_FIRST_STEPS)

    record.begin("first plan")
    jobs = [partial(down, lp, dug, record.branch(wanted_gap=wanted_gap)) for lp, dug in zip(lps, orders, strict=True)]
    return in_parallel(jobs, record.clock.threads)


def _pooled(program: Program) -> Program:
    return (stockpiled if "stock" in program.columns else pooled)(program.mine)


def _relax(program: Program, record: Record, hauls: Sequence[Haul] = ()) -> Solution:
    record.begin("linear relaxation")
    lp = RoutedLP(program, record.clock)
    lp.offer(hauls)
    return relax(lp, record, min(record.clock.seconds / 5, _MOST_RELAXING))


def _tighten(program: Program, rounds: Rounds, cones: list[int]) -> Tightening | None:
    """Cut the relaxation on one thread while the rounds go on, and give them its orders of mining as it improves."""
    record, mine = rounds.record, program.mine
    if record.settled or not program.order.gates or not capacities(program) or program.mined.size > _MOST_LANES:
        return None
    tightening = Tightening(program if program.ship.size < _MOST_LANES else _pooled(program), record.clock)
    if tightening.next_effort > min(_MOST_CUT, record.clock.seconds / 2):
        return None

    def cut(proof: Record) -> bool:
        for _ in range(_CUT_ROUNDS):
            if not tightening.play():
                return False
            proof.prove(tightening.bounds[-1])
        return True

    def improve(effort: float) -> bool:
        for _ in range(max(round(effort / 3 / rounds.effort), 1)):
            rounds.play()
        return True

    record.begin("cutting")
    going = True
    while going and not record.settled:
        rounds.record = record.branch()
        jobs = [partial(cut, record.branch()), partial(improve, tightening.next_effort)]
        going, rounds.record = all(in_parallel(jobs, record.clock.threads)), record
        if bounds := tightening.bounds[-_CUT_ROUNDS - 1 :]:
            rounds.follow(orders_from(mine, tightening.mined, cones))
            going &= bounds[-1] - bounds[0] > _WORTH_CUTTING * (record.cost - bounds[-1]) or record.best is None
    return tightening


def _improve(rounds: Rounds, patience: float) -> None:
    record = rounds.record
    while not record.settled and rounds.idle < patience * (1 if record.best else 0.1):
        record.begin("improving")
        rounds.play()


def _prove(rounds: Rounds, record: Record, tries: int, tightening: Tightening | None) -> None:
    """Branch and bound on one thread, while the rounds go on beside it.

    Which thread ends the search must not depend on which is faster. So the rounds have a set number of `tries` to close
    the gap, and after that they only serve a run that ends by its time.
    """
    if record.clock.threads == 1:
        solve_whole(RoutedLP(rounds.current.program, record.clock), record, tightening)
        return
    proof, rounds.record = record.branch(Clock(np.inf, within=record.clock)), record.branch()
    relaxation, lp = record.bound, RoutedLP(rounds.current.program, proof.clock)
    ended = threading.Event()

    def keep_improving() -> bool:
        left = tries
        ended.wait(0 if tries else _HEAD_START)
        while not rounds.record.settled:
            out_of_reach = proof.infeasible or proof.bound - relaxation > record.wanted_gap * abs(proof.bound) * 1.01
            if not proof.clock.left and (left <= 0 or out_of_reach):
                return False
            rounds.play()
            left -= 1
        if left > 0:
            proof.clock.stop()
        return left > 0

    def branch_and_bound() -> bool:
        proof.clock.supervise(lambda: solve_whole(lp, proof, tightening))
        proof.clock.stop()
        ended.set()
        return proof.settled

    closed, proved = in_parallel([keep_improving, branch_and_bound], 2)
    if closed or proved:
        record.conclude(rounds.record if closed else proof)


def solve_whole(lp: RoutedLP, record: Record, tightening: Tightening | None = None) -> None:
    """Branch and bound from the best plan so far, until the gap is closed or time is up."""
    program = lp.program
    answer = _branch(program, lp, record, tightening)
    if answer.finished and answer.values is None and record.best is None:
        # Presolve has been known to be wrong about this, and limits hold only to a tolerance.
        answer = _branch(program.loosened(0.8 * program.leniency), lp, record, None, presolve="off")
        record.infeasible = answer.finished and answer.values is None


def _branch(program: Program, lp: RoutedLP, record: Record, tightening: Tightening | None, **options: object) -> Answer:
    model = WholeModel.of(program)
    linear = tightening.in_whole(model) if tightening else model.linear
    if record.best and not tightening and len(linear.cost) <= _SMALL_MODEL:
        options |= ONLY_PROVING
    solver = BranchAndBound(linear, record.clock, mip_rel_gap=0.9 * record.wanted_gap, mip_abs_gap=0.0, **options)

    def route(values: np.ndarray) -> None:
        # The order is all that is taken. Solving for it again turns arc flows into whole routes.
        dug = Windows.of(model.sequencing.mined(values))
        switches = values[len(values) - len(program.others) + np.searchsorted(program.others, program.switches)]
        if record.clock.left:
            record.offer(lp.within_limits(settle(lp, dug, switches=switches.round())))

    def prove(bound: float) -> None:
        if bound < np.inf:
            record.prove(bound * program.money)

    solver.watch(route, prove)
    answer = solver.solve(model.values(record.best) if record.best else None)
    prove(answer.bound)
    if answer.values is not None:
        route(answer.values)
    return answer
