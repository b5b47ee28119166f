"""A plan with ramps: each period's roads and faces on its ground, in 3D, and how the haul grows."""

from typing import Any

import numpy as np
import polars as pl
import scipy  # which loads ndimage at its first use

from pithaul.case.case import Case
from pithaul.case.rules import LEAST_LEEWAY
from pithaul.plans.plan import Result
from pithaul.report.figures.ground import Ground
from pithaul.report.figures.road_use import fullest_first, road_use
from pithaul.report.figures.scene import broken_line
from pithaul.report.figures.style import (
    GREEN,
    INK,
    MATERIALS,
    MUTED,
    SKY,
    STOCKPILE,
    Sketch,
    Trace,
    as_text,
    axis,
    colour_scale,
    period_axis,
    sketch,
)
from pithaul.report.hauls import along, faces, has_ramps, km_a_tonne, mean_haul, mean_hauls, names_by_road
from pithaul.roads.layout import road_lines
from pithaul.writers.landform import Landform

_LOADS = ("#2b8cde", "#5e3cc4", "#b5179e", "#e5202a")  # all dark enough to stand out from the rock
_LIFT = 0.2  # of a column's width, above the ground as it is drawn


def roads_on_the_ground(case: Case, result: Result, ground: Ground, heights: list[np.ndarray]) -> list[list[Trace]]:
    """The same traces for each of the periods' `heights`. A line's `meta` has its roads in order, for the page."""
    assert result.pit is not None and result.schedule is not None
    loads, names = fullest_first(road_use(case, result)), names_by_road(case)
    loads = loads.group_by("period", "road", maintain_order=True).agg(pl.sum("tonnes"), "from", "to", "words")
    lines, driven = road_lines(case), loads["road"].unique().to_list()
    lines = {road: _stepped(lines[road], ground) for road in driven}
    worked = result.schedule.filter(pl.col("tonnes") > 0).select("period", "cluster").unique()
    worked = faces(case, result.pit).join(worked, on="cluster", maintain_order="left")
    bar = {"title": {"text": "Road load<br>(t a period)"}, "thickness": 12, "len": 0.6, "outlinewidth": 0}
    scale = {"colorscale": colour_scale(_LOADS), "cmin": 0, "cmax": max(loads["tonnes"], default=1)}
    scale |= {"showscale": True, "colorbar": bar | {"exponentformat": "SI"}}
    untouched = ground.sampled(Landform(case, result).tops)
    overland = set(case.directions.filter(kind="surface")["road"])  # idle, these would only clutter the rim
    periods, used = [], set[int]()
    for period, height in enumerate(heights, 1):
        now = loads.filter(period=period)
        tonnes = dict(now["road", "tonnes"].rows())
        used |= tonnes.keys()
        shown = {road: _lifted(lines[road], ground, height) for road in used}
        gone = _mined_away({road: lines[road] for road in used}, ground, untouched, height)
        used -= gone | overland
        busy = {road: shown[road] for road in tonnes if road not in gone}
        shades = [round(tonnes[road]) for road, line in busy.items() for _ in range(len(line) + 1)]
        words = [
            f"<b>{as_text(names.get(road) or f'Road {starts[0]} → {ends[0]}')}</b><br>" + "<br>".join(each)
            for road, starts, ends, each in now["road", "from", "to", "words"].rows()
        ]
        middles = np.array([shown[road][len(shown[road]) // 2] for road in tonnes]).reshape(-1, 3)
        dug = worked.filter(period=period)
        centres = _lifted(dug["x", "y", "z"].to_numpy(), ground, height)
        lost = {road: shown[road] for road in tonnes if road in gone}
        idle = {road: shown[road] for road in sorted(used - tonnes.keys())}
        periods.append(
            [
                _lines("Driven", busy, width=10, color=shades, **scale) | {"showlegend": False},
                _lines("Driven, then mined away", lost, width=4, color=GREEN),
                _lines("Idle road", idle, width=2, color=MUTED),
                _dots("Loads", middles, words, size=3, opacity=0) | {"showlegend": False},
                _dots(
                    "Clusters worked",
                    centres,
                    [f"Cluster {as_text(c)}" for c in dug["cluster"]],
                    size=1.5,
                    color=STOCKPILE,
                )
                | {"customdata": dug["cluster"].to_list()},
            ]
        )
    return periods


def change_to(trace: Trace) -> Trace:
    """What the slider must set of a trace of `roads_on_the_ground`."""
    change = {name: trace[name] for name in ("x", "y", "z", "text", "meta", "customdata") if name in trace}
    return change | ({"line.color": trace["line"]["color"]} if "line" in trace else {})


def _stepped(line: np.ndarray, ground: Ground) -> np.ndarray:
    """With its own corners, and enough points between them to follow the ground."""
    far = along(line)
    steps = np.linspace(0, far[-1], int(2 * far[-1] / ground.spacing) + 2)
    steps = steps[ground.covers(np.column_stack([np.interp(steps, far, side) for side in line.T]))]
    steps = np.unique(np.r_[far, steps].round(1))
    return np.column_stack([np.interp(steps, far, side) for side in line.T])


def _lifted(points: np.ndarray, ground: Ground, height: np.ndarray) -> np.ndarray:
    """Just above their own height, or above the ground where that would hide them."""
    raised = np.fmax(points[:, 2], ground.height_at(height, points))
    return np.column_stack([points[:, :2], raised + _LIFT * ground.spacing])


def _mined_away(lines: dict[int, np.ndarray], ground: Ground, before: np.ndarray, after: np.ndarray) -> set[int]:
    """The roads that the digging has left in the air."""
    was, left = (scipy.ndimage.maximum_filter(np.where(np.isnan(z), -np.inf, z), 3) for z in (before, after))
    most = np.where(left < was, left + max(ground.grid.size[2] / 2, LEAST_LEEWAY), np.inf)
    return {road for road, line in lines.items() if (line[:, 2] > ground.height_at(most, line, order=0)).any()}


def _lines(name: str, lines: dict[int, np.ndarray], **pen: Any) -> Trace:
    look = {"type": "scatter3d", "mode": "lines", "name": name, "line": pen, "hoverinfo": "skip"}
    return look | broken_line(lines.values(), 1) | {"meta": list(lines)}


def _dots(name: str, points: np.ndarray, text: list[str], **marker: Any) -> Trace:
    look = {"type": "scatter3d", "mode": "markers", "name": name, "marker": marker, "hoverinfo": "text"}
    return look | dict(zip("xyz", points.round(1).T.tolist(), strict=True)) | {"text": text}


def haul_by_period(case: Case, result: Result) -> Sketch | None:
    if not has_ramps(case) or result.routes is None or (overall := mean_haul(case, result)) is None:
        return None
    hauls = mean_hauls(case, result)

    def series(name: str, rows: pl.DataFrame, *parts: str) -> Trace:
        km = dict(rows.group_by("period").agg(km_a_tonne(*parts)).rows())
        hover = f"Period %{{x}}<br>{name}: %{{y:,.2f}} km<extra></extra>"
        return {
            "name": name,
            "x0": 1,
            "dx": 1,
            "y": [km.get(t + 1) for t in range(case.periods)],
            "hovertemplate": hover,
        }

    parts = (("Along the bench", "bench", SKY), ("On ramps and roads", "roads", "#c9dcec"))
    data = [series(name, hauls, part) | {"type": "bar", "marker": {"color": colour}} for name, part, colour in parts]
    data += [
        series(name.capitalize(), hauls.filter(material=name))
        | {"type": "scatter", "mode": "lines+markers", "line": {"color": colour}}
        for name, colour in MATERIALS.items()
    ]
    level = {"x": [0.5, case.periods + 0.5], "y": [overall] * 2, "line": {"color": INK, "width": 1.3, "dash": "dot"}}
    data.append(
        {"type": "scatter", "mode": "lines", "name": f"Overall, {overall:,.2f} km", "hoverinfo": "skip"} | level
    )
    frame = {"xaxis": period_axis(case.periods), "yaxis": axis("Mean haul (km a tonne)", rangemode="tozero")}
    return sketch(data, barmode="stack", legend={"traceorder": "normal"}, **frame)
