"""Settings with their reasons, as a commented case file."""

import json
import re
import textwrap
from collections.abc import Mapping
from typing import Any, NamedTuple

from pithaul.files.unfilled import MARK

_OPENING = f"""\
# Drafted by `pithaul init`. Check each guess, and replace each "{MARK}" here and in the two tables.
# `pithaul check` lists what is left. Units are tonnes, metres and degrees.
"""
_OPENING_OF_FILLED = """\
# Drafted by `pithaul init`. Check each guess, here and in the two tables. Units are tonnes, metres and degrees.
"""


class Entry(NamedTuple):
    value: Any
    note: str = ""


def case_text(entries: Mapping[str, Entry]) -> str:
    """`entries` go by dotted key. Sections come in the order of their first key."""
    sections: dict[str, list[str]] = {"": []}
    for key, (value, note) in entries.items():
        section, _, name = key.rpartition(".")
        comment = textwrap.wrap(_printable(note), 110, initial_indent="# ", subsequent_indent="# ")
        line = f"{name} = {_toml(value)}"
        beside = len(comment) == 1 and len(comment[0]) + max(len(line), 24) < 116
        sections.setdefault(section, []).extend([f"{line:<24}  {comment[0]}"] if beside else [*comment, line])
    opening = _OPENING if any(entry.value == MARK for entry in entries.values()) else _OPENING_OF_FILLED
    return opening + "\n".join(
        "\n".join([*([f"[{section}]"] if section else []), *lines, ""]) for section, lines in sections.items()
    )


def _printable(text: str) -> str:
    """Notes quote the user's files, and a line end in one would close the comment."""
    return re.sub(r"[\x00-\x1f\x7f]", " ", text)


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)
