"""Bench against period: how fast each pushback sinks, and how far it leads the next."""

import polars as pl

from pithaul.case.case import Case
from pithaul.plans.plan import Result
from pithaul.report.figures.scene import WHOLE_METRES
from pithaul.report.figures.style import Sketch, Trace, axis, period_axis, sketch, tree_colour
from pithaul.report.pace_words import tree_word


def bench_by_period(case: Case, result: Result) -> Sketch | None:
    """A line through each tree's lowest bench of each period, with a stroke up to its highest. Idle time is a gap."""
    clusters = case.clusters if result.pit is None else result.pit.clusters
    if result.schedule is None or any(clusters[name].has_nulls() for name in ("tree", "z")):
        return None
    work = result.schedule.filter(pl.col("tonnes") > 0).join(clusters.select("tree", "z", cluster="id"), on="cluster")
    spans = work.group_by("tree", "period").agg(pl.sum("tonnes"), low=pl.min("z"), high=pl.max("z"))
    aside = 0.6 * ((pl.col("tree").rank() - 0.5) / pl.len() - 0.5).over("period")  # keeps a period's strokes apart
    trees = spans.with_columns(x=pl.col("period") + aside).sort("tree", "period").partition_by("tree")
    data: list[Trace] = []
    for own in trees:
        name, colour = f"{tree_word(case).capitalize()} {own['tree'][0]}", tree_colour(own["tree"][0])
        periods = pl.int_range(own["period"][0], own["period"][-1] + 1, eager=True).cast(own["period"].dtype)
        own = periods.to_frame("period").join(own, on="period", how="left", maintain_order="left")
        up = {"array": (own["high"] - own["low"]).fill_null(0).to_list(), "arrayminus": [0] * len(own)}
        data.append(
            {
                "type": "scatter",
                "mode": "lines+markers",
                "name": name,
                "x": own["x"].to_list(),
                "y": own["low"].to_list(),
                "customdata": [list(row) for row in own["period", "high", "tonnes"].rows()],
                "error_y": up | {"symmetric": False, "width": 0, "thickness": 5, "color": _faint(colour)},
                "line": {"color": colour, "width": 2},
                "hovertemplate": f"<b>{name}</b>, period %{{customdata[0]}}<br>%{{customdata[2]:,.0f}} t"
                "<br>Benches from %{customdata[1]:,.0f} m down to %{y:,.0f} m<extra></extra>",
            }
        )
    if not data:
        return None
    return sketch(
        data,
        xaxis=period_axis(case.periods),
        yaxis=axis("Height of the bench's middle (m)", **WHOLE_METRES),
        legend={"orientation": "v", "x": 1.01, "y": 1, "yanchor": "top"},
        showlegend=True,
        margin={"t": 12, "r": 180},
        height=440,
    )


def _faint(colour: str) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},0.45)"
