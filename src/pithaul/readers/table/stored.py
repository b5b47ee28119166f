"""Tables that store numbers as numbers, to batches of cells: Parquet, and a workbook's sheet."""

import io
from collections.abc import Collection, Iterator
from contextlib import contextmanager

import polars as pl

from pithaul.readers.table.layout import HEAD_ROWS, MOST_COLUMNS, Layout, distinct, layout_of
from pithaul.readers.table.numbers import Notation
from pithaul.readers.table.raw import ROW
from pithaul.readers.table.source import Source
from pithaul.readers.table.unpack import read_bytes

BATCH_ROWS = 1 << 16  # few enough for a batch to stay in the processor's cache
MOST_ROWS = 200_000_000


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
        self.layout = Layout(distinct([name.strip() for name in names]), -1, 0)

    def batches(self, floats: Collection[str] = ()) -> Iterator[pl.DataFrame]:
        row = 1
        with self._reading():
            for batch in self._scan.collect_batches(chunk_size=BATCH_ROWS):
                columns = zip(self.layout.names, batch, strict=True)
                cells = pl.DataFrame({name: _cells(column, name in floats) for name, column in columns})
                yield cells.with_columns(pl.int_range(row, row + len(batch)).alias(ROW))
                row += len(batch)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
            raise self.source.error("is a Parquet file that is cut short or damaged. Write it again.") from error


def _cells(column: pl.Series, as_float: bool) -> pl.Series:
    if column.dtype.is_float():
        column = column.fill_nan(None)  # how pandas leaves a cell empty
    if as_float and column.dtype.is_numeric():
        return column.cast(pl.Float64)
    if column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Duration):
        return pl.repeat("(not text)", len(column), eager=True)
    text = column.cast(pl.String)
    return text.str.strip_suffix(".0") if column.dtype.is_float() else text
