"""What stands between a text table's cells."""

import csv
import re
from collections.abc import Collection, Sequence

from pithaul.readers.table.layout import is_comment, named_header, usual

_SEPARATORS = ("\t", ";", "|", ",", " ")  # the least likely to stand inside a cell comes first
_DECLARED = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)


def separator_of(lines: Sequence[str], stated: str | None, expected: Collection[str]) -> str:
    declared = _DECLARED.fullmatch(lines[0]) if lines else None
    if declared and declared[1] in _SEPARATORS:
        return declared[1]
    if stated:
        return {"tab": "\t", "space": " "}.get(stated, stated)
    tables = {mark: split(lines, mark) for mark in _SEPARATORS if any(mark in line for line in lines)}
    named = {mark: named_header(rows, expected)[0] for mark, rows in tables.items()}
    if max(named.values(), default=0) >= 2:
        return max(named, key=named.__getitem__)
    even = {mark: _even_rows(rows) for mark, rows in tables.items()}
    spaced = even.pop(" ", 0)
    best = max(even, key=even.__getitem__, default=",")
    if not even.get(best):
        return " " if 2 * spaced > sum(map(bool, lines)) - sum(is_comment([line]) for line in lines) else ","
    # Titles and names hold spaces too, so spaces need a clear lead, unless every comma is a decimal mark.
    words = [word for line in lines[-5:] if not is_comment([line]) for word in line.split() if "," in word]
    decimals = all(re.fullmatch(r"[+-]?[\d.]+,\d+", word) for word in words)
    return " " if 0.7 * spaced > even[best] or (best == "," and decimals and spaced >= even[best]) else best


def split(lines: Sequence[str], separator: str) -> list[list[str]]:
    """One row for each line, whatever its quotes."""
    lines = [line.replace("\n", " ") for line in lines]
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    return [next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), []) for line in lines]


def _even_rows(rows: Sequence[Sequence[str]]) -> int:
    widths = [len(row) for row in rows if len(row) > 1 and not is_comment(row)]
    return widths.count(usual(widths))
