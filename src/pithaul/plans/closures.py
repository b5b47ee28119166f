"""No road is driven while it is closed, by the calendar or by what has been dug (rule 5)."""

from collections.abc import Iterator

import numpy as np

from pithaul.case.case import Case
from pithaul.case.limits import road_closures, tolerance
from pithaul.plans.mining import working_periods
from pithaul.plans.plan import Breach
from pithaul.plans.tally import road_name, weight


def closed_periods(case: Case, mined: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, str]]:
    """For each closure: its directions, whether it holds in each period of this plan, and why, in words."""
    closures, period = road_closures(case), np.arange(1, case.periods + 1)
    if any(closure.cluster for closure in closures):
        start, finish = working_periods(case, mined)
    for directions, when, dates, cluster in closures:
        if when == "dates":
            yield directions, np.isin(period, dates), "is closed"
        elif (c := case.clusters["id"].index_of(cluster)) is None:
            yield directions, period > 0, f'waits on "{cluster}", which is not among the clusters'
        elif when == "until":
            yield directions, period >= start[c], f"exists only until cluster {cluster} starts, in period {start[c]}"
        else:
            ended = f"in period {finish[c]}" if finish[c] <= case.periods else "which it never is"
            yield directions, period <= finish[c], f"exists only after cluster {cluster} is finished, {ended}"


def roads_open(case: Case, mined: np.ndarray, loads: np.ndarray) -> Iterator[Breach]:
    """A breach for each period in which a closed road carries rock. No method may drive one."""
    for directions, closed, why in closed_periods(case, mined):
        for t, way in np.argwhere(closed[:, None] & (loads[:, directions] > tolerance(0))).tolist():
            load = float(loads[t, directions[way]])
            yield Breach(5, t + 1, road_name(case, int(directions[way])), load, f"carries {weight(load)}, but {why}.")
