"""Roads, sites and destinations in three dimensions, and the box that holds them true to scale."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.report.figures.style import BLUE, INK, MATERIALS, MUTED, RULE, STOCKPILE, Trace, as_text, axis
from pithaul.report.hauls import has_ramps
from pithaul.roads.layout import road_lines

_MOST_LABELLED = 12
WHOLE_METRES = {"tickformat": ",.0f", "hoverformat": ",.0f"}


def road_points(case: Case) -> np.ndarray:
    """The x, y and z along every road, with a row of NaN after each."""
    return _joined(road_lines(case).values())


def broken_line(lines: Iterable[np.ndarray], digits: int = 2) -> dict[str, list[float | None]]:
    """The x, y and z of one trace that draws all of `lines`."""
    return {name: with_breaks(values.round(digits)) for name, values in zip("xyz", _joined(lines).T, strict=True)}


def _joined(lines: Iterable[np.ndarray]) -> np.ndarray:
    return np.vstack([np.empty((0, 3)), *(part for line in lines for part in (line, np.full(3, np.nan)))])


def with_breaks(values: np.ndarray) -> list[float | None]:
    return pl.Series(values).round(2).fill_nan(None).to_list()


def haulage(case: Case) -> list[Trace]:
    roads = {
        "type": "scatter3d",
        "mode": "lines",
        "name": "Roads",
        "line": {"color": INK, "width": 3},
        "hoverinfo": "skip",
        **broken_line(road_lines(case).values()),
    }
    return [roads, *places_in_3d(case)]


def places_in_3d(case: Case) -> list[Trace]:
    """With ramps, a site only limits its trees, and is no place."""
    ends = case.located(case.destinations)
    piles = ends.filter(kind="stockpile")
    return [
        *([] if has_ramps(case) else [_places(case.located(case.sites), "Site", "circle", BLUE)]),
        _places(ends.filter(kind="plant"), "Plant", "square", MATERIALS["ore"]),
        _places(ends.filter(kind="dump"), "Dump", "diamond", MATERIALS["waste"]),
        *([_places(piles, "Stockpile", "diamond", STOCKPILE)] if len(piles) else []),
    ]


def true_scale(points: np.ndarray) -> dict[str, Any]:
    """A scene around the rows of `points`, in which a metre is as long on every axis."""
    low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
    pad = 0.02 * max((high - low).max(), 1.0)
    low, high = low - pad, high + pad
    sides = 2.1 * (high - low) / np.linalg.norm(high - low)
    look = {
        "gridcolor": RULE,
        "showspikes": False,
        "showline": False,
        "tickfont": {"size": 11, "color": MUTED},
        **WHOLE_METRES,
    }
    titles = ("Easting (m)", "Northing (m)", "Height (m)")
    return {
        **{
            f"{name}axis": axis(title, range=[float(start), float(end)], nticks=ticks, **look)
            for name, title, start, end, ticks in zip(
                "xyz", titles, low, high, (6, 6, 2 + round(8 * sides[2])), strict=True
            )
        },
        "aspectmode": "manual",
        "aspectratio": dict(zip("xyz", sides.tolist(), strict=True)),
        "camera": {
            "eye": {"x": 0.95, "y": -1.55, "z": 1.15},
            "center": {"x": 0.06, "y": 0, "z": -0.26 - 0.15 * float(sides[2])},
        },
        "uirevision": "kept",  # the view stays where it was turned to while the slider moves
    }


def _places(places: pl.DataFrame, kind: str, symbol: str, colour: str) -> Trace:
    labelled = kind != "Site" and len(places) <= _MOST_LABELLED
    names = [as_text(name) for name in places["id"]]
    # A dump in lifts would grow over a name at its foot, so `Heaps` labels it.
    heaped = places["lift_height"] if kind == "Dump" else [None] * len(names)
    return {
        "type": "scatter3d",
        "mode": "markers+text" if labelled else "markers",
        "name": f"{kind}s",
        **{name: places[name].to_list() for name in "xyz"},
        "text": ["" if lifts else name for name, lifts in zip(names, heaped, strict=True)],
        "hovertext": names,
        "textposition": "top center",
        "marker": {"symbol": symbol, "color": colour, "size": 5, "line": {"color": "white", "width": 1}},
        "hovertemplate": f"{kind} %{{hovertext}}<br>Height %{{z:,.0f}} m<extra></extra>",
    }
