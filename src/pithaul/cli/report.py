"""`pithaul report`: make the page and workbook of a stored plan again."""

from pathlib import Path
from typing import Annotated

import typer

from pithaul.cli.arguments import CaseFile, Changes, load_case
from pithaul.cli.console import say


def report(
    case_file: CaseFile,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that plan, evaluate or compare wrote.")],
    changes: Changes = None,
) -> None:
    """Make report.html and plan.xlsx again from a stored plan.

    The plan is verified first, so give the same --set as it was planned with.

    \b
      pithaul report mine/case.toml mine/plan
    """
    from pithaul.api import writing

    for path in writing.write_report(load_case(case_file, changes), folder):
        say(f"Wrote {path}")
