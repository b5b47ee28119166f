"""`pithaul sequence`: cut a block model into clusters."""

from pithaul.cli.arguments import CaseFile, Changes, Out, load_case
from pithaul.cli.console import say_table
from pithaul.cli.rows import mineability_rows, pit_rows
from pithaul.progress import never_silent


@never_silent()
def sequence(case_file: CaseFile, out: Out, changes: Changes = None) -> None:
    """Cut a block model into clusters, and go no further.

    Finds the pit, grows mining trees in it and clusters each bench. `plan` does this by itself; use `sequence` to look
    at the clusters first, or to edit them and plan from the tables. Writes clusters.csv, precedence.csv,
    blocks.parquet and summary.json.

    \b
      pithaul sequence mine/case.toml --out mine/clusters --set pit.slope=40
    """
    from pithaul.api import sequencing
    from pithaul.writers.result_writer import reserved, write

    case = load_case(case_file, changes)
    with reserved(case, out, with_plan=False):
        pit = sequencing.sequence(case)
        write(pit, out)
    say_table([*pit_rows(pit), *mineability_rows(pit, sequencing.width_of(case, pit)), ("Written to", str(out))])
