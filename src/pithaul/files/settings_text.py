"""A case file, as Windows saves it and people type it, to a TOML document."""

import re
import tomllib
from pathlib import Path
from typing import Any

from pithaul.case.overrides import MOST_DEPTH, TOO_DEEP
from pithaul.errors import Fault, InputError
from pithaul.files.table import read_bytes
from pithaul.files.table.encoding import encoding_of

MOST_BYTES = 4_000_000
# Comments and the other kinds of string are matched only so that quotes inside them are passed over.
_TOKEN = re.compile(r"""\xa0|#.*|'''[\s\S]*?'''|'.*?'|\"\"\"[\s\S]*?\"\"\"|"((?:[^"\\\n]|\\.)*+)"?""")
_DEEPENING = re.compile(rf"[\[\]{{}}]|(?:\.[ \t]*+[\w-]++[ \t]*+){{{MOST_DEPTH}}}")
_FILE_NAME = re.compile(r'[^"]*\.[A-Za-z]\w{0,9}(#[^"]*)?')
_SOUND_ESCAPE = re.compile(r"\\\\|\\u[0-9A-Fa-f]{4}")


def read_document(path: Path) -> dict[str, Any]:
    data = read_bytes(path, MOST_BYTES)
    try:
        text = data.decode(encoding_of(data, path.name) or "utf-8")
    except UnicodeError as error:
        raise InputError(Fault(path.name, "is not text in an encoding that can be told. Save it as UTF-8.")) from error
    text = re.sub(r"\r*\n|\r", "\n", text.replace("\ufeff", ""))
    if not text.strip():
        raise InputError(Fault(path.name, "is empty. Start from a case that `pithaul example` writes."))
    try:
        return toml_in(text)
    except ValueError as error:
        twice = re.search("twice|overwrite", str(error))
        cure = " Keep one of the two, or put the lines of both under one heading." if twice else ""
        raise InputError(Fault(path.name, f"is not valid TOML: {error}.{cure}")) from error


def toml_in(text: str) -> dict[str, Any]:
    """Raises `ValueError`. Depth is checked first, since the parser's memory grows with its square."""
    text = with_literal_paths(text)
    bare = _TOKEN.sub(lambda token: "s" + "\n" * token[0].count("\n"), text)
    depth = 0
    for found in _DEEPENING.finditer(bare):
        depth += 1 if found[0] in "[{" else -1
        if depth > MOST_DEPTH or len(found[0]) > 1:
            line = bare.count("\n", 0, found.start()) + 1
            raise ValueError(f"line {line} {TOO_DEEP}")
    return tomllib.loads(text)


def with_literal_paths(text: str) -> str:
    r"""In "data\roads.csv" the backslash parts folders, and `\r` is no escape."""

    def literal(token: re.Match[str]) -> str:
        if token[0] == "\xa0":  # a no-break space, copied from a web page
            return " "
        inside = token[1] or ""
        if "\\" in _SOUND_ESCAPE.sub("", inside) and _FILE_NAME.fullmatch(inside):
            return token[0].replace("\\", "\\\\")
        return token[0]

    return _TOKEN.sub(literal, text)
