"""Turn a table's raw cells into its declared columns.

Each column is found among the headers, converted from the unit that its header states, and given its type. A cell
that does not fit gets a fault, and a leftover column that seems to matter gets a warning.
"""

import difflib
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import and_, or_

import polars as pl

from pithaul.case.checks import faults_in
from pithaul.case.columns import Column
from pithaul.errors import Fault, InputError, suggestion
from pithaul.progress import assumed, log
from pithaul.readers.table import RawTable, match_column, units
from pithaul.readers.table.raw import LARGEST_NUMBER, NOTHING, Notation, labelled, plain, say_assumed
from pithaul.readers.table.reader import refuse_unworked
from pithaul.words import listed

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

PER_PERIOD = "t a period"
SHORTEST_PERIOD = 28 * 86400  # seconds; a rate for a shorter time is hardly meant for a whole period
ALIKE = 0.8  # of a header and the column that it may misspell, from 0 to 1
_GRADES = {"%": 1e-2, "pct": 1e-2, "percent": 1e-2, "g/t": 1e-6, "gpt": 1e-6, "ppm": 1e-6, "ppb": 1e-9}
_GRADES |= {"fraction": 1.0, "0to1": 1.0, "01": 1.0}
_MEASURES: dict[str, Callable[[str], float | None]] = {
    "m": units.metres_in,
    "t": units.tonnes_in,
    "s": units.seconds_in,
    "h": units.seconds_in,
    "km/h": units.speed_in,
    "kW": units.kilowatts_in,
    "kWh": units.kilowatt_hours_in,
    "currency": units.money_in,
} | dict.fromkeys(("%", "g/t", "fraction", "0 to 1"), lambda unit: _GRADES.get(plain(unit).replace("gt", "g/t")))
# Other names that a column goes by when its unit follows, as in `time (min)`.
_STEMS = {
    "tonnes": ("mass", "tonnage"),
    "ore_tonnes": ("ore",),
    "seconds": ("time", "duration"),
    "metres": ("distance",),
}
_LABELS = re.compile(
    r"(.* )?([fou]?id|objectid|no|nr|number|code|index|row|name|comments?|remarks?|description|source|bench|tree"
    r"|phase|blocks|parcel|truck|day|date|shift)|\(column \d+\)|unnamed.*|quality .*|"
)
_TELLING = re.compile(
    r"\b(capac|kapaz|limit|max|min(imum)?\b|tonn|mass|weight|length|dist|cost|price|value|speed|payload|east|north|elev"
    r"|one ?way|two ?way|dir(ec|\b)|sentido|sens\b|einbahn|closed|allowed|permit|dest)"
)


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
    found = _found_columns(raw, columns)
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
        _warn_of_unused(raw, columns, found, idle)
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


@dataclass(frozen=True)
class FoundColumn:
    header: str
    unit: str = ""  # as written
    factor: float = 1.0  # to the column's own unit


def _found_columns(raw: RawTable, columns: Sequence[Column]) -> dict[str, FoundColumn]:
    """The columns that the table has, by their declared names. Says which units are converted or in doubt."""
    named = {header for column in columns if (header := match_column(raw.cells.columns, column.name))}
    found = {column.name: each for column in columns if (each := _found(raw, column, named))}
    converted, spans, bare = [], [], []
    for column in columns:
        if (each := found.get(column.name)) and each.unit:
            if each.factor != 1 or plain(units.split_unit(each.header)[0]) in _STEMS.get(column.name, ()):
                converted.append(f'"{each.header}" as {column.name}, from {each.unit} to {column.unit}')
            if column.unit == PER_PERIOD and units.seconds_in(units.split_rate(each.unit)[1]):
                spans.append(f'"{each.header}" ({each.unit})')
            if not column.unit:
                bare.append(f'"{each.header}" ({each.unit})')
    if converted:
        assumed("%s: read %s.", raw.name, "; ".join(converted))
    if spans:
        cure = "If a period is longer or shorter than that, give tonnes a period."
        log.warning("%s: took %s as the amount for one period. %s", raw.name, ", ".join(spans), cure)
    if bare:
        assumed("%s: took %s unconverted, since the quality has no unit in the case.", raw.name, ", ".join(bare))
    axes = [found[name] for name in "xyz" if name in found]
    if any(axis.factor != 1 for axis in axes) and (plain_axes := [axis.header for axis in axes if not axis.unit]):
        cure = "If that is wrong, put the unit in the header."
        log.warning('%s: took "%s" as metres, though another axis is not. %s', raw.name, '", "'.join(plain_axes), cure)
    return found


def _found(raw: RawTable, column: Column, named: Collection[str]) -> FoundColumn | None:
    """`named` are the headers that some column matches outright."""
    headers, row, name = raw.cells.columns, raw.header_row or None, column.name
    exact = match_column(headers, name)
    for other in headers:
        if exact and other != exact and plain(re.sub(r" \(column \d+\)$", "", other)) == plain(name):
            raise InputError(Fault(raw.name, f'two columns are called "{name}". Remove or rename one.', row))
    measured = column.kind in ("number", "amount")
    for header in [exact] if exact else [each for each in headers if each not in named]:
        stem, in_header = units.split_unit(header)
        unit = raw.units.get(header, in_header)
        # A unit in brackets or beneath is surely one, whereas `capacity_tph` may be a column of the user's own.
        sure = header == exact or (plain(stem) == plain(name) and (unit != in_header or header[-1] in ")]"))
        if not sure and not (measured and unit and plain(stem) in (plain(name), *_STEMS.get(name, ()))):
            continue
        if not measured or not unit or plain(unit) == plain(units.split_unit(name)[1]):
            return FoundColumn(header)
        if factor := _factor(unit, column.unit):
            return FoundColumn(header, unit, factor)
        if sure:
            raise InputError(Fault(raw.name, f'column "{header}" {_misfit(unit, column)}', row))
    return None


def _factor(written: str, own: str) -> float | None:
    """What turns a number in the `written` unit into one in pithaul's `own`."""
    if not own:  # a quality, for which any grade will do
        return 1.0 if _MEASURES["%"](written) or units.split_rate(written)[1] or written in ("m", "t") else None
    if plain(written) == plain(own):
        return 1.0
    if measure := _MEASURES.get(own):
        size = measure(written)
        return size and size / (measure(own) or 1)
    top, bottom = units.split_rate(written)
    if own == PER_PERIOD:
        fits = plain(bottom) in ("", "period") or (units.seconds_in(bottom) or 0) >= SHORTEST_PERIOD
        return (units.tonnes_in(top) if top else 1.0) if fits else None
    if own == "an hour":
        return 1.0 if units.seconds_in(bottom) == 3600 else None
    if own.startswith("per "):
        money = units.money_in(top) if top else 1.0
        each = _factor(bottom, own.removeprefix("per ")) if bottom else 1.0
        return money and each and money / each
    return None


def _misfit(unit: str, column: Column) -> str:
    top, bottom = units.split_rate(unit)
    if column.unit == "currency" and bottom:
        return f'is per tonne or the like ({unit}), but "{column.name}" is for the whole row. Multiply it out.'
    doubt = " Write t, kt or Mt, or st for short tons." * (top.lower() in units.DOUBTFUL_TONNES)
    wanted = column.unit or "the unit that the case uses"
    return f'is in another unit, "{unit}", which cannot be converted. Give it in {wanted}, as "{column.name}".{doubt}'


def _warn_of_unused(
    raw: RawTable, columns: Sequence[Column], found: dict[str, FoundColumn], idle: Collection[str]
) -> None:
    """One line for the columns that hold numbers, or whose names sound as if they matter. `idle` ones are expected."""
    absent = {plain(column.name): column.name for column in columns if column.name not in found}
    used, named = {each.header for each in found.values()}, []
    for header in raw.cells.columns:
        if header in used or header in idle:
            continue
        cells = raw.cells[header].cast(pl.String).str.strip_chars().replace("", None).drop_nulls()
        stem = plain(units.split_unit(header)[0])
        words = re.sub(r"[_\-\s]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)).casefold()
        if words.endswith(("note", "notes")):
            continue
        near = difflib.get_close_matches(stem, absent, 1, ALIKE)
        near = near or [name for name in absent if len(name) > 3 and name in stem]
        numeric = 2 * cells.str.contains(r"^[+\-\u2212$]?[.,]?\d[\d.,' \xa0\u202feE+]*[\pL%/ ]{0,7}$").sum() > len(
            cells
        )
        if len(cells) and (near or _TELLING.search(words) or (numeric and not _LABELS.fullmatch(words))):
            named.append(f'"{header}"' + (f' (is it "{absent[near[0]]}"?)' if near else ""))
    if named:
        cure = 'Rename any that should count. A name that ends in "note" is passed over quietly.'
        log.warning("%s: not used: %s. %s", raw.name, listed("column", named), cure)
