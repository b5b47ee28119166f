"""Text to numbers, with either decimal mark and with thousands marks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from pithaul.errors import Fault, InputError

NOTHING = ("", "-", "--", "\u2013", "\u2014", "n/a", "na", "n.a.", "null", "none")
_GAP = "[ '\u2019\u00a0\u202f\u2009]"
_OTHER = {".": ",", ",": "."}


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
