"""Scenarios, from lists of values or from a table, and the names of their folders."""

import hashlib
import itertools
import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from pithaul.case.overrides import as_written, split_change
from pithaul.errors import Fault, InputError
from pithaul.readers.settings_file import known_keys
from pithaul.readers.table import read_table, source_of

Scenario = Mapping[str, Any]  # overrides for `read_case`

MOST_SCENARIOS = 100_000  # each is held in memory, and gets a folder
_LONGEST_NAME = 48  # Windows allows a whole path 260 characters
_FEWER = f"A sweep plans at most {MOST_SCENARIOS:,} scenarios. Vary fewer keys or values, or make several sweeps."
_PIECE = re.compile(r"""(?:^|(?<=[\s,=\[{]))(?:"(?:\\.|[^"\\])*"|'[^']*')|.""", re.DOTALL)
_DECIMAL_COMMA = re.compile(r"[*xX]?[-+]?\d+,\d+([eE][-+]?\d+)?")


def varied_in(options: Iterable[str]) -> dict[str, list[str]]:
    """The keys and values of each `--vary KEY=A,B,C`."""
    vary: dict[str, list[str]] = {}
    for option in options:
        key, _, values = (part.strip() for part in split_change(option))
        if not (key and values):
            raise InputError(Fault("--vary", f'"{option}" is not KEY=A,B,C. Write it as costs.haul=0.15,0.2.'))
        if key in vary:
            raise InputError(Fault("--vary", f'"{key}" is varied twice. Give all its values in one list.'))
        vary[key] = _values_in(values)
    return vary


def _values_in(text: str) -> list[str]:
    """Commas part the values, except within quotes, brackets and braces."""
    values, depth = [""], 0
    for piece in _PIECE.findall(text):
        depth += (piece in ("[", "{")) - (piece in ("]", "}"))
        if piece == "," and depth <= 0:
            values.append("")
        else:
            values[-1] += piece
    if depth > 0:
        raise InputError(Fault("--vary", f'"{text}" opens a bracket that it does not close. Close it, or quote it.'))
    return [value.strip() for value in values]


def product_of(vary: Mapping[str, Iterable[Any]]) -> list[Scenario]:
    """Every combination; the last key changes fastest."""
    lists = []
    for key, given in vary.items():
        listed = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
        first = list(itertools.islice(given, MOST_SCENARIOS + 1)) if listed else []  # it may have no end
        if len(first) > MOST_SCENARIOS:
            raise InputError(Fault("--vary", f'"{key}" has over {MOST_SCENARIOS:,} values. {_FEWER}'))
        if not (values := {as_text(value): _plain(value) for value in first}):
            raise InputError(Fault("--vary", f'"{key}" has no list of values. Give one or more, as [0.15, 0.2].'))
        lists.append(values.values())
    check_count(math.prod(map(len, lists)))
    return [dict(zip(vary, values, strict=True)) for values in itertools.product(*lists)]


def check_count(count: int) -> None:
    if count > MOST_SCENARIOS:
        raise InputError(Fault("", f"That makes {count:,} scenarios. {_FEWER}"))


def read_scenarios(path: str | Path) -> list[Scenario]:
    """A key in each header and a scenario in each row. An empty cell leaves its key as the case has it."""
    table = read_table(source_of(Path(), str(path), "scenarios"))
    if table.header_row is None or table.cells.is_empty():
        raise InputError(Fault(table.name, "has no scenarios. Give a header of keys, and a row for each scenario."))
    check_count(len(table.cells))
    return [
        {key.strip(): _with_point(cell.strip()) for key, cell in row.items() if cell and cell.strip()}
        for row in table.cells.iter_rows(named=True)
    ]


def _with_point(cell: str) -> str:
    """A spreadsheet with decimal commas saves 0.2 as 0,2. Left alone, 1,500 is refused rather than guessed at."""
    plain = _DECIMAL_COMMA.fullmatch(cell) and not re.fullmatch(r"[*xX]?[-+]?[1-9]\d{0,2},\d{3}", cell)
    return cell.replace(",", ".") if plain else cell


def varied_keys(scenarios: Sequence[Scenario]) -> list[str]:
    return list(dict.fromkeys(key for scenario in scenarios for key in scenario))


def as_text(value: Any) -> str:
    """A value as `--set` would give it."""
    return as_written({"": _plain(value)})[""]


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else value  # numpy's numbers


def in_order(scenario: Scenario) -> list[tuple[str, str]]:
    """Alike for scenarios that mean the same. Changes to one table keep their order, since it can matter."""
    settings = known_keys()
    keys = sorted(scenario, key=lambda key: key if key in settings else re.split(r"[.\[]", key)[0])
    return [(key, as_text(scenario[key])) for key in keys]


def folder_name(scenario: Scenario) -> str:
    """Readable, and told apart by its ending even where the file system ignores case."""
    if not (changes := in_order(scenario)):
        return "base"
    words = "_".join(f"{key}-{text.replace('*', 'x')}" for key, text in changes)
    readable = re.sub(r"[^a-z0-9._]+", "-", words.lower())[:_LONGEST_NAME].strip("-._")
    return f"{readable}-{hashlib.sha256(json.dumps(changes).encode()).hexdigest()[:8]}"
