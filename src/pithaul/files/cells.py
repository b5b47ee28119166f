"""Raw cells to typed columns, with a fault for each cell that does not fit."""

import re
from collections.abc import Sequence

import polars as pl

from pithaul.case.checks import faults_in
from pithaul.case.columns import Column
from pithaul.errors import Fault, InputError, suggestion
from pithaul.files.table import RawTable, match_column
from pithaul.files.table.numbers import NOTHING, Notation
from pithaul.files.table.raw import plain

LARGEST_NUMBER = 1e15
_FLAGS = dict.fromkeys(("true", "yes", "y", "1", "1.0"), True) | dict.fromkeys(("false", "no", "n", "0", "0.0"), False)
_SPOKEN_UNITS = dict.fromkeys(("t", "m", "t a period"), "tonnes or metres") | {"": "the unit that the case uses"}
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
    headers = {column.name: _header(raw, column) for column in columns}
    if missing := [column.name for column in columns if column.required and not headers[column.name]]:
        raise InputError(*(missing_column(raw, name) for name in missing))
    texts = {name: raw.cells[header] for name, header in headers.items() if header}
    given = [column for column in columns if column.name in texts]
    rows = pl.int_range(len(raw.cells), eager=True) + raw.first_row if raw.rows is None else raw.rows
    cells = pl.DataFrame(texts).select(pl.all().str.strip_chars().replace("", None))
    cells = cells.with_columns(row=rows).filter(pl.any_horizontal(pl.exclude("row").is_not_null()))
    numeric = [column.name for column in given if column.kind in _TYPES and column.kind != "flag"]
    notation = raw.notation.told_by(raw.name, [cells[name] for name in numeric], cells["row"])
    typed = cells.with_columns(_typed(raw.name, cells, column, notation, faults) for column in given)
    typed = typed.with_columns(_absent(column) for column in columns if column.name not in texts)
    return typed.select(*headers, "row")


def _absent(column: Column) -> pl.Expr:
    return pl.lit(False if column.kind == "flag" else None, _TYPES.get(column.kind, pl.String)).alias(column.name)


def _header(raw: RawTable, column: Column) -> str | None:
    """To pass over a second `capacity`, or one in kilotonnes, would lose a limit without a word."""
    headers, row = raw.cells.columns, raw.header_row or None
    name = column.name
    with_unit = (match_column(headers, f"{name}{form}") for form in (f"({column.unit})", f"[{column.unit}]"))
    found = match_column(headers, name) or next(filter(None, with_unit), None)
    for other in headers:
        stem, note = re.fullmatch(r"([^(\[]*)(.*)", other, re.DOTALL).groups()  # type: ignore[union-attr]
        if other == found or plain(stem) != plain(name):
            continue
        if not found:
            unit = _SPOKEN_UNITS.get(column.unit, column.unit)
            cause = f'column "{other}" may be in another unit. Give it in {unit}, and call it "{name}".'
            raise InputError(Fault(raw.name, cause, row))
        if plain(other) == plain(name) or note.startswith("(column"):
            raise InputError(Fault(raw.name, f'two columns are called "{name}". Remove or rename one.', row))
    return found


def missing_column(raw: RawTable, name: str) -> Fault:
    headers = raw.cells.columns
    cure = suggestion(name, headers) or f" Its columns are: {', '.join(headers[:30])}."
    if raw.header_row is None and headers[:1] == ["1"]:
        cure = " The file has no header. Add a row that names the columns."
    return Fault(raw.name, f'there is no column "{name}".{cure}', raw.header_row or None)


def _typed(file: str, cells: pl.DataFrame, column: Column, notation: Notation, faults: list[Fault]) -> pl.Series:
    text = cells[column.name]
    if column.kind in _TYPES:
        text = text.set(text.str.to_lowercase().is_in(NOTHING).fill_null(False), None)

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
    number = notation.numbers(text)
    number = number.set((number.is_nan() & (text.str.to_lowercase() != "nan")).fill_null(False), None)
    usable = number.abs() <= LARGEST_NUMBER
    refuse(number.is_null() & text.is_not_null(), f"which is not a number. Write it as 1234{notation.decimal or '.'}5.")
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
