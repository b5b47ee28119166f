"""MineLib: NAME.blocks, with the values of NAME.upit and the precedence of NAME.prec where these lie beside it."""

import re
from collections.abc import Collection, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from pithaul.case.settings import Blocks
from pithaul.progress import assumed
from pithaul.readers.block_models.block_file import BlockFile, refuse
from pithaul.readers.block_models.formats.words import COMMENT, NUMBER, numbers_of, read_lines, read_words, words_of
from pithaul.readers.table import ROW, Source
from pithaul.readers.table.encoding import decoded


def fits(name: str, head: bytes) -> bool:
    return name.lower().removesuffix(".gz").endswith(".blocks")


def open_file(source: Source, head: bytes, settings: Blocks) -> BlockFile:
    """After id, x, y and z, each mine has columns of its own, which go by number unless a header names them."""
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
    lines = pl.concat([pl.Series(dtype=pl.String), *read_lines(path)])
    rows = pl.DataFrame({"words": words_of(lines.str.replace(ignored, ""))}).with_row_index("row", 1)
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
