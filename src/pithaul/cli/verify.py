"""`pithaul verify`: check a written plan against every rule."""

import typer

from pithaul.cli.arguments import CaseFile, Changes, PlanFolder, load_case
from pithaul.cli.console import Exit, say, say_table
from pithaul.cli.rows import cost_rows, fleet_rows


def verify(
    case_file: CaseFile,
    folder: PlanFolder,
    changes: Changes = None,
) -> None:
    """Check a written plan against every rule.

    Uses the case and the files in DIR, and no solver, so it also checks a plan that you have edited. Names each breach
    with its period, place and amount, and then exits with status 1. Give the same --set as you gave to `plan`.

    \b
      pithaul verify mine/case.toml mine/plan
    """
    from pithaul.api import verifying

    verdict = verifying.verify(load_case(case_file, changes), folder)
    for breach in verdict.breaches:
        say(str(breach))
    count = len(verdict.breaches)
    finding = "valid: every rule holds" if verdict.valid else f"not valid: {count:,} breach{'es' * (count > 1)}"
    say_table([("Plan", finding), *cost_rows(verdict.cost, verdict.npv), *fleet_rows(verdict.tables.get("fleet"))])
    raise typer.Exit(Exit.DONE if verdict.valid else Exit.BROKEN_RULE)
