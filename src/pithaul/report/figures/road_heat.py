"""The fullest roads, period by period."""

import polars as pl

from pithaul.case.case import Case
from pithaul.plans.plan import Result
from pithaul.report.figures.road_use import FULL, USES, road_use
from pithaul.report.figures.style import Sketch, Trace, as_text, axis, colour_scale, period_axis, sketch

_MOST_ROADS = 25
_WAY = ["road", "from", "to"]


def road_heat(case: Case, result: Result) -> Sketch | None:
    """By use of capacity, or by load where no road that is driven has a limit."""
    if result.road_loads is None or result.road_loads.is_empty():
        return None
    loads = road_use(case, result)
    limited = loads["share"].is_not_null().any()
    ranks = {
        "worst": pl.max("use"),
        "full": (pl.col("use") >= FULL).sum(),
        "all": pl.sum("share"),
        "t": pl.sum("tonnes"),
    }
    ways = loads.group_by(_WAY, maintain_order=True).agg(**ranks).sort(*ranks, descending=True, maintain_order=True)
    rows = {way: row for row, way in enumerate(ways.head(_MOST_ROADS)[_WAY].rows())}
    names = [as_text(f"{start} → {end}") for _, start, end in rows]

    cells: list[list[float | None]] = [[None] * case.periods for _ in rows]
    text = [[""] * case.periods for _ in rows]
    for *way, period, value, words in loads[*_WAY, "period", "use" if limited else "tonnes", "words"].rows():
        if (row := rows.get(tuple(way))) is not None:
            cells[row][period - 1], text[row][period - 1] = value, f"<b>{names[row]}</b><br>Period {period}: {words}"
    heat = {"type": "heatmap", "x0": 1, "dx": 1, "z": cells, "text": text, "xgap": 2, "ygap": 2, "hoverongaps": False}
    heat |= {"hovertemplate": "%{text}<extra></extra>"} | (_by_use() if limited else _by_load())
    which = (
        f"The {len(rows)} {'fullest' if limited else 'busiest'} of {len(ways):,}" if len(ways) > len(rows) else "Road"
    )
    ticks = {"tickvals": list(range(len(rows))), "ticktext": names, "autorange": "reversed", "showgrid": False}
    return sketch(
        [heat],
        xaxis=period_axis(case.periods),
        yaxis=axis(f"{which} (loaded direction)", **ticks),
        height=max(260, 90 + 19 * len(rows)),
    )


def _by_use() -> Trace:
    bands = [[(place + edge) / len(USES), colour] for place, colour in enumerate(USES.values()) for edge in (0, 1)]
    bar = {"tickvals": list(range(len(USES))), "ticktext": list(USES), "len": 190, "lenmode": "pixels"}
    bar |= {"title": {"text": "Use of capacity"}, "thickness": 14, "outlinewidth": 0, "y": 1, "yanchor": "top"}
    return {"colorscale": bands, "zmin": -0.5, "zmax": len(USES) - 0.5, "colorbar": bar}


def _by_load() -> Trace:
    bar = {"title": {"text": "Load (t)"}, "thickness": 14, "outlinewidth": 0}
    return {"colorscale": colour_scale(("#deebf7", "#4292c6", "#08306b")), "zmin": 0, "colorbar": bar}
