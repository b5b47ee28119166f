"""Arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pithaul.case.overrides import split_change
from pithaul.errors import Fault, raise_if_any

if TYPE_CHECKING:
    from pithaul.case.case import Case

CaseFile = Annotated[Path, typer.Argument(metavar="CASE", help="The case's TOML file.")]
PlanFolder = Annotated[Path, typer.Argument(metavar="DIR", help="The folder that `plan` wrote.")]
Out = Annotated[
    Path,
    typer.Option("--out", metavar="DIR", help="Folder for the results. Earlier ones are replaced; other files stay."),
]
Gap = Annotated[float, typer.Option(metavar="SHARE", help="Stop once a plan is proved this near the best; 0.01 is 1%.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Your own Dask scheduler, on a trusted network.")
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Worker processes on this machine; by default one for each core.")
]
NoReport = Annotated[bool, typer.Option("--no-report", help="Leave out report.html and plan.xlsx.")]
Changes = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a setting, or a table's cell or column, for this run, as in costs.haul=0.2 or "
        "sites.capacity=x0.9. Repeat it as needed.",
    ),
]


def load_case(path: Path, changes: list[str] | None) -> "Case":
    from pithaul.readers.case_file import read_case

    return read_case(path, overrides_in(changes))


def overrides_in(changes: list[str] | None) -> dict[str, str]:
    parts = [split_change(change) for change in changes or ()]
    malformed = ["".join(part) for part in parts if not (part[0].strip() and part[1])]
    raise_if_any([Fault("--set", f'"{text}" is not KEY=VALUE. Write it as costs.haul=0.2.') for text in malformed])
    return {key.strip(): value.strip() for key, _, value in parts}


def quoted(path: Path) -> str:
    return f'"{path}"' if " " in str(path) else str(path)
