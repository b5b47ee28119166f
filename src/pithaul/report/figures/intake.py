"""What each plant, dump and stockpile takes, against its limits."""

from typing import Any

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.case.limits import destination_capacity, destination_minimum
from pithaul.plans.movements import stockpiles
from pithaul.plans.plan import Result
from pithaul.report.figures.panels import keyed_once, limit_line
from pithaul.report.figures.schedule import summed_by_period
from pithaul.report.figures.style import (
    LIMIT,
    MATERIALS,
    MUTED,
    STOCKPILE,
    Sketch,
    Trace,
    as_text,
    axis,
    period_axis,
    sketch,
)

_COLOURS = {"plant": MATERIALS["ore"], "dump": MATERIALS["waste"], "stockpile": STOCKPILE}
_PANEL, _BETWEEN = 78, 50  # pixels


def intake_by_period(case: Case, result: Result) -> Sketch | None:
    """A small chart for each destination, on its own scale: a full dump matters, however small."""
    if result.schedule is None:
        return None
    places, periods, delivered = _plants_first(case), case.periods, _delivered(case, result)
    across = len(places) if len(places) <= 4 else 3 if len(places) in (5, 6, 9) else 4 if len(places) <= 20 else 5
    down = -(-len(places) // across)
    panel = _PANEL * (2 if down == 1 else 1)
    height = down * (panel + _BETWEEN) - _BETWEEN
    limits = {"Capacity": destination_capacity(case), "Minimum": destination_minimum(case)}
    data: list[Trace] = []
    layout: dict[str, Any] = {"annotations": []}
    for count, (place, name, kind) in enumerate(places.select("place", "id", "kind").rows()):
        row, column = divmod(count, across)
        number = str(count + 1) if count else ""
        on = {"xaxis": f"x{number}", "yaxis": f"y{number}"}
        taken = summed_by_period(delivered.filter(destination=name), "tonnes", periods)
        hover = f"<b>{as_text(name)}</b>, period %{{x}}<br>%{{y:,.0f}} t<extra></extra>"
        bars = {"type": "bar", "x0": 1, "dx": 1, "y": taken.tolist(), "marker": {"color": _COLOURS[kind]}}
        data.append(bars | on | {"name": f"{kind.capitalize()} intake", "hovertemplate": hover})
        for label, limit in limits.items():
            if np.isfinite(limit[:, place]).any() and (label == "Capacity" or limit[:, place].any()):
                data.append(limit_line(label, limit[:, place], least=label == "Minimum") | on)
        left, top = column / across, 1 - row * (panel + _BETWEEN) / height
        small = {"tickfont": {"size": 10, "color": MUTED}, "automargin": False}
        layout[f"xaxis{number}"] = (
            period_axis(periods)
            | small
            | {
                "title": {"text": "Period" if count + across >= len(places) else ""},
                "dtick": -(-periods // (36 // max(across, 2))),
                "tickangle": 0,
                "domain": [left, left + 1 / across - 0.05],
                "anchor": on["yaxis"],
            }
        )
        most = max(taken.max(), *(np.nan_to_num(limit[:, place], posinf=0).max() for limit in limits.values()), 1)
        domain = [max(top - panel / height, 0), top]
        layout[f"yaxis{number}"] = small | axis(
            "" if column else "Intake (t)", domain=domain, anchor=on["xaxis"], range=[0, 1.08 * float(most)], nticks=4
        )
        title = {"text": f"<b>{as_text(name)}</b>", "showarrow": False, "xanchor": "left", "yanchor": "bottom"}
        layout["annotations"].append(title | {"xref": "paper", "yref": "paper", "x": left, "y": top})
    legend = {"y": 1 + 26 / height, "traceorder": "normal"}
    return sketch(keyed_once(data), **layout, height=height + 112, margin={"t": 60, "b": 52, "r": 0}, legend=legend)


def intake_in_total(case: Case, result: Result) -> Sketch | None:
    if result.schedule is None:
        return None
    totals = _delivered(case, result).group_by(id="destination").agg(pl.sum("tonnes"))
    places = _plants_first(case).join(totals, on="id", how="left", maintain_order="left")
    places = places.with_columns(pl.col("tonnes").fill_null(0), line=pl.int_range(pl.len()))
    data: list[Trace] = []
    for kind, colour in _COLOURS.items():
        if len(own := places.filter(kind=kind)):
            bars = {"type": "bar", "orientation": "h", "name": f"{kind.capitalize()} intake", "width": 0.6}
            data.append(bars | _along(own, "tonnes", "takes") | {"marker": {"color": colour}})
    for column, label, symbol in (("max_total", "Most", "line-ns"), ("min_total", "Least", "triangle-right-open")):
        if len(own := places.drop_nulls(column)):
            marker = {"symbol": symbol, "size": 11, "color": LIMIT, "line": {"color": LIMIT, "width": 2}}
            marks = {"type": "scatter", "mode": "markers", "name": f"{label} allowed", "marker": marker}
            data.append(marks | _along(own, column, f"may take at {label.lower()}"))
    rows = {"tickvals": places["line"].to_list(), "range": [len(places) - 0.5, -0.5], "showgrid": False}
    amounts = [
        f"{tonnes:,.0f} t" + (f", {tonnes / most:.0%} full" if most else "")
        for tonnes, most in places.select("tonnes", "max_total").rows()
    ]
    beside = {"xref": "paper", "x": 1, "xanchor": "left", "showarrow": False, "font": {"size": 11, "color": MUTED}}
    return sketch(
        data,
        barmode="overlay",
        showlegend=True,
        xaxis=axis("Intake over all periods (t)", rangemode="tozero"),
        yaxis=axis("Destination", ticktext=[as_text(name) for name in places["id"]], ticklabelstandoff=6, **rows),
        annotations=[beside | {"y": line, "text": text} for line, text in enumerate(amounts)],
        height=90 + max(90, 20 * len(places)),
        margin={"r": 160},
    )


def _plants_first(case: Case) -> pl.DataFrame:
    return case.destinations.with_row_index("place").sort(pl.col("kind") != "plant", maintain_order=True)


def _delivered(case: Case, result: Result) -> pl.DataFrame:
    """Reclaimed ore has no row in the schedule, but fills a plant all the same."""
    assert result.schedule is not None
    parts = [result.schedule]
    if result.routes is not None and len(piles := stockpiles(case)):
        parts.append(result.routes.filter(pl.col("site").is_in(piles["id"].to_list())))
    return pl.concat(part["period", "destination", "tonnes"] for part in parts)


def _along(places: pl.DataFrame, column: str, verb: str) -> Trace:
    text = [f"<b>{as_text(name)}</b> {verb} {tonnes:,.0f} t" for name, tonnes in places.select("id", column).rows()]
    return {"x": places[column].to_list(), "y": places["line"].to_list(), "hovertext": text, "hoverinfo": "text"}
