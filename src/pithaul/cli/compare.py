"""`pithaul compare`: plan by all three methods, side by side."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from pithaul.cli.arguments import CaseFile, Changes, Gap, NoReport, Out, load_case
from pithaul.cli.console import Exit, say, say_table
from pithaul.progress import never_silent

if TYPE_CHECKING:
    from pithaul.api.planning import Comparison

# "z" keeps a saving that rounds to nothing from showing as -0.00.
_LINES = (
    ("", "method", ""),
    ("Status", "status", ""),
    ("Haul", "haul", ",.2f"),
    ("Lift", "lift", ",.2f"),
    ("Congestion", "congestion", ",.2f"),
    ("Total", "total", ",.2f"),
    ("Overloaded roads", "overloaded", ","),
    ("Seconds", "seconds", ",.1f"),
    ("Saving over staged", "saving", "z,.2f"),
    ("  as a share", "saving_share", "z.2%"),
)


@never_silent()
def compare(
    case_file: CaseFile,
    out: Out,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Stop each method's solve after this long.")
    ] = None,
    gap: Gap = 1e-4,
    no_report: NoReport = False,
    changes: Changes = None,
) -> None:
    """Plan by all three methods, and set them side by side.

    `staged` schedules first and takes the shortest routes, `bilevel` alternates between schedule and routes, and
    `joint` chooses both together. Writes each plan in DIR/METHOD, and the table in DIR/comparison.csv.

    If no method finds a plan within road capacity, the exit status is 3 (none exists) or 4 (none was found in time).

    \b
      pithaul example paper paper
      pithaul compare paper/case.toml --out paper/methods --time-limit 60
    """
    from pithaul.api import planning, writing
    from pithaul.writers.result_writer import reserved_for_all

    planning.effort_for("joint", time_limit, gap)
    case = load_case(case_file, changes)
    with reserved_for_all(case, out, planning.COMPARED):
        comparison = planning.compare(case, time_limit=time_limit, gap=gap)
        interrupted = any(result.stopped_by == "ctrl_c" for result in comparison.results.values())
        writing.write_comparison(comparison, out, report=not (no_report or interrupted))
    say_table([*_side_by_side(comparison), *_free_flow(comparison), ("Written to", str(out))])
    for method, result in comparison.results.items():
        for reason in result.reasons:
            say(f"{method}: {reason}")
    if interrupted:
        say("Stopped by Ctrl-C, so the methods did not have the same time. To shorten each, give --time-limit.")
    statuses = {result.status for result in comparison.results.values()}
    if not statuses & {"optimal", "feasible"}:
        raise typer.Exit(Exit.INFEASIBLE if "infeasible" in statuses else Exit.NO_PLAN)


def _side_by_side(comparison: "Comparison") -> Iterator[tuple[str, str]]:
    table = comparison.table
    lines = {
        label: ["-" if cell is None else format(cell, form) for cell in table[name]] for label, name, form in _LINES
    }
    width = max(len(cell) for cells in lines.values() for cell in cells)
    for label, cells in lines.items():
        yield label, "  ".join(cell.rjust(width) for cell in cells)


def _free_flow(comparison: "Comparison") -> Iterator[tuple[str, str]]:
    if (free_flow := comparison.free_flow) is None:
        return
    yield "Free-flow cost", f"{free_flow:,.2f}: the staged plan, if no road were ever full"
    if free_flow and (joint := comparison.results["joint"].cost):
        yield "  joint against it", f"{(joint.total - free_flow) / abs(free_flow):+z.2%}"
