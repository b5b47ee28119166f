"""A plan into a result, once the verifier has passed it."""

from dataclasses import replace
from typing import Any

from pithaul.api.sequencing import with_periods
from pithaul.case.case import Case
from pithaul.case.limits import tolerance
from pithaul.case.rules import ROAD_CAPACITY_RULE
from pithaul.plans.plan import Plan, Result, Verdict
from pithaul.plans.verify import judge
from pithaul.progress import log

_MOST_REASONS = 20
_ROUNDING = 1e-9  # so that a proved optimum is still `optimal` with a gap of 0


def judged(result: Result, case: Case, found: Plan, wanted_gap: float, what: str = "plan") -> Result:
    log.info("Verifying the %s", what)
    pit = result.pit and with_periods(result.pit, found.schedule, leave_in_ground=case.settings.rules.leave_in_ground)
    verdict = judge(case, found, pit)
    excused = () if result.method == "joint" else (ROAD_CAPACITY_RULE,)
    if breaches := [str(breach) for breach in verdict.breaches if breach.rule not in excused]:
        reasons = (
            f"The plan that was found fails {len(breaches):,} checks, and is withheld.",
            *breaches[:_MOST_REASONS],
        )
        return replace(result, status="no_plan", reasons=reasons)
    result = replace(
        with_verdict(result, verdict),
        status="feasible" if verdict.valid else "overloaded",
        schedule=found.schedule,
        routes=found.routes,
        reasons=(),
        pit=pit,
        case=case,
    )
    return with_gap(result, wanted_gap)


def with_verdict(result: Result, verdict: Verdict) -> Result:
    """The result with all that the verifier worked out."""
    tables: dict[str, Any] = {"road_loads": verdict.road_loads, **verdict.tables}
    return replace(result, cost=verdict.cost, overloaded=verdict.overloaded, npv=verdict.npv, **tables)


def with_gap(result: Result, wanted_gap: float) -> Result:
    """A `feasible` plan against its bound: the least cost, or the most NPV."""
    if result.status != "feasible" or result.cost is None or result.bound is None:
        return result
    reached = result.cost.total if result.npv is None else result.npv
    beyond = result.bound - reached if result.npv is None else reached - result.bound
    if beyond > _leeway(result):
        cause = "The solver gave a bound of %s, which this valid plan beats with %s. That is a fault in pithaul: "
        log.warning(
            cause + "please report it. The plan stands, with no bound.", *map("{:,.2f}".format, (result.bound, reached))
        )
        return replace(result, bound=None, gap=None)
    bound = reached if beyond > 0 else result.bound
    gap = abs(reached - bound) / max(abs(reached), 1.0)
    return replace(result, status="optimal" if gap <= wanted_gap + _ROUNDING else "feasible", bound=bound, gap=gap)


def _leeway(result: Result) -> float:
    """How far a valid plan may pass a true bound: limits hold only to a tonne and a millionth."""
    assert result.cost is not None and result.schedule is not None
    earned = 0.0 if result.cash is None else float(result.cash["value"].abs().sum())
    tonnes = max(float(result.schedule["tonnes"].sum()), 1.0)
    return 0.01 + (abs(result.cost.total) + earned) * float(tolerance(tonnes)) / tonnes
