"""When each road cannot be driven."""

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.case.limits import road_capacity, road_gates
from pithaul.plans.mining import working_periods
from pithaul.plans.movements import movements
from pithaul.plans.plan import Plan, Result


def closed_roads(case: Case, result: Result) -> dict[int, list[int]]:
    """The periods in which a road is shut, by its capacity or by a gate in this plan. Roads are numbered from 1."""
    shut = road_capacity(case) == 0
    if (gates := road_gates(case)) and result.schedule is not None and result.routes is not None:
        start, finish = working_periods(case, movements(case, Plan(result.schedule, result.routes)).mined)
        period = np.arange(1, case.periods + 1)[:, None]
        for directions, when, cluster in gates:
            if (at := case.clusters["id"].index_of(cluster)) is not None:
                shut[:, directions] |= period <= finish[at] if when == "after" else period >= start[at]
    periods, ways = np.nonzero(shut)
    closed = pl.DataFrame({"road": case.directions["road"].gather(ways), "period": periods + 1})
    return dict(closed.group_by("road").agg(pl.col("period").unique().sort()).sort("road").rows())
