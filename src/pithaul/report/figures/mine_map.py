"""What every map stands on: the roads in plan and to scale, with the sites and destinations."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.report.figures.style import GREEN, IDLE, INK, PINK, STOCKPILE, Sketch, Trace, as_text, axis, sketch
from pithaul.report.hauls import has_ramps
from pithaul.roads.layout import road_lines

_FINEST = 1 / 4000  # of the mine's width: a bend smaller than this cannot be seen, and would be stored for each period
_MOST_LABELLED = 30  # more names than this hide the roads; hovering still gives them


class MineMap:
    """Roads are numbered from 1, as in `road_loads`."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self._sites = case.standing(case.sites.clear() if has_ramps(case) else case.sites)  # which then only limit
        width = float(np.ptp(case.nodes["x", "y"].to_numpy(), axis=0).max())
        self.lines: dict[int, list[list[float]]] = {
            road: _thinned(line[:, :2], width * _FINEST).round(1).T.tolist() for road, line in road_lines(case).items()
        }

    def along(self, roads: Iterable[int]) -> dict[str, list[float | None]]:
        """The x and y of one line that draws all of `roads`, with the pen lifted between them."""
        lines = [self.lines[road] for road in roads]
        return {name: [at for line in lines for at in (*line[side], None)] for side, name in enumerate("xy")}

    @cached_property
    def _middles(self) -> dict[int, tuple[float, float]]:
        return {road: _middle(*line) for road, line in self.lines.items()}

    def middles(self, roads: Iterable[int]) -> dict[str, list[float]]:
        points = [self._middles[road] for road in roads]
        return {"x": [x for x, _ in points], "y": [y for _, y in points]}

    def drawn(self, over: Iterable[Trace], bare: Iterable[int] | None = None, **layout: Any) -> Sketch:
        """The `bare` roads, or all, as trace 0, then `over`, then trolley lines, toes and the places."""
        lines = self.along(self.lines if bare is None else bare)
        roads = line_trace(lines, IDLE, 1, name="Road", showlegend=bool(lines["x"]))
        metres = {"tickformat": ",~f", "nticks": 8}
        east, north = self._frame()
        return sketch(
            [roads, *over, *self._trolley(), *self._toes(), *self._places()],
            xaxis=axis("Easting (m)", range=east, **metres),
            yaxis=axis("Northing (m)", range=north, scaleanchor="x", scaleratio=1, **metres),
            **{"height": 600, "legend": legend(), "margin": {"t": 24, "r": 190}, "uirevision": "map", **layout},
        )

    def _frame(self) -> list[list[float]]:
        """Fixed, so that the scale is the same in every period and for every method."""
        places = [table["x", "y"].to_numpy() for table in (self._sites, self.case.standing(self.case.destinations))]
        places += [np.reshape(dump.toe.bounds, (2, 2)) for dump in self.case.dumps]
        points = np.vstack([*places, *(np.transpose(line) for line in self.lines.values())])
        margin = max(np.ptp(points, axis=0).max(), 1.0) * 0.05
        return np.transpose([points.min(0) - margin, points.max(0) + margin]).tolist()

    def _trolley(self) -> list[Trace]:
        """A band under the road, which leaves its own colour to say how full it is."""
        roads = (self.case.roads["trolley"].fill_null(False).arg_true() + 1).to_list()
        band = line_trace(self.along(roads), "#a6e3c8", 17, name="Trolley line", showlegend=True, zorder=-1)
        return [band] if roads else []

    def _toes(self) -> list[Trace]:
        rings = [_thinned(np.array(dump.toe.exterior.coords)[:, :2], 0.5).round(1) for dump in self.case.dumps]
        points = {
            name: [at for ring in rings for at in (*ring[:, side].tolist(), None)] for side, name in enumerate("xy")
        }
        return [line_trace(points, PINK, 1.2, name="Toe of a dump", showlegend=True)] if rings else []

    def _places(self) -> list[Trace]:
        sites, destinations = self._sites, self.case.standing(self.case.destinations)
        kinds = (
            ("Site", sites, "circle", "white", 9),
            ("Plant", destinations.filter(kind="plant"), "square", GREEN, 13),
            ("Dump", destinations.filter(kind="dump"), "triangle-up", PINK, 15),
            ("Stockpile", destinations.filter(kind="stockpile"), "diamond", STOCKPILE, 13),
        )
        return [_place_trace(*kind) for kind in kinds if len(kind[1])]


def legend(title: str = "") -> dict[str, Any]:
    """A key beside the map. It only explains: a click would hide part of the traffic."""
    place = {"orientation": "v", "x": 1.01, "y": 1, "yanchor": "top"}
    return {"title": {"text": title}, "itemclick": False, "itemdoubleclick": False, **place}


def line_trace(points: dict[str, Any], colour: str, width: float, **more: Any) -> Trace:
    line = {"color": colour, "width": width}
    return {"type": "scatter", "mode": "lines", "line": line, "hoverinfo": "skip", "showlegend": False} | points | more


def _place_trace(kind: str, places: pl.DataFrame, symbol: str, colour: str, size: int) -> Trace:
    labelled = len(places) <= _MOST_LABELLED
    return {
        "type": "scatter",
        "mode": "markers+text" if labelled else "markers",
        "name": kind,
        "x": places["x"].to_list(),
        "y": places["y"].to_list(),
        "text": [as_text(name) for name in places["id"]],
        "textposition": "top center",
        "cliponaxis": False,
        "textfont": {"size": 11, "weight": 400 if kind == "Site" else 700, "shadow": "auto"},
        "customdata": [as_text(node) for node in places["node"]],
        "marker": {
            "symbol": symbol,
            "color": colour,
            "size": size if labelled else 6,
            "line": {"color": INK, "width": 1},
        },
        "hovertemplate": f"<b>{kind} %{{text}}</b><br>at node %{{customdata}}<extra></extra>",
    }


def _thinned(points: np.ndarray, finest: float) -> np.ndarray:
    if len(points) <= 2:
        return points
    import shapely  # only a drawing has bends

    return shapely.get_coordinates(shapely.simplify(shapely.linestrings(points), finest))


def _middle(x: list[float], y: list[float]) -> tuple[float, float]:
    driven = np.concatenate([[0], np.hypot(np.diff(x), np.diff(y)).cumsum()])
    return round(float(np.interp(driven[-1] / 2, driven, x)), 1), round(float(np.interp(driven[-1] / 2, driven, y)), 1)
