"""A file to a table of raw cells."""

import hashlib
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from pithaul.errors import Fault, InputError

FIRST_ROW = 2
BATCH_ROWS = 1 << 16  # few enough for a batch to stay in the processor's cache


@dataclass(frozen=True)
class RawTable:
    name: str
    cells: pl.DataFrame
    first_row: int  # the file's row that holds the first data row


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise unreadable(path, error) from error


def digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise unreadable(path, error) from error


def unreadable(path: Path, error: OSError) -> InputError:
    if path.is_dir():
        return InputError(Fault(str(path), "this is a folder. Name a file."))
    return InputError(Fault(str(path), f"cannot be read ({error.strerror}). Check the name and the folder."))


def read_table(path: Path) -> RawTable:
    """Every cell is text."""
    data = read_bytes(path)
    try:
        return RawTable(path.name, pl.read_csv(data, infer_schema=False), FIRST_ROW)
    except pl.exceptions.PolarsError as error:
        raise _not_a_table(path, error) from error


def read_header(path: Path) -> RawTable:
    """The columns of a table, without its rows."""
    try:
        path.open("rb").close()
        return RawTable(path.name, pl.DataFrame(schema=_scan(path, ()).collect_schema()), FIRST_ROW)
    except OSError as error:
        raise unreadable(path, error) from error
    except pl.exceptions.PolarsError as error:
        raise _not_a_table(path, error) from error


def read_numbers(path: Path, names: Collection[str]) -> Iterator[pl.DataFrame]:
    """The named columns as floats, a batch of rows at a time. A cell that is not a number is null."""
    done = 0
    try:
        with suppress(pl.exceptions.PolarsError):
            for batch in _batches(_scan(path, names), names):
                done += len(batch)
                yield batch
            return
        # Reading as text is slower, but gets past a bad cell, so that its row can be named.
        for batch in _batches(_scan(path, ()).slice(done), names):
            yield batch.cast(pl.Float64, strict=False)
    except OSError as error:
        raise unreadable(path, error) from error
    except pl.exceptions.PolarsError as error:
        raise _not_a_table(path, error) from error


def _scan(path: Path, numbers: Collection[str]) -> pl.LazyFrame:
    floats = dict.fromkeys(numbers, pl.Float64)
    return pl.scan_csv(path.absolute(), glob=False, infer_schema=False, schema_overrides=floats)


def _batches(table: pl.LazyFrame, names: Collection[str]) -> Iterator[pl.DataFrame]:
    # Columns are dropped after the parser, which else lets a row with a stray comma pass with its cells shifted.
    for batch in table.collect_batches(chunk_size=BATCH_ROWS):
        yield pl.DataFrame([batch[name] for name in names])


def _not_a_table(path: Path, error: Exception) -> InputError:
    return InputError(Fault(path.name, f"is not a CSV table ({str(error).splitlines()[0]})."))
