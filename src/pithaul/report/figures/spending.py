"""What the plan costs and earns, and how the search came to it."""

import polars as pl

from pithaul.case.case import Case
from pithaul.case.economics import wants_npv
from pithaul.plans.costs import costs_by_period
from pithaul.plans.plan import Plan, Result
from pithaul.report.figures.panels import bars
from pithaul.report.figures.style import (
    BLUE,
    GREEN,
    INK,
    MUTED,
    RED,
    SKY,
    STOCKPILE,
    Sketch,
    Trace,
    as_text,
    axis,
    period_axis,
    sketch,
)

_PARTS = {"haul": BLUE, "lift": SKY, "congestion": RED, "rehandle": STOCKPILE}
_COST = "Cost (currency)"


def cost_by_period(case: Case, result: Result) -> Sketch | None:
    if result.schedule is None or result.routes is None:
        return None
    costs = costs_by_period(case, Plan(result.schedule, result.routes))
    data = [
        {
            "type": "bar",
            "name": f"{part.capitalize()}: {costs[part].sum():,.0f}",
            "x": costs["period"].to_list(),
            "y": costs[part].to_list(),
            "marker": {"color": colour},
            "hovertemplate": "Period %{x}<br>" + part.capitalize() + " %{y:,.0f}<extra></extra>",
        }
        for part, colour in _PARTS.items()
        if part == "haul" or (part in costs.columns and (costs[part] != 0).any())
    ]
    xaxis = period_axis(case.periods) | {"dtick": -(-case.periods // 12)}
    return sketch(data, barmode="relative", showlegend=True, xaxis=xaxis, yaxis=axis(_COST))


def cash_by_period(case: Case, result: Result) -> Sketch | None:
    if (cash := result.cash) is None:
        return None
    so_far = {
        "type": "scatter",
        "mode": "lines+markers",
        "name": f"NPV so far, ending at {cash['discounted'].sum():,.0f}",
        "x": cash["period"].to_list(),
        "y": cash["discounted"].cum_sum().to_list(),
        "line": {"color": INK, "width": 1.5},
        "hovertemplate": "To period %{x}<br>NPV %{y:,.0f}<extra></extra>",
    }
    value = bars("Value before haulage", cash["value"].to_numpy(), GREEN, "")
    data = [value, bars("Haulage", -cash["haulage"].to_numpy(), BLUE, ""), so_far]
    yaxis = axis("Cash (currency)", zeroline=True, zerolinecolor=MUTED)
    return sketch(data, barmode="relative", xaxis=period_axis(case.periods), yaxis=yaxis)


def solver_progress(case: Case, result: Result) -> Sketch | None:
    """The rounds of `bilevel`, or else the best plan and the bound against the clock."""
    if result.iterations is not None and len(result.iterations):
        return _rounds(result.iterations)
    if result.progress is None or result.progress.drop_nulls("best").is_empty():
        return None

    steps = result.progress.with_columns(pl.col("best", "bound").forward_fill())
    data = [
        _line(steps, "seconds", "best", "stage", "Best plan", {"color": BLUE, "shape": "hv"}),
        _line(steps, "seconds", "bound", "stage", "Proved bound", {"color": MUTED, "shape": "hv", "dash": "dash"}),
    ]
    values = pl.concat([steps["best"], steps["bound"]]).drop_nulls().to_numpy()
    # Where plan and bound agree, an automatic range would blow rounding up into a gap.
    pad = max(0.08 * float(values.max() - values.min()), 0.002 * float(abs(values).max()), 1.0)
    span = [float(values.min()) - pad, float(values.max()) + pad]
    objective = "NPV (currency)" if wants_npv(case.settings) else _COST
    return sketch(data, xaxis=axis("Time (s)", rangemode="tozero"), yaxis=axis(objective, range=span))


def _rounds(rounds: pl.DataFrame) -> Sketch:
    total = _line(rounds, "round", "total", "action", "Routed plan", {"color": BLUE})
    upper = _line(rounds, "round", "upper_cost", "action", "Upper level", {"color": MUTED, "dash": "dash"})
    over = _line(rounds.filter(pl.col("overloaded") > 0), "round", "total", "action", "Overloads a road", {})
    over |= {"mode": "markers", "marker": {"color": RED, "symbol": "x-thin-open", "size": 7}}
    return sketch([total, upper, over], xaxis=axis("Round", tick0=0, dtick=-(-len(rounds) // 10)), yaxis=axis(_COST))


def _line(table: pl.DataFrame, x: str, y: str, note: str, name: str, line: dict[str, str]) -> Trace:
    table = table.drop_nulls(y)
    return {
        "type": "scatter",
        "mode": "lines+markers",
        "name": name,
        "x": table[x].to_list(),
        "y": table[y].to_list(),
        "text": [as_text(text or "") for text in table[note]],
        "line": line,
        "marker": {"size": 5},
        "hovertemplate": name + " %{y:,.0f}<br>%{text}<extra></extra>",
    }
