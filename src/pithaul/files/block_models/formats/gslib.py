"""GSLIB (Geo-EAS): a title, the count of columns and perhaps the grid, a name a line, then the rows."""

import re
from functools import partial
from typing import Any

from pithaul.case.settings import Blocks
from pithaul.files.block_models.block_file import BlockFile, refuse
from pithaul.files.block_models.formats.words import NUMBER, read_words
from pithaul.files.table import Source
from pithaul.files.table.encoding import decoded


def fits(name: str, head: bytes) -> bool:
    return _heading(head) is not None


def open_file(source: Source, head: bytes, settings: Blocks) -> BlockFile:
    path = source.path
    if (heading := _heading(head)) is None:
        refuse(path.name, "is not GSLIB, whose second row counts the column names below it. Check blocks.format.")
    grid, names = heading
    if len(set(names)) < len(names):
        refuse(path.name, "has two columns of one name. Rename one.")
    stated: dict[str, Any] = {}
    if len(grid) >= 3 and all(count >= 1 and count.is_integer() for count in grid[:3]):
        stated["shape"] = tuple(map(int, grid[:3]))
        if len(grid) >= 9 and all(1e-6 < width < 1e9 for width in grid[6:9]) and max(map(abs, grid[3:6])) < 1e15:
            stated |= {"origin": tuple(grid[3:6]), "size": tuple(grid[6:9])}
    skip = 2 + len(names)
    return BlockFile(path.name, names, partial(read_words, path, skip, names), stated, gridded=True)


def _heading(head: bytes) -> tuple[list[float], list[str]] | None:
    """The numbers after the count of columns, and the columns' names."""
    lines = re.split(r"\r\n?|\n", decoded(head))
    words = lines[1].split() if len(lines) > 2 else []
    if not words or not re.fullmatch("[0-9]{1,4}", words[0]) or not all(map(NUMBER.fullmatch, words)):
        return None
    names = [line.strip() for line in lines[2 : 2 + int(words[0])]]
    if not 0 < len(names) == int(words[0]) or any(not name or NUMBER.fullmatch(name.split()[0]) for name in names):
        return None
    return [float(word.lower().replace("d", "e")) for word in words[1:]], names
