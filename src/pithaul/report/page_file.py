"""A template, its figures and plotly.js, packed into one HTML file."""

import json
import math
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

_ASSETS = Path(__file__).parent / "assets"


def rendered(template: str, **parts: Any) -> str:
    return _templates().get_template(template).render(**parts)


def load_templates() -> None:
    """Those of a plan's page, and plotly.js, ahead of their use."""
    for template in ("base.html", "parts.html", "plan.html"):
        _templates().get_template(template)
    _plotly_js()


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_ASSETS),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["packed"] = _packed
    templates.globals |= {"asset": lambda name: _whole(_ASSETS / name), "plotly_js": _plotly_js}
    return templates


@cache
def _whole(path: Path) -> Markup:
    return Markup(path.read_text(encoding="utf-8"))


def _plotly_js() -> Markup:
    """Found without importing plotly, which takes longer than the rest of the page."""
    plotly = find_spec("plotly")
    if plotly is None or plotly.origin is None:
        raise ModuleNotFoundError("The report needs plotly: pip install plotly", name="plotly")
    return _whole(Path(plotly.origin).parent / "package_data" / "plotly.min.js")


def _packed(data: Any) -> Markup:
    """JSON for a script element. With no `<` in it, no name can end the element."""
    try:
        text = _json(data)
    except ValueError:  # a NaN, which JSON lacks; seldom, so not looked for beforehand
        text = _json(_finite(data))
    return Markup(text.replace("<", "\\u003c"))


def _json(data: Any) -> str:
    return json.dumps(data, separators=(",", ":"), ensure_ascii=False, allow_nan=False, default=lambda a: a.tolist())


def _finite(data: Any) -> Any:
    if isinstance(data, dict):
        return {key: _finite(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_finite(value) for value in data]
    if hasattr(data, "tolist"):
        return _finite(data.tolist())
    return None if isinstance(data, float) and not math.isfinite(data) else data
