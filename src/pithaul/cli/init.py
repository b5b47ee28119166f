"""`pithaul init`: draft a case from a block model and roads."""

from pathlib import Path
from typing import Annotated

import typer

from pithaul.cli.arguments import Changes, overrides_in, quoted
from pithaul.cli.console import say


def init(
    blocks: Annotated[Path, typer.Argument(metavar="BLOCKS", help="The block model, as your software exports it.")],
    roads: Annotated[
        Path, typer.Argument(metavar="ROADS", help="Centre lines: DXF, GeoJSON, .gpkg, .shp, .str, .gpx.")
    ],
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="Folder for the case. Nothing is overwritten.")],
    changes: Changes = None,
) -> None:
    """Draft a case from your own block model and roads.

    Writes case.toml, with each guess explained, and tables of sites and destinations from where the roads end. What
    only you can know is marked TODO, and `pithaul check` lists those that are left.

    \b
      pithaul init model.csv roads.dxf --out mine
      pithaul init model.csv roads.dxf --out mine --set periods=12 --set pit.slope=42
    """
    from pithaul.api import drafting

    case = drafting.init(blocks, roads, out, overrides_in(changes))
    say(f"Wrote {case}, sites.csv and destinations.csv. Check the guesses. To list what is left to fill in:")
    say(f"  pithaul check {quoted(case)}")
