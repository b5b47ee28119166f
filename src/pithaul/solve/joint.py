"""The `joint` method: schedule and routes in one model."""

import numpy as np

from pithaul.case.case import Case
from pithaul.solve.clock import Clock
from pithaul.solve.effort import Effort
from pithaul.solve.model.constraints import build_program
from pithaul.solve.model.mine import Mine
from pithaul.solve.outcome import Outcome
from pithaul.solve.search.record import Record
from pithaul.solve.search.search import search


def plan_jointly(case: Case, effort: Effort) -> Outcome:
    clock = Clock(effort.seconds)
    record = Record(clock, effort.gap)
    clock.supervise(lambda: search(build_program(Mine.of(case)), record))
    best, bound = record.best, record.bound if np.isfinite(record.bound) else None
    if best:
        return Outcome(best.plan(), bound)
    if record.infeasible:
        return Outcome(infeasible=True, reasons=("No plan keeps every limit.",))
    return Outcome(bound=bound, reasons=("No valid plan was found in time. Allow more with --time-limit.",))
