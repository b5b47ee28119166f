"""Raw cells to typed columns, with a fault for each cell that does not fit."""

from collections.abc import Collection, Sequence
from functools import reduce
from operator import and_, or_

import polars as pl

from pithaul.case.checks import faults_in
from pithaul.case.columns import Column
from pithaul.errors import Fault, InputError, suggestion
from pithaul.readers.headers import found_columns, warn_of_unused
from pithaul.readers.table import RawTable
from pithaul.readers.table.numbers import NOTHING, Notation
from pithaul.readers.table.reader import refuse_unworked
from pithaul.readers.table.totals import labelled, say_assumed

LARGEST_NUMBER = 1e15
_FLAGS = dict.fromkeys(("true", "yes", "y", "1", "1.0"), True) | dict.fromkeys(("false", "no", "n", "0", "0.0"), False)
_DIGITS = 14  # of a converted number, so that 1.1 kt is just 1,100 t
_ROUNDED = 1e-3  # how far a total may be from the sum of rounded rows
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


def typed_table(
    raw: RawTable, columns: Sequence[Column], faults: list[Fault], idle: Collection[str] = ()
) -> pl.DataFrame:
    """The table with exactly `columns` and `row`, in their own units. Bad cells go to `faults` and are left empty.

    Other columns that seem to matter are named in a warning, unless they are among the `idle`.
    """
    found = found_columns(raw, columns)
    if missing := [column.name for column in columns if column.required and column.name not in found]:
        raise InputError(*(missing_column(raw, name) for name in missing))
    given = [column for column in columns if column.name in found]
    rows = pl.int_range(len(raw.cells), eager=True) + raw.first_row if raw.rows is None else raw.rows
    cells = pl.DataFrame({name: raw.cells[each.header] for name, each in found.items()})
    cells = cells.select(pl.all().str.strip_chars().replace("", None)).with_columns(row=rows)
    if not raw.written:
        totals = labelled(raw.cells)
        if totals.any():
            totals &= _only_sums(cells, given, totals, raw.notation)
        say_assumed(raw.name, raw.remarks, rows.filter(totals).to_list())
        cells = cells.filter(~totals)
        refuse_unworked(raw.name, cells, cells["row"])
        warn_of_unused(raw, columns, found, idle)
    cells = cells.filter(pl.any_horizontal(pl.exclude("row").is_not_null()))
    numeric = [column.name for column in given if column.kind in _TYPES and column.kind != "flag"]
    notation = raw.notation.told_by(raw.name, [cells[name] for name in numeric], cells["row"])
    typed = cells.with_columns(_typed(raw.name, cells, column, notation, faults) for column in given)
    typed = typed.with_columns(
        (pl.col(name) * each.factor).round_sig_figs(_DIGITS) for name, each in found.items() if each.factor != 1
    )
    typed = typed.with_columns(_absent(column) for column in columns if column.name not in found)
    return typed.select(*(column.name for column in columns), "row")


def _only_sums(cells: pl.DataFrame, columns: Sequence[Column], marked: pl.Series, notation: Notation) -> pl.Series:
    """A dump may be called Total, so the row must also lack what a true one has, or add up the others."""
    signs = [cells[column.name].is_null() for column in columns if column.required]
    if places := [name for name in ("node", "x") if name in cells.columns]:
        signs.append(cells.select(pl.all_horizontal(pl.col(places).is_null())).to_series())
    amounts = [notation.numbers(cells[each.name]) for each in columns if each.required and each.kind == "amount"]
    if amounts and (~marked).sum() > 1:
        signs.append(reduce(and_, (each.is_close(each.filter(~marked).sum(), rel_tol=_ROUNDED) for each in amounts)))
    return reduce(or_, signs, marked & False).fill_null(False)


def _absent(column: Column) -> pl.Expr:
    return pl.lit(column.default if column.kind == "flag" else None, _TYPES.get(column.kind, pl.String)).alias(
        column.name
    )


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
        return word if column.choices else word.replace_strict(_FLAGS, default=column.default, return_dtype=pl.Boolean)
    number = notation.numbers(text)
    number = number.set((number.is_nan() & (text.str.to_lowercase() != "nan")).fill_null(False), None)
    usable = number.abs() <= LARGEST_NUMBER
    formula = text.str.contains(r"^(=|#[A-Z/0]+[!?]?$)")
    refuse(formula, "which is a formula, or one that failed. Put its result there.")
    refuse(number.is_null() & ~formula, f"which is not a number. Write it as 1234{notation.decimal or '.'}5.")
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
