"""A stored plan, put back beside its case."""

import math
from dataclasses import replace
from pathlib import Path

from pithaul.api.sequencing import with_clusters
from pithaul.api.verifying import verify
from pithaul.case.case import Case
from pithaul.case.rules import ROAD_CAPACITY_RULE, RULES
from pithaul.errors import Fault, InputError
from pithaul.plans.plan import Result
from pithaul.readers.result import read_result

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
        if loaded.cost and abs(loaded.cost.total - verdict.cost.total) > 0.01 + 1e-6 * abs(verdict.cost.total):
            breaches = breaches or [f"it costs {verdict.cost.total:,.2f} in this case, not {loaded.cost.total:,.2f}."]
        was, now = loaded.npv, verdict.npv
        if was is not None and now is not None and not math.isclose(was, now, rel_tol=1e-6, abs_tol=0.01):
            breaches = breaches or [f"its NPV is {now:,.2f} in this case, not {was:,.2f}."]
        if breaches:
            cause = "the plan does not fit this case. Give the case and the --set that it was planned with."
            raise InputError(Fault(place, cause), *(Fault("", breach) for breach in breaches[:_MOST_SHOWN]))
    if case.blocks is not None and loaded.pit:
        case = with_clusters(case, loaded.pit)
    return replace(loaded, case=case)
