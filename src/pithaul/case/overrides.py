"""How an override is written: `costs.haul=0.2`, `roads[A>B].capacity=2e5`, `sites.capacity=x0.9`."""

import re
from collections.abc import Mapping
from typing import Any

from pithaul.errors import InputError, UnknownKey

MOST_DEPTH = 12  # of dotted parts, or of lists and tables in one another; no setting needs over 4
TOO_DEEP = f"has more than {MOST_DEPTH} dotted parts or nested brackets, which no setting has. Correct it"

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
    return {key: "" if value is None else _text(key, value) for key, value in overrides.items()}


def too_deep(key: str) -> InputError:
    return InputError(UnknownKey("--set", f'"{key[:40]}{"..." * (len(key) > 40)}" {TOO_DEEP}.'))


def _text(key: str, value: object, depth: int = 0) -> str:
    if depth > MOST_DEPTH:
        raise too_deep(key)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        return f"[{', '.join(_text(key, each, depth + 1) for each in value)}]"
    if isinstance(value, Mapping):
        pairs = (f"{_text(key, name, depth + 1)} = {_text(key, each, depth + 1)}" for name, each in value.items())
        return f"{{{', '.join(pairs)}}}"
    return repr(value) if depth and isinstance(value, str) else str(value)
