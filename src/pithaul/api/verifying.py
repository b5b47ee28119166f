"""Plans through the verifier: one that was just found, one in a folder, and one put back beside its case."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from pithaul.api.sequencing import as_planned, network_of, with_periods
from pithaul.case.case import Case
from pithaul.case.limits import fine_tolerance, tolerance
from pithaul.case.rules import ROAD_CAPACITY_RULE, RULES
from pithaul.errors import Fault, InputError
from pithaul.plans.lifts import stated_lifts
from pithaul.plans.plan import Plan, Result, Verdict
from pithaul.plans.verify import judge, record_breaches
from pithaul.progress import announce, log
from pithaul.readers.result import read_result, read_summary, result_in, settled, summary_of


def verify(case: Case, result: Result | str | Path) -> Verdict:
    """Check a plan against every rule, and its recorded cost and road loads against the true ones. No solver is used.

    Args:
        case: The mine, with the overrides that it was planned with.
        result: A result, or a folder that `write` filled.

    Returns:
        The verdict. Broken rules are not an error: they are in its `breaches`.

    Raises:
        InputError: If there is no plan, or its files cannot be read.

    Examples:
        >>> pithaul.verify(pithaul.read_case("mine/case.toml"), "mine/plan").valid
        True
    """
    if isinstance(result, Result):
        place, summary = "", summary_of(result)
    else:
        place, folder = str(result), settled(Path(result))
        summary = read_summary(folder)
        result = result_in(
            folder,
            summary,
            with_pit=case.blocks is not None,
            with_network=bool(case.settings.design.ramps or case.dumps),
        )
    if result.schedule is None or result.routes is None or result.road_loads is None:
        raise InputError(Fault(place, f'there is no plan to verify: the status is "{result.status}".'))
    pit = None if case.blocks is None else result.pit
    if case.blocks is not None and pit is None:
        raise InputError(Fault(place, "the case has a block model, but the result has no pit. Plan this case."))
    verdict = judge(as_planned(case, pit, result.network), Plan(result.schedule, result.routes), pit)
    records = record_breaches(verdict, summary, result.road_loads)
    if case.dumps:
        records += stated_lifts(verdict.tables["lifts"], result.lifts)
    return replace(verdict, breaches=(*verdict.breaches, *records))


# The rules whose breach a status owns up to.
_ADMITTED = {"overloaded": {ROAD_CAPACITY_RULE}, "invalid": {0, *(rule.number for rule in RULES)}}
_MOST_SHOWN = 5


def stored(case: Case, result: Result | str | Path) -> Result:
    """The result with its `case`. It is verified again, so that nothing made from it calls a broken plan valid."""
    place = "" if isinstance(result, Result) else str(result)
    loaded = result if isinstance(result, Result) else read_result(result)
    if loaded.schedule is not None:
        verdict = verify(case, result)
        admitted = _ADMITTED.get(loaded.status, set())
        breaches = [str(breach) for breach in verdict.breaches if breach.rule not in admitted]
        if loaded.cost and abs(loaded.cost.total - verdict.cost.total) > fine_tolerance(verdict.cost.total):
            breaches = breaches or [f"it costs {verdict.cost.total:,.2f} in this case, not {loaded.cost.total:,.2f}."]
        was, now = loaded.npv, verdict.npv
        if was is not None and now is not None and not math.isclose(was, now, rel_tol=1e-6, abs_tol=0.01):
            breaches = breaches or [f"its NPV is {now:,.2f} in this case, not {was:,.2f}."]
        if breaches:
            cause = "the plan does not fit this case. Give the case and the --set that it was planned with."
            raise InputError(Fault(place, cause), *(Fault("", breach) for breach in breaches[:_MOST_SHOWN]))
        if loaded.mineability is None:  # an earlier version did not store these
            loaded = replace(loaded, workings=verdict.tables.get("workings"), mineability=verdict.mineability)
    if case.blocks is None or loaded.pit:
        case = as_planned(case, loaded.pit, loaded.network)
    return replace(loaded, case=case)


_MOST_REASONS = 20
_ROUNDING = 1e-9  # so that a proved optimum is still `optimal` with a gap of 0


def judged(result: Result, case: Case, found: Plan, wanted_gap: float, what: str = "plan") -> Result:
    """The result with the plan that was found, if the verifier passes it; else with the reasons why not."""
    announce("Verifying the %s", what)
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
        network=network_of(case),
    )
    return with_gap(result, wanted_gap)


def with_verdict(result: Result, verdict: Verdict) -> Result:
    """The result with all that the verifier worked out."""
    tables: dict[str, Any] = {"road_loads": verdict.road_loads, "mineability": verdict.mineability, **verdict.tables}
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
