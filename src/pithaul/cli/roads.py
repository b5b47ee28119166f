"""`pithaul roads`: study the widening and loss of each busy road."""

from typing import Annotated

import typer

from pithaul.cli.arguments import CaseFile, Changes, Gap, Out, Scheduler, Workers, overrides_in
from pithaul.cli.console import Exit, say


def roads(
    case_file: CaseFile,
    out: Out,
    top: Annotated[int, typer.Option(metavar="N", help="How many roads: those that carry the most tonnes.")] = 5,
    widen: Annotated[float, typer.Option(metavar="SHARE", help="Capacity to add to a road; 0.2 is 20%.")] = 0.2,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Stop each solve after this long.")
    ] = None,
    gap: Gap = 1e-4,
    scheduler: Scheduler = None,
    workers: Workers = None,
    changes: Changes = None,
) -> None:
    """Find what widening each busy road saves, and what losing it costs.

    Plans the case, then plans again from that plan with each of the most used roads widened, and with each closed.
    Writes DIR/road_study.csv, DIR/report.html and every plan. A second run does only what is missing or has changed.

    \b
      pithaul roads mine/case.toml --out mine/road-study --top 3
    """
    from pithaul.report.road_page import reasons, road_table
    from pithaul.studies.roads import road_study

    study = road_study(
        case_file,
        out,
        top=top,
        widen=widen,
        overrides=overrides_in(changes),
        time_limit=time_limit,
        gap=gap,
        scheduler=scheduler,
        workers=workers,
    )
    base = study.base
    if base.cost is None:
        say("\n".join(["The base case has no plan, so no road was studied.", *base.reasons]))
        raise typer.Exit(Exit.INFEASIBLE if base.status == "infeasible" else Exit.NO_PLAN)
    score = f"cost {base.cost.total:,.2f}" if base.npv is None else f"NPV {base.npv:,.2f}"
    say(f"Base plan: {score}" + ("" if base.gap is None else f", gap {base.gap:z.4%}"))
    table = road_table(study.table, widen, base.npv is not None)
    lines = [
        [cell.replace("\N{EN DASH}", "-") if place else cell for place, cell in enumerate(row)]
        for row in (table.heads, *table.rows)
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for name, *cells in lines:
        say("  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]))
    say("\n".join([*reasons(study.table), f"Written to {out}"]))
