"""`pithaul evaluate`: route and score the user's own schedule."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pithaul.cli.arguments import CaseFile, Changes, NoReport, Out, load_case
from pithaul.cli.console import say, say_table
from pithaul.cli.rows import cost_rows, left_rows, mineability_rows
from pithaul.words import counted

if TYPE_CHECKING:
    from pithaul.plans.plan import Result

_SHOWN_OF_A_RULE = 10
_FINDINGS = {
    "feasible": "every rule holds",
    "overloaded": "only road capacity is exceeded",
    "invalid": "rules are broken",
}


def evaluate(
    case_file: CaseFile,
    schedule: Annotated[
        Path, typer.Argument(metavar="SCHEDULE", help="A table of period, cluster, destination, material and tonnes.")
    ],
    out: Out,
    no_report: NoReport = False,
    changes: Changes = None,
) -> None:
    """Route and score a schedule of your own.

    Routes its tonnes with the least overload and then the least cost. Shows the cost and each broken rule, and writes
    the files that `plan` writes, with breaches.csv. The exit status is 0 even if rules are broken: read the status.
    For a block model, name the clusters that `sequence` gives.

    \b
      pithaul evaluate mine/case.toml budget.csv --out mine/budget
    """
    from pithaul.api import evaluating, writing
    from pithaul.writers.result_writer import reserved

    case = load_case(case_file, changes)
    with reserved(case, out, with_plan=True):
        result = evaluating.evaluate(case, schedule)
        writing.write(result, out, report=not no_report)
    for line in _breach_lines(result):
        say(line)
    say_table([*_rows(result), ("Written to", str(out))])


def _breach_lines(result: "Result") -> Iterator[str]:
    """The first few of each rule, so that one much-broken rule does not hide the others."""
    from pithaul.plans.plan import Breach

    for alike in () if result.breaches is None else result.breaches.partition_by("rule"):
        yield from (str(Breach(**row)) for row in alike.head(_SHOWN_OF_A_RULE).iter_rows(named=True))
        if len(alike) > _SHOWN_OF_A_RULE:
            yield f"... and {len(alike) - _SHOWN_OF_A_RULE:,} more of this kind, in breaches.csv."


def _rows(result: "Result") -> Iterator[tuple[str, str]]:
    yield "Status", f"{result.status}: {_FINDINGS[result.status]}"
    if result.cost:
        yield from cost_rows(result.cost, result.npv)
    yield from left_rows(result)
    yield from mineability_rows(result.pit, result.mineability)
    yield "Overloaded", counted(result.overloaded or 0, "road")
    yield "Breaches", f"{0 if result.breaches is None else len(result.breaches):,}"
    if result.status == "invalid":
        yield (
            "Note",
            "The cost is for the tonnes that were routed. Breaking rules can make it less than a valid plan's.",
        )
