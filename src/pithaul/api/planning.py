"""A case to a judged result."""

import math
import time
from dataclasses import replace
from numbers import Real

from pithaul.api.sequencing import sequence, with_clusters, with_periods
from pithaul.case.case import Case
from pithaul.errors import Fault, raise_if_any, suggestion
from pithaul.plans.plan import Pit, Plan, Result, Status
from pithaul.plans.provenance import Provenance
from pithaul.plans.verify import judge
from pithaul.progress import log
from pithaul.solve.effort import Effort
from pithaul.solve.methods import METHODS

_ROAD_CAPACITY_RULE = 6
_MOST_REASONS = 20
_ROUNDING = 1e-9  # so that a proved optimum is still `optimal` with a gap of 0


def plan(case: Case, method: str = "joint", *, time_limit: float | None = None, gap: float = 1e-4) -> Result:
    """Schedule and route a case, sequencing it first if it has a block model.

    `time_limit` bounds the solve, in seconds; the search stops within `gap` of the bound. Finding no plan is not an
    error: see the result's `status` and `reasons`. A plan is returned only once the verifier has passed it.
    """
    effort = effort_for(method, time_limit, gap)
    started = time.monotonic()
    provenance = Provenance.of(case, time_limit=effort.time_limit, gap=effort.gap)
    result = solved(*prepared(case), method, effort, provenance)
    return replace(result, seconds=time.monotonic() - started)


def prepared(case: Case) -> tuple[Case, Pit | None]:
    """The case with clusters, and the pit that they came from if it has a block model."""
    if case.blocks is None:
        return case, None
    pit = sequence(case)
    return with_clusters(case, pit), pit


def solved(case: Case, pit: Pit | None, method: str, effort: Effort, provenance: Provenance) -> Result:
    started = time.monotonic()
    outcome = METHODS[method](case, effort)
    bound = float(outcome.bound) if outcome.bound is not None and math.isfinite(outcome.bound) else None
    status: Status = "infeasible" if outcome.infeasible else "no_plan"
    result = Result(method, status, 0.0, bound=bound, reasons=outcome.reasons, pit=pit, provenance=provenance)
    extras = ("free_flow", "bottlenecks", "relief", "iterations", "progress")
    result = replace(result, **{name: getattr(outcome, name) for name in extras})
    if outcome.plan is not None:
        result = _judged(result, case, outcome.plan, effort.gap)
    elif not result.reasons:
        result = replace(result, reasons=("No plan was found. Allow more time, or ease a limit.",))
    return replace(result, seconds=time.monotonic() - started)


def effort_for(method: str, time_limit: float | None, gap: float) -> Effort:
    """Check the arguments of `plan`."""
    faults = []
    if method not in METHODS:
        cure = f"{suggestion(str(method), METHODS)} The methods are: {', '.join(METHODS)}."
        faults.append(Fault("", f'There is no method "{method}".{cure}'))
    if time_limit is not None and not (_is_number(time_limit) and time_limit >= 0):
        faults.append(Fault("", f"The time limit is {time_limit!r}. Give seconds, 0 or more, or leave it out."))
    if not (_is_number(gap) and 0 <= gap < math.inf):
        faults.append(Fault("", f"The gap is {gap!r}. Give a share of the cost, 0 or more: 0.01 is 1%."))
    raise_if_any(faults)
    return Effort(
        time_limit=None if time_limit is None or math.isinf(time_limit) else float(time_limit), gap=float(gap)
    )


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _judged(result: Result, case: Case, found: Plan, wanted_gap: float) -> Result:
    log.info("Verifying the plan")
    pit = result.pit and with_periods(result.pit, found.schedule)
    verdict = judge(case, found, pit)
    excused = () if result.method == "joint" else (_ROAD_CAPACITY_RULE,)
    if breaches := [str(breach) for breach in verdict.breaches if breach.rule not in excused]:
        reasons = (
            f"The plan that was found fails {len(breaches):,} checks, and is withheld.",
            *breaches[:_MOST_REASONS],
        )
        return replace(result, status="no_plan", reasons=reasons)
    total, bound, gap = verdict.cost.total, result.bound, None
    status: Status = "feasible" if verdict.valid else "overloaded"
    if bound is not None and verdict.valid:
        bound = min(bound, total)  # the solver's tolerances can leave it a hair above
        gap = (total - bound) / max(abs(total), 1.0)
        status = "optimal" if gap <= wanted_gap + _ROUNDING else status
    return replace(
        result,
        status=status,
        schedule=found.schedule,
        routes=found.routes,
        road_loads=verdict.road_loads,
        cost=verdict.cost,
        bound=bound,
        gap=gap,
        overloaded=verdict.overloaded,
        reasons=(),
        pit=pit,
    )
