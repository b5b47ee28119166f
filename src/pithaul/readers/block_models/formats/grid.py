"""One value a line, as MineFlow writes: x runs fastest, then y, then z from the bottom."""

from functools import partial

from pithaul.case.settings import Blocks
from pithaul.readers.block_models.block_file import BlockFile
from pithaul.readers.block_models.formats.words import NUMBER, read_words
from pithaul.readers.table import Source
from pithaul.readers.table.encoding import decoded


def fits(name: str, head: bytes) -> bool:
    lines = [line.strip() for line in decoded(head).splitlines()[:20] if line.strip()]
    return bool(lines) and all(map(NUMBER.fullmatch, lines))


def open_file(source: Source, head: bytes, settings: Blocks) -> BlockFile:
    path = source.path
    return BlockFile(path.name, ["value"], partial(read_words, path, 0, ["value"]), gridded=True)
