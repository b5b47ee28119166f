"""Buttons, notes and stepped colours for the figures of the pit."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

from pithaul.report.figures.style import IDLE, MUTED, period_slider


def choices(arguments: Mapping[str, list[Any]], kind: str = "buttons", active: int = 0) -> dict[str, Any]:
    """Buttons or a dropdown at the top right, from each label and its arguments to `restyle`."""
    return {
        "type": kind,
        "direction": "right" if kind == "buttons" else "down",
        "active": active,
        "x": 1,
        "xanchor": "right",
        "y": 1.01,
        "yanchor": "bottom",
        "bgcolor": "white",
        "bordercolor": IDLE,
        "buttons": [{"label": label, "method": "restyle", "args": args} for label, args in arguments.items()],
    }


def slider_for(changes: Sequence[dict[str, Any]], traces: list[int], active: int) -> dict[str, Any]:
    """The period slider, with a change for each period that touches only `traces`."""
    slider = period_slider(enumerate(changes, 1), active)
    for step in slider["steps"]:
        step["args"].append(traces)
    return slider


def footnote(text: str, drop: int = 0) -> dict[str, Any]:
    place = {"xref": "paper", "yref": "paper", "x": 1, "y": 0, "xanchor": "right", "yanchor": "top", "yshift": -drop}
    return {"text": text, "showarrow": False, "font": {"size": 11, "color": MUTED}, **place}


def stepped_scale(colours: Sequence[str]) -> list[list[Any]]:
    """Equal bands with no blending: on a range of -0.5 to len - 0.5, the value n has the nth colour."""
    scale: list[list[Any]] = []
    start = 0
    for colour, run in groupby(colours):
        end = start + len(list(run))
        scale += [[round(start / len(colours), 7), colour], [round(end / len(colours), 7), colour]]
        start = end
    return scale
