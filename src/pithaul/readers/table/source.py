"""Find a table's file from the name that a case gives it, and read its bytes, unpacking gzip on the way."""

import gzip
import hashlib
import io
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

from pithaul.case.settings.inputs import FileReading, Reading
from pithaul.errors import Fault, InputError

_WITH_SHEET = re.compile(r"(.*?\.(?:xlsx|xlsm|xls|ods)(?:\.gz)?)#(.*)", re.IGNORECASE)

MOST_UNPACKED = 8_000_000_000  # bytes of a gzipped file that is read in batches
MOST_HELD = 500_000_000  # of what must be in memory whole
MOST_PACKING = 200  # block files pack about 10 to 1; this stops a runaway file long before the limit
ANY_PACKING = 64_000_000  # below this size, a file may pack as well as it likes


@dataclass(frozen=True)
class Source:
    path: Path
    sheet: str | None = None
    reading: FileReading = field(default_factory=FileReading)
    table: str = ""  # its name in the case, which is also the sheet to look for

    @property
    def name(self) -> str:
        return f"{self.path.name}#{self.sheet}" if self.sheet else self.path.name

    def error(self, cause: str, row: int | None = None) -> InputError:
        return InputError(Fault(self.name, cause, row))


def source_of(folder: Path, text: str, table_name: str = "", reading: Reading | None = None) -> Source:
    """The table that a case names as `roads.csv`, `data\\roads.csv` or `case.xlsx#roads`."""
    named = _WITH_SHEET.fullmatch(text)
    file, sheet = named.groups() if named else (text, None)
    path = folder / file.strip().replace("\\", "/")
    return Source(path, sheet or None, (reading or Reading()).of(table_name), table_name)


class _Unpacking(io.RawIOBase):
    def __init__(self, packed: BinaryIO, name: str, limit: int) -> None:
        self._packed, self._file = packed, gzip.GzipFile(fileobj=packed)
        self._name, self._limit = name, limit

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            count = self._file.readinto(buffer)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise InputError(Fault(self._name, "is cut short or damaged. Pack or copy it again.")) from error
        if self._file.tell() > min(self._limit, max(ANY_PACKING, MOST_PACKING * self._packed.tell())):
            limits = f"{self._limit:,} bytes, or {MOST_PACKING} times its size"
            raise InputError(Fault(self._name, f"unpacks to more than {limits}. Check it, and unpack it yourself."))
        return count


@contextmanager
def open_bytes(path: Path, limit: int = MOST_UNPACKED) -> Iterator[BinaryIO]:
    """Open a file for a `with` block. Gzip is unpacked as it is read, up to `limit` bytes, and cannot seek."""
    try:
        with _open_file(path) as file:
            packed = file.read(2) == b"\x1f\x8b"
            file.seek(0)
            yield io.BufferedReader(_Unpacking(file, path.name, limit), 1 << 16) if packed else file
    except OSError as error:
        raise unreadable(path, error) from error


def read_bytes(path: Path, limit: int = MOST_HELD) -> bytes:
    parts, size = [], 0
    with open_bytes(path, limit) as file:
        while part := file.read(1 << 22):
            parts.append(part)
            if (size := size + len(part)) > limit:
                raise InputError(Fault(path.name, f"is larger than {limit:,} bytes. Check that it is the right file."))
    return b"".join(parts)


def digest(path: Path) -> str:
    try:
        with _open_file(path) as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise unreadable(path, error) from error


def unreadable(path: Path, error: OSError) -> InputError:
    if isinstance(error, IsADirectoryError | PermissionError) and os.path.isdir(path):  # noqa: PTH112 (never raises)
        return InputError(Fault(str(path), "this is a folder. Name a file."))
    return InputError(Fault(str(path), f"cannot be read ({error.strerror}). Check the name and the folder."))


def _open_file(path: Path) -> io.BufferedReader:
    if "\0" in str(path):
        raise InputError(Fault(repr(str(path)), "is no file name. Type it again."))
    return path.open("rb")
