"""The planner's own limits, each against the tonnes that it counts."""

import numpy as np

from pithaul.case.case import Case
from pithaul.plans.plan import Result
from pithaul.report.figures.panels import Panel, bars, limit_line, side_by_side
from pithaul.report.figures.style import BLUE, SKY, Sketch, as_text
from pithaul.report.own_limits import limit_uses

_MOST_PANELS = 24


def own_limit_use(case: Case, result: Result) -> Sketch | None:
    """A limit on several periods together is drawn against their running total, and its minimum only in the last."""
    panels = []
    for use in limit_uses(case, result)[:_MOST_PANELS]:
        when, counted = use.limit.periods, use.tonnes * use.limit.periods
        if use.limit.each:
            traces, due = [bars("In the period", use.tonnes, BLUE, "t")], when
        else:
            traces, due = [bars("Running total", counted.cumsum() * when, SKY, "t")], when & ~np.append(when[1:], False)
        if use.most is not None:
            traces.append(limit_line("Maximum", np.where(when, use.most, np.inf)))
        if use.least is not None:
            traces.append(limit_line("Minimum", np.where(due, use.least, np.inf), least=True))
        panels.append(Panel(as_text(use.limit.id), "t", traces))
    return side_by_side(panels, case.periods) if panels else None
