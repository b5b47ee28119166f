"""How full each road is, in the few steps that the maps colour by, and the heat map of the fullest by period."""

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.plans.movements import movements
from pithaul.plans.plan import Plan, Result
from pithaul.plans.traffic import road_limits
from pithaul.report.figures.style import ORANGE, Sketch, Trace, as_text, axis, colour_scale, period_axis, sketch
from pithaul.report.hauls import names_by_road, whole_road

USES = {
    "No limit": "#7d8b99",
    "Under 50%": "#9ecae1",
    "50 to 80%": "#4292c6",
    "80 to 100%": "#08407f",
    "Full": ORANGE,
    "Over capacity": "#b2182b",
}
FULL, OVER = 4, 5  # places in USES


def road_use(case: Case, result: Result) -> pl.DataFrame:
    """`with_use` of the result's loads, each judged by the tightest of its road's limits in tonnes and in trucks."""
    assert result.road_loads is not None
    loads, haulage = with_use(result.road_loads), case.settings.haulage
    counted = len(case.trucks) and (haulage.gap is not None or case.roads["trucks_per_hour"].count())
    if not counted or loads.is_empty() or result.schedule is None or result.routes is None:
        return loads
    ways = {way: place for place, way in enumerate(case.directions["road", "from"].rows())}
    at = loads["period"].to_numpy() - 1, np.array([ways[way] for way in loads["road", "from"].rows()])
    _, *limits = road_limits(case, movements(case, Plan(result.schedule, result.routes)))
    for limit, unit, hours in zip(limits, ("trucks an hour", "h of road time"), (haulage.hours or 1, 1), strict=False):
        load, most = limit.load[at], limit.most[at]
        words = [
            f"{tonnes:,.0f} t: {used:,.1f} of {allowed:,g} {unit}" + (f" ({used / allowed:.0%})" if allowed else "")
            for tonnes, used, allowed in zip(loads["tonnes"], load / hours, most / hours, strict=True)
        ]
        own = pl.DataFrame({"load": load, "most": pl.Series(most).replace(np.inf, None), "slack": limit.slack[at]})
        own = own.select(**_fullness(pl.col("load"), pl.col("most"), pl.col("slack")), words=pl.Series(words))
        tighter = own["share"].fill_null(-1) > loads["share"].fill_null(-1)
        loads = loads.with_columns(column.zip_with(tighter, loads[column.name]) for column in own)
    return loads


def with_use(loads: pl.DataFrame) -> pl.DataFrame:
    """Adds `share` of capacity (null without a limit), `use`: its place in `USES`, and `words` for both."""
    capacity = pl.col("capacity")
    tolerance = 1.0 + 1e-6 * capacity  # the verifier's, so the map and the status agree on what is overloaded
    words = pl.Series([_words(*row) for row in loads["tonnes", "capacity"].rows()], dtype=pl.String)
    return loads.with_columns(**_fullness(pl.col("tonnes"), capacity, tolerance), words=words)


def _fullness(load: pl.Expr, most: pl.Expr, slack: pl.Expr) -> dict[str, pl.Expr]:
    share = load / most
    use = (
        pl.when(most.is_null())
        .then(0)
        .when(load > most + slack)
        .then(OVER)
        .when(load >= most - slack)
        .then(FULL)
        .otherwise(1 + (share >= 0.5).cast(pl.Int32) + (share >= 0.8).cast(pl.Int32))
    )
    return {"share": share, "use": use}


def fullest_first(used: pl.DataFrame) -> pl.DataFrame:
    """Rows of `with_use`. Roads that are equally full go by their load, and then by period."""
    order = ["use", pl.col("share").round(4), pl.col("tonnes").round()]
    return used.sort("period", maintain_order=True).sort(order, descending=True, nulls_last=True, maintain_order=True)


def _words(tonnes: float, capacity: float | None) -> str:
    if capacity is None:
        return f"{tonnes:,.0f} t, no limit"
    return f"{tonnes:,.0f} t of {capacity:,.0f} t ({tonnes / capacity:.0%})" if capacity else f"{tonnes:,.0f} t, closed"


_MOST_ROADS = 25
_WAY = ["road", "from", "label"]


def _by_whole_road(case: Case, loads: pl.DataFrame) -> pl.DataFrame:
    """With a `label` for each row of the chart. A ramp's stretches would fill it, so the fullest stands for all."""
    loads = loads.with_columns(label=pl.format("{} → {}", "from", "to"), stretch=pl.lit(""))
    if not (names := names_by_road(case)):
        return loads
    name = pl.col("road").replace_strict(names, default=None)
    words = {road: as_text(each) for road, each in names.items()}
    loads = loads.with_columns(
        pl.when(name.is_null()).then(pl.col("road", "from")),
        label=pl.col("road").replace_strict(
            {road: whole_road(each) for road, each in names.items()}, default=pl.col("label")
        ),
        stretch=pl.col("road").replace_strict(words, default="", return_dtype=pl.String),
    )
    return fullest_first(loads).unique([*_WAY, "period"], keep="first", maintain_order=True)


def road_heat(case: Case, result: Result) -> Sketch | None:
    """By use of capacity, or by load where no road that is driven has a limit."""
    if result.road_loads is None or result.road_loads.is_empty():
        return None
    loads = _by_whole_road(case, road_use(case, result))
    limited = loads["share"].is_not_null().any()
    ranks = {
        "worst": pl.max("use"),
        "full": (pl.col("use") >= FULL).sum(),
        "all": pl.sum("share"),
        "t": pl.sum("tonnes"),
    }
    ways = loads.group_by(_WAY, maintain_order=True).agg(**ranks).sort(*ranks, descending=True, maintain_order=True)
    rows = {way: row for row, way in enumerate(ways.head(_MOST_ROADS)[_WAY].rows())}
    names = [as_text(label) for *_, label in rows]

    cells: list[list[float | None]] = [[None] * case.periods for _ in rows]
    text = [[""] * case.periods for _ in rows]
    for *way, period, value, words, part in loads[
        *_WAY, "period", "use" if limited else "tonnes", "words", "stretch"
    ].rows():
        if (row := rows.get(tuple(way))) is not None:
            cells[row][period - 1] = value
            text[row][period - 1] = f"<b>{part or names[row]}</b><br>Period {period}: {words}"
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
