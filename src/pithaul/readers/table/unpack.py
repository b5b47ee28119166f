"""A file's bytes, unpacked if it is gzipped."""

import gzip
import hashlib
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from pithaul.errors import Fault, InputError

MOST_UNPACKED = 8_000_000_000
MOST_HELD = 500_000_000  # of what must be in memory whole
MOST_PACKING = 200  # block files pack about 10 to 1; this stops a runaway file long before the limit
ANY_PACKING = 64_000_000  # below this size, a file may pack as well as it likes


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
    """For `with`. Gzip is unpacked as it is read, up to `limit` bytes, and cannot seek."""
    try:
        with _opened(path) as file:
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
        with _opened(path) as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise unreadable(path, error) from error


def unreadable(path: Path, error: OSError) -> InputError:
    if isinstance(error, IsADirectoryError | PermissionError) and _is_folder(path):
        return InputError(Fault(str(path), "this is a folder. Name a file."))
    return InputError(Fault(str(path), f"cannot be read ({error.strerror}). Check the name and the folder."))


def _is_folder(path: Path) -> bool:
    with suppress(OSError):
        return path.is_dir()
    return False


def _opened(path: Path) -> io.BufferedReader:
    if "\0" in str(path):
        raise InputError(Fault(repr(str(path)), "is no file name. Type it again."))
    return path.open("rb")
