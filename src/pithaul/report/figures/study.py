"""A study's figures: the objective against one thing varied, and the tornado."""

from collections.abc import Sequence

from pithaul.report.figures.style import (
    BLUE,
    IDLE,
    INK,
    MUTED,
    ORANGE,
    PALETTE,
    RED,
    Sketch,
    Trace,
    as_text,
    axis,
    sketch,
)
from pithaul.report.headline import money
from pithaul.report.sensitivity import Scenario, Swing, alike, in_words, on_a_scale

_MOST_NAMED = 6  # lines; more are drawn alike, and told apart on hover
_WORSE, _BETTER = ORANGE, BLUE


def response(scenarios: Sequence[Scenario], varied: Sequence[str], place: int, objective: str) -> Sketch:
    """A line joins scenarios that are otherwise alike, and a whisker reaches each plan's bound."""
    values = list(dict.fromkeys(each.values[place] for each in scenarios))
    scale = on_a_scale(values)
    at = scale or {value: float(number) for number, value in enumerate(values)}
    sets = [each for each in alike(scenarios, place) if any(one.score for one in each)]
    sets = [each for each in sets if len(each) > 1] or sets
    named = 1 < len(sets) <= _MOST_NAMED
    others = [key for key in varied if key != varied[place]]
    traces: list[Trace] = []
    for number, each in enumerate(sets):
        each.sort(key=lambda one: at[one.values[place]])
        reach = [one.score.bound - one.score.value if one.score and one.score.bound is not None else 0 for one in each]
        colour = PALETTE[number] if named else BLUE
        whiskers = {"array": [max(up, 0) for up in reach], "arrayminus": [max(-up, 0) for up in reach]}
        traces.append(
            {
                "type": "scatter",
                "mode": "lines+markers",
                "name": as_text(", ".join(map(in_words, each[0].others(place)))),
                "showlegend": named,
                "x": [at[one.values[place]] for one in each],
                "y": [one.score and one.score.value for one in each],
                "error_y": whiskers | {"symmetric": False, "color": colour, "thickness": 1, "width": 3},
                "line": {
                    "color": colour,
                    "width": 2 if len(sets) <= _MOST_NAMED else 1,
                    "dash": "solid" if scale else "dot",
                },
                "marker": {"size": 7},
                "hovertext": [_hover(one, varied, objective) for one in each],
                "hoverinfo": "text",
            }
        )
    if failed := [each for each in scenarios if not each.score]:
        traces.append(
            {
                "type": "scatter",
                "mode": "markers",
                "name": "No plan",
                "showlegend": True,
                "yaxis": "y2",
                "x": [at[each.values[place]] for each in failed],
                "y": [0] * len(failed),
                "marker": {"symbol": "x", "color": RED, "size": 9},
                "hovertext": [_hover(each, varied, objective) for each in failed],
                "hoverinfo": "text",
            }
        )
    ticks = {"tickvals": [at[value] for value in values], "ticktext": [as_text(in_words(value)) for value in values]}
    return sketch(
        traces,
        height=340,
        xaxis=axis(
            as_text(varied[place]), anchor="y2" if failed else "y", **({} if scale and len(values) > 8 else ticks)
        ),
        yaxis=axis(f"{objective} (currency)", domain=[0.1 * bool(failed), 1]),
        yaxis2={"domain": [0, 0.07], "visible": False, "fixedrange": True},
        legend={"title": {"text": as_text(", ".join(others)) * named, "font": {"color": MUTED}}},
    )


def tornado(swings: Sequence[Swing], middle: float, objective: str) -> Sketch:
    """Bars from the reference scenario. Those that the bounds do not prove are grey."""
    rows, traces = list(range(len(swings))), []
    spans = [(swing.low[1] - middle, swing.high[1] - middle) for swing in swings]
    colours = (_WORSE, _BETTER) if objective == "NPV" else (_BETTER, _WORSE)
    for side, colour in zip((min, max), colours, strict=True):
        traces.append(
            {
                "type": "bar",
                "orientation": "h",
                "y": rows,
                "base": [side(low, 0) for low, _ in spans],
                "x": [side(high, 0) - side(low, 0) for low, high in spans],
                "width": 0.55,
                "marker": {"color": [colour if swing.size.verdict == "proved" else IDLE for swing in swings]},
                "hovertext": [f"{money(swing.size.found)}: {swing.size.verdict}" for swing in swings],
                "hoverinfo": "text",
            }
        )
    labels = [
        {"x": x, "y": row, "text": as_text(text), "xanchor": anchor, "showarrow": False, "borderpad": 5}
        for row, (swing, (low, high)) in enumerate(zip(swings, spans, strict=True))
        for x, text, anchor in (
            (low, in_words(swing.low[0]), "right"),
            (high, in_words(swing.high[0]) + f" ({swing.size.verdict})" * (swing.size.verdict != "proved"), "left"),
        )
    ]
    least, most = min(0, *(low for low, _ in spans)), max(0, *(high for _, high in spans))
    room = 0.25 * (most - least) or 1
    title = f"{objective}, less that of the reference scenario (currency)"
    return sketch(
        traces,
        height=90 + 40 * len(swings),
        margin={"t": 10},
        barmode="overlay",
        showlegend=False,
        annotations=labels,
        xaxis=axis(title, range=[least - room, most + room], zeroline=True, zerolinecolor=INK),
        yaxis={
            "tickvals": rows,
            "ticktext": [as_text(swing.key) for swing in swings],
            "range": [len(swings) - 0.5, -0.5],
            "showgrid": False,
        },
    )


def _hover(scenario: Scenario, varied: Sequence[str], objective: str) -> str:
    lines = [as_text(f"{key} = {in_words(value)}") for key, value in zip(varied, scenario.values, strict=True)]
    return "<br>".join(
        [f"<b>{objective} {money(scenario.score.value)}</b>" if scenario.score else "<b>No plan</b>", *lines]
    )
