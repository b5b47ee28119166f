"""A written plan, or a result, against its case."""

from dataclasses import replace
from pathlib import Path

from pithaul.api.sequencing import with_clusters
from pithaul.case.case import Case
from pithaul.errors import Fault, InputError
from pithaul.plans.plan import Plan, Result, Verdict
from pithaul.plans.verify import judge, record_breaches
from pithaul.readers.result import read_summary, result_in, settled, summary_of


def verify(case: Case, result: Result | str | Path) -> Verdict:
    """Check every rule, and the recorded cost and road loads. `result` may be a folder that `write` filled.

    Broken rules are in the verdict. Raises `InputError` when there is no plan, or its files cannot be read.
    """
    if isinstance(result, Result):
        place, summary = "", summary_of(result)
    else:
        place, folder = str(result), settled(Path(result))
        summary = read_summary(folder)
        result = result_in(folder, summary, with_pit=case.blocks is not None)
    if result.schedule is None or result.routes is None or result.road_loads is None:
        raise InputError(Fault(place, f'there is no plan to verify: the status is "{result.status}".'))
    pit = None
    if case.blocks is not None:
        if (pit := result.pit) is None:
            raise InputError(Fault(place, "the case has a block model, but the result has no pit. Plan this case."))
        case = with_clusters(case, pit)
    verdict = judge(case, Plan(result.schedule, result.routes), pit)
    return replace(verdict, breaches=(*verdict.breaches, *record_breaches(verdict, summary, result.road_loads)))
