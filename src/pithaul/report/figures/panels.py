"""Small charts by period, side by side, each on its own scale."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pithaul.report.figures.style import LIMIT, Sketch, Trace, axis, period_axis, sketch

_PANEL, _BETWEEN = 170, 76  # pixels


@dataclass(frozen=True)
class Panel:
    """`title` and `unit` are ready for plotly: names in them have been through `as_text`."""

    title: str
    unit: str
    traces: list[Trace]


def side_by_side(panels: Sequence[Panel], periods: int, barmode: str = "stack") -> Sketch:
    across = 2 if len(panels) == 4 else min(len(panels), 3)
    height = -(-len(panels) // across) * (_PANEL + _BETWEEN) - _BETWEEN
    data: list[Trace] = []
    layout: dict[str, Any] = {"annotations": []}
    for count, panel in enumerate(panels):
        row, column = divmod(count, across)
        number = str(count + 1) if count else ""
        left, top = column / across, 1 - row * (_PANEL + _BETWEEN) / height
        data += [trace | {"xaxis": f"x{number}", "yaxis": f"y{number}"} for trace in panel.traces]
        wide = {"domain": [left, left + 1 / across - 0.08 * (across > 1)], "dtick": -(-periods // (24 // across))}
        layout[f"xaxis{number}"] = period_axis(periods) | wide | {"anchor": f"y{number}"}
        tall = [max(top - _PANEL / height, 0), top]
        layout[f"yaxis{number}"] = axis(panel.unit, domain=tall, anchor=f"x{number}", rangemode="tozero", nticks=5)
        title = {"text": f"<b>{panel.title}</b>", "showarrow": False, "xanchor": "left", "yanchor": "bottom"}
        layout["annotations"].append(title | {"xref": "paper", "yref": "paper", "x": left, "y": top, "yshift": 2})
    frame = {"height": height + 116, "margin": {"t": 64, "b": 52, "r": 0}}
    legend = {"y": 1 + 30 / height, "traceorder": "normal"}
    return sketch(keyed_once(data), **layout, **frame, legend=legend, showlegend=True, barmode=barmode)


def bars(name: str, amounts: np.ndarray, colour: str, unit: str) -> Trace:
    """One for each period."""
    hover = f"Period %{{x}}<br>{name}: %{{y:,.0f}} {unit}<extra></extra>"
    look = {"marker": {"color": colour}, "hovertemplate": hover}
    return {"type": "bar", "name": name, "x0": 1, "dx": 1, "y": amounts.tolist(), **look}


def limit_line(label: str, limit: np.ndarray, unit: str = "t", least: bool = False) -> Trace:
    """Level across each period, and broken where there is no limit."""
    return {
        "type": "scatter",
        "mode": "lines",
        "name": label,
        "x": (np.repeat(np.arange(len(limit)), 2) + np.tile([0.5, 1.5], len(limit))).tolist(),
        "y": [value if np.isfinite(value) else None for value in np.repeat(limit, 2).tolist()],
        "line": {"color": LIMIT, "width": 1.3, "dash": "dot" if least else "solid"},
        "hovertemplate": f"{label} %{{y:{',.0f' if unit == 't' else ',.4~f'}}} {unit}<extra></extra>",
    }


def keyed_once(data: list[Trace]) -> list[Trace]:
    first = {trace["name"]: trace for trace in reversed(data)}
    return [trace | {"legendgroup": trace["name"], "showlegend": first[trace["name"]] is trace} for trace in data]
