"""Read delimited text, such as CSV, in batches of cells, working out its separator and mending its line ends."""

import csv
import io
import re
from collections.abc import Collection, Generator, Iterator, Sequence
from contextlib import closing, suppress

import numpy as np
import polars as pl

from pithaul.readers.table.encoding import utf8_blocks
from pithaul.readers.table.layout import HEAD_ROWS, commonest, is_comment, layout_of, named_header
from pithaul.readers.table.raw import LABEL, ROW, Notation
from pithaul.readers.table.source import Source, open_bytes

FIRST_BYTES = 1 << 19  # less, as the first block is read once more, as text, to learn the file's form
BLOCK_BYTES = 1 << 22
LONGEST_ROW = 1 << 22  # bytes; a file without line ends would else be held whole
_MOST_CELLS_AT_ONCE = 50_000_000  # a very wide header over short rows would fill the memory with nulls
_COMMENT = re.compile(rb"^[ \t]*(?:#|//).*", re.MULTILINE)
_BEYOND = "<beyond>"

_SEPARATORS = ("\t", ";", "|", ",", " ")  # the least likely to stand inside a cell comes first
_DECLARED = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)

_OPEN_CELL = re.compile(r'(?:^|[,;|\t])"[^"]*$')


class TextTable:
    def __init__(self, source: Source, expected: Collection[str]) -> None:
        self.source = source
        self._open_quote: int | None = None
        lines: list[str] = []
        for chunk in self._chunks():
            lines += [line.decode() for line in chunk.removesuffix(b"\n").split(b"\n", HEAD_ROWS)[:HEAD_ROWS]]
            if len(lines) >= HEAD_ROWS:
                break
        lines = _whole_rows(lines[:HEAD_ROWS])
        self._separator = _separator_of(lines, source.reading.separator, expected)
        declared = bool(lines) and lines[0].lstrip('"').lower().startswith("sep=")
        rows = _split([""] * declared + lines[declared:], self._separator)
        self.layout = layout_of(rows, expected, source)
        # Trailing separators make columns too, which must be seen to be empty.
        spare = max(commonest(map(len, rows[self.layout.start :])) - len(self.layout.names), 0) + (
            self._separator == " "
        )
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
                    block = _with_line_feeds(body) + block[len(body) :]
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
            cells = _split([line[0].decode()], self._separator)[0]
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
            chunk = _single_spaced(chunk)
        if quoted and not _plainly_quoted(chunk, mark):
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
        text, width = (_single_spaced(chunk) if self._separator == " " else chunk).decode(), len(self.layout.names)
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
            *before, last = map(len, _split([line.decode() for line in chunk.rsplit(b"\n", 20)[-20:]], self._separator))
            line = chunk.rpartition(b"\n")[2].decode()
            if len(before) > 1 and 0 < last < min(before) and line.strip() and not re.search(LABEL, line):
                raise self.source.error("the file stops in the middle of this row. Complete it, or copy it again.", row)


def _separator_of(lines: Sequence[str], stated: str | None, expected: Collection[str]) -> str:
    declared = _DECLARED.fullmatch(lines[0]) if lines else None
    if declared and declared[1] in _SEPARATORS:
        return declared[1]
    if stated:
        return {"tab": "\t", "space": " "}.get(stated, stated)
    tables = {mark: _split(lines, mark) for mark in _SEPARATORS if any(mark in line for line in lines)}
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


def _split(lines: Sequence[str], separator: str) -> list[list[str]]:
    """One row for each line, whatever its quotes."""
    lines = [line.replace("\n", " ") for line in lines]
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    return [next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), []) for line in lines]


def _even_rows(rows: Sequence[Sequence[str]]) -> int:
    widths = [len(row) for row in rows if len(row) > 1 and not is_comment(row)]
    return widths.count(commonest(widths))


def _whole_rows(lines: list[str]) -> list[str]:
    """Joins the lines of a quoted cell, such as a header that was wrapped in a spreadsheet."""
    rows, place = [], 0
    while place < len(lines):
        end = place
        if lines[place].count('"') % 2 and _OPEN_CELL.search(lines[place]):
            below = range(place + 1, min(place + 20, len(lines)))
            end = next((last for last in below if lines[last].count('"') % 2), place)
        rows.append("\n".join(lines[place : end + 1]))
        place = end + 1
    return rows


def _with_line_feeds(text: bytes) -> bytes:
    text = text.replace(b"\r\n", b"\n")
    # Twice, for the CR CR LF that careless exports on Windows write.
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text


def _plainly_quoted(chunk: bytes, mark: bytes) -> bool:
    """Whether every quote opens or closes a whole cell, or is doubled inside one."""
    codes = np.frombuffer(b"\n" + chunk + b"\n", np.uint8)
    quotes = np.flatnonzero(codes == ord('"'))
    outside = np.concatenate([codes[quotes[::2] - 1], codes[quotes[1::2] + 1]])
    return len(quotes) % 2 == 0 and bool(np.isin(outside, list(b'\n"' + mark), kind="table").all())


def _single_spaced(chunk: bytes) -> bytes:
    codes = np.frombuffer(b"\n" + chunk.replace(b"\t", b" "), np.uint8)
    space = codes == ord(" ")
    spare = space[1:] & (space[:-1] | (codes[:-1] == ord("\n")))
    if b'"' in chunk:
        spare &= ~np.logical_xor.accumulate(codes[1:] == ord('"'))
    return codes[1:][~spare].tobytes()
