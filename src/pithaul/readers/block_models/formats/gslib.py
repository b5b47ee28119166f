"""GSLIB (Geo-EAS): a title, the count of columns and perhaps the grid, a name a line, then the rows."""

import re
from functools import partial
from itertools import takewhile
from typing import Any

from pithaul.case.settings import Blocks
from pithaul.readers.block_models.block_file import BlockFile, refuse
from pithaul.readers.block_models.formats.words import COMMENT, NUMBER, read_words
from pithaul.readers.table import Source
from pithaul.readers.table.encoding import decoded


def fits(name: str, head: bytes) -> bool:
    return "\0" not in decoded(head[:200]) and _heading(head) is not None


def open_file(source: Source, head: bytes, settings: Blocks) -> BlockFile:
    path = source.path
    if (heading := _heading(head)) is None:
        refuse(path.name, "is not GSLIB, whose second row counts the column names below it. Check blocks.format.")
    grid, names, skip = heading
    if len(set(names)) < len(names):
        refuse(path.name, "has two columns of one name. Rename one.")
    stated: dict[str, Any] = {}
    if len(grid) >= 3 and all(count >= 1 and count.is_integer() for count in grid[:3]):
        stated["shape"] = tuple(map(int, grid[:3]))
        if len(grid) >= 9 and all(1e-6 < width < 1e9 for width in grid[6:9]) and max(map(abs, grid[3:6])) < 1e15:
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
