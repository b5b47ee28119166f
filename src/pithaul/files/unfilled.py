"""The marks that `init` leaves where only the planner knows the answer."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import polars as pl

from pithaul.errors import Fault, InputError
from pithaul.files.table import Source, read_table, source_of

MARK = "TODO"
_DRAFTED = ("sites", "destinations")


def unfilled(path: Path, document: Mapping[str, Any], meanings: Mapping[str, Any]) -> list[Fault]:
    """Marks in the case file and in the tables that `init` drafts, all at once, before anything else is judged."""
    faults = [
        Fault(path.name, f'"{key}" is still to be filled in.{_hint(meanings.get(key))}') for key in _marked(document)
    ]
    tables = document.get("tables")
    for name in _DRAFTED:
        if isinstance(tables, dict) and isinstance(file := tables.get(name), str):
            with suppress(InputError):  # reported when the table is read in earnest
                faults += _marked_cells(source_of(path.parent, file, name))
    return faults


def _marked(section: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in section.items():
        if isinstance(value, dict):
            yield from _marked(value, f"{prefix}{key}.")
        elif value == MARK:
            yield prefix + key


def _hint(field: Any) -> str:
    if field is None:
        return ""
    unit = field.json_schema_extra["unit"]
    return f" {field.description}{f' ({unit})' if unit else ''}."


def _marked_cells(source: Source) -> Iterator[Fault]:
    table = read_table(source)
    marks = table.cells.select(pl.exclude("id").cast(pl.String).str.strip_chars() == MARK)
    for place, row in enumerate(marks.iter_rows(named=True)):
        if names := [f'"{name}"' for name, marked in row.items() if marked]:
            cause = f"{' and '.join(names)} still to be filled in. Replace {MARK}, or remove the row."
            yield Fault(table.name, cause, table.first_row + place if table.rows is None else table.rows[place])
