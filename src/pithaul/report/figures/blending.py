"""The quality of each plant's feed, its cut-off, and the ore that waits on stockpiles."""

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.plans.movements import stockpiles
from pithaul.plans.plan import Result
from pithaul.report.figures.panels import Panel, bars, limit_line, side_by_side
from pithaul.report.figures.schedule import summed_by_period
from pithaul.report.figures.style import BLUE, ORANGE, SKY, STOCKPILE, Sketch, Trace, as_text

_MOST_PANELS = 24


def blends(case: Case, result: Result) -> Sketch | None:
    """A chart for each place and quality. Where there are too many, those with limits come first."""
    if result.blends is None or result.blends.is_empty():
        return None
    groups = result.blends.sort("destination", maintain_order=True).partition_by("destination", "quality")
    if len(groups) > _MOST_PANELS:
        groups.sort(key=lambda rows: not (rows["min"].count() or rows["max"].count()))
    panels = []
    for rows in groups[:_MOST_PANELS]:
        place, name, least, most = rows["destination", "quality", "min", "max"].row(0)
        unit = as_text(case.settings.qualities[name].unit or "")
        limits = [
            limit_line(label, np.full(case.periods, limit), unit, label == "Minimum")
            for label, limit in (("Maximum", most), ("Minimum", least))
            if limit is not None
        ]
        measure = as_text(name) + (f" ({unit})" if unit else "")
        panels.append(Panel(as_text(f"{place}: {name}"), measure, [*limits, *_quality(rows, unit)]))
    return side_by_side(panels, case.periods)


def cutoffs(case: Case, result: Result) -> Sketch | None:
    """A chart for each plant. Its lines break where it takes nothing."""
    if result.cutoffs is None or result.cutoffs.is_empty():
        return None
    name, qualities = result.cutoffs["quality"][0], case.settings.qualities
    unit, several = as_text(qualities[name].unit or ""), sum(each.price is not None for each in qualities.values()) > 1
    periods, panels = pl.DataFrame({"period": range(1, case.periods + 1)}), []
    for fed in result.cutoffs.sort("destination").partition_by("destination")[:_MOST_PANELS]:
        rows = periods.join(fed, on="period", how="left", maintain_order="left")
        lines = [
            {"type": "scatter", "mode": "lines+markers", "name": label, "line": {"color": colour, "width": 2}}
            | {"x0": 1, "dx": 1, "y": rows[f"{what}_grade"].to_list(), "customdata": rows[f"{what}_net"].to_list()}
            | {"hovertemplate": f"Period %{{x}}<br>%{{y:,.3~r}} {unit}, nets %{{customdata:,.2f}} a t<extra></extra>"}
            for label, what, colour in (("Feed grade", "feed", BLUE), ("Cut-off", "cutoff", ORANGE))
        ]
        panels.append(
            Panel(as_text(fed["destination"][0]), f"{as_text(name)}{' equivalent' * several} ({unit})", lines)
        )
    return side_by_side(panels, case.periods)


def stock_levels(case: Case, result: Result) -> Sketch | None:
    if result.stocks is None or result.stocks.is_empty():
        return None
    panels = []
    for name, opening, room in stockpiles(case)["id", "opening", "max_stock"].rows():
        rows = result.stocks.filter(stockpile=name)
        added, taken, held = (summed_by_period(rows, part, case.periods) for part in ("added", "reclaimed", "stock"))
        level = {
            "type": "scatter",
            "mode": "lines+markers",
            "name": "Stock at the period's end",
            "x": (np.arange(case.periods + 1) + 0.5).tolist(),
            "y": [opening or 0, *held.tolist()],
            "line": {"color": STOCKPILE, "width": 2},
            "cliponaxis": False,
            "hovertemplate": "Stock %{y:,.0f} t<extra></extra>",
        }
        limit = [] if room is None else [limit_line("Room", np.full(case.periods, room))]
        moves = [bars("Added", added, ORANGE, "t"), bars("Reclaimed", taken, SKY, "t")]
        panels.append(Panel(as_text(name), "Ore (t)", [*moves, level, *limit]))
    return side_by_side(panels, case.periods, "group")


def _quality(rows: pl.DataFrame, unit: str) -> list[Trace]:
    """Points, not a line: a period with no intake has no quality."""

    def points(name: str, shown: pl.DataFrame, end: str, symbol: str) -> Trace:
        hover = f"Period %{{x}}<br>%{{y:,.4~r}} {unit} in %{{customdata:,.0f}} t<extra></extra>"
        at = {"x": shown["period"].to_list(), "y": shown[end].to_list(), "customdata": shown["tonnes"].to_list()}
        look = {"marker": {"color": BLUE, "size": 9, "symbol": symbol}, "cliponaxis": False, "hovertemplate": hover}
        return {"type": "scatter", "mode": "markers", "name": name, **at, **look}

    traces = [points("Intake", rows, "low", "circle")]
    if len(banded := rows.filter(pl.col("high") - pl.col("low") > 1e-9)):
        traces.append(points("At most, with reclaimed ore", banded, "high", "circle-open"))
    return traces
