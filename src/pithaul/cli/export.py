"""`pithaul export`: write a plan for GIS, CAD or a 3D viewer."""

from pathlib import Path
from typing import Annotated

import typer

from pithaul.cli.arguments import CaseFile, Changes, PlanFolder, load_case
from pithaul.cli.console import say_table


def export(
    case_file: CaseFile,
    folder: PlanFolder,
    to: Annotated[Path, typer.Option("--to", metavar="FILE", help="The file to write. Its ending chooses the format.")],
    omf_version: Annotated[
        int | None, typer.Option(metavar="1|2", help="Of a .omf file: 1, the default, or 2 for the omf library 2.")
    ] = None,
    changes: Changes = None,
    surface: Annotated[
        str | None,
        typer.Option(metavar="PERIOD", help="Write the ground at this period's end: 0 is the start; or all."),
    ] = None,
) -> None:
    """Write a plan for GIS, CAD or a 3D viewer.

    A .gpkg or .dxf file gets the roads, the pushbacks' outlines, and each period's routes and road loads. A Surpac .str
    file gets the roads and outlines. A .vtu or .omf file gets the scheduled blocks. A .csv or .parquet file gets your
    own block file's rows, each with its pushback, period and destination.

    With --surface, a .obj, .dxf, .omf or .vtu file gets the ground with pit and dumps, as a mesh.

    All are in the mine's own coordinates. Give the same --set as you gave to `plan`.

    \b
      pithaul export mine/case.toml mine/plan --to routes.dxf
    """
    from pithaul.api import writing
    from pithaul.writers.exports import check_format

    check_format(to, omf_version, surface)
    written = writing.export(load_case(case_file, changes), folder, to, omf_version=omf_version, surface=surface)
    say_table([("Written", str(written))])
