"""When each road cannot be driven."""

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.case.limits import road_capacity, road_closures
from pithaul.plans.movements import movements
from pithaul.plans.plan import Plan, Result
from pithaul.plans.traffic import closed_periods


def closed_roads(case: Case, result: Result) -> dict[int, list[int]]:
    """The periods in which each road is closed in this plan, or by dates alone without one. Roads count from 1."""
    shut = road_capacity(case) == 0
    if result.schedule is not None and result.routes is not None and any(c.cluster for c in road_closures(case)):
        for directions, during, _ in closed_periods(case, movements(case, Plan(result.schedule, result.routes)).mined):
            shut[:, directions] |= during[:, None]
    periods, ways = np.nonzero(shut)
    closed = pl.DataFrame({"road": case.directions["road"].gather(ways), "period": periods + 1})
    return dict(closed.group_by("road").agg(pl.col("period").unique().sort()).sort("road").rows())
