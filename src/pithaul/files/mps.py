"""A linear model as free-format MPS."""

from collections.abc import Sequence
from typing import BinaryIO

import numpy as np
import polars as pl

from pithaul.solve.highs import Linear

_OBJECTIVE = "cost"


def write_mps(
    file: BinaryIO, linear: Linear, rows: Sequence[str], columns: Sequence[str], notes: Sequence[str]
) -> None:
    """Names must be unique and without spaces. `notes` head the file as comments."""
    row = pl.DataFrame({"name": pl.Series(rows, dtype=pl.String), "lower": linear.row_lower, "upper": linear.row_upper})
    column = pl.DataFrame({"name": pl.Series(columns, dtype=pl.String), "lower": linear.lower, "upper": linear.upper})
    lower, upper = pl.col("lower"), pl.col("upper")
    sense = pl.when(lower == upper).then(pl.lit("E")).when(upper.is_finite()).then(pl.lit("L")).otherwise(pl.lit("G"))
    side = pl.when(upper.is_finite()).then(upper).otherwise(lower)

    _line(file, *(f"* {note}" for note in notes), "NAME pithaul", "ROWS", f" N {_OBJECTIVE}")
    _lines(file, row, sense, "name")
    _line(file, "COLUMNS")
    _coefficients(file, linear, row["name"], column["name"])
    _line(file, "RHS", f" RHS {_OBJECTIVE} {0.0 - linear.offset!r}")  # the format holds the constant negated
    _lines(file, row.filter(side != 0), pl.lit("RHS"), "name", side)
    if len(ranged := row.filter((upper - lower).is_finite() & (lower < upper))):
        _line(file, "RANGES")
        _lines(file, ranged, pl.lit("RANGE"), "name", upper - lower)
    _line(file, "BOUNDS")
    _lines(file, column.filter(lower != 0), pl.lit("LO BOUND"), "name", lower)
    _lines(file, column.filter(upper.is_finite()), pl.lit("UP BOUND"), "name", upper)
    _line(file, "ENDATA")


def _coefficients(file: BinaryIO, linear: Linear, rows: pl.Series, columns: pl.Series) -> None:
    terms = linear.matrix.tocoo()
    # A column exists only by its entries, so one that is in no row states its cost even if that is 0.
    costed = np.flatnonzero((linear.cost != 0) | (np.diff(linear.matrix.indptr) == 0))
    entries = pl.DataFrame(
        {
            "column": np.concatenate([costed, terms.col]),
            "row": np.concatenate([np.full(len(costed), len(rows)), terms.row]),
            "value": np.concatenate([linear.cost[costed], terms.data]),
        }
    ).sort("column", maintain_order=True)
    whole = pl.Series(linear.integer).gather(entries["column"])
    named = (pl.lit(columns).gather("column"), pl.lit(pl.concat([rows, pl.Series([_OBJECTIVE])])).gather("row"))
    if whole.any():
        _line(file, " MARKER 'MARKER' 'INTORG'")
        _lines(file, entries.filter(whole), *named, "value")
        _line(file, " MARKER 'MARKER' 'INTEND'")
    _lines(file, entries.filter(~whole), *named, "value")


def _line(file: BinaryIO, *lines: str) -> None:
    file.write("".join(f"{line}\n" for line in lines).encode("ascii"))


def _lines(file: BinaryIO, table: pl.DataFrame, *fields: pl.Expr | str) -> None:
    if len(table):
        line = pl.concat_str(pl.lit(""), *fields, separator=" ")
        table.select(line).write_csv(file, include_header=False, quote_style="never")
