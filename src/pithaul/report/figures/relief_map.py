"""Where a case with no plan is too tight."""

import polars as pl

from pithaul.case.case import Case
from pithaul.plans.plan import Result
from pithaul.report.figures.mine_map import MineMap, line_trace
from pithaul.report.figures.road_use import USES
from pithaul.report.figures.style import Sketch, as_text
from pithaul.report.limit_words import changes_needed, measure
from pithaul.words import in_periods

_MARK = USES["Over capacity"]
_MOST_LABELLED = 12


def relief_map(case: Case, result: Result) -> Sketch | None:
    """The mine, with each limit of `result.relief` ringed. The limit of the whole mine has no place on it."""
    if result.road_loads is not None:
        return None
    ground = MineMap(case)
    if result.relief is None:
        return ground.drawn([])
    roads: list[int] = []
    x: list[float] = []
    y: list[float] = []
    labels, details = [], []
    for (what, name), limits in result.relief.group_by("what", "id", maintain_order=True):
        if what == "road":
            found = case.directions.filter(pl.col("from") + ">" + pl.col("to") == name)["road"].to_list()
            roads += found
            at = ground.middles(found)
        elif what in ("site", "destination"):
            places = case.standing(case.sites if what == "site" else case.destinations).filter(id=name)
            at = places["x", "y"].to_dict(as_series=False)
        else:
            continue
        x, y = x + at["x"], y + at["y"]
        labels += [as_text(f"{what.title()} {name}".replace(">", " → "))] * len(at["x"])
        details += [_needs(changes_needed(limits, case))] * len(at["x"])
    rings = {
        "type": "scatter",
        "mode": "markers+text" if len(x) <= _MOST_LABELLED else "markers",
        "name": "Limit to ease",
        "x": x,
        "y": y,
        "text": labels,
        "textposition": "bottom center",
        "textfont": {"color": _MARK, "weight": 700, "shadow": "auto"},
        "customdata": details,
        "marker": {"symbol": "circle-open", "size": 30, "color": _MARK, "line": {"width": 3}},
        "hovertemplate": "<b>%{text}</b><br>%{customdata}<extra></extra>",
    }
    return ground.drawn([line_trace(ground.along(roads), _MARK, 6), rings])


def _needs(changes: pl.DataFrame) -> str:
    return "<br>".join(
        as_text(f"{limit} {measure(needed, unit)} in place of {measure(amount, unit)}, {in_periods(periods)}")
        for _, _, limit, amount, needed, unit, periods in changes.rows()
    )
