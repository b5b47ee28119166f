"""Text whose rows are words between spaces, as GSLIB, MineLib and plain grids are."""

import io
import re
import zlib
from collections.abc import Collection, Iterator
from pathlib import Path

import polars as pl

from pithaul.readers.block_models.block_file import refuse
from pithaul.readers.table import ROW, open_bytes
from pithaul.readers.table.encoding import WESTERN, encoding_of

NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eEdD][-+]?[0-9]+)?")
COMMENT = r"^\s*([%#!]|//).*|\s([%#!]|//)(\s.*|[A-Za-z].*)?$"  # a line of its own, or the end of one
_BATCH_CHARACTERS = 1 << 21


def read_lines(path: Path, skip: int = 0) -> Iterator[pl.Series]:
    """The lines after the first `skip`, a batch at a time."""
    try:
        with open_bytes(path) as file:
            encoding = encoding_of(file.read(_BATCH_CHARACTERS)) or WESTERN
        with open_bytes(path) as file, io.TextIOWrapper(file, encoding, errors="replace") as text:
            while batch := text.read(_BATCH_CHARACTERS):
                rest = text.readline(_BATCH_CHARACTERS)
                if len(rest) == _BATCH_CHARACTERS:
                    refuse(path.name, "has a line of millions of characters, so it is no block file.")
                lines = pl.Series((batch + rest).removesuffix("\n").split("\n"), dtype=pl.String)
                yield lines.slice(skip)
                skip = max(0, skip - len(lines))
    except (OSError, EOFError, UnicodeError, zlib.error) as error:
        refuse(path.name, f"is damaged or cut short ({error}). Copy it again.")


def words_of(lines: pl.Series) -> pl.Series:
    return lines.str.extract_all(r"[^\s\x1a]+")


def _parted(lines: pl.Series, count: int) -> pl.Series:
    """Each line's values, by the first separator that gives `count` of them. An empty value is null."""
    line = pl.first().str.strip_chars(" \t\x1a")
    value = pl.element().str.strip_chars(' \t"').replace("", None)
    spaced = line.str.extract_all(r"\S+")
    ways = [text.str.split(mark).list.eval(value) for mark in ";," for text in (line, line.str.strip_suffix(mark))]
    # A comma that is left may be a decimal or a thousands mark, and is then no number.
    fitting = [pl.when(way.list.len() == count).then(way) for way in ways]
    return lines.to_frame().select(pl.coalesce(*fitting, spaced)).to_series()


def numbers_of(words: pl.Series) -> pl.Series:
    """NaN for a word that is no number. Fortran may write an exponent with D."""
    numbers = words.cast(pl.Float64, strict=False)
    if numbers.null_count() == words.null_count():
        return numbers
    numbers = words.str.replace("[dD]", "e").cast(pl.Float64, strict=False)
    return numbers.scatter((numbers.is_null() & words.is_not_null()).arg_true(), float("nan"))


def read_words(
    path: Path, skip: int, headers: list[str], numbers: Collection[str], texts: Collection[str]
) -> Iterator[pl.DataFrame]:
    """Blank lines and comments are left out. Commas or semicolons part the values where spaces do not."""
    done = skip
    for lines in read_lines(path, skip):
        marked = lines.str.contains("[%#!/,;]").any()
        bare = lines.str.replace(COMMENT, "") if marked else lines
        words = _parted(bare, len(headers)) if marked and len(headers) > 1 else words_of(bare)
        counts = words.list.len()
        if len(wrong := ((counts != len(headers)) & (counts > 0)).arg_true()):
            cause = f"has {counts[wrong[0]]} values where {len(headers)} belong. Is the file cut short?"
            refuse(path.name, cause, done + wrong[0] + 1)
        cells = {name: words.list.get(headers.index(name), null_on_oob=True) for name in (*numbers, *texts)}
        cells |= {name: numbers_of(cells[name]) for name in numbers}
        yield pl.DataFrame(cells | {ROW: pl.int_range(done + 1, done + 1 + len(lines), eager=True)}).filter(counts > 0)
        done += len(lines)
