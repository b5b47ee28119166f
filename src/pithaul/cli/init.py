"""`pithaul init`: draft a case from a block model and any roads."""

from pathlib import Path
from typing import Annotated

import typer

from pithaul.cli.arguments import Changes, overrides_in, quoted
from pithaul.cli.console import say


def init(
    blocks: Annotated[Path, typer.Argument(metavar="BLOCKS", help="The block model, as your software exports it.")],
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="Folder for the case. Nothing is overwritten.")],
    roads: Annotated[
        Path | None, typer.Argument(metavar="[ROADS]", help="Centre lines: DXF, GeoJSON, .gpkg, .shp, .str, .gpx.")
    ] = None,
    changes: Changes = None,
    topography: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The ground: DXF, OBJ, OMF, Surpac DTM, XYZ or GeoTIFF.")
    ] = None,
) -> None:
    """Draft a case from your own block model, with or without roads.

    Writes case.toml, with each guess explained. With no roads, the case has its ramps and roads laid for it, and a
    plant, a dump, periods and capacities are guessed, so that it plans as it stands. With roads, sites and destinations
    come from where they end. What only you can know is marked TODO, and `pithaul check` lists those that are left.

    \b
      pithaul init model.csv --out mine
      pithaul init model.csv roads.dxf --out mine --set periods=12 --set pit.slope=42
    """
    from pithaul.api import drafting
    from pithaul.readers.settings_file import MARK

    ground = {"blocks.topography": topography.as_posix()} if topography else {}
    case = drafting.init(blocks, roads, out, {**overrides_in(changes), **ground})
    wrote = f"Wrote {case}{', sites.csv' if roads else ''} and destinations.csv."
    if roads or f'"{MARK}"' in case.read_text(encoding="utf-8"):
        say(f"{wrote} Check the guesses. To list what is left to fill in:")
        say(f"  pithaul check {quoted(case)}")
    else:
        say(f"{wrote} The slope, periods, capacities, plant and dump are guesses, unless you set them. Next:")
        say(f"  pithaul plan {quoted(case)} --out {quoted(case.parent / 'plan')} --gap 0.01")
