"""A plan into a result, once the verifier has passed it."""

from dataclasses import replace

from pithaul.api.sequencing import with_periods
from pithaul.case.case import Case
from pithaul.plans.plan import Plan, Result
from pithaul.plans.verify import judge
from pithaul.progress import log

_ROAD_CAPACITY_RULE = 6
_MOST_REASONS = 20
_ROUNDING = 1e-9  # so that a proved optimum is still `optimal` with a gap of 0


def judged(result: Result, case: Case, found: Plan, wanted_gap: float, what: str = "plan") -> Result:
    log.info("Verifying the %s", what)
    pit = result.pit and with_periods(result.pit, found.schedule)
    verdict = judge(case, found, pit)
    excused = () if result.method == "joint" else (_ROAD_CAPACITY_RULE,)
    if breaches := [str(breach) for breach in verdict.breaches if breach.rule not in excused]:
        reasons = (
            f"The plan that was found fails {len(breaches):,} checks, and is withheld.",
            *breaches[:_MOST_REASONS],
        )
        return replace(result, status="no_plan", reasons=reasons)
    result = replace(
        result,
        status="feasible" if verdict.valid else "overloaded",
        schedule=found.schedule,
        routes=found.routes,
        road_loads=verdict.road_loads,
        cost=verdict.cost,
        overloaded=verdict.overloaded,
        reasons=(),
        pit=pit,
        case=case,
    )
    return with_gap(result, wanted_gap)


def with_gap(result: Result, wanted_gap: float) -> Result:
    """A `feasible` plan against its bound."""
    if result.status != "feasible" or result.cost is None or result.bound is None:
        return result
    total = result.cost.total
    bound = min(result.bound, total)  # the solver's tolerances can leave it a hair above
    gap = (total - bound) / max(abs(total), 1.0)
    return replace(result, status="optimal" if gap <= wanted_gap + _ROUNDING else "feasible", bound=bound, gap=gap)
