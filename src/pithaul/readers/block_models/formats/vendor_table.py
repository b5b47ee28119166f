"""A table in CSV, Excel or Parquet, with what Leapfrog or Micromine wrote above it."""

import re
from collections.abc import Iterable
from functools import partial
from typing import Any

from pithaul.case.settings import Blocks
from pithaul.readers.block_models.block_file import BlockFile, refuse
from pithaul.readers.block_models.formats.words import NUMBER
from pithaul.readers.table import Source, read_header, read_numbers

_STATEMENT = re.compile(r"[\s#\"]*([A-Za-z][A-Za-z ]*?)\s*[:=,;\t](.*)")


def fits(name: str, head: bytes) -> bool:
    return True


def open_file(source: Source, head: bytes, settings: Blocks) -> BlockFile:
    header = read_header(source)
    stated = _stated(header.preamble, source.name) if settings.coordinates == "centre" else {}
    batches = partial(read_numbers, source)
    gridded = settings.shape is not None
    return BlockFile(source.name, header.cells.columns, batches, stated, gridded=gridded, units=header.units)


def _stated(preamble: Iterable[str], file: str) -> dict[str, Any]:
    """Only words with one meaning are used. A bare "rotation" has several, and the centres show it anyway."""
    said = {}
    for statement in filter(None, map(_STATEMENT.match, preamble)):
        numbers = [float(found[0].lower().replace("d", "e")) for found in NUMBER.finditer(statement[2])]
        if all(abs(number) < 1e15 for number in numbers):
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
