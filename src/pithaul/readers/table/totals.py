"""Rows of totals, which reports put among and under a table's own rows."""

from collections.abc import Collection, Sequence

import polars as pl

from pithaul.progress import assumed
from pithaul.readers.table.raw import ROW
from pithaul.words import listed

_WORDS = (
    "(?:sub|grand)?-?tota(?:l|ls|le|les|li|al|lt|is|ux)|sums?|summ[ae]|som[am]e?|suma|(?:zwischen|gesamt)summe"
    "|(?:ins)?gesamt|razem|celkem|toplam|jumlah|итого?|всего|сумма|average|mean|promedio|moyenne|m[eé]dia"
)
STARTS_AS_NUMBER = r"^[^\pL]*\d"
LABEL = rf"(?i)(?:^|[\s*(,;|])(?:{_WORDS})(?:$|[\s:=*(),;|])|[合总總小][计計]"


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
    """A batch of a long table. A label may be a rock's name, so its row must also lack a number or stand alone last."""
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
