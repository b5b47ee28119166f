"""Write docs/reference/ from the declarations, the commands and the docstrings: python scripts/write_reference.py"""

import inspect
import json
import textwrap
import typing
from collections.abc import Iterable, Iterator
from pathlib import Path

import typer.main
from pydantic import BaseModel
from pydantic.fields import FieldInfo

import pithaul
from pithaul.case.columns import TABLES, Column
from pithaul.case.result_columns import NETWORK_TABLES, PIT_SIDE_TABLES, PIT_TABLES, PLAN_TABLES, SIDE_TABLES
from pithaul.case.rules import RULES
from pithaul.case.settings import Settings
from pithaul.cli import app

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "reference"
NOTICE = "<!-- Written by scripts/write_reference.py. Change the code, and run that again. -->"


def settings() -> Iterator[str]:
    yield "# Settings"
    yield 'The keys of [a case file](../files/case.md). An unknown key is an error; `"TODO"` marks one to be filled in.'
    yield from _section(Settings, "")


def _section(model: type[BaseModel], prefix: str) -> Iterator[str]:
    """A table of the model's own keys, and then each section within it."""
    fields = {field.alias or name: field for name, field in model.model_fields.items()}
    inner = {name: found for name, field in fields.items() if (found := _model_in(field.annotation))}
    rows = [_setting(name, field) for name, field in fields.items() if name not in inner]
    yield _table(["key", "unit", "default", "meaning"], rows)
    for name, section in inner.items():
        path = prefix + name + ".NAME" * (typing.get_origin(fields[name].annotation) is dict)
        yield f"## `[{path}]`"
        yield f"{fields[name].description}."
        yield from _section(section, f"{path}.")


def _model_in(annotation: object) -> type[BaseModel] | None:
    if inspect.isclass(annotation) and not typing.get_origin(annotation) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, typing.get_args(annotation))), None)


def _setting(name: str, field: FieldInfo) -> list[str]:
    choices = _choices(field.annotation)
    unsaid = len(choices) > 1 and any(f"`{choice}`" not in field.description for choice in choices)
    default = "" if field.default in (None, "", {}, ()) else "required" if field.is_required() else None
    shown = f"`{json.dumps(field.default)}`" if default is None else default
    return [f"`{name}`", field.json_schema_extra["unit"], shown, field.description + _listed(choices * unsaid)]


def _choices(annotation: object) -> tuple[object, ...]:
    inner = typing.get_args(annotation)
    return inner if typing.get_origin(annotation) is typing.Literal else sum(map(_choices, inner), ())


def columns() -> Iterator[str]:
    yield "# Columns"
    yield "## Tables of a case"
    yield (
        "Columns in brackets may be left out, and an empty limit is no limit. Each `[qualities.NAME]` adds\n"
        "[columns of its own](../guides/value.md#blending)."
    )
    for name, declared in TABLES.items():
        yield f"### {name}"
        yield _columns(declared, brackets=True)
    yield "## Tables of a result"
    yield "Each is [written](../files/results.md) where it applies."
    for name, declared in (PLAN_TABLES | PIT_TABLES | PIT_SIDE_TABLES | SIDE_TABLES).items():
        yield f"### {name}.csv"
        yield _columns(declared, brackets=False)
    for name, declared in NETWORK_TABLES.items():
        yield f"### network/{name}.csv"
        yield _columns(declared, brackets=False)


def _columns(declared: Iterable[Column], *, brackets: bool) -> str:
    def row(column: Column) -> list[str]:
        name = f"[`{column.name}`]" if brackets and not column.required else f"`{column.name}`"
        return [name, column.unit, column.meaning + _listed(column.choices)]

    return _table(["column", "unit", "meaning"], map(row, declared))


def rules() -> Iterator[str]:
    yield "# Rules"
    yield "`pithaul verify` names a breach by these numbers, to within [its tolerances](../files/results.md#verifying)."
    yield _table(["rule", "meaning"], ([rule.number, rule.meaning] for rule in RULES))
    yield "## Limits"
    yield "As `bottlenecks.csv` and `relief.csv` name them. A ban is no amount, and has no price."
    limits = (
        [rule.number, limit.what, f"`{limit.setting}`", limit.noun, limit.unit, sense]
        for rule in RULES
        for limit in rule.limits
        for sense in ["a ban" if limit.ban else "at most" if limit.most else "at least"]
    )
    yield _table(["rule", "what", "limit", "in the report", "unit", "sense"], limits)
    yield "## What only `joint` honours"
    yield "`staged`, `bilevel` and `compare` refuse these by name before any solve. `evaluate` and `verify` take them."
    yield "\n".join(f"- {feature.name} (rule {rule.number})" for rule in RULES for feature in rule.joint_only)


def commands() -> Iterator[str]:
    program = typer.main.get_command(app)
    yield "# Commands"
    yield from _command(program)
    for name, command in program.commands.items():
        yield f"## {name}"
        yield from _command(command)


def _command(command: typer.core.TyperCommand) -> Iterator[str]:
    for paragraph in inspect.cleandoc(command.help).split("\n\n"):
        is_example = paragraph.startswith("\b")  # indented, so that the tests do not take it for one to run
        yield textwrap.indent(textwrap.dedent(paragraph.strip("\b\n")), "    ") if is_example else paragraph
    rows = []
    for given in command.params:
        words = [given.opts[0] if given.param_type_name == "option" else None, given.metavar]
        has_default = given.default is not None and given.default is not False
        default = "required" if given.required else f"`{given.default}`" if has_default else ""
        rows.append([f"`{' '.join(filter(None, words))}`", default, given.help])
    yield _table(["argument", "default", "meaning"], rows)


def python() -> Iterator[str]:
    yield "# Python"
    yield (
        "`import pithaul` does all that the commands do. Tables are [Polars](https://pola.rs) data frames with\n"
        "[these columns](columns.md), and progress goes to the `pithaul` logger at level `INFO`. For arguments,\n"
        "results and errors, see `help(pithaul.plan)` and so on, or this page on the site that `make docs` builds."
    )
    public = {name: getattr(pithaul, name) for name in sorted(pithaul.__all__, key=lambda name: not name.islower())}
    rows = ([f"`{name}{_parameters(thing)}`", inspect.getdoc(thing).split("\n\n")[0]] for name, thing in public.items())
    yield _table(["name", "summary"], rows)
    yield "::: pithaul"


def _parameters(thing: typing.Callable[..., object]) -> str:
    if inspect.isclass(thing):
        return ""
    bare = [each.replace(annotation=each.empty) for each in inspect.signature(thing).parameters.values()]
    return str(inspect.Signature(bare))


def _listed(choices: Iterable[object]) -> str:
    shown = [f"`{choice}`" for choice in choices if str(choice).strip()]
    return f": {', '.join(shown)}" if shown else ""


def _table(heads: list[str], rows: Iterable[list]) -> str:
    def line(cells: list) -> str:
        # A bar would end the cell, and the site shows one that is escaped in code with its backslash.
        texts = (str(cell).replace("`|`", "<code>|</code>").replace("|", "&#124;") for cell in cells)
        return "| " + " | ".join(" ".join(text.split()) for text in texts) + " |"

    return "\n".join([line(heads), "|---" * len(heads) + "|", *map(line, rows)])


def pages() -> dict[str, str]:
    """The text of each page, by its file's name."""
    writers = (settings, columns, rules, commands, python)
    return {f"{write.__name__}.md": "\n\n".join([*write(), NOTICE]) + "\n" for write in writers}


if __name__ == "__main__":
    for name, text in pages().items():
        (FOLDER / name).write_text(text, encoding="utf-8", newline="\n")
