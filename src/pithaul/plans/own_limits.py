"""The check on the planner's own limits (rule 16), summed from the rows of the schedule."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.case.limits import tolerance
from pithaul.plans.movements import Movements, weight
from pithaul.plans.plan import Breach
from pithaul.words import in_periods

_SELECTING = {"clusters": "cluster", "trees": "tree", "sites": "site", "destinations": "destination"}


def within_own_limits(case: Case, moved: Movements) -> Iterator[Breach]:
    """The tonnes that each row of the `limits` table selects keep within its `min` and `max`."""
    if case.limits.is_empty():
        return
    rows = moved.schedule.join(case.clusters.select(pl.col("tree").cast(pl.String), "site", cluster="id"), on="cluster")
    for limit in case.limits.iter_rows(named=True):
        counted = rows.filter(material=limit["material"]) if limit["material"] else rows
        for cell, column in _SELECTING.items():
            if limit[cell] is not None:
                counted = counted.filter(pl.col(column).is_in([name.strip() for name in limit[cell].split(">")]))
        tonnes = np.bincount(counted["period"].to_numpy(), counted["tonnes"].to_numpy(), case.periods + 1)
        periods = range(limit["first"] or 1, (limit["last"] or case.periods) + 1)
        sums: dict[int | None, float] = {period: float(tonnes[period]) for period in periods}
        together = f" {in_periods(periods)}" if limit["over"] == "all" else ""
        for period, total in ({None: sum(sums.values())} if together else sums).items():
            for end, sign, side in (("min", -1, "under"), ("max", 1, "over")):
                if limit[end] is not None and (excess := sign * (total - limit[end])) > tolerance(limit[end]):
                    text = f"which is {weight(excess)} {side} its {end} of {weight(limit[end])}."
                    yield Breach(
                        16, period, f"limit {limit['id']}", excess, f"counts {weight(total)}{together}, {text}"
                    )
