"""Which files of a folder pithaul wrote, and what they held. Only those may be replaced or removed."""

import hashlib
import json
import re
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

LEDGER = ".pithaul-files.json"
Digests = dict[str, str]

_LONGEST_OPENING = 65_536  # bytes of a file that are read to recognise it


class _Older(NamedTuple):
    """Files written before folders had a ledger, known by the one of them that was written last."""

    seal: str
    opening: bytes  # a pattern for its start
    others: tuple[str, ...]
    slack: float = 2  # seconds; a file that is newer than the seal by more has been edited


_OLDER = (
    _Older("comparison.csv", rb"method,.*,free_flow\n", ("report.html", "plan.xlsx")),
    _Older("road_study.csv", rb"road,tonnes,use,widened_status,.*,lost_folder\n", ("report.html",)),
    _Older("sweep.csv", rb"(.*,)?status,total,npv,bound,gap,seconds,reason,folder\n", ("report.html",), slack=30),
    _Older(
        "network.svg", rb"(?s)<svg xmlns=.*\.near-miss\{", ("nodes.csv", "roads.csv", "sites.csv", "destinations.csv")
    ),
)
_SUMMARY = _Older("summary.json", b"", ())


def digest_of(path: Path) -> str | None:
    """Return a fingerprint of a file's content, or of where a link points. None if it cannot be read."""
    with suppress(OSError):
        if path.is_symlink():
            return f"link to {path.readlink()}"
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None


def read_ledger(folder: Path) -> Digests:
    """Return the digest that each file had when pithaul wrote it. A damaged ledger vouches for nothing."""
    if (folder / LEDGER).exists():
        return _json_in(folder / LEDGER)
    names: set[str] = set()
    for older in (*_OLDER, _SUMMARY._replace(others=tuple(listed_in_summary(folder)))):
        with suppress(OSError):
            names |= _unedited(folder, older)
    return {name: digest for name in names if (digest := digest_of(folder / name))}


def listed_in_summary(folder: Path) -> list[str]:
    """Return the files of the result in a folder, the summary last. Another program's summary lists none."""
    summary = _json_in(folder / _SUMMARY.seal)
    if not ({"format", "inputs"} <= summary.keys() and isinstance(summary.get("files"), list)):
        return []
    return [name for name in (*summary["files"], _SUMMARY.seal) if is_inside(name) and (folder / name).is_file()]


def is_inside(name: object) -> bool:
    """Whether a name from a file stays within the folder."""
    if not isinstance(name, str) or set(name) & set("\\:\0"):
        return False
    path = PurePosixPath(name)
    return bool(path.parts) and not path.is_absolute() and ".." not in path.parts


def _unedited(folder: Path, older: _Older) -> set[str]:
    seal = folder / older.seal
    if not (older.others and seal.is_file()):
        return set()
    with seal.open("rb") as file:
        if not re.match(older.opening, file.read(_LONGEST_OPENING)):
            return set()
    latest = seal.stat().st_mtime + older.slack
    paths = (folder / name for name in (older.seal, *older.others) if "/" not in name)
    return {path.name for path in paths if path.is_file() and not path.is_symlink() and path.stat().st_mtime <= latest}


def _json_in(path: Path) -> dict:
    with suppress(OSError, ValueError, RecursionError):
        if path.is_file() and isinstance(document := json.loads(path.read_bytes()), dict):
            return document
    return {}
