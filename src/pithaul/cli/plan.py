"""`pithaul plan`: find a plan, write it and sum it up."""

import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pithaul.cli.arguments import CaseFile, Changes, Gap, NoReport, Out, load_case, quoted
from pithaul.cli.console import Exit, say_table
from pithaul.cli.rows import bottleneck_rows, cost_rows, fleet_rows, left_rows, mineability_rows, note_rows, pit_rows
from pithaul.errors import Fault, InputError
from pithaul.progress import log, never_silent
from pithaul.words import counted

if TYPE_CHECKING:
    from pithaul.plans.plan import Result

_EXITS = {"infeasible": Exit.INFEASIBLE, "no_plan": Exit.NO_PLAN}
_STARTING = 0.15  # seconds that Python and the arguments take, before the command can look at the time


@never_silent()
def plan(
    case_file: CaseFile,
    out: Out,
    method: Annotated[
        str,
        typer.Option(
            "--method",
            metavar="NAME",
            help="joint (all at once), bilevel (the paper's loop) or staged (routes last).",
        ),
    ] = "joint",
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Seconds for the whole command; by default 300."),
    ] = None,
    gap: Gap = 1e-4,
    start: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Begin from the plan in this folder, and repair it if the case has changed."),
    ] = None,
    model_file: Annotated[
        Path | None,
        typer.Option("--write-model", metavar="FILE", help="Before the solve, write the joint model as an MPS file."),
    ] = None,
    no_report: NoReport = False,
    changes: Changes = None,
) -> None:
    """Find the schedule and haul routes of least cost, or greatest NPV.

    Writes summary.json, schedule.csv, routes.csv and road_loads.csv, and for a block model its clusters too. The plan
    is verified before it is written. No plan of the same clusters is better than the bound that is shown.
    The time limit and Ctrl-C both end the search with the best plan so far, and --start goes on from it.
    The limit covers reading, sequencing and writing too. If it leaves no time for a valid plan, the search goes on
    until the first, for at most the limit again.

    Exit status 3 means that no plan exists, and 4 that none was found in time. summary.json then gives the reasons,
    and a plan that was in DIR moves to DIR/earlier-plan.

    \b
      pithaul plan mine/case.toml --out mine/plan
      pithaul plan mine/case.toml --out mine/longer --set periods=18 --time-limit 60
      pithaul plan mine/case.toml --out mine/plan --start mine/plan --time-limit 600
    """
    started = time.monotonic() - _STARTING
    from pithaul.api import checking, planning, writing
    from pithaul.writers.result_writer import reserved, result_names

    effort = planning.effort_for(method, time_limit, gap, starts=start is not None)
    case = load_case(case_file, changes)
    log.info("%s", checking.in_brief(case))
    taken = (out, *(out / name for name in result_names(case, with_plan=True)))
    if model_file is not None and model_file.resolve() in {path.resolve() for path in taken}:
        raise InputError(Fault(str(model_file), "is where results go. Name another file for the model."))
    with reserved(case, out, with_plan=True):
        if not no_report:
            writing.prepare_report()
        effort = replace(effort, spent=time.monotonic() - started)
        result = planning.planned(case, method, effort, start=start, model_file=model_file, then_writes=not no_report)
        # Ctrl-C asks for a quick end, and the report can be made later.
        writing.write(result, out, report=not no_report and result.stopped_by != "ctrl_c")
    rows = [*_rows(result), *note_rows(case), ("Written to", str(out)), *_stop_rows(result, out, time_limit)]
    if 0 < 1.1 * effort.seconds < (seconds := time.monotonic() - started):
        cause = "reading, sequencing, the search for a first plan and writing are not cut short"
        rows.append(("Over time", f"{seconds:,.1f} s against a limit of {effort.seconds:g} s: {cause}"))
    say_table(rows)
    raise typer.Exit(_EXITS.get(result.status, Exit.DONE))


def _stop_rows(result: "Result", out: Path, time_limit: float | None) -> Iterator[tuple[str, str]]:
    """A stop that the user did not set, and how to ask for more."""
    from pithaul.solve.outcome import Effort

    if result.stopped_by is None or result.status in ("optimal", "infeasible"):
        return
    if result.stopped_by == "ctrl_c":
        yield "Stopped", "by Ctrl-C" + (", with the best plan so far" if result.cost else "")
        yield "Report", "left out, to stop sooner; `pithaul report` makes it"
    elif time_limit is None:
        yield "Stopped", f"by the default limit of {Effort().seconds:g} s, before the gap was reached"
    else:
        return
    go_on = f", and --start {quoted(out)} to go on from this plan" if result.cost and result.method == "joint" else ""
    yield "For more", f"run again with --time-limit SECONDS{go_on}"


def _rows(result: "Result") -> Iterator[tuple[str, str]]:
    yield "Status", f"{result.status} ({result.method}, {result.seconds:,.1f} s)"
    for reason in result.reasons:
        yield "Reason", reason
    if result.cost:
        yield from cost_rows(result.cost, result.npv)
    if result.bound is not None:
        gap = "" if result.gap is None else f" (gap {result.gap:.4%})"
        yield "Bound", f"{result.bound:,.2f}{gap}" + (", for these clusters" if result.pit else "")
    if result.overloaded:
        yield "Overloaded", counted(result.overloaded, "road")
    yield from bottleneck_rows(result)
    if result.pit:
        yield from pit_rows(result.pit)
        yield from mineability_rows(result.pit, result.mineability)
    if result.schedule is not None:
        for material in ("ore", "waste"):
            yield material.title(), f"{result.schedule.filter(material=material)['tonnes'].sum():,.0f} t"
    yield from left_rows(result)
    yield from fleet_rows(result.fleet)
