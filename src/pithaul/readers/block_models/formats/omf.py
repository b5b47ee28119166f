"""Open Mining Format, of either version, as a block file."""

import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from zipfile import BadZipFile

import polars as pl

from pithaul.case.settings import Blocks
from pithaul.errors import InputError
from pithaul.readers.block_models.block_file import BlockFile, refuse
from pithaul.readers.block_models.formats import omf_1, omf_2
from pithaul.readers.block_models.formats.words import numbers_of
from pithaul.readers.block_models.vocabulary import usual
from pithaul.readers.table import Source, match_column


def fits(name: str, head: bytes) -> bool:
    return head.startswith(omf_1.MARK) or name.lower().endswith(".omf")


def open_file(source: Source, head: bytes, settings: Blocks) -> BlockFile:
    """A sub-blocked model gets the columns x, y, z, dx, dy and dz. Any other lists its cells in order."""
    path = source.path
    if not head.startswith((omf_1.MARK, omf_2.MARK)):
        refuse(path.name, "is not OMF, of version 1 or 2. Export it again, or check blocks.format.")
    with _explained(path):
        if head.startswith(omf_1.MARK):
            model = omf_1.read_model(path, head, settings.element)
        else:
            model = omf_2.read_model(path, settings.element)
        boxes = model.boxes() if model.parts else {}
    headers = list(dict.fromkeys([*boxes, *model.of_parents, *model.of_parts]))
    amounts = [
        header
        for role in ("tonnes", "value")
        for header in (*usual(role, headers), match_column(headers, getattr(settings.columns, role) or ""))
        if header
    ]

    def column(name: str) -> pl.Series:
        cells = pl.Series(boxes[name]) if name in boxes else model.column(name, amounts)
        if cells.dtype == pl.Float32:  # as its digits show, so that 0.7 is not below a cut-off of 0.7
            cells = cells.cast(pl.String).cast(pl.Float64)
        return cells if cells.dtype == pl.String else cells.cast(pl.Float64).fill_nan(None)

    def batches(numbers: Collection[str], texts: Collection[str]) -> Iterator[pl.DataFrame]:
        with _explained(path):
            batch = pl.DataFrame({name: column(name) for name in texts} | {n: numbers_of(column(n)) for n in numbers})
        yield batch

    if boxes:
        return BlockFile(path.name, headers, batches, {key: model.grid[key] for key in ("size", "origin", "rotation")})
    return BlockFile(path.name, headers, batches, model.grid, gridded=True, presumed={"fastest": model.fastest})


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    """Any part of the JSON may be absent or of another type, and all such faults have one cure."""
    try:
        yield
    except InputError:
        raise
    except (
        *(ValueError, TypeError, LookupError, AttributeError, ArithmeticError, StopIteration, RuntimeError),
        *(OSError, EOFError, zlib.error, BadZipFile, pl.exceptions.PolarsError, pl.exceptions.PanicException),
    ):
        refuse(path.name, "is a damaged OMF file, or is cut short. Export it again.")
