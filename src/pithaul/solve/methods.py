"""The methods, by the names that users give. `joint`, here, solves schedule and routes in one model."""

from collections.abc import Callable
from functools import partial

from pithaul.case.case import Case
from pithaul.case.economics import wants_npv
from pithaul.progress import announce
from pithaul.solve.clock import Clock
from pithaul.solve.explain.limits import bottlenecks
from pithaul.solve.explain.no_plan import out_of_time, why_no_plan
from pithaul.solve.model.constraints import build_program
from pithaul.solve.model.mine import Mine
from pithaul.solve.outcome import Effort, Outcome
from pithaul.solve.paper import plan_in_stages, plan_in_two_levels
from pithaul.solve.search.first_orders import order_of
from pithaul.solve.search.record import Record
from pithaul.solve.search.search import search
from pithaul.solve.search.steady import as_plan, steadier

_PRICING_SHARE, _STEADY_SHARE = 0.02, 0.06  # of the time limit, kept for pricing the limits and for steadying the plan
_RIVAL_SHARE = 0.2  # of it, in which the search must match its rival
_FINEST_GAP = 1e-6  # a finer one would be lost in rounding the tonnes that steadying spreads over the periods


def plan_jointly(case: Case, effort: Effort) -> Outcome:
    clock, aim = Clock(effort.seconds, threads=effort.threads), "NPV" if wants_npv(case.settings) else "cost"
    steadies = aim == "cost" and case.periods > 1 and effort.gap >= _FINEST_GAP
    searching, share = effort.left * (1 - _PRICING_SHARE), (1 - _PRICING_SHARE) * (1 - _STEADY_SHARE * steadies)
    record = Record(Clock(share * effort.seconds, within=clock), effort.gap, aim=aim)
    clock.shorten(effort.left, lambda: record.infeasible)
    record.clock.shorten(share * effort.left, lambda: effort.has_plan or record.best is not None)
    if (rival := effort.rival) is not None:
        record.clock.stop_unless(_RIVAL_SHARE * searching, lambda: record.best is None or -record.cost >= rival)
    record.clock.supervise(lambda: _search(case, effort, record))
    if record.infeasible:
        return why_no_plan(case, clock)
    if (best := record.best) is None:
        return out_of_time(record)
    progress, interrupted = record.progress(), record.clock.interrupted
    if steadies and not interrupted and clock.elapsed < searching:
        announce("Steadying the feed")
        steady = Record(Clock(searching - clock.elapsed, within=clock), 0, quiet=True)
        steady.clock.supervise(partial(steadier, best, record.budget, steady))
        best, interrupted = as_plan(steady.best, best) if steady.best else best, steady.clock.interrupted
    seconds = 0 if interrupted else min(max(effort.left - clock.elapsed, 0.1), 10)
    announce("Pricing the limits")
    return Outcome(best.plan(), record.proved, bottlenecks=bottlenecks(best, Clock(seconds)), progress=progress)


def _search(case: Case, effort: Effort, record: Record) -> None:
    announce("Building the model")
    mine = Mine.of(case)
    search(build_program(mine), record, order_of(mine, effort.start.schedule) if effort.start else None)


METHODS: dict[str, Callable[[Case, Effort], Outcome]] = {
    "joint": plan_jointly,
    "bilevel": plan_in_two_levels,
    "staged": plan_in_stages,
}
