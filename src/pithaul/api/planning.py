"""Plan a case, by one method or by each side by side (the paper's Table 6)."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path

import polars as pl

from pithaul.api.ctrl_c import watching
from pithaul.api.sequencing import as_planned, sequence, with_access
from pithaul.api.splitting import can_split, split
from pithaul.api.starting import files_of, loss, never_worse, read_start, started_from
from pithaul.api.verifying import judged
from pithaul.case.case import Case
from pithaul.case.rules import refuse_unhonoured
from pithaul.errors import Fault, raise_if_any, suggestion
from pithaul.plans.plan import Pit, Plan, Provenance, Result
from pithaul.progress import announce, log
from pithaul.solve.clock import Clock
from pithaul.solve.methods import METHODS
from pithaul.solve.outcome import Effort, Outcome
from pithaul.writers.model import check_model_file, write_whole_model

_LEAST_TO_SPLIT = 30.0  # seconds
_ROUGH = 0.005  # a gap so wide would hide what splitting gains
_WORTH_SPLITTING = 5e-4  # of the NPV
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
    """Find what to mine in each period, where to send it and by which roads. A block model is sequenced first.

    In the main thread, Ctrl-C during the solve returns the best plan so far: look at the result's `stopped_by` to leave
    a loop over cases. A program that sets its own handler for `SIGINT` keeps it, and `stopped_by` then does not report
    Ctrl-C.

    Args:
        case: The mine.
        method: `joint` chooses schedule and routes together. `bilevel` alternates between them, as the paper does, and
            `staged` schedules first and takes the shortest routes; these two may overload roads.
        time_limit: Seconds for the whole call; by default 300. Sequencing is never cut short, and a search that has no
            valid plan by then goes on until it has one, for at most this long from its own start.
        gap: Stop once a plan is proved to be within this share of the best possible: 0.01 is 1%.
        start: An earlier result, or its folder, for `joint` to begin from. If its plan is valid for this case, the new
            one is never worse; if not, the search repairs it.
        model_file: A file that gets what `write_model` writes, before the solve.

    Returns:
        The result, whose plan the verifier has passed. Finding no plan is not an error: `status` is then `infeasible`
        or `no_plan`, and `reasons` says why.

    Raises:
        InputError: If an argument is wrong, the case cannot be sequenced or has a feature that the method cannot
            honour, `start` holds no plan, or `model_file` cannot be written.
        KeyboardInterrupt: At Ctrl-C before the solve.

    Examples:
        >>> case = pithaul.read_case("mine/case.toml")
        >>> pithaul.plan(case, time_limit=60, gap=0.05).status
        'optimal'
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
    then_writes: bool = False,
) -> Result:
    """`plan`, once its arguments are checked. A `pit` that is cut already spares the sequencing.

    If the caller `then_writes` the result and its report, time is kept back for that too.
    """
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
    spent = effort.spent + time.monotonic() - started + _kept_back(case, pit, writing=then_writes)
    effort = replace(effort, spent=spent, has_plan=kept is not None)
    if effort.seconds and not (effort.left or effort.has_plan):
        log.info("The time limit is used up, so the search will end at its first valid plan")
    with watching():
        finer = method == "joint" and effort.seconds >= _LEAST_TO_SPLIT and effort.gap < _ROUGH and can_split(case, pit)
        result = (
            _solved_finer(case, pit, effort, provenance)
            if pit and finer and effort.left
            else solved(case, pit, method, effort, provenance)
        )
        if kept is not None:
            result = never_worse(result, kept, effort.gap)
        return replace(result, seconds=time.monotonic() - started)


def _kept_back(case: Case, pit: Pit | None, *, writing: bool) -> float:
    """Seconds for what follows the search, on a usual machine."""
    blocks, rows = len(pit.blocks) if pit else 0, (len(case.clusters) + len(case.roads)) * case.periods
    verifying = 0.1 + 6e-7 * (rows + blocks)
    return verifying + writing * (0.4 + 0.5 * bool(pit) + 1e-5 * rows + 8e-7 * blocks)


def _solved_finer(case: Case, pit: Pit, effort: Effort, provenance: Provenance) -> Result:
    """Solve for the clusters as they are, and turn to split ones if those promise more than that soon finds."""
    clock, found = Clock(effort.left, threads=effort.threads), []
    splitting = Clock(effort.left / 2, within=clock)
    splitting.supervise(lambda: found.append(split(case, pit, splitting)))
    if splitting.interrupted:
        raise KeyboardInterrupt
    enough = found[0].npv - max(effort.gap, _WORTH_SPLITTING) * abs(found[0].npv) if found else None
    whole = solved(case, pit, "joint", replace(effort, spent=effort.spent + clock.elapsed, rival=enough), provenance)
    over = whole.stopped_by == "ctrl_c" or whole.status == "infeasible" or not clock.left
    if enough is None or over or -loss(whole) >= enough:
        return whole
    announce("Solving again, with the split clusters")
    seconds = min(clock.left, max(2 * clock.elapsed, _LEAST_TO_SPLIT / 3)) if whole.status == "optimal" else clock.left
    effort = replace(effort, time_limit=seconds, spent=0.0, start=Plan(found[0].schedule, pl.DataFrame()))
    finer = solved(as_planned(case, found[0].pit), found[0].pit, "joint", effort, provenance)
    if loss(finer) < loss(whole):
        return finer
    return whole if whole.status == "optimal" else replace(whole, stopped_by=finer.stopped_by)


def prepared(case: Case, pit: Pit | None = None) -> tuple[Case, Pit | None]:
    """The case with clusters, and the pit that they came from if it has a block model."""
    if case.blocks is None:
        return as_planned(case, None), None
    pit = sequence(case) if pit is None else with_access(case, pit)
    return as_planned(case, pit), pit


def solved(case: Case, pit: Pit | None, method: str, effort: Effort, provenance: Provenance) -> Result:
    """Run one method on a case that has clusters, and verify what it finds."""
    started = time.monotonic()
    with watching() as ctrl_c:
        ctrl_c.guard_the_plan()
        outcome = METHODS[method](case, effort)
        timed_out = time.monotonic() - started >= _ALL_THE_TIME * effort.left
        result = _result_of(outcome, case, Result(method, "no_plan", 0.0, pit=pit, provenance=provenance), effort)
        if ctrl_c.pressed:
            result = replace(result, stopped_by="ctrl_c")
        elif timed_out and result.status not in ("optimal", "infeasible"):
            result = replace(result, stopped_by="time_limit")
        return replace(result, seconds=time.monotonic() - started)


def _result_of(outcome: Outcome, case: Case, blank: Result, effort: Effort) -> Result:
    bound = float(outcome.bound) if outcome.bound is not None and math.isfinite(outcome.bound) else None
    copied = ("reasons", "free_flow", "bottlenecks", "relief", "iterations", "progress")
    result = replace(blank, bound=bound, case=case, **{name: getattr(outcome, name) for name in copied})
    if outcome.infeasible:
        result = replace(result, status="infeasible")
    if outcome.plan is not None:
        return judged(result, case, outcome.plan, effort.gap)
    return replace(result, reasons=result.reasons or ("No plan was found. Allow more time, or ease a limit.",))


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


COMPARED = ("staged", "bilevel", "joint")

_NOT_RUN = "Not run: Ctrl-C stopped the comparison first."
_PARTS = ("haul", "lift", "congestion", "total")
_COLUMNS = pl.Schema(
    {
        "method": pl.String(),
        **dict.fromkeys(_PARTS, pl.Float64()),
        "overloaded": pl.Int64(),
        "seconds": pl.Float64(),
        "status": pl.String(),
        **dict.fromkeys(("saving", "saving_share", "free_flow"), pl.Float64()),
    }
)


@dataclass(frozen=True, eq=False)
class Comparison:
    """The three methods' results for one case.

    Attributes:
        results: Each method's result, by its name.
    """

    results: Mapping[str, Result] = field(repr=False)

    @property
    def free_flow(self) -> float | None:
        """What `staged` would cost if no road were ever full. A saving over `staged` is honest only beside it."""
        return self.results["staged"].free_flow

    @property
    def table(self) -> pl.DataFrame:
        """A row for each method. The saving is over `staged`; what a missing plan leaves unknown is null."""
        return pl.DataFrame([self._row(result) for result in self.results.values()], schema=_COLUMNS)

    def _row(self, result: Result) -> dict[str, object]:
        cost, baseline = result.cost, self.results["staged"].cost
        row = {name: getattr(result, name) for name in ("method", "overloaded", "status")}
        row |= {"seconds": round(result.seconds, 3), "free_flow": self.free_flow}
        if cost:
            row |= {part: getattr(cost, part) for part in _PARTS}
        if cost and baseline and result.method != "staged":
            saving = baseline.total - cost.total
            row |= {"saving": saving, "saving_share": saving / abs(baseline.total) if baseline.total else None}
        return row

    def __repr__(self) -> str:
        return f"<Comparison: {', '.join(f'{name} {result.status}' for name, result in self.results.items())}>"


def compare(case: Case, *, time_limit: float | None = None, gap: float = 1e-4) -> Comparison:
    """Plan a case by each of the three methods, on the same clusters.

    Ctrl-C stops the method that is running, with its best plan, as in `plan`. The remaining ones are left with none.

    Args:
        case: The mine.
        time_limit: Seconds that each method has for its solve; by default 300. Sequencing is extra.
        gap: Stop once a plan is proved to be within this share of the best possible: 0.01 is 1%.

    Returns:
        The three results, and a table that sets them side by side.

    Raises:
        InputError: If an argument is wrong, or the case has a feature that only `joint` can honour.
        KeyboardInterrupt: At Ctrl-C before the first solve.

    Examples:
        >>> case = pithaul.read_case("mine/case.toml", {"rules.sinking": None})  # only `joint` keeps a pace
        >>> pithaul.compare(case, time_limit=0.5).table["method"].to_list()
        ['staged', 'bilevel', 'joint']
    """
    effort = effort_for("joint", time_limit, gap)
    refuse_unhonoured(case, *COMPARED)
    provenance = Provenance.of(case, time_limit=effort.time_limit, gap=effort.gap)
    case, pit = prepared(case)
    results = {}
    with watching() as ctrl_c:
        for method in COMPARED:
            if ctrl_c.pressed:
                results[method] = Result(
                    method, "no_plan", 0.0, reasons=(_NOT_RUN,), pit=pit, stopped_by="ctrl_c", provenance=provenance
                )
            else:
                announce("Planning by the %s method", method)
                results[method] = solved(case, pit, method, effort, provenance)
        return Comparison(results)
