"""A file to a table of raw cells: delimited text, a workbook's sheet or Parquet, gzipped or not."""

from pithaul.readers.table.raw import FIRST_ROW, ROW, RawTable, match_column
from pithaul.readers.table.reader import is_written, read_header, read_numbers, read_table, read_written
from pithaul.readers.table.source import Source, digest, open_bytes, read_bytes, source_of, unreadable

__all__ = [
    "FIRST_ROW",
    "ROW",
    "RawTable",
    "Source",
    "digest",
    "is_written",
    "match_column",
    "open_bytes",
    "read_bytes",
    "read_header",
    "read_numbers",
    "read_table",
    "read_written",
    "source_of",
    "unreadable",
]
