"""Read block files whose rows are words between spaces: plain grids, GSLIB and MineLib."""

import io
import re
import zlib
from collections.abc import Collection, Iterator
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from pithaul.case.settings import Blocks
from pithaul.progress import assumed
from pithaul.readers.block_models.block_file import BlockFile, refuse
from pithaul.readers.table import ROW, Source, open_bytes
from pithaul.readers.table.encoding import WESTERN, decoded, encoding_of
from pithaul.readers.table.raw import LARGEST_NUMBER

NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eEdD][-+]?[0-9]+)?")
COMMENT = r"^\s*([%#!]|//).*|\s([%#!]|//)(\s.*|[A-Za-z].*)?$"  # a line of its own, or the end of one
_BATCH_CHARACTERS = 1 << 21  # read at a time, so that a large file is never held whole


def _read_lines(path: Path, skip: int = 0) -> Iterator[pl.Series]:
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


def _words_of(lines: pl.Series) -> pl.Series:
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
    """Return words as numbers, with NaN for one that is no number. Fortran may write an exponent with D."""
    numbers = words.cast(pl.Float64, strict=False)
    if numbers.null_count() == words.null_count():
        return numbers
    numbers = words.str.replace("[dD]", "e").cast(pl.Float64, strict=False)
    return numbers.scatter((numbers.is_null() & words.is_not_null()).arg_true(), float("nan"))


def read_words(
    path: Path, skip: int, headers: list[str], numbers: Collection[str], texts: Collection[str]
) -> Iterator[pl.DataFrame]:
    """Yield batches of rows, less blank lines and comments. Commas or semicolons part values where spaces do not."""
    done = skip
    for lines in _read_lines(path, skip):
        marked = lines.str.contains("[%#!/,;]").any()
        bare = lines.str.replace(COMMENT, "") if marked else lines
        words = _parted(bare, len(headers)) if marked and len(headers) > 1 else _words_of(bare)
        counts = words.list.len()
        if len(wrong := ((counts != len(headers)) & (counts > 0)).arg_true()):
            cause = f"has {counts[wrong[0]]} values where {len(headers)} belong. Is the file cut short?"
            refuse(path.name, cause, done + wrong[0] + 1)
        cells = {name: words.list.get(headers.index(name), null_on_oob=True) for name in (*numbers, *texts)}
        cells |= {name: numbers_of(cells[name]) for name in numbers}
        yield pl.DataFrame(cells | {ROW: pl.int_range(done + 1, done + 1 + len(lines), eager=True)}).filter(counts > 0)
        done += len(lines)


def is_grid(name: str, head: bytes) -> bool:
    lines = [line.strip() for line in decoded(head).splitlines()[:20] if line.strip()]
    return bool(lines) and all(map(NUMBER.fullmatch, lines))


def open_grid(source: Source, head: bytes, settings: Blocks) -> BlockFile:
    """One value a line, as MineFlow writes: x runs fastest, then y, then z from the bottom."""
    path = source.path
    return BlockFile(path.name, ["value"], partial(read_words, path, 0, ["value"]), gridded=True)


def is_gslib(name: str, head: bytes) -> bool:
    return "\0" not in decoded(head[:200]) and _heading(head) is not None


def open_gslib(source: Source, head: bytes, settings: Blocks) -> BlockFile:
    """GSLIB (Geo-EAS): a title, the count of columns and perhaps the grid, a name a line, then the rows."""
    path = source.path
    if (heading := _heading(head)) is None:
        refuse(path.name, "is not GSLIB, whose second row counts the column names below it. Check blocks.format.")
    grid, names, skip = heading
    if len(set(names)) < len(names):
        refuse(path.name, "has two columns of one name. Rename one.")
    stated: dict[str, Any] = {}
    if len(grid) >= 3 and all(count >= 1 and count.is_integer() for count in grid[:3]):
        stated["shape"] = tuple(map(int, grid[:3]))
        if (
            len(grid) >= 9
            and all(1e-6 < width < 1e9 for width in grid[6:9])
            and max(map(abs, grid[3:6])) < LARGEST_NUMBER
        ):
            stated |= {"origin": tuple(grid[3:6]), "size": tuple(grid[6:9])}
    return BlockFile(path.name, names, partial(read_words, path, skip, names), stated, gridded=True)


def _heading(head: bytes) -> tuple[list[float], list[str], int] | None:
    """The numbers after the count of columns, the columns' names, and how many lines come before the rows."""
    lines = enumerate(re.split(r"\r\n?|\n", decoded(head)), 1)
    # A spreadsheet pads short lines with separators.
    bare = [(row, line.strip().rstrip(",; \t")) for row, line in lines if not re.match(COMMENT, line)]
    bare = [(row, line) for row, line in bare if line]
    for start in (1, 0):  # the title may be blank, or look like a comment
        if len(bare) <= start + 1 or bare[start][0] == 1:
            continue
        numbers = list(takewhile(NUMBER.fullmatch, re.split(r"[\s,;]+|(?=[#!%])", bare[start][1])))
        if not numbers or not re.fullmatch("[0-9]{1,4}", numbers[0]):
            continue
        listed = bare[start + 1 : start + 1 + int(numbers[0])]
        names = [re.sub(r"\s+[#!]\s.*", "", line) for _, line in listed]
        if 0 < len(names) == int(numbers[0]) and not any(map(_is_row, names)):
            return [float(word.lower().replace("d", "e")) for word in numbers[1:]], names, listed[-1][0]
    return None


def _is_row(line: str) -> bool:
    """A name may have a remark after it, but a line with numbers between separators is a row of some table."""
    words = re.split(r"[\s,;]+", line)
    return bool(NUMBER.fullmatch(words[0])) or sum(bool(NUMBER.fullmatch(word)) for word in words) > 2


def is_minelib(name: str, head: bytes) -> bool:
    return name.lower().removesuffix(".gz").endswith(".blocks")


def open_minelib(source: Source, head: bytes, settings: Blocks) -> BlockFile:
    """MineLib: NAME.blocks, with the values of NAME.upit and the precedence of NAME.prec if these lie beside it.

    After id, x, y and z, each mine has columns of its own, which go by number unless a header names them.
    """
    path = source.path
    lines = enumerate((re.sub(COMMENT, "", line) for line in re.split(r"\r\n?|\n", decoded(head))), 1)
    row, first = next(((row, words) for row, line in lines if (words := re.findall(r'[^\s,;"]+', line))), (0, []))
    if len(first) < 4:
        refuse(path.name, "is not a MineLib block file, whose rows start with id, x, y and z. Check blocks.format.")
    skip = 0 if NUMBER.fullmatch(first[0]) else row
    own = ["id", "x", "y", "z", *(first[4:] if skip else map(str, range(5, len(first) + 1)))]
    if len(set(own)) < len(own):
        refuse(path.name, "has two columns of one name, or does not start with id, x, y and z. Correct it.", row)
    upit, prec = beside(path, ".upit"), beside(path, ".prec")
    if upit and "value" in own:
        assumed('%s: taking its own column "value", and not the values of %s', path.name, upit.name)
        upit = None

    def batches(numbers: Collection[str], texts: Collection[str]) -> Iterator[pl.DataFrame]:
        values = _values(upit) if upit and "value" in (*numbers, *texts) else None
        wanted, done = (
            [[name for name in names if name in own] for names in (dict.fromkeys(("id", *numbers)), texts)],
            0,
        )
        for batch in read_words(path, skip, own, wanted[0], [name for name in wanted[1] if name != "id"]):
            ids = batch["id"].to_numpy()
            if len(wrong := np.flatnonzero(ids != np.arange(done, done + len(ids)))):
                refuse(path.name, "ids must run 0, 1, 2 and so on. Correct the row.", batch[ROW][int(wrong[0])])
            done += len(ids)
            if values is not None and done <= len(values):
                batch = batch.with_columns(value=values.gather(batch["id"].cast(pl.Int64)))
            if values is None or done <= len(values):
                yield batch.select(*numbers, *texts, ROW)
        if upit and values is not None and done != len(values):
            refuse(upit.name, f"has {len(values):,} values, but {path.name} has {done:,} blocks. Is one cut short?")

    arcs = partial(_arcs, prec) if prec else None
    return BlockFile(path.name, own + ["value"] * bool(upit), batches, {"coordinates": "index"}, arcs=arcs)


def beside(path: Path, suffix: str) -> Path | None:
    plain = path.with_suffix("") if path.suffix.lower() == ".gz" else path
    names = (plain.with_suffix(ending) for ending in (suffix, suffix.upper(), f"{suffix}.gz"))
    return next((name for name in names if name.exists()), None)


def _rows(path: Path, ignored: str) -> pl.DataFrame:
    """`words` and `row` of each line that is neither blank nor `ignored`."""
    lines = pl.concat([pl.Series(dtype=pl.String), *_read_lines(path)])
    rows = pl.DataFrame({"words": _words_of(lines.str.replace(ignored, ""))}).with_row_index("row", 1)
    return rows.filter(pl.col("words").list.len() > 0)


def _word(rows: pl.DataFrame, place: int) -> np.ndarray:
    return numbers_of(rows["words"].list.get(place, null_on_oob=True)).to_numpy()


def _check(path: Path, rows: pl.DataFrame, sound: np.ndarray, cause: str) -> None:
    if not sound.all():
        refuse(path.name, cause, rows["row"][int(sound.argmin())])


def _values(path: Path) -> pl.Series:
    rows = _rows(path, r"^\s*([%#].*|[A-Za-z_ ]+:.*|EOF\s*)$")
    values = _word(rows, 1)
    sound = (_word(rows, 0) == np.arange(len(rows))) & np.isfinite(values)
    _check(path, rows, sound, "must hold the next block's id and its value. Correct the row.")
    return pl.Series(values)


def _arcs(path: Path, blocks: int) -> tuple[np.ndarray, np.ndarray]:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    assumed("%s: taking precedence from this file, and not from the slope", path.name)
    rows = _rows(path, r"^\s*[%#].*")
    counts = rows["words"].list.len().to_numpy().astype(np.int64) - 2
    _check(path, rows, _word(rows, 1) == counts, "must hold a block's id, a count, and that many ids. Correct the row.")
    _check(path, rows, _word(rows, 0) == np.arange(len(rows)), "ids must run 0, 1, 2 and so on. Correct the row.")
    if len(rows) != blocks:
        refuse(path.name, f"has {len(rows):,} rows, for {blocks:,} blocks. Is a file cut short?")
    block = np.repeat(np.arange(blocks, dtype=np.int32), counts)
    first = numbers_of(rows["words"].list.slice(2).explode().drop_nulls()).to_numpy()
    wrong = ~((first >= 0) & (first < blocks) & (first == np.floor(first)) & (first != block))
    _check(path, rows, np.bincount(block[wrong], minlength=blocks) == 0, "names no other block of the model.")
    first = first.astype(np.int32)
    _, ring = connected_components(coo_array((np.ones(len(block)), (block, first)), (blocks,) * 2), connection="strong")
    _check(path, rows, np.bincount(ring)[ring] == 1, "this block comes, by way of others, after itself. Remove an arc.")
    return block, first
