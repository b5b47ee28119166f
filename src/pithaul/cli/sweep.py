"""`pithaul sweep`: plan many scenarios of one case."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pithaul.cli.arguments import CaseFile, Changes, Gap, Out, Scheduler, Workers, overrides_in
from pithaul.cli.console import say

if TYPE_CHECKING:
    from pithaul.studies.sweeping import Study


def sweep(
    case_file: CaseFile,
    out: Out,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B,C", help="Values for a key of --set. Repeat it for every combination."),
    ] = None,
    scenarios: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="Instead of --vary: keys as headers, a scenario in each row.")
    ] = None,
    scheduler: Scheduler = None,
    workers: Workers = None,
    method: Annotated[str, typer.Option("--method", metavar="NAME", help="joint, bilevel or staged.")] = "joint",
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Seconds for each scenario, apart from reading and sequencing."),
    ] = None,
    gap: Gap = 1e-4,
    no_report: Annotated[bool, typer.Option("--no-report", help="Leave out every report.html and plan.xlsx.")] = False,
    changes: Changes = None,
) -> None:
    """Plan many scenarios of one case, side by side.

    Writes each plan in a folder of DIR as it arrives, and a row for each scenario in DIR/sweep.csv. A scenario with no
    plan is a row with its reason. A second run does only what is missing, has failed or has changed.

    \b
      pithaul sweep mine/case.toml --vary costs.haul=0.15,0.2 --vary periods=6,8 --out mine/study
      pithaul sweep mine/case.toml --vary "roads.capacity=*0.9,*1,*1.1" --out mine/widths
    """
    from pithaul.studies import sweeping
    from pithaul.studies.scenarios import varied_in

    study = sweeping.sweep(
        case_file,
        out,
        vary=varied_in(vary or ()),
        scenarios=scenarios,
        overrides=overrides_in(changes),
        method=method,
        time_limit=time_limit,
        gap=gap,
        scheduler=scheduler,
        workers=workers,
        report=not no_report,
    )
    say("\n".join([*_lines(study), f"Written to {out}"]))


def _lines(study: "Study") -> Iterator[str]:
    table = study.table
    forms = dict.fromkeys((*study.varied, "status"), "") | {"total": ",.2f", "npv": ",.2f", "gap": ".4%"}
    columns = []
    for name, form in forms.items():
        if table[name].null_count() < len(table):
            cells = [name, *("-" if cell is None else format(cell, form) for cell in table[name])]
            align = str.rjust if form else str.ljust
            columns.append([align(cell, max(map(len, cells))) for cell in cells])
    for *cells, reason in zip(*columns, [None, *table["reason"]], strict=True):
        yield "  ".join([*cells, reason or ""]).rstrip()
