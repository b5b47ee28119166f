"""The value and tonnes of the nested pits, from which a planner judges how far the pit is worth taking."""

from pithaul.case.case import Case
from pithaul.plans.plan import Result
from pithaul.report.figures.style import INK, MATERIALS, Sketch, Trace, axis, sketch


def nested_pits(case: Case, result: Result) -> Sketch | None:
    if result.pit is None or (pits := result.pit.nested_pits) is None or pits.is_empty():
        return None
    numbers = pits["pit"].to_list()
    rock = {"ore": pits["ore_tonnes"], "waste": pits["tonnes"] - pits["ore_tonnes"]}
    data: list[Trace] = [
        {
            "type": "bar",
            "name": name.capitalize(),
            "x": numbers,
            "y": tonnes.to_list(),
            "marker": {"color": MATERIALS[name]},
            "hovertemplate": "Pit %{x}<br>%{y:,.0f} t of " + name + "<extra></extra>",
        }
        for name, tonnes in rock.items()
    ]
    value = {"type": "scatter", "mode": "lines+markers", "name": "Value", "x": numbers, "y": pits["value"].to_list()}
    look = {"line": {"color": INK, "width": 1.5}, "hovertemplate": "Pit %{x}<br>Worth %{y:,.0f}<extra></extra>"}
    return sketch(
        [*data, value | look | {"yaxis": "y2", "cliponaxis": False}],
        barmode="stack",
        legend={"traceorder": "normal"},
        xaxis=axis("Nested pit", tick0=0, dtick=-(-len(pits) // 24), showgrid=False),
        yaxis=axis("Rock (t)", domain=[0, 0.52]),
        yaxis2=axis("Value (currency)", domain=[0.6, 1], rangemode="tozero"),
        height=440,
    )
