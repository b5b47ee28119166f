"""Buttons, notes, stepped colours and packed arrays for the figures of the pit."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from pithaul.report.figures.style import IDLE, MUTED, SEQUENTIAL, period_slider

PERIOD_BAR: dict[str, Any] = {"title": {"text": "Dug in<br>period"}, "thickness": 12, "len": 0.7, "outlinewidth": 0}


def choices(
    arguments: Mapping[str, list[Any]], method: str = "restyle", kind: str = "buttons", active: int = 0
) -> dict[str, Any]:
    """Buttons or a dropdown at the top left, from each label and its arguments to `method`."""
    return {
        "type": kind,
        "direction": "right" if kind == "buttons" else "down",
        "active": active,
        "x": 0,
        "xanchor": "left",
        "y": 1.01,
        "yanchor": "bottom",
        "bgcolor": "white",
        "bordercolor": IDLE,
        "buttons": [{"label": label, "method": method, "args": args} for label, args in arguments.items()],
    }


def slider_for(steps: Iterable[tuple[object, dict[str, Any]]], traces: list[int], active: int) -> dict[str, Any]:
    """The period slider, from each step's label and its change, which touches only `traces`."""
    slider = period_slider(steps, active)
    for step in slider["steps"]:
        step["args"].append(traces)
    return slider


def frame_slider(periods: list[list[dict[str, Any]]], active: int) -> dict[str, Any]:
    """The period slider, from each period's change to each of the first traces, where these change in unlike ways."""
    at_once = {"mode": "immediate", "frame": {"duration": 0, "redraw": True}, "transition": {"duration": 0}}
    slider = period_slider(((period, {"data": changes}) for period, changes in enumerate(periods, 1)), active)
    for step in slider["steps"]:
        step |= {"method": "animate", "args": [*step["args"], at_once]}
    return slider


def footnote(text: str, drop: int = 0) -> dict[str, Any]:
    place = {"xref": "paper", "yref": "paper", "x": 1, "y": 0, "xanchor": "right", "yanchor": "top", "yshift": -drop}
    return {"text": text, "showarrow": False, "font": {"size": 11, "color": MUTED}, **place}


def period_colours(count: int) -> list[str]:
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in SEQUENTIAL])
    places = np.linspace(1, len(stops) - 1, count)  # the darkest would hide the relief
    channels = np.column_stack([np.interp(places, range(len(stops)), channel) for channel in stops.T])
    return [f"#{bytes(rgb).hex()}" for rgb in channels.round().astype(int).tolist()]


def stepped_scale(colours: Sequence[str]) -> list[list[Any]]:
    """Equal bands with no blending: on a range of -0.5 to len - 0.5, the value n has the nth colour."""
    scale: list[list[Any]] = []
    start = 0
    for colour, run in groupby(colours):
        end = start + len(list(run))
        scale += [[round(start / len(colours), 7), colour], [round(end / len(colours), 7), colour]]
        start = end
    return scale


def packed(values: np.ndarray, dtype: str) -> dict[str, str]:
    """`dtype` is one of plotly's: u1, u2, u4, i2, f4 and so on."""
    data = np.ascontiguousarray(values, f"<{dtype}").tobytes()
    shape = {"shape": ",".join(map(str, values.shape))} if values.ndim > 1 else {}
    return {"dtype": dtype, "bdata": base64.b64encode(data).decode("ascii"), **shape}


def packed_counts(values: np.ndarray) -> dict[str, str]:
    """Whole numbers from 0, in as few bytes as hold them."""
    return packed(values, f"u{np.min_scalar_type(int(values.max(initial=0))).itemsize}")
