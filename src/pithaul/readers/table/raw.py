"""A table's cells as they are written: how numbers are spelt, how headers match, and which rows are only totals."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from pithaul.errors import Fault, InputError
from pithaul.progress import assumed
from pithaul.words import listed

LARGEST_NUMBER = 1e15  # larger ones are codes for no data, or mistakes
NOTHING = ("", "-", "--", "\u2013", "\u2014", "n/a", "na", "n.a.", "null", "none")
_GAP = "[ '\u2019\u00a0\u202f\u2009]"
_OTHER = {".": ",", ",": "."}

FIRST_ROW = 2  # of data, under a header in row 1
NO_RESULT = "<formula with no stored result>"  # stands in the cell, so that only a column in use is refused
NO_RESULT_CURE = "Open the workbook in a spreadsheet program and save it, or type the value."
ROW = "<file row>"  # the column of a batch that holds each row's number in the user's file
_OWN_UNIT = re.compile(r"\s*[(\[](m|metres|meters|t|tonnes|t ?(/|a|per) ?period)[)\]]\s*$", re.IGNORECASE)

_WORDS = (
    "(?:sub|grand)?-?tota(?:l|ls|le|les|li|al|lt|is|ux)|sums?|summ[ae]|som[am]e?|suma|(?:zwischen|gesamt)summe"
    "|(?:ins)?gesamt|razem|celkem|toplam|jumlah|итого?|всего|сумма|average|mean|promedio|moyenne|m[eé]dia"
)
STARTS_AS_NUMBER = r"^[^\pL]*\d"
LABEL = rf"(?i)(?:^|[\s*(,;|])(?:{_WORDS})(?:$|[\s:=*(),;|])|[合总總小][计計]"


@dataclass(frozen=True)
class Notation:
    decimal: str | None = None  # None until a setting or a number tells it
    point_is_usual: bool = True  # whether 1.234, with nothing else to go by, has a decimal point
    stored: bool = False  # the file holds true numbers, which come as text with a point

    def told_by(self, file: str, columns: Sequence[pl.Series], rows: pl.Series) -> "Notation":
        """With the decimal mark that these columns prove. Raises if one is needed and they prove none."""
        if self.decimal or not columns:
            return self
        texts = [column.str.strip_chars() for column in columns]
        cells = pl.concat(texts).unique()
        if self.stored:
            cells = cells.filter(cells.cast(pl.Float64, strict=False).is_null())
        cells = cells.str.replace_all(_GAP, "")
        votes = {mark: int(cells.str.contains(_proof(mark)).sum()) for mark in _OTHER}
        # One stray 1,5 among points must not turn 1.234 into a thousand.
        points = cells.str.contains(_either(".")).any() and not cells.str.contains(r"\.\d{3}[.,]").any()
        if votes["."] >= max(votes[","], 1):
            return replace(self, decimal=".")
        if votes[","] and not (points and self.point_is_usual):
            return replace(self, decimal=",")
        doubt = _either("," if self.point_is_usual and not votes[","] else ".,")
        for text in texts:
            if len(places := text.str.contains(doubt).arg_true()):
                cause = (
                    f'"{text.name}" is "{text[places[0]]}", and nothing in the file tells a decimal mark from a '
                    'thousands mark. Set reading.decimal to "." or ",".'
                )
                raise InputError(Fault(file, cause, rows[places[0]]))
        return self

    def numbers(self, column: pl.Series) -> pl.Series:
        """Null where a cell is empty, and NaN where it is no number."""
        mark = self.decimal or "."
        text = column.str.strip_chars()
        if mark == "." or self.stored:
            number = text.cast(pl.Float64, strict=False)
        else:
            number = text.str.replace(".", "?", literal=True).str.replace(",", ".", literal=True)
            number = number.cast(pl.Float64, strict=False)
        left = (number.is_null() & text.is_not_null()).arg_true()
        return number.scatter(left, _dressed(text.gather(left), mark)) if len(left) else number


def _dressed(cells: pl.Series, mark: str) -> pl.Series:
    """The slower reading of cells that hold more than digits and a decimal mark."""
    text = pl.first().str.replace("\u2212", "-", literal=True)
    thousands = f"(?:{_GAP}|[{_OTHER[mark]}])"
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{thousands}\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    sound = text.str.contains(rf"^[+-]?(?:{whole})(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?$")
    number = text.str.replace_all(thousands, "").str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    value = pl.when(sound).then(number.fill_null(float("nan"))).otherwise(float("nan"))
    return cells.to_frame().select(pl.when(~text.str.to_lowercase().is_in(NOTHING)).then(value)).to_series()


def _either(marks: str) -> str:
    return rf"^[+\-\u2212]?[1-9]\d{{0,2}}[{marks}]\d{{3}}$"


def _proof(mark: str) -> str:
    """Numbers that can be read only with this decimal mark."""
    own, other = f"[{mark}]", f"[{_OTHER[mark]}]"
    forms = (
        rf"\d*{own}(?:\d{{1,2}}|\d{{4,}})",
        rf"(?:0?|\d{{4,}}){own}\d+",
        rf"\d*{own}\d+[eE][+-]?\d+",
        rf"\d{{1,3}}(?:{other}\d{{2,3}})+(?:{own}\d+|{other}\d{{3}})",
    )
    return rf"^[+\-\u2212]?(?:{'|'.join(forms)})$"


@dataclass(frozen=True)
class RawTable:
    name: str
    cells: pl.DataFrame
    first_row: int  # the file's row that holds the first data row
    preamble: tuple[str, ...] = ()  # the lines above the header
    rows: pl.Series | None = None  # each row's number in the file; else they count on from `first_row`
    header_row: int | None = None  # None: the file has no header, and its columns are "1", "2", ...
    notation: Notation = field(default_factory=Notation)
    units: Mapping[str, str] = field(default_factory=dict)  # by header, as written in it or in a row beneath it
    remarks: tuple[str, ...] = ()  # what was assumed in reading it, to be said by whoever uses the cells
    written: bool = False  # by pithaul, so that it holds nothing to remark on


def plain(header: str) -> str:
    """A header without its case, spacing and a unit that is pithaul's own."""
    return re.sub(r"[\s_\-\ufeff\u200b]+", "", _OWN_UNIT.sub("", header)).casefold()


def match_column(headers: Iterable[str], wanted: str) -> str | None:
    """The header that is `wanted`, else the first that differs from it only in case and spacing."""
    headers = list(headers)
    if wanted in headers:
        return wanted
    return next((header for header in headers if plain(header) == plain(wanted)), None)


def labelled(cells: pl.DataFrame) -> pl.Series:
    """Whether each row's first filled cell says `Total`, `Bench 5 subtotal` or the like."""
    found, open_rows = pl.repeat(False, len(cells), eager=True), pl.repeat(True, len(cells), eager=True)
    for column in cells.iter_columns():
        if column.dtype == pl.String:
            found |= open_rows & column.str.contains(LABEL).fill_null(False)
        if not column.has_nulls() or not (open_rows := open_rows & column.is_null()).any():
            break
    return found


def without_totals(batch: pl.DataFrame, numbers: Collection[str], dropped: list[int]) -> pl.DataFrame:
    """Return a batch without its rows of totals, whose numbers are added to `dropped`.

    A label such as Total may be a rock's name, so its row must also lack a number, or stand alone at the end.
    """
    whole = all(batch[name].dtype.is_float() and not batch[name].has_nulls() for name in numbers)
    if whole and not labelled(batch.tail(1)).any():  # as nearly every batch is, so the rest need not be searched
        return batch
    marked = labelled(batch)
    if not marked.any():
        return batch
    lacking = (pl.col(name).cast(pl.String).str.contains(STARTS_AS_NUMBER).not_().fill_null(True) for name in numbers)
    lacks = batch.select(pl.any_horizontal(pl.col(ROW).is_null(), *lacking)).to_series()
    total = marked & (lacks | (marked.sum() == 1 and marked[-1]))
    dropped += batch[ROW].filter(total).to_list()
    return batch.filter(~total)


def say_assumed(file: str, remarks: Sequence[str], totals: Sequence[int]) -> None:
    """One line for a table's remarks and its rows of totals."""
    if totals:
        remarks = [*remarks, f"left out {listed('row', map(str, totals))} as totals"]
    if remarks:
        assumed("%s: %s.", file, "; ".join(remarks))
