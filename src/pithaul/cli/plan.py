"""`pithaul plan`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from pithaul.cli.arguments import CaseFile, Changes, Out, load_case
from pithaul.cli.console import Exit, say_table
from pithaul.cli.rows import bottleneck_rows, cost_rows, counted, pit_rows

if TYPE_CHECKING:
    from pithaul.plans.plan import Result

_EXITS = {"infeasible": Exit.INFEASIBLE, "no_plan": Exit.NO_PLAN}


def plan(
    case_file: CaseFile,
    out: Out,
    method: Annotated[
        str,
        typer.Option(
            "--method",
            metavar="NAME",
            help="joint (schedule and routes together), bilevel (the paper's loop) or staged (shortest routes after).",
        ),
    ] = "joint",
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Stop the solve after this long, with the best plan so far.")
    ] = None,
    gap: Annotated[
        float, typer.Option(metavar="SHARE", help="Stop once the cost is proved this near the least; 0.01 is 1%.")
    ] = 1e-4,
    changes: Changes = None,
) -> None:
    """Find the schedule and haul routes of least cost.

    Writes summary.json, schedule.csv, routes.csv and road_loads.csv, and for a block model its clusters too. The plan
    is verified before it is written. No plan of the same clusters costs less than the bound that is shown.

    Exit status 3 means that no plan exists, and 4 that none was found in time. summary.json then gives the reasons,
    and a plan that was in DIR moves to DIR/earlier-plan.

    \b
      pithaul plan mine/case.toml --out mine/plan
      pithaul plan mine/case.toml --out mine/longer --set periods=18 --time-limit 60
    """
    from pithaul.api import planning
    from pithaul.files.result_writer import check_folder, write

    planning.effort_for(method, time_limit, gap)
    case = load_case(case_file, changes)
    check_folder(case, out, with_plan=True)
    result = planning.plan(case, method, time_limit=time_limit, gap=gap)
    write(result, out)
    say_table([*_rows(result), ("Written to", str(out))])
    raise typer.Exit(_EXITS.get(result.status, Exit.DONE))


def _rows(result: "Result") -> Iterator[tuple[str, str]]:
    yield "Status", f"{result.status} ({result.method}, {result.seconds:,.1f} s)"
    for reason in result.reasons:
        yield "Reason", reason
    if result.cost:
        yield from cost_rows(result.cost)
    if result.bound is not None:
        yield "Bound", f"{result.bound:,.2f}" + ("" if result.gap is None else f" (gap {result.gap:.4%})")
    if result.overloaded:
        yield "Overloaded", counted(result.overloaded, "road")
    if result.bottlenecks is not None:
        yield from bottleneck_rows(result.bottlenecks)
    if result.pit:
        yield from pit_rows(result.pit)
    if result.schedule is not None:
        for material in ("ore", "waste"):
            yield material.title(), f"{result.schedule.filter(material=material)['tonnes'].sum():,.0f} t"
