"""Read the settings in a case file.

The TOML is taken as Windows saves it and people type it. Then `--set` is applied, the marks that `init` leaves for
the planner are refused, and every setting is checked.
"""

import re
import tomllib
import typing
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import polars as pl
from pydantic import BaseModel, ValidationError

from pithaul.case.overrides import MOST_DEPTH, TOO_DEEP, factor_in, too_deep
from pithaul.case.settings import Quality, Settings
from pithaul.errors import Fault, InputError, UnknownKey, raise_if_any, suggestion
from pithaul.readers.table import Source, read_bytes, read_table, source_of
from pithaul.readers.table.encoding import encoding_of

MOST_BYTES = 4_000_000  # a larger file is surely not a case file
# Comments and the other kinds of string are matched only so that quotes inside them are passed over.
_TOKEN = re.compile(r"""\xa0|#.*|'''[\s\S]*?'''|'.*?'|\"\"\"[\s\S]*?\"\"\"|"((?:[^"\\\n]|\\.)*+)"?""")
_DEEPENING = re.compile(rf"[\[\]{{}}]|(?:\.[ \t]*+[\w-]++[ \t]*+){{{MOST_DEPTH}}}")
_FILE_NAME = re.compile(r'[^"]*\.[A-Za-z]\w{0,9}(#[^"]*)?')
_SOUND_ESCAPE = re.compile(r"\\\\|\\u[0-9A-Fa-f]{4}")

MARK = "TODO"
_DRAFTED = ("sites", "destinations")


def read_settings(path: Path, overrides: Mapping[str, Any]) -> Settings:
    """Read and check a case file's settings, with `overrides` applied by dotted key."""
    factors = {key: by for key, value in overrides.items() if (by := factor_in(value)) is not None and _is_numeric(key)}
    if factors:  # of the value in force, which may be a default
        stated = {key: value for key, value in overrides.items() if key not in factors}
        before = read_settings(path, stated).model_dump()
        overrides = stated | {key: _multiplied(key, _value_in(before, key), by) for key, by in factors.items()}
    document = read_document(path)
    for key, value in overrides.items():
        _assign(document, key, value)
    raise_if_any(_unfilled(path, document, known_keys()))
    try:
        settings = Settings.model_validate(_frozen(document))
    except ValidationError as error:
        raise InputError(*(_fault(path.name, problem, overrides) for problem in error.errors())) from error
    raise_if_any([Fault(path.name, cause) for cause in settings.contradictions()])
    return settings


def stated_values(overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Overrides as the values that a case file would hold, each checked though there is no case yet."""
    values = {key: _frozen(_parsed(key, text) if isinstance(text, str) else text) for key, text in overrides.items()}
    document: dict[str, Any] = {}
    for key, value in values.items():
        _assign(document, key, value)
    try:
        Settings.model_validate(document)
    except ValidationError as error:
        raise_if_any([_fault("--set", problem, values) for problem in error.errors() if problem["type"] != "missing"])
    return values


def known_keys(section: type[BaseModel] = Settings, prefix: str = "") -> dict[str, Any]:
    """Every dotted key, sections included, with its pydantic field."""
    keys = {}
    for name, field in section.model_fields.items():
        keys[prefix + name] = field
        if typing.get_origin(field.annotation) is dict:  # its keys are the user's own
            continue
        for kind in typing.get_args(field.annotation) or (field.annotation,):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                keys |= known_keys(kind, f"{prefix}{name}.")
    return keys


def _is_numeric(key: str) -> bool:
    """Elsewhere `x2` is a name, such as a column's."""
    keys = known_keys()
    field = Quality.model_fields.get(key.rpartition(".")[2]) if key.startswith("qualities.") else keys.get(key)
    field = field or keys.get(key.rpartition(".")[0])  # a table of the user's own keys
    return field is not None and re.search(r"\b(float|int)\b", repr(field.annotation)) is not None


def _value_in(settings: Any, key: str) -> Any:
    for name in key.split("."):
        settings = settings.get(name) if isinstance(settings, dict) else None
    return settings


def _multiplied(key: str, value: Any, factor: float) -> Any:
    if isinstance(value, tuple):
        return tuple(_multiplied(key, each, factor) for each in value)
    if type(value) not in (int, float):
        raise InputError(Fault("--set", f'"{key}" holds no number, so there is nothing to multiply. Give a number.'))
    product = float(f"{value * factor:.15g}")
    return int(product) if isinstance(value, int) and product.is_integer() else product


def _assign(document: dict[str, Any], key: str, value: Any) -> None:
    *sections, name = key.split(".")
    if len(sections) >= MOST_DEPTH:
        raise too_deep(key)
    for section in sections:
        document = document.setdefault(section, {})
        if not isinstance(document, dict):
            raise InputError(UnknownKey("--set", f'"{section}" is a value, so "{key}" cannot be set.'))
    if isinstance(value, Path):
        value = str(value)
    elif isinstance(value, str):
        value = _parsed(key, value)
    if value is None:
        document.pop(name, None)
    else:
        document[name] = value


def _parsed(key: str, text: str) -> Any:
    """Text is read as TOML, unless the key holds text. Nothing at all removes the key."""
    if not text:
        return None
    try:
        value = toml_in(f"value = {text}")["value"]
    except ValueError as error:
        if TOO_DEEP in str(error) and text.startswith(("[", "{")):
            raise too_deep(key) from error
        return {"true": True, "false": False}.get(text.lower(), text)
    field = known_keys().get(key)
    holds_text = field.annotation in (str, str | None) if field else key.startswith(("clustering.sites.", "reading."))
    return text if holds_text and not isinstance(value, str) else value


def _frozen(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _frozen(item) for key, item in value.items()}
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _fault(file: str, problem: Mapping[str, Any], overrides: Mapping[str, Any]) -> Fault:
    key = ".".join(part for part in problem["loc"] if isinstance(part, str) and "[" not in part)
    given = next((name for name in overrides if name == key or name.startswith(f"{key}.")), None)
    source, key = ("--set", given) if given else (file, key)
    if problem["type"] == "extra_forbidden":
        keys = known_keys()
        elsewhere = [name for name in keys if name.rpartition(".")[2] == key.rpartition(".")[2]]
        cure = f' Did you mean "{elsewhere[0]}"?' if elsewhere else suggestion(key, keys)
        beside = [name for name in keys if name.rpartition(".")[0] == key.rpartition(".")[0]]
        cure = cure or f" There are: {', '.join(beside or Settings.model_fields)}."
        return UnknownKey(source, f'there is no setting "{key}".{cure}')
    if problem["type"] == "missing":
        return Fault(source, f'"{key}" is missing or incomplete. Add it.')
    if key == "format" and isinstance(problem["input"], int):
        return Fault(source, f"format is {problem['input']!r}; this version reads format 1. Upgrade pithaul.")
    expected = problem["msg"].replace("Input should", "it should").replace("a valid tuple", "a list")
    return Fault(source, f'"{key}" is {problem["input"]!r}, but {expected[0].lower()}{expected[1:]}.')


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
    """Parse TOML, or raise `ValueError`. Depth is checked first, since the parser's memory grows with its square."""
    text = _with_literal_paths(text)
    bare = _TOKEN.sub(lambda token: "s" + "\n" * token[0].count("\n"), text)
    depth = 0
    for found in _DEEPENING.finditer(bare):
        depth += 1 if found[0] in "[{" else -1
        if depth > MOST_DEPTH or len(found[0]) > 1:
            line = bare.count("\n", 0, found.start()) + 1
            raise ValueError(f"line {line} {TOO_DEEP}")
    return tomllib.loads(text)


def _with_literal_paths(text: str) -> str:
    r"""Escape the backslashes of Windows paths: in "data\roads.csv", `\r` is not a carriage return."""

    def literal(token: re.Match[str]) -> str:
        if token[0] == "\xa0":  # a no-break space, copied from a web page
            return " "
        inside = token[1] or ""
        if "\\" in _SOUND_ESCAPE.sub("", inside) and _FILE_NAME.fullmatch(inside):
            return token[0].replace("\\", "\\\\")
        return token[0]

    return _TOKEN.sub(literal, text)


def _unfilled(path: Path, document: Mapping[str, Any], meanings: Mapping[str, Any]) -> list[Fault]:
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
