"""Read a table of any format: whole, only its start, or its numbers a batch at a time."""

import io
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from pathlib import Path

import polars as pl

from pithaul.errors import Fault, InputError, suggestion
from pithaul.readers.table.delimited import TextTable
from pithaul.readers.table.layout import HEAD_ROWS, MOST_COLUMNS, TableLayout, distinct, layout_of
from pithaul.readers.table.raw import (
    FIRST_ROW,
    NO_RESULT,
    NO_RESULT_CURE,
    ROW,
    STARTS_AS_NUMBER,
    Notation,
    RawTable,
    match_column,
    say_assumed,
    without_totals,
)
from pithaul.readers.table.source import Source, open_bytes, read_bytes
from pithaul.words import listed

SAMPLE_ROWS = 1000  # that `read_header` returns, to show what each column holds
MOST_TABLE_CELLS = 30_000_000  # of a table that is read whole


BATCH_ROWS = 1 << 16  # few enough for a batch to stay in the processor's cache
MOST_ROWS = 200_000_000  # of any file; a block model has its own, lower limit


class SheetTable:
    def __init__(self, source: Source, expected: Collection[str]) -> None:
        from pithaul.readers.table.workbook import read_sheet

        self.source, self._cells, self.worked_out = read_sheet(source)
        head = [[cell or "" for cell in row] for row in self._cells.head(HEAD_ROWS).rows()]
        self.layout = layout_of(head, expected, self.source)
        self.preamble = tuple(",".join(row).rstrip(",") for row in head[: self.layout.above])
        self.notation = Notation(source.reading.decimal, stored=True)

    def batches(self, floats: Collection[str] = ()) -> Iterator[pl.DataFrame]:
        cells = pl.DataFrame(dict(zip(self.layout.names, self._cells, strict=False)))
        remark = pl.first().str.contains(r"^\s*(#|//)").fill_null(False) & (
            pl.sum_horizontal(pl.all().is_not_null()) == 1
        )
        numbered = cells.with_columns(pl.int_range(1, len(cells) + 1).alias(ROW), remark.alias("<remark>"))
        yield from (
            numbered.slice(self.layout.start).filter(~pl.col("<remark>")).drop("<remark>").iter_slices(BATCH_ROWS)
        )


class ParquetTable:
    """Its rows count from 1, as it has no row for a header."""

    def __init__(self, source: Source, *, packed: bool) -> None:
        self.source, self.preamble = source, ()
        self.notation = Notation(source.reading.decimal, stored=True)
        with self._reading():
            file = io.BytesIO(read_bytes(source.path)) if packed else source.path.absolute()
            self._scan = pl.scan_parquet(file, glob=False, hive_partitioning=False)
            names = self._scan.collect_schema().names()
            rows = self._scan.select(pl.len()).collect().item()
        if rows > MOST_ROWS or not 0 < len(names) <= MOST_COLUMNS:
            limits = f"{MOST_ROWS:,} rows and {MOST_COLUMNS:,} columns"
            raise source.error(f"has {rows:,} rows and {len(names):,} columns; the limits are {limits}. Cut it down.")
        self.layout = TableLayout(distinct([name.strip() for name in names]), -1, 0)

    def batches(self, floats: Collection[str] = ()) -> Iterator[pl.DataFrame]:
        row = 1
        with self._reading():
            for batch in self._scan.collect_batches(chunk_size=BATCH_ROWS):
                columns = zip(self.layout.names, batch, strict=True)
                cells = pl.DataFrame({name: as_cells(column, name in floats) for name, column in columns})
                yield cells.with_columns(pl.int_range(row, row + len(batch)).alias(ROW))
                row += len(batch)

    def typed(self) -> pl.DataFrame:
        with self._reading():
            return self._scan.collect().with_columns(pl.int_range(1, pl.len() + 1).alias(ROW))

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
            raise self.source.error("is a Parquet file that is cut short or damaged. Write it again.") from error


def as_cells(column: pl.Series, as_float: bool) -> pl.Series:
    if column.dtype.is_float():
        column = column.fill_nan(None)  # how pandas leaves a cell empty
    if as_float and column.dtype.is_numeric():
        return column.cast(pl.Float64)
    if column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Duration):
        return pl.repeat("(not text)", len(column), eager=True)
    text = column.cast(pl.String)
    return text.str.strip_suffix(".0") if column.dtype.is_float() else text


Table = TextTable | SheetTable | ParquetTable


def read_table(source: Source | Path, expected: Collection[str] = ()) -> RawTable:
    """Read a whole table as text. The `expected` column names, if given, tell the header from a title."""
    table = _open_table(source, expected)
    batches, rows = [], 0
    for batch in table.batches():
        if (rows := rows + len(batch)) * len(table.layout.names) > MOST_TABLE_CELLS:
            raise table.source.error(f"has more than {MOST_TABLE_CELLS:,} cells. Check that it is the right file.")
        # macOS may store an accent apart from its letter, and the id must still match.
        batches.append(_filled(batch).with_columns(pl.col(pl.String).str.normalize("NFC")))
    return _raw(table, batches)


def read_header(source: Source | Path) -> RawTable:
    """The columns of a table, the lines above them, and its first rows as text."""
    table = _open_table(source)
    batches, rows = [], 0
    for batch in _filled_batches(table):
        head = batch.drop(ROW).head(1).iter_columns()
        batch = without_totals(batch, [cell.name for cell in head if cell.str.contains(STARTS_AS_NUMBER).any()], [])
        batches.append(batch.head(SAMPLE_ROWS - rows))
        if (rows := rows + len(batch)) >= SAMPLE_ROWS:
            break
    return _raw(table, batches)


def read_cells(source: Source, typed: bool) -> Iterator[pl.DataFrame]:
    """Batches of every row as text, with the column `ROW`. With `typed`, Parquet keeps its own types."""
    table = _open_table(source)
    return iter([table.typed()]) if typed and isinstance(table, ParquetTable) else table.batches()


def read_numbers(source: Source | Path, names: Collection[str], texts: Collection[str] = ()) -> Iterator[pl.DataFrame]:
    """Batches with `names` as floats (null if empty, NaN if no number), `texts` as text, and the column `ROW`.

    Rows of units and of totals are left out, and that is said.
    """
    table = _open_table(source)
    headers = {name: _header(table, name) for name in (*names, *texts)}
    numbers = {headers[name] for name in names}
    notation = table.notation
    if not notation.stored:
        first = next(_filled_batches(table), None)
        if first is None:
            return
        notation = notation.told_by(table.source.name, [first[header] for header in sorted(numbers)], first[ROW])
    direct = notation.stored or notation.decimal == "." or (notation.decimal is None and notation.point_is_usual)
    floats = numbers - {headers[name] for name in texts} if direct else ()
    totals: list[int] = []
    for batch in _ahead(without_totals(batch, numbers, totals) for batch in _filled_batches(table, floats)):
        if batch.is_empty():
            continue
        if isinstance(table, SheetTable):
            refuse_unworked(table.source.name, batch[sorted(set(headers.values()))], batch[ROW])
        written = [batch[header] for header in sorted(numbers) if batch[header].dtype == pl.String]
        notation = notation.told_by(table.source.name, written, batch[ROW])
        if direct and notation.decimal == "," and not notation.stored:
            cause = 'decimal commas start below here. Write all numbers alike, or set reading.decimal to "." or ",".'
            raise table.source.error(cause, batch[ROW][0])
        parsed = {text.name: notation.numbers(text) for text in written}
        columns = {name: batch[headers[name]].str.strip_chars().replace("", None) for name in texts}
        columns |= {name: parsed.get(headers[name], batch[headers[name]]) for name in names}
        yield pl.DataFrame(columns | {ROW: batch[ROW]})
    say_assumed(table.source.name, _remarks(table), totals)


def refuse_unworked(file: str, cells: pl.DataFrame, rows: pl.Series) -> None:
    """Refuse a formula that has no stored result: taken as an empty cell, it would lose a limit or a grade."""
    for column in cells.select(pl.col(pl.String)):
        for row in rows.filter(column == NO_RESULT).head(1):
            cause = f'"{column.name}" is a formula whose result the workbook does not hold. {NO_RESULT_CURE}'
            raise InputError(Fault(file, cause, row))


def read_written(path: Path) -> RawTable:
    """A table that pithaul wrote: nothing about it is guessed."""
    try:
        cells = pl.read_csv(read_bytes(path, 4_000_000_000), infer_schema=False)
    except pl.exceptions.PolarsError as error:
        raise InputError(Fault(path.name, f"is not a CSV table ({str(error).splitlines()[0]}).")) from error
    return RawTable(path.name, cells, FIRST_ROW, header_row=1, notation=Notation("."), written=True)


def is_written(path: Path, names: Sequence[str]) -> bool:
    """Whether a file is, byte for byte, as pithaul writes a table of these columns, tonnes among them."""
    header = ",".join(names).encode() + b"\n"
    with open_bytes(path) as file:
        if file.read(len(header)) != header:
            return False
    data = read_bytes(path)
    try:
        cells = pl.read_csv(data, infer_schema=False)
    except pl.exceptions.PolarsError:
        return False
    return not cells["tonnes"].cast(pl.Float64, strict=False).has_nulls() and cells.write_csv().encode() == data


def _open_table(given: Source | Path, expected: Collection[str] = ()) -> Table:
    """By its first bytes, since names mislead."""
    source = given if isinstance(given, Source) else Source(given)
    with open_bytes(source.path) as file:
        start, packed = file.read(4), not file.seekable()
    if start in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        return SheetTable(source, expected)
    if source.sheet:
        raise source.error("is not a workbook, so it has no sheets. Save it again, or name it without #.")
    return ParquetTable(source, packed=packed) if start == b"PAR1" else TextTable(source, expected)


def _header(table: Table, name: str) -> str:
    header = match_column(table.layout.names, name)
    if header is None:
        raise table.source.error(f'there is no column "{name}".{suggestion(name, table.layout.names)}')
    return header


def _filled_batches(table: Table, floats: Collection[str] = ()) -> Iterator[pl.DataFrame]:
    for batch in table.batches(floats):
        if len(batch) and batch[ROW][-1] > MOST_ROWS:
            raise table.source.error(f"has more than {MOST_ROWS:,} rows. Cut it down to the pit's surroundings.")
        if len(batch := _filled(batch)):
            yield batch


def _ahead(batches: Iterator[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """The next batch is parsed while the caller works on this one."""
    with ThreadPoolExecutor(1) as beside:
        coming = beside.submit(copy_context().run, lambda: next(batches, None))
        while (batch := coming.result()) is not None:
            coming = beside.submit(copy_context().run, lambda: next(batches, None))
            yield batch


def _filled(batch: pl.DataFrame) -> pl.DataFrame:
    """Without its blank rows."""
    blank = pl.repeat(True, len(batch), eager=True)
    for column in batch.get_columns()[:-1]:
        blank &= (column.str.strip_chars() == "").fill_null(True) if column.dtype == pl.String else column.is_null()
        if not blank.any():
            return batch
    return batch.filter(~blank)


def _remarks(table: Table) -> tuple[str, ...]:
    remarks = [f"took row {table.layout.start} as units"] if table.layout.beneath else []
    if isinstance(table, SheetTable) and table.worked_out:
        remarks.append(f"worked out the formula in {listed('cell', table.worked_out)}, as no result is stored")
    return tuple(remarks)


def _raw(table: Table, batches: list[pl.DataFrame]) -> RawTable:
    layout = table.layout
    empty = pl.DataFrame(schema={**dict.fromkeys(layout.names, pl.String), ROW: pl.Int64})
    cells = pl.concat([empty, *batches])
    rows = cells.drop_in_place(ROW)
    first_row = rows[0] if len(rows) else layout.start + 1
    header_row = None if layout.header is None else layout.header + 1
    return RawTable(
        table.source.name,
        cells,
        first_row,
        table.preamble,
        rows,
        header_row,
        table.notation,
        layout.units,
        _remarks(table),
    )
