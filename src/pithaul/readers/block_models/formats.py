"""Tell a block file's format and open it. To add a format, write its two functions and list them in `FORMATS`."""

import re
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

from pithaul.case.settings import Blocks
from pithaul.readers.block_models.block_file import BlockFile, refuse
from pithaul.readers.block_models.omf import is_omf, open_omf
from pithaul.readers.block_models.text_formats import (
    NUMBER,
    is_grid,
    is_gslib,
    is_minelib,
    open_grid,
    open_gslib,
    open_minelib,
)
from pithaul.readers.table import Source, open_bytes, read_header, read_numbers
from pithaul.readers.table.raw import LARGEST_NUMBER
from pithaul.readers.table.reader import read_cells

_STATEMENT = re.compile(r"[\s#\"]*([A-Za-z][A-Za-z ]*?)\s*[:=,;\t](.*)")

_HEAD_BYTES = 1 << 16  # enough to hold any format's heading


def open_table(source: Source, head: bytes, settings: Blocks) -> BlockFile:
    """A table in CSV, Excel or Parquet, with what Leapfrog or Micromine wrote above it."""
    header = read_header(source)
    stated = _stated(header.preamble, source.name) if settings.coordinates == "centre" else {}
    batches, cells = partial(read_numbers, source), partial(read_cells, source)
    gridded = settings.shape is not None
    return BlockFile(
        source.name, header.cells.columns, batches, stated, gridded=gridded, units=header.units, cells=cells
    )


def _stated(preamble: Iterable[str], file: str) -> dict[str, Any]:
    """Only words with one meaning are used. A bare "rotation" has several, and the centres show it anyway."""
    said = {}
    for statement in filter(None, map(_STATEMENT.match, preamble)):
        numbers = [float(found[0].lower().replace("d", "e")) for found in NUMBER.finditer(statement[2])]
        if all(abs(number) < LARGEST_NUMBER for number in numbers):
            said[statement[1].casefold().replace("parent ", "")] = tuple(numbers)
    for tilt in ("dip", "pitch", "plunge"):
        if any(said.get(tilt, ())[:1]):
            cause = f"has a grid with a {tilt} of {said[tilt][0]:g} degrees, but benches must be level."
            refuse(file, f"{cause} Export it on a grid turned only about z.")
    stated: dict[str, Any] = {}
    if len(size := said.get("block size", ())) == 3 and min(size) > 1e-6:
        stated["size"] = size
    if len(azimuth := said.get("azimuth", ())) == 1 and azimuth[0] % 360:
        stated["rotation"] = (180 - azimuth[0]) % 360 - 180  # an azimuth turns clockwise
    elif len(centre := said.get("minimum centroid", ())) == 3:
        stated["origin"] = centre
    return stated


# For each format, what tells it from a file's name and first bytes, and what opens it. The first that fits is taken.
FORMATS = {
    "omf": (is_omf, open_omf),
    "minelib": (is_minelib, open_minelib),
    "gslib": (is_gslib, open_gslib),
    "grid": (is_grid, open_grid),
    "table": (lambda name, head: True, open_table),
}


def open_blocks(source: Source | Path, settings: Blocks) -> BlockFile:
    """Open a block file in the format that the case states, or else in the first that fits it."""
    source = source if isinstance(source, Source) else Source(source, table="blocks")
    with open_bytes(source.path) as file:
        head = file.read(_HEAD_BYTES)
    if not head:
        refuse(source.name, "is empty. Export it again.")
    fitting = (name for name, (fits, _) in FORMATS.items() if fits(source.path.name, head))
    _, open_file = FORMATS[next(fitting) if settings.format is None else settings.format]
    return open_file(source, head, settings)
