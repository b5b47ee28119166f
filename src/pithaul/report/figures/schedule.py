"""What is mined when: by site and tree, and as ore and waste."""

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.plans.plan import Result
from pithaul.report.figures.style import INK, MATERIALS, Sketch, Trace, as_text, axis, colour_scale, period_axis, sketch
from pithaul.report.hauls import has_ramps
from pithaul.report.pace_words import tree_word
from pithaul.words import listed

_MOST_ROWS = 100  # with more, each site's trees share a row
_BLUES = ("#c3dcee", "#5ba3d0", "#0b62a4", "#08306b")


def gantt(case: Case, result: Result) -> Sketch | None:
    """A row for each site, or for each tree of each site, in the order in which they start."""
    if result.schedule is None or result.schedule.is_empty():
        return None
    clusters = case.clusters.with_columns(tree=pl.lit(None, pl.Int64)) if result.pit is None else result.pit.clusters
    if has_ramps(case):  # the pit's `site` is then a loading point
        clusters = clusters.with_columns(site=case.clusters["site"])
    if clusters.select("site", "tree").n_unique() > _MOST_ROWS:
        clusters = clusters.with_columns(tree=pl.lit(None, pl.Int64))
    work = result.schedule.join(clusters.select("site", "tree", cluster="id"), on="cluster", maintain_order="left")
    cells = work.group_by("site", "tree", "period", maintain_order=True).agg(
        pl.sum("tonnes"),
        pl.col("tonnes").filter(material="ore").sum().alias("ore"),
        pl.col("cluster").unique(maintain_order=True),
    )
    rows = cells.group_by("site", "tree", maintain_order=True).agg(first=pl.min("period"), last=pl.max("period"))
    rows = rows.sort(pl.min("first").over("site"), pl.max("last").over("site"), "site", "first", "tree")
    row_of = {key: place for place, key in enumerate(rows.select("site", "tree").rows())}
    labels = [as_text(site) + ("" if tree is None else f" · {tree_word(case)} {tree}") for site, tree in row_of]
    tonnes: list[list[float | None]] = [[None] * case.periods for _ in labels]
    text = [[""] * case.periods for _ in labels]
    for site, tree, period, mined, ore, names in cells.iter_rows():
        row = row_of[site, tree]
        tonnes[row][period - 1] = mined
        text[row][period - 1] = (
            f"<b>{labels[row]}</b>, period {period}<br>{ore:,.0f} t of ore, {mined - ore:,.0f} t of waste"
            f"<br>{as_text(listed('Cluster', names))}"
        )
    height = max(120, len(labels) * (20 if len(labels) <= 30 else 14))
    bar = {"title": {"text": "Mined (t)"}, "thickness": 12, "outlinewidth": 0, "exponentformat": "SI"}
    bars = {"type": "heatmap", "z": tonnes, "x0": 1, "dx": 1, "y0": 0, "dy": 1, "xgap": 1, "ygap": 4, "zmin": 0}
    look = {
        "zmax": cells["tonnes"].max(),
        "colorscale": colour_scale(_BLUES),
        "colorbar": bar | {"lenmode": "pixels", "len": min(height, 240), "y": 1, "yanchor": "top"},
    }
    return sketch(
        [bars | look | {"text": text, "hoverinfo": "text", "hoverongaps": False}],
        xaxis=period_axis(case.periods),
        yaxis=axis(
            f"Site and {tree_word(case)}" if rows["tree"].count() else "Site",
            tickvals=list(range(len(labels))),
            ticktext=labels,
            tickfont={"size": 11},
            range=[len(labels) - 0.5, -0.5],
        ),
        height=height + 60,
        margin={"t": 12},
    )


def ore_and_waste(case: Case, result: Result) -> Sketch | None:
    """The strip ratio has its own panel: on a second axis it would cross the bars and seem to compare with them."""
    if result.schedule is None:
        return None
    periods = list(range(1, case.periods + 1))
    mined = {
        name: summed_by_period(result.schedule.filter(material=name), "tonnes", case.periods) for name in MATERIALS
    }
    data: list[Trace] = [
        {
            "type": "bar",
            "name": name.capitalize(),
            "x": periods,
            "y": tonnes.tolist(),
            "marker": {"color": MATERIALS[name]},
            "hovertemplate": "Period %{x}<br>%{y:,.0f} t of " + name + "<extra></extra>",
        }
        for name, tonnes in mined.items()
    ]
    ratio = [float(waste / ore) if ore >= 1 else None for ore, waste in zip(mined["ore"], mined["waste"], strict=True)]
    overall = f", {mined['waste'].sum() / mined['ore'].sum():,.2f} overall" if mined["ore"].sum() >= 1 else ""
    data.append(
        {
            "type": "scatter",
            "mode": "lines+markers",
            "name": f"Strip ratio{overall}",
            "x": periods,
            "y": ratio,
            "yaxis": "y2",
            "cliponaxis": False,
            "line": {"color": INK, "width": 1.5},
            "hovertemplate": "Period %{x}<br>%{y:,.2f} t of waste to 1 t of ore<extra></extra>",
        }
    )
    # A period of stripping with a trace of ore would flatten all the others.
    known = [value for value in ratio if value]
    steep = bool(known) and max(known) > 20 * np.median(known)
    scale = {"type": "log", "dtick": 1} if steep else {"rangemode": "tozero", "nticks": 4}
    return sketch(
        data,
        barmode="stack",
        legend={"traceorder": "normal"},
        xaxis=period_axis(case.periods) | {"anchor": "y2"},
        yaxis=axis("Mined (t)", domain=[0.34, 1]),
        yaxis2=axis("Waste : ore (t/t)", domain=[0, 0.26], **scale),
        height=440,
    )


def summed_by_period(table: pl.DataFrame, column: str, periods: int) -> np.ndarray:
    within = table.filter(pl.col("period").is_between(1, periods))
    return np.bincount(within["period"].to_numpy() - 1, within[column].to_numpy(), periods).astype(float)
