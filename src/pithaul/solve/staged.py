"""The `staged` method, the paper's baseline: the schedule first, then shortest routes however full the roads get."""

from pithaul.case.case import Case
from pithaul.plans.costs import costs_by_period
from pithaul.plans.plan import Plan
from pithaul.solve.clock import Clock
from pithaul.solve.effort import Effort
from pithaul.solve.lower_level import shortest_routes
from pithaul.solve.model.solution import Solution
from pithaul.solve.outcome import Outcome
from pithaul.solve.search.record import Record
from pithaul.solve.upper_level import UpperLevel, without_schedule


def plan_in_stages(case: Case, effort: Effort) -> Outcome:
    clock = Clock(effort.seconds, threads=effort.threads)
    record = Record(clock, effort.gap)
    clock.supervise(lambda: UpperLevel.of(case).schedule(record))
    if record.best is None:
        return without_schedule(case, record, clock)
    plan = by_shortest_routes(case, record.best)
    costs = costs_by_period(case, plan)
    return Outcome(plan, record.proved, free_flow=float((costs["haul"] + costs["lift"]).sum()))


def by_shortest_routes(case: Case, scheduled: Solution) -> Plan:
    schedule = scheduled.plan().schedule
    return Plan(schedule, shortest_routes(case, schedule))
