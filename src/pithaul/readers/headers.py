"""Which of a table's headers holds each declared column, in what unit, and which headers are left over."""

import difflib
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import polars as pl

from pithaul.case.columns import Column
from pithaul.errors import Fault, InputError
from pithaul.progress import assumed, log
from pithaul.readers.table import RawTable, match_column, units
from pithaul.readers.table.raw import plain
from pithaul.words import listed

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


@dataclass(frozen=True)
class Found:
    header: str
    unit: str = ""  # as written
    factor: float = 1.0  # to the column's own unit


def found_columns(raw: RawTable, columns: Sequence[Column]) -> dict[str, Found]:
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


def _found(raw: RawTable, column: Column, named: Collection[str]) -> Found | None:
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
            return Found(header)
        if factor := _factor(unit, column.unit):
            return Found(header, unit, factor)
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


def warn_of_unused(raw: RawTable, columns: Sequence[Column], found: dict[str, Found], idle: Collection[str]) -> None:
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
