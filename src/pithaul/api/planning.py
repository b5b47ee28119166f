"""A case to a judged result."""

import math
import time
from dataclasses import replace
from numbers import Real
from pathlib import Path

from pithaul.api.ctrl_c import watching
from pithaul.api.judging import judged
from pithaul.api.sequencing import sequence, with_access, with_clusters
from pithaul.api.starting import files_of, never_worse, read_start, started_from
from pithaul.case.case import Case
from pithaul.case.rules import refuse_unhonoured
from pithaul.errors import Fault, raise_if_any, suggestion
from pithaul.plans.plan import Pit, Result, Status
from pithaul.plans.provenance import Provenance
from pithaul.solve.methods import METHODS
from pithaul.solve.outcome import Effort, Outcome
from pithaul.writers.model import check_model_file, write_whole_model

_ALL_THE_TIME = 0.9  # of the limit: a search ends a little early, to leave time for what follows it


def plan(
    case: Case,
    method: str = "joint",
    *,
    time_limit: float | None = None,
    gap: float = 1e-4,
    start: Result | str | Path | None = None,
    model_file: str | Path | None = None,
) -> Result:
    """Schedule and route a case, sequencing it first if it has a block model.

    `time_limit` bounds the solve, in seconds; the search stops within `gap` of the bound, or at Ctrl-C. Finding no plan
    is not an error: see the result's `status` and `reasons`. A plan is returned only once the verifier has passed it.
    `start` is an earlier result or its folder: if its plan is valid for this case, the result is never worse.
    `model_file` gets what `write_model` writes, before the solve.
    """
    effort = effort_for(method, time_limit, gap, starts=start is not None)
    return planned(case, method, effort, start=start, model_file=model_file)


def planned(
    case: Case,
    method: str,
    effort: Effort,
    *,
    start: Result | str | Path | None = None,
    model_file: str | Path | None = None,
    pit: Pit | None = None,
) -> Result:
    """`plan`, once its arguments are checked. A `pit` that is cut already spares the sequencing."""
    refuse_unhonoured(case, method)
    started = time.monotonic()
    provenance = Provenance.of(case, time_limit=effort.time_limit, gap=effort.gap)
    earlier = None if start is None else read_start(start)
    if model_file is not None:
        check_model_file(Path(model_file), [*case.files.values(), *files_of(start)])
    case, pit = prepared(case, pit)
    if model_file is not None:
        write_whole_model(case, Path(model_file))
    kept = None
    if earlier is not None:
        first, kept = started_from(*earlier, case, Result(method, "no_plan", 0.0, pit=pit, provenance=provenance))
        effort = replace(effort, start=first)
    with watching():
        result = solved(case, pit, method, effort, provenance)
        if kept is not None:
            result = never_worse(result, kept, effort.gap)
        return replace(result, seconds=time.monotonic() - started)


def prepared(case: Case, pit: Pit | None = None) -> tuple[Case, Pit | None]:
    """The case with clusters, and the pit that they came from if it has a block model."""
    if case.blocks is None:
        return case, None
    pit = sequence(case) if pit is None else with_access(case, pit)
    return with_clusters(case, pit), pit


def solved(case: Case, pit: Pit | None, method: str, effort: Effort, provenance: Provenance) -> Result:
    started = time.monotonic()
    with watching() as ctrl_c:
        ctrl_c.guard_the_plan()
        outcome = METHODS[method](case, effort)
        timed_out = time.monotonic() - started >= _ALL_THE_TIME * effort.seconds
        result = _result_of(outcome, case, pit, method, effort, provenance)
        if ctrl_c.pressed:
            result = replace(result, stopped_by="ctrl_c")
        elif timed_out and result.status not in ("optimal", "infeasible"):
            result = replace(result, stopped_by="time_limit")
        return replace(result, seconds=time.monotonic() - started)


def _result_of(
    outcome: Outcome, case: Case, pit: Pit | None, method: str, effort: Effort, provenance: Provenance
) -> Result:
    bound = float(outcome.bound) if outcome.bound is not None and math.isfinite(outcome.bound) else None
    status: Status = "infeasible" if outcome.infeasible else "no_plan"
    result = Result(method, status, 0.0, bound=bound, reasons=outcome.reasons, pit=pit, case=case)
    result = replace(result, provenance=provenance)
    extras = ("free_flow", "bottlenecks", "relief", "iterations", "progress")
    result = replace(result, **{name: getattr(outcome, name) for name in extras})
    if outcome.plan is not None:
        result = judged(result, case, outcome.plan, effort.gap)
    elif not result.reasons:
        result = replace(result, reasons=("No plan was found. Allow more time, or ease a limit.",))
    return result


def effort_for(method: str, time_limit: float | None, gap: float, *, starts: bool = False) -> Effort:
    """Check the arguments of `plan`."""
    faults = []
    if method not in METHODS:
        cure = f"{suggestion(str(method), METHODS)} The methods are: {', '.join(METHODS)}."
        faults.append(Fault("", f'There is no method "{method}".{cure}'))
    elif starts and method != "joint":
        cause = f'The "{method}" method cannot start from an earlier plan.'
        faults.append(Fault("", f"{cause} Leave out --start, or use the joint method."))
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
