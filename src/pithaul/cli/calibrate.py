"""`pithaul calibrate`: fit the trucks' speeds to a log of trips."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from pithaul.cli.arguments import CaseFile, Changes, overrides_in
from pithaul.cli.console import say, say_table


def calibrate(
    case_file: CaseFile,
    trips: Annotated[Path, typer.Argument(metavar="TRIPS", help="A table of loaded trips.")],
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Chooses which trips are left out together.")] = 0,
    changes: Changes = None,
) -> None:
    """Fit the trucks' speeds to a log of trips.

    TRIPS has the columns from, to and seconds, and may have tonnes, metres and truck. Prints the error in loaded travel
    time before the fit and on trips left out of it, and the [haulage] lines to paste into the case. Writes no files.

    \b
      pithaul calibrate mine/case.toml trips.csv
    """
    from pithaul.api import calibrating
    from pithaul.readers.case_file import read_case
    from pithaul.readers.settings_file import read_document
    from pithaul.roads.calibration import LEAST_TRIPS

    overrides = overrides_in(changes)
    stated = read_document(case_file).get("haulage")
    own = stated if isinstance(stated, dict) else {}
    # A plan needs the working hours with a trucks table, but no speed depends on them.
    if overrides.get("tables.trucks") and "hours" not in own:
        overrides.setdefault("haulage.hours", "1")
    found = calibrating.calibrate(read_case(case_file, overrides), trips, seed=seed)
    found = replace(found, others=own)  # as the file has them, since --set holds for this run only
    for note in found.notes:
        say(note)
    anew = "too few pairs to tell" if found.error_new_pairs is None else f"{found.error_new_pairs:.1%}"
    say_table(
        [
            ("Trips", f"{found.trips:,}"),
            ("Pairs", f"{len(found.pairs):,} with {LEAST_TRIPS} trips or more; each error is the median over them"),
            ("Error before fitting", f"{found.error_unfitted:.1%}"),
            ("Fitted, on trips left out", f"{found.error_held_out:.1%}"),
            ("Fitted, on pairs left out", anew),
        ]
    )
    place = "in place of its [haulage] section" if stated is not None else "at its end"
    say(f"\n# Paste into {case_file.name}, {place}:\n{found.section()}")
