"""One look for every figure. Figures are plain dicts until someone asks for a plotly `Figure`: that is far quicker."""

from collections.abc import Iterable, Sequence
from typing import Any

Trace = dict[str, Any]
Sketch = dict[str, Any]  # {"data": [traces], "layout": {...}}, nested as plotly.js takes it: no `marker_color`

INK, MUTED, RULE, IDLE = "#1d2733", "#5b6775", "#e6e9ed", "#c3c9d0"

# Okabe and Ito's colours, which stay apart under each kind of colour blindness.
BLUE, ORANGE, GREEN, PINK = "#0072b2", "#e69f00", "#009e73", "#cc79a7"
SKY, RED, YELLOW = "#56b4e9", "#d55e00", "#f0e442"
PALETTE = (BLUE, ORANGE, GREEN, PINK, SKY, RED, YELLOW, "#555555")
# A pushback has its colour in every chart. The yellow is darker, to show as a line.
TREE_COLOURS = (*PALETTE[:6], "#ddcc77", "#332288", "#882255", "#999933")
MATERIALS = {"ore": ORANGE, "waste": "#7d8b99"}
STOCKPILE = "#8c510a"
LIMIT = INK
SEQUENTIAL = ("#440154", "#46327e", "#365c8d", "#277f8e", "#1fa187", "#4ac16d", "#a0da39", "#fde725")  # viridis

_AXIS = {
    "gridcolor": RULE,
    "linecolor": IDLE,
    "zeroline": False,
    "automargin": True,
    "exponentformat": "SI",
    "title": {"font": {"color": MUTED, "size": 12}, "standoff": 8},
}
TEMPLATE = {
    "layout": {
        "font": {"family": 'system-ui, "Segoe UI", Roboto, Arial, sans-serif', "size": 12, "color": INK},
        "colorway": list(PALETTE),
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "margin": {"l": 60, "r": 20, "t": 36, "b": 48},
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "white", "bordercolor": IDLE, "font": {"color": INK}, "align": "left"},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        "xaxis": _AXIS,
        "yaxis": _AXIS,
    }
}

# plotly reads tags and entities in any text, `%{...}` in templates, and `$...$` as LaTeX where MathJax is loaded.
_LITERAL = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "%": "&#37;", "$": "&#36;"})


def as_text(name: object) -> str:
    """A user's name, as plotly must be given it to show it letter for letter."""
    return str(name).translate(_LITERAL)


def tree_colour(tree: int) -> str:
    return TREE_COLOURS[(tree - 1) % len(TREE_COLOURS)]


def colour_scale(colours: Sequence[str] = SEQUENTIAL) -> list[list[Any]]:
    return [[place / (len(colours) - 1), colour] for place, colour in enumerate(colours)]


def axis(title: str, **more: Any) -> dict[str, Any]:
    """An axis. Its `title` ends with the unit."""
    return {"title": {"text": title}, **more}


def period_axis(periods: int) -> dict[str, Any]:
    return axis("Period", range=[0.5, periods + 0.5], tick0=0, dtick=-(-periods // 24), showgrid=False)


def period_slider(steps: Iterable[tuple[object, dict[str, Any]]], active: int = 0) -> dict[str, Any]:
    """A slider from each step's label and its arguments to `restyle`. Labels are period numbers, and perhaps "All".

    The page hides it, and takes the step with the same label as its own slider; failing that, the `active` one.
    """
    return {
        "name": "period",
        "active": active,
        "currentvalue": {"prefix": "Period: "},
        "pad": {"t": 50},
        "steps": [{"label": str(label), "method": "restyle", "args": [change]} for label, change in steps],
    }


def sketch(data: Iterable[Trace], **layout: Any) -> Sketch:
    return {"data": list(data), "layout": {"template": TEMPLATE, "height": 380, **layout}}
