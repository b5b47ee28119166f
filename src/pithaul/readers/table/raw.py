"""A table's cells before they have types, and the finding of its columns."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import polars as pl

from pithaul.readers.table.numbers import Notation

FIRST_ROW = 2
ROW = "<file row>"  # the column of a batch that holds each row's number in the user's file

_OWN_UNIT = re.compile(r"\s*[(\[](m|metres|meters|t|tonnes|t ?(/|a|per) ?period)[)\]]\s*$", re.IGNORECASE)


@dataclass(frozen=True)
class RawTable:
    name: str
    cells: pl.DataFrame
    first_row: int  # the file's row that holds the first data row
    preamble: tuple[str, ...] = ()  # the lines above the header
    rows: pl.Series | None = None  # each row's number in the file; else they count on from `first_row`
    header_row: int | None = None  # None: the file has no header, and its columns are "1", "2", ...
    notation: Notation = field(default_factory=Notation)
    units: Mapping[str, str] = field(default_factory=dict)  # by header, as written in it or in a row beneath it
    remarks: tuple[str, ...] = ()  # what was assumed in reading it, to be said by whoever uses the cells
    written: bool = False  # by pithaul, so that it holds nothing to remark on


def plain(header: str) -> str:
    """A header without its case, spacing and a unit that is pithaul's own."""
    return re.sub(r"[\s_\-\ufeff\u200b]+", "", _OWN_UNIT.sub("", header)).casefold()


def match_column(headers: Iterable[str], wanted: str) -> str | None:
    """The header that is `wanted`, else the first that differs from it only in case and spacing."""
    headers = list(headers)
    if wanted in headers:
        return wanted
    return next((header for header in headers if plain(header) == plain(wanted)), None)
