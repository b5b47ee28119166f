"""How an override is written: `costs.haul=0.2`, `roads[A>B].capacity=2e5`, `sites.capacity=x0.9`."""

import re
from collections.abc import Mapping
from typing import Any

_FACTOR = re.compile(r"[*xX]\s*(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_CELL_CHANGE = re.compile(r"(\s*\w+\[.*\]\.[^=\]]*)=(.*)", re.DOTALL)


def split_change(text: str) -> tuple[str, str, str]:
    """`text.partition("=")`, but past any `=` in an id."""
    found = _CELL_CHANGE.fullmatch(text)
    return (found[1], "=", found[2]) if found else text.partition("=")


def factor_in(value: object) -> float | None:
    """0.9 for `*0.9` or `x0.9`; None for anything that is no factor."""
    found = _FACTOR.fullmatch(value.strip()) if isinstance(value, str) else None
    return float(found[1] + (found[2] or "")) if found else None


def as_written(overrides: Mapping[str, Any]) -> dict[str, str]:
    """Each value as `--set` takes it."""
    return {key: "" if value is None else _text(value) for key, value in overrides.items()}


def _text(value: object, nested: bool = False) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        return f"[{', '.join(_text(each, True) for each in value)}]"
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{_text(key, True)} = {_text(each, True)}' for key, each in value.items())}}}"
    return repr(value) if nested and isinstance(value, str) else str(value)
