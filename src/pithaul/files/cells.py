"""Raw cells to typed columns, with a fault for each cell that does not fit."""

from collections.abc import Sequence

import polars as pl

from pithaul.case.checks import faults_in
from pithaul.case.columns import Column
from pithaul.errors import Fault, InputError, suggestion
from pithaul.files.table import RawTable

LARGEST_NUMBER = 1e15
_FLAGS = dict.fromkeys(("true", "yes", "y", "1", "1.0"), True) | dict.fromkeys(("false", "no", "n", "0", "0.0"), False)
_TYPES = {
    "number": pl.Float64,
    "amount": pl.Float64,
    "count": pl.Int64,
    "period": pl.Int64,
    "flag": pl.Boolean,
}


def empty_table(columns: Sequence[Column]) -> pl.DataFrame:
    return pl.DataFrame(
        schema={column.name: _TYPES.get(column.kind, pl.String) for column in columns} | {"row": pl.Int64}
    )


def typed_table(raw: RawTable, columns: Sequence[Column], faults: list[Fault]) -> pl.DataFrame:
    """The table with exactly `columns` and `row`. Bad cells go to `faults` and are left empty."""
    headers = raw.cells.columns
    if missing := [column.name for column in columns if column.required and column.name not in headers]:
        raise InputError(*(missing_column(raw, name) for name in missing))
    cells = raw.cells.select(
        *(
            pl.col(column.name).str.strip_chars().replace("", None)
            if column.name in headers
            else pl.lit(None, pl.String).alias(column.name)
            for column in columns
        ),
        row=pl.int_range(pl.len()) + raw.first_row,
    ).filter(pl.any_horizontal(pl.exclude("row").is_not_null()))
    return cells.with_columns(_typed(raw.name, cells, column, faults) for column in columns)


def missing_column(raw: RawTable, name: str) -> Fault:
    headers = raw.cells.columns
    cure = suggestion(name, headers) or f" Its columns are: {', '.join(headers[:30])}."
    return Fault(raw.name, f'there is no column "{name}".{cure}', raw.first_row - 1 or None)


def _typed(file: str, cells: pl.DataFrame, column: Column, faults: list[Fault]) -> pl.Series:
    text = cells[column.name]

    def refuse(bad: pl.Series, cause: str) -> None:
        if bad.any():
            rows = cells.filter(bad)
            faults.extend(faults_in(file, rows, lambda row: f'"{column.name}" is "{row[column.name]}", {cause}'))

    if column.required and text.has_nulls():
        faults.extend(faults_in(file, cells.filter(text.is_null()), lambda _: f'"{column.name}" is empty. Fill it in.'))
    if column.kind == "id":
        refuse(text.str.contains(">", literal=True), 'but an id cannot hold ">". Rename it.')
    if column.kind in ("id", "text"):
        return text
    if column.kind in ("flag", "choice"):
        known = list(_FLAGS) if column.kind == "flag" else list(column.choices)
        word = text.str.to_lowercase()
        refuse(~word.is_in(known), f"but must be {' or '.join(column.choices or ('true', 'false'))}.")
        return word if column.choices else word.replace_strict(_FLAGS, default=False, return_dtype=pl.Boolean)
    number = text.cast(pl.Float64, strict=False)
    usable = number.abs() <= LARGEST_NUMBER
    refuse(number.is_null() & text.is_not_null(), "which is not a number. Write it as 1234.5.")
    no_limit = "" if column.required else " Leave it empty for no limit."
    refuse(~usable, f"which is not a finite number of a usable size.{no_limit}")
    if column.kind == "amount":
        refuse(usable & (number < 0), "but it cannot be negative.")
        usable &= number >= 0
    if column.kind in ("count", "period"):
        least = int(column.kind == "period")
        whole = (number >= least) & (number == number.floor())
        refuse(usable & ~whole, f"but must be a whole number from {least}.")
        usable &= whole
    return pl.select(pl.when(usable).then(number).cast(_TYPES[column.kind]).alias(column.name)).to_series()
