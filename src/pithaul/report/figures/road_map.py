"""Maps of the roads: their loads and closures period by period, or where a case with no plan is too tight."""

from collections import defaultdict
from math import ceil
from typing import Any

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.case.limits import road_capacity, road_closures, road_ids
from pithaul.plans.movements import movements
from pithaul.plans.plan import Plan, Result
from pithaul.plans.traffic import closed_periods
from pithaul.report.figures.benches import north_up
from pithaul.report.figures.controls import packed, slider_for
from pithaul.report.figures.dumps import Heaps
from pithaul.report.figures.ground import AIR, period_ends, sample_ground
from pithaul.report.figures.mine_map import MineMap, legend, line_trace
from pithaul.report.figures.road_use import OVER, USES, fullest_first, road_use
from pithaul.report.figures.style import INK, Sketch, Trace, as_text, colour_scale
from pithaul.report.hauls import has_ramps, last_hauled, names_by_road
from pithaul.report.limit_words import changes_needed, measure, place_name
from pithaul.words import in_periods

_WIDTHS = (2, 3.5, 5, 6.5, 8, 9.5)  # a trace has one width and one colour, and a trace for each road would be slow
_COLOURS = list(USES.values())
_COLUMN_PERIODS, _MOST_COLUMNS, _MOST_CONTOURS = 50_000, 5_000, 20

Pen = tuple[int, int]  # places in USES and _WIDTHS


def road_map(case: Case, result: Result, heaviest: float | None = None) -> Sketch | None:
    """`heaviest` is the load of the widest line, for maps that share a scale."""
    if result.road_loads is None:
        return None
    ground, loads = MineMap(case), fullest_first(road_use(case, result))
    heaviest = heaviest or heaviest_load(result)
    names = {road: as_text(f"Road {a} – {b}") for road, (a, b) in enumerate(case.roads["from", "to"].rows(), 1)}  # noqa: RUF001
    names |= {road: as_text(name) for road, name in names_by_road(case).items()}
    views = {"All": _View(loads.unique(["road", "from"], keep="first", maintain_order=True), heaviest, dated=True)}
    views |= {str(t): _View(loads.filter(period=t), heaviest) for t in range(1, case.periods + 1)}

    closed = closed_roads(case, result)
    for road, periods in closed.items():
        views["All"].close(road, f"Closed {in_periods(periods)}")
        for period in periods:
            views[str(period)].close(road, "Closed")

    pens = sorted({pen for view in views.values() for pen in view.roads})
    ever, ramps = sorted(views["All"].details), has_ramps(case)
    if ramps:  # those of different periods lie across each other
        del views["All"]

    def traffic(view: _View) -> list[Trace]:
        lines = [line_trace(ground.along(view.roads.get(pen, ())), _COLOURS[pen[0]], _WIDTHS[pen[1]]) for pen in pens]
        over = ground.middles(road for (use, _), roads in view.roads.items() if use == OVER for road in roads)
        driven = sorted(view.details) if ramps else ever
        details = ["<br>".join(view.details.get(road, ["No load"])) for road in driven]
        lines += [_dashes(ground.along(view.closed))] if closed else []
        return [*lines, _crosses(over), _hover(ground.middles(driven), [names[road] for road in driven], details)]

    steps, shown, bare = [traffic(view) for view in views.values()], 0, None
    if ramps:
        steps = [[*under, *over] for under, over in zip(_contours(case, result), steps, strict=True)]
        shown, lasting = last_hauled(case, result) - 1, pl.all_horizontal(pl.col("needs", "stands_on").is_null())
        bare = case.directions.filter(lasting, kind="drawn")["road"].unique().sort().to_list()
    heaps = Heaps(case, result, _COLUMN_PERIODS)
    ends = [-1 if label == "All" else int(label) - 1 for label in views]
    steps = [[*heaps.in_plan(end), *step] for end, step in zip(ends, steps, strict=True)]
    first, changing = steps[shown], ("x", "y", "customdata", *["text"] * ramps, *["z"] * bool(ramps or case.dumps))
    changes = ({name: [trace.get(name) for trace in step] for name in changing} for step in steps)
    slider = slider_for(zip(views, changes, strict=True), list(range(1, len(first) + 1)), shown)
    title = f"<b>Use of capacity</b><br>Widest line:<br>{heaviest:,.0f} t a period<br> "
    key = _key() + ([_dashes({"x": [None], "y": [None]}) | {"showlegend": True}] if closed else [])
    return ground.drawn([*first, *key], bare, sliders=[slider], legend=legend(title))


def heaviest_load(result: Result) -> float:
    return 0.0 if result.road_loads is None else max(result.road_loads["tonnes"], default=0.0)


class _View:
    """One step of the slider. A road takes the colour of its fuller direction, and the width of its heavier one."""

    def __init__(self, loads: pl.DataFrame, heaviest: float, dated: bool = False) -> None:
        self.details: dict[int, list[str]] = defaultdict(list)
        pens: dict[int, Pen] = {}
        for road, end, period, tonnes, use, words in loads["road", "to", "period", "tonnes", "use", "words"].rows():
            width = ceil(len(_WIDTHS) * (tonnes / heaviest)) - 1 if tonnes > 0 else 0
            before = pens.get(road, (0, 0))
            pens[road] = (max(use, before[0]), max(width, before[1]))
            self.details[road].append(f"To {as_text(end)}: {words}" + (f" in period {period}" if dated else ""))
        self.roads: dict[Pen, list[int]] = defaultdict(list)
        for road, pen in pens.items():
            self.roads[pen].append(road)
        self.closed: list[int] = []

    def close(self, road: int, words: str) -> None:
        self.closed.append(road)
        self.details[road].append(words)


def _dashes(points: dict[str, Any]) -> Trace:
    return line_trace(points, INK, 2, name="Closed") | {"line": {"color": INK, "width": 2, "dash": "dash"}}


def _contours(case: Case, result: Result) -> list[list[Trace]]:
    """For each period, the ground at its end, if there is any to show."""
    most = min(_MOST_COLUMNS, _COLUMN_PERIODS // case.periods)
    if case.blocks is None or result.pit is None or (ground := sample_ground(case.blocks, result.pit, most)) is None:
        return [[]] * case.periods
    frame, cells = north_up(ground, most)
    rows, columns = np.indices(cells.shape[:2])
    places = frame["x0"] + frame["dx"] * columns + 1j * (frame["y0"] + frame["dy"] * rows)
    i, j = ground.grid.columns_at(np.asarray(places))
    rock = (cells != AIR).any(axis=2)
    i, j = i.clip(0, ground.grid.shape[0] - 1), j.clip(0, ground.grid.shape[1] - 1)
    heights = [np.where(rock, height[i, j], np.nan) for height, _ in period_ends(case, result)]
    low, high, bench = float(np.nanmin(heights)), float(np.nanmax(heights)), ground.grid.size[2]
    levels = {
        "start": low + bench / 2,
        "end": high + bench / 2,
        "size": bench * max(ceil((high - low) / bench / _MOST_CONTOURS), 1),
    }
    look = {"type": "contour", "contours": levels, "colorscale": colour_scale(("#d9cdb8", "#ffffff")), "zorder": -2}
    look |= {"line": {"color": "#c2b39a", "width": 0.5}, "showscale": False, "hoverinfo": "skip", **frame}
    return [[look | {"z": packed(height, "f4")}] for height in heights]


def _crosses(points: dict[str, Any]) -> Trace:
    """Overloads stay plain in a grey print."""
    marker = {"symbol": "x", "size": 11, "color": _COLOURS[OVER], "line": {"color": "white", "width": 1}}
    return {"type": "scatter", "mode": "markers", "marker": marker, "hoverinfo": "skip", "showlegend": False, **points}


def _hover(points: dict[str, Any], names: list[str], details: list[str]) -> Trace:
    return {
        "type": "scatter",
        "mode": "markers",
        "name": "Loads",
        "marker": {"size": 14, "opacity": 0},
        "text": names,
        "customdata": details,
        "hovertemplate": "<b>%{text}</b><br>%{customdata}<extra></extra>",
        "showlegend": False,
        **points,
    }


def _key() -> list[Trace]:
    key = [line_trace({"x": [None], "y": [None]}, colour, 5, name=use, showlegend=True) for use, colour in USES.items()]
    key[OVER] |= {"mode": "lines+markers", "marker": _crosses({})["marker"]}
    return key


def closed_roads(case: Case, result: Result) -> dict[int, list[int]]:
    """The periods in which each road is closed in this plan, or by dates alone without one. Roads count from 1."""
    shut = road_capacity(case) == 0
    if result.schedule is not None and result.routes is not None and any(c.clusters for c in road_closures(case)):
        for directions, during, _ in closed_periods(case, movements(case, Plan(result.schedule, result.routes)).mined):
            shut[:, directions] |= during[:, None]
    periods, ways = np.nonzero(shut)
    closed = pl.DataFrame({"road": case.directions["road"].gather(ways), "period": periods + 1})
    return dict(closed.group_by("road").agg(pl.col("period").unique().sort()).sort("road").rows())


_MARK = USES["Over capacity"]
_MOST_LABELLED = 12


def relief_map(case: Case, result: Result) -> Sketch | None:
    """The mine, with each limit of `result.relief` ringed. The limit of the whole mine has no place on it."""
    if result.road_loads is not None:
        return None
    ground = MineMap(case)
    if result.relief is None:
        return ground.drawn([])
    roads: list[int] = []
    x: list[float] = []
    y: list[float] = []
    labels, details = [], []
    for (what, name), limits in result.relief.group_by("what", "id", maintain_order=True):
        if what == "road":
            found = case.directions["road"].filter(road_ids(case) == name).to_list()
            roads += found
            at = ground.middles(found)
        elif what in ("site", "destination"):
            places = case.standing(case.sites if what == "site" else case.destinations).filter(id=name)
            places = places.drop_nulls("x")
            at = places["x", "y"].to_dict(as_series=False)
        else:
            continue
        x, y = x + at["x"], y + at["y"]
        labels += [as_text(place_name(what, name, case))] * len(at["x"])
        details += [_needs(changes_needed(limits, case))] * len(at["x"])
    rings = {
        "type": "scatter",
        "mode": "markers+text" if len(x) <= _MOST_LABELLED else "markers",
        "name": "Limit to ease",
        "x": x,
        "y": y,
        "text": labels,
        "textposition": "bottom center",
        "textfont": {"color": _MARK, "weight": 700, "shadow": "auto"},
        "customdata": details,
        "marker": {"symbol": "circle-open", "size": 30, "color": _MARK, "line": {"width": 3}},
        "hovertemplate": "<b>%{text}</b><br>%{customdata}<extra></extra>",
    }
    return ground.drawn([line_trace(ground.along(roads), _MARK, 6), rings])


def _needs(changes: pl.DataFrame) -> str:
    return "<br>".join(
        as_text(f"{limit} {measure(needed, unit)} in place of {measure(amount, unit)}, {in_periods(periods)}")
        for _, _, limit, amount, needed, unit, periods in changes.rows()
    )
