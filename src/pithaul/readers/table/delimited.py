"""Delimited text to batches of cells."""

import csv
import io
import re
from collections.abc import Collection, Generator, Iterator
from contextlib import closing, suppress

import polars as pl

from pithaul.readers.table.encoding import utf8_blocks
from pithaul.readers.table.layout import HEAD_ROWS, layout_of, usual
from pithaul.readers.table.lines import plainly_quoted, single_spaced, whole_rows, with_line_feeds
from pithaul.readers.table.numbers import Notation
from pithaul.readers.table.raw import ROW
from pithaul.readers.table.separator import separator_of, split
from pithaul.readers.table.source import Source
from pithaul.readers.table.totals import LABEL
from pithaul.readers.table.unpack import open_bytes

FIRST_BYTES = 1 << 19  # less, as the first block is read once more, as text, to learn the file's form
BLOCK_BYTES = 1 << 22
LONGEST_ROW = 1 << 22
_MOST_CELLS_AT_ONCE = 50_000_000
_COMMENT = re.compile(rb"^[ \t]*(?:#|//).*", re.MULTILINE)
_BEYOND = "<beyond>"


class TextTable:
    def __init__(self, source: Source, expected: Collection[str]) -> None:
        self.source = source
        self._open_quote: int | None = None
        lines: list[str] = []
        for chunk in self._chunks():
            lines += [line.decode() for line in chunk.removesuffix(b"\n").split(b"\n", HEAD_ROWS)[:HEAD_ROWS]]
            if len(lines) >= HEAD_ROWS:
                break
        lines = whole_rows(lines[:HEAD_ROWS])
        self._separator = separator_of(lines, source.reading.separator, expected)
        declared = bool(lines) and lines[0].lstrip('"').lower().startswith("sep=")
        rows = split([""] * declared + lines[declared:], self._separator)
        self.layout = layout_of(rows, expected, source)
        # Trailing separators make columns too, which must be seen to be empty.
        spare = max(usual(map(len, rows[self.layout.start :])) - len(self.layout.names), 0) + (self._separator == " ")
        self._beyond = [f"{_BEYOND}{place}" for place in range(spare)]
        self._lines_above = sum(line.count("\n") + 1 for line in lines[: self.layout.start])
        self.preamble = tuple(lines[declared : self.layout.above])
        self.notation = Notation(source.reading.decimal, point_is_usual=self._separator not in ";\t")

    def batches(self, floats: Collection[str] = ()) -> Iterator[pl.DataFrame]:
        """Every row, blank ones too. `floats` come as numbers in a batch where all of them are plainly so."""
        row, skip = self.layout.start + 1, self._lines_above
        held = b""
        with closing(self._chunks()) as chunks:
            for chunk in chunks:
                while skip and chunk:
                    chunk, skip = chunk.partition(b"\n")[2], skip - 1
                chunk = held + self._without_comments(chunk)
                batch = self._quickly(chunk, floats)
                if batch is None:
                    batch = self._carefully(chunk, row)
                held = chunk if batch is None else b""
                if batch is not None:
                    self._refuse_cut(chunk, row + len(batch) - 1)
                    yield batch.hstack([pl.Series(ROW, range(row, row + len(batch)), pl.Int64)])
                    row += len(batch)
        if held:
            cause = "a quote is opened and never closed. Close it, or copy the file again."
            raise self.source.error(cause, self._open_quote)

    def _chunks(self) -> Generator[bytes, None, None]:
        """Whole lines, each ended by a line feed but the file's last."""
        rest = b""
        with open_bytes(self.source.path) as file:
            for block in utf8_blocks(file, self.source, FIRST_BYTES, BLOCK_BYTES):
                block = rest + block
                if b"\r" in block:
                    # A last CR waits for the LF that may follow it.
                    body = block.rstrip(b"\r")
                    block = with_line_feeds(body) + block[len(body) :]
                end = block.rfind(b"\n") + 1
                if len(block) - end > LONGEST_ROW:
                    raise self.source.error(f"has a line of more than {LONGEST_ROW:,} bytes. Save it as CSV.")
                if len(block) < FIRST_BYTES // 4:  # most likely the file's end, which is judged with its last line
                    end = 0
                rest = block[end:]
                if end:
                    yield block[:end]
        if rest := rest.rstrip(b"\x1a"):
            yield rest.replace(b"\r", b"\n")

    def _without_comments(self, chunk: bytes) -> bytes:
        """A full row that starts as `#7` is data: ids may look so."""
        if b"#" not in chunk and not (b"/" in chunk and b"//" in chunk):
            return chunk

        def kept(line: re.Match[bytes]) -> bytes:
            cells = split([line[0].decode()], self._separator)[0]
            is_id = re.match(r"#[^\s#]", cells[0]) and len(cells) >= len(self.layout.names) and any(cells[1:])
            return line[0] if is_id else b""

        return _COMMENT.sub(kept, chunk)

    def _quickly(self, chunk: bytes, floats: Collection[str]) -> pl.DataFrame | None:
        """Rows that Polars parses just as the `csv` module would."""
        mark, names = self._separator.encode(), (*self.layout.names, *self._beyond)
        quoted = b'"' in chunk
        if len(names) * len(chunk) > _MOST_CELLS_AT_ONCE and len(names) * chunk.count(b"\n") > _MOST_CELLS_AT_ONCE:
            raise self.source.error("has far more columns in its header than in its rows. Check the header.")
        if mark == b" ":
            chunk = single_spaced(chunk)
        if quoted and not plainly_quoted(chunk, mark):
            return None
        text = mark.join(b"%d" % place for place in range(len(names))) + b"\n" + chunk
        for numbers in (floats, ()) if floats else ((),):
            types = [pl.Float64 if name in numbers else pl.String for name in names]
            with suppress(pl.exceptions.PolarsError):
                schema = {str(place): kind for place, kind in enumerate(types)}
                batch = pl.read_csv(text, separator=self._separator, schema=schema)
                batch.columns = list(names)
                empty = all(batch[name].null_count() == len(batch) for name in self._beyond)
                return batch[list(self.layout.names)] if empty else None
        return None

    def _carefully(self, chunk: bytes, first: int) -> pl.DataFrame | None:
        """Stray quotes and uneven rows. None if the chunk ends inside a quoted cell."""
        text, width = (single_spaced(chunk) if self._separator == " " else chunk).decode(), len(self.layout.names)
        lines = io.StringIO(f"{text.removesuffix(chr(10))}\n{_BEYOND}")
        rows: list[list[str]] = []
        try:
            rows.extend(csv.reader(lines, delimiter=self._separator, skipinitialspace=True))
        except csv.Error as error:
            cause = "a cell is very long, or a quote is never closed. Correct it."
            raise self.source.error(cause, first + len(rows)) from error
        if rows.pop() != [_BEYOND]:
            self._open_quote = first + len(rows)
            return None
        for row, cells in enumerate(rows, first):
            if any(map(str.strip, cells[width:])):
                cure = f'Put quotes round a cell that holds "{self._separator}", or name the column.'
                raise self.source.error(f"has {len(cells)} cells, but the table has {width} columns. {cure}", row)
        columns = {
            name: [cells[place] or None if place < len(cells) else None for cells in rows]
            for place, name in enumerate(self.layout.names)
        }
        return pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String))

    def _refuse_cut(self, chunk: bytes, row: int) -> None:
        """A last line without an end, shorter than all just before it."""
        if not chunk.endswith(b"\n"):
            *before, last = map(len, split([line.decode() for line in chunk.rsplit(b"\n", 20)[-20:]], self._separator))
            line = chunk.rpartition(b"\n")[2].decode()
            if len(before) > 1 and 0 < last < min(before) and line.strip() and not re.search(LABEL, line):
                raise self.source.error("the file stops in the middle of this row. Complete it, or copy it again.", row)
