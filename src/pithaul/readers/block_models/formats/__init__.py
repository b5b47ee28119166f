"""The formats of block files. A new one is a module with `fits` and `open_file`, and one more entry here."""

from pathlib import Path
from typing import Protocol

from pithaul.case.settings import Blocks
from pithaul.readers.block_models.block_file import BlockFile, refuse
from pithaul.readers.block_models.formats import grid, gslib, minelib, omf, vendor_table
from pithaul.readers.table import Source, open_bytes

_HEAD_BYTES = 1 << 16


class Format(Protocol):
    def fits(self, name: str, head: bytes) -> bool: ...

    def open_file(self, source: Source, head: bytes, settings: Blocks) -> BlockFile: ...


# The first that fits is taken.
FORMATS: dict[str, Format] = {"omf": omf, "minelib": minelib, "gslib": gslib, "grid": grid, "table": vendor_table}


def open_blocks(source: Source | Path, settings: Blocks) -> BlockFile:
    source = source if isinstance(source, Source) else Source(source, table="blocks")
    with open_bytes(source.path) as file:
        head = file.read(_HEAD_BYTES)
    if not head:
        refuse(source.name, "is empty. Export it again.")
    fitting = (name for name, kind in FORMATS.items() if kind.fits(source.path.name, head))
    return FORMATS[next(fitting) if settings.format is None else settings.format].open_file(source, head, settings)
