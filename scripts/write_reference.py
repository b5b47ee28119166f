"""Rewrite the tables of docs/inputs.md from the code: python scripts/write_reference.py"""

import json
import re
import typing
from pathlib import Path

from pydantic import BaseModel

from pithaul.case.columns import TABLES
from pithaul.readers.settings_file import known_keys

PAGE = Path(__file__).resolve().parents[1] / "docs" / "inputs.md"


def settings_table() -> str:
    lines = ["| key | unit | default | meaning |", "|---|---|---|---|"]
    keys = known_keys()
    for name, field in keys.items():
        if any(other.startswith(f"{name}.") for other in keys):
            lines.append(f"| **`[{name}]`** | | | {field.description} |")
            continue
        default = "required" if field.is_required() else _shown(field.default)
        choices = typing.get_args(field.annotation) if typing.get_origin(field.annotation) is typing.Literal else ()
        unsaid = (
            [f"`{choice}`" for choice in choices] if any(f"`{c}`" not in field.description for c in choices) else []
        )
        meaning = field.description + (f": {', '.join(unsaid)}" if len(unsaid) > 1 else "")
        lines.append(f"| `{name}` | {field.json_schema_extra['unit']} | {default} | {meaning} |")
    return "\n".join(lines)


def columns_table() -> str:
    lines = ["| table | column | unit | meaning |", "|---|---|---|---|"]
    for table, columns in TABLES.items():
        for place, column in enumerate(columns):
            name = f"`{column.name}`" if column.required else f"[`{column.name}`]"
            choices = f": {', '.join(f'`{choice}`' for choice in column.choices)}" if column.choices else ""
            lines.append(f"| {'' if place else f'**{table}**'} | {name} | {column.unit} | {column.meaning}{choices} |")
    return "\n".join(lines)


def _shown(default: object) -> str:
    return "" if default in (None, "", {}, ()) or isinstance(default, BaseModel) else f"`{json.dumps(default)}`"


def rewritten(page: str) -> str:
    for name, table in (("settings", settings_table()), ("columns", columns_table())):
        start, end = f"<!-- {name} -->", f"<!-- /{name} -->"
        page = re.sub(f"(?s){start}.*{end}", f"{start}\n{table}\n{end}".replace("\\", r"\\"), page)
    return page


if __name__ == "__main__":
    PAGE.write_text(rewritten(PAGE.read_text(encoding="utf-8")), encoding="utf-8", newline="\n")
