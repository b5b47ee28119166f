"""One bench from above: what is mined, being mined and still to come."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.plans.plan import Pit, Result
from pithaul.report.figures.controls import (
    PERIOD_BAR,
    choices,
    footnote,
    packed_counts,
    period_colours,
    slider_for,
    stepped_scale,
)
from pithaul.report.figures.ground import AIR, Ground, cluster_periods, sample_ground
from pithaul.report.figures.scene import WHOLE_METRES, broken_line
from pithaul.report.figures.style import INK, MUTED, ORANGE, Sketch, Trace, as_text, axis, sketch
from pithaul.report.hauls import has_ramps
from pithaul.roads.layout import road_lines
from pithaul.words import in_periods

STATES = {"Mined": "#27496d", "Being mined": ORANGE, "Still to come": "#b5dbf2", "Left in place": "#ebe8e1"}
_PART_MINED = "#b08968"
_MOST_CELLS = 1_000_000  # over all benches
_MOST_COLUMNS = 60_000
_CHANGED = [0, 3, 4, 5, 7]  # the traces that the slider touches: the rock, three keys of states, and the key of periods


def bench_plan(case: Case, result: Result) -> Sketch | None:
    if case.blocks is None or result.pit is None or result.schedule is None:
        return None
    pit, grid = result.pit, case.blocks.grid
    most = min(_MOST_COLUMNS, _MOST_CELLS // max(pit.clusters["bench"].n_unique(), 1))
    if (ground := sample_ground(case.blocks, pit, most // 2 if grid.rotation else most)) is None:
        return None
    first, last = cluster_periods(pit, result.schedule, case.periods)
    # Cells hold their span of periods, so that the slider has only to change the colours.
    spans, span_of = np.unique(np.column_stack([last, first]), axis=0, return_inverse=True)
    code = np.append(span_of.ravel() + 2, [0, 1])  # AIR and STAYS index the two at the end
    frame, cells = north_up(ground, most)
    level = np.rint((pit.clusters["z"].to_numpy() - grid.origin[2]) / grid.size[2]).astype(int)
    levels = np.unique(level)[::-1]
    shown = int(np.bincount(level, pit.clusters["tonnes"].to_numpy())[levels].argmax())
    maps = [packed_counts(code[cells[..., k]]) for k in levels]
    named = (first <= case.periods) | (not case.settings.rules.leave_in_ground)  # the rest may lie off the map
    marks = [_marks(pit, np.flatnonzero((level == k) & named), first, last, case.periods) for k in levels]
    steps = [("All", _whole_plan(spans, case.periods))]
    steps += [(str(period), _during(spans, period, case.periods)) for period in range(1, case.periods + 1)]
    rock = {"type": "heatmap", "z": maps[shown], "zmin": -0.5, "zmax": len(spans) + 1.5, **frame}
    rock |= {"colorscale": steps[0][1]["colorscale"][0], "showscale": False, "hoverinfo": "skip"}
    dot = {"size": 6, "color": "white", "line": {"color": INK, "width": 1}}
    centres = {"type": "scatter", "mode": "markers", "name": "Cluster centres", "marker": dot, "hoverinfo": "text"}
    ramps, floors = has_ramps(case), grid.origin[2] + grid.size[2] * (levels - 0.5)
    roads = _driven_on(case, result, floors) if ramps else [_in_plan(road_lines(case).values())] * len(levels)
    lines = {
        "type": "scatter",
        "mode": "lines",
        "hoverinfo": "skip",
        "line": {"color": INK if ramps else MUTED, "width": 1 + ramps},
    }
    lines["name"] = "Roads on this bench" if ramps else "Roads, at any height"
    buttons = {}
    for k, floor, bench, mark, road in zip(levels, floors, maps, marks, roads, strict=True):
        number = pit.clusters["bench"].filter(level == k)[0]
        change = {"z": [bench, None]} | {name: [None, values] for name, values in mark.items()}
        if ramps:
            change = {name: [*values, road.get(name)] for name, values in change.items()}
        buttons[f"Bench {number}, floor at {floor:,g} m"] = [change, list(range(2 + ramps))]
    x, y = edges(frame["x0"], frame["dx"], cells.shape[1]), edges(frame["y0"], frame["dy"], cells.shape[0])
    return sketch(
        [
            rock,
            centres | marks[shown],
            lines | roads[shown],
            *_keys(case.periods, bool(((first <= case.periods) & (last > case.periods)).any())),
        ],
        xaxis=axis("Easting (m)", range=x, showgrid=False, **WHOLE_METRES),
        yaxis=axis("Northing (m)", range=y, showgrid=False, scaleanchor="x", **WHOLE_METRES),
        updatemenus=[choices(buttons, kind="dropdown", active=shown)],
        sliders=[slider_for(steps, _CHANGED, 0)],
        annotations=[footnote(ground.resolution, drop=28)],
        legend={"orientation": "v", "x": 1.01, "y": 1, "yanchor": "top"},
        margin={"t": 44, "r": 180},
        height=560,
    )


def _driven_on(case: Case, result: Result, floors: np.ndarray) -> list[Trace]:
    """For each bench, the roads that are ever driven between its floor and its crest."""
    assert case.blocks is not None and result.road_loads is not None
    driven, bench = set(result.road_loads["road"]), case.blocks.grid.size[2]
    lines = [(line, line[:, 2].mean() + 0.01) for road, line in road_lines(case).items() if road in driven]
    return [_in_plan(line for line, z in lines if floor <= z < floor + bench) for floor in floors]


def _in_plan(lines: Iterable[np.ndarray]) -> Trace:
    return {name: values for name, values in broken_line(lines).items() if name != "z"}


def north_up(ground: Ground, most: int) -> tuple[dict[str, float], np.ndarray]:
    """A raster's place in the world, and its cells by northing, easting and level. A turned grid is sampled anew."""
    grid = ground.grid
    dx, dy = (size * ground.stride for size in grid.size[:2])
    if not grid.rotation:
        x, y, _ = grid.centres(ground.i, ground.j, np.zeros(1))
        return {"x0": float(x[0]), "dx": dx, "y0": float(y[0]), "dy": dy}, ground.cells.transpose(1, 0, 2)
    i, j = (along[[0, -1]] + np.array([-0.5, 0.5]) * ground.stride for along in (ground.i, ground.j))
    x, y, _ = grid.centres(np.repeat(i, 2), np.tile(j, 2), np.zeros(1))
    step = max(math.sqrt(np.ptp(x) * np.ptp(y) / most), min(dx, dy) / 6)
    east, north = np.meshgrid(*(np.arange(ends.min() + step / 2, ends.max(), step) for ends in (x, y)))
    turned = (east - x[0] + 1j * (north - y[0])) * np.exp(-1j * math.radians(grid.rotation))
    across, along = np.floor(turned.real / dx).astype(int), np.floor(turned.imag / dy).astype(int)
    bordered = np.pad(ground.cells, ((1, 1), (1, 1), (0, 0)), constant_values=AIR)
    cells = bordered[across.clip(-1, len(ground.i)) + 1, along.clip(-1, len(ground.j)) + 1]
    return {"x0": float(east[0, 0]), "dx": step, "y0": float(north[0, 0]), "dy": step}, cells


def edges(centre: float, step: float, count: int) -> list[float]:
    return [centre - step / 2, centre + step * (count - 0.5)]


def _whole_plan(spans: np.ndarray, periods: int) -> dict[str, Any]:
    colours, left = period_colours(periods), STATES["Left in place"]
    ends = [
        colours[last - 1] if last <= periods else _PART_MINED if first <= periods else left for last, first in spans
    ]
    scale = stepped_scale(["#ffffff", left, *ends])
    return {"colorscale": [scale, None, None, None, None], "visible": [True, False, False, False, True]}


def _during(spans: np.ndarray, period: int, periods: int) -> dict[str, Any]:
    mined, working, to_come, left = STATES.values()

    def state(last: int, first: int) -> str:
        if first > period:
            return to_come if first <= periods else left
        return mined if last < period else working if last <= periods else _PART_MINED

    scale = stepped_scale(["#ffffff", left, *(state(*span) for span in spans.tolist())])
    return {"colorscale": [scale, None, None, None, None], "visible": [True, True, True, True, False]}


def _marks(pit: Pit, places: np.ndarray, first: np.ndarray, last: np.ndarray, periods: int) -> dict[str, list[Any]]:
    clusters = pit.clusters[places].with_columns(first=pl.Series(first[places]), last=pl.Series(last[places]))
    text = [
        f"<b>{as_text(name)}</b>, loaded at {as_text(site)}<br>{tonnes:,.0f} t, with {ore:,.0f} t of ore<br>"
        + _when(start, end, periods)
        for name, site, tonnes, ore, start, end in clusters[
            "id", "site", "tonnes", "ore_tonnes", "first", "last"
        ].rows()
    ]
    return {"x": clusters["x"].round(1).to_list(), "y": clusters["y"].round(1).to_list(), "text": text}


def _when(start: int, end: int, periods: int) -> str:
    if start > periods:
        return "Not in the schedule"
    return (
        f"Mined {in_periods(range(start, end + 1))}" if end <= periods else f"Started in period {start}, not finished"
    )


def _keys(periods: int, part_mined: bool) -> list[Trace]:
    """Traces with no points, for the legend and the colour bar."""
    empty = {"type": "scatter", "mode": "markers", "x": [None], "y": [None]}
    square = {"symbol": "square", "size": 12}
    states = [
        empty | {"name": name, "marker": square | {"color": colour}, "visible": name == "Left in place"}
        for name, colour in STATES.items()
    ]
    bar = PERIOD_BAR | {"y": 0, "yanchor": "bottom", "tick0": 1, "dtick": -(-periods // 12)}
    scale = {"colorscale": stepped_scale(period_colours(periods)), "cmin": 0.5, "cmax": periods + 0.5, "colorbar": bar}
    unfinished = [empty | {"name": "Part mined", "marker": square | {"color": _PART_MINED}}] if part_mined else []
    return [*states, empty | {"showlegend": False, "marker": {"color": [1], "showscale": True, **scale}}, *unfinished]
