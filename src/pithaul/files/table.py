"""A file to a table of raw cells."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from pithaul.errors import Fault, InputError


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


def read_table(path: Path, numbers: frozenset[str] = frozenset()) -> RawTable:
    """Cells are text, except that the columns in `numbers` are floats when every cell in them is one."""
    data = read_bytes(path)
    try:
        try:
            cells = pl.read_csv(data, infer_schema=False, schema_overrides=dict.fromkeys(numbers, pl.Float64))
        except pl.exceptions.PolarsError:
            cells = pl.read_csv(data, infer_schema=False)
    except pl.exceptions.PolarsError as error:
        raise InputError(Fault(path.name, f"is not a CSV table ({str(error).splitlines()[0]}).")) from error
    return RawTable(path.name, cells, 2)
