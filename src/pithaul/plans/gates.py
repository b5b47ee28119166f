"""Rule 5, for roads that exist only after a cluster is finished or until one starts."""

from collections.abc import Iterator

import numpy as np

from pithaul.case.case import Case
from pithaul.case.limits import road_gates, tolerance
from pithaul.plans.mining import working_periods
from pithaul.plans.plan import Breach
from pithaul.plans.tally import road_name, weight


def roads_exist(case: Case, mined: np.ndarray, loads: np.ndarray) -> Iterator[Breach]:
    if not (gates := road_gates(case)):
        return
    start, finish = working_periods(case, mined)
    period = np.arange(1, case.periods + 1)
    for directions, when, cluster in gates:
        c = case.clusters["id"].index_of(cluster)
        if c is None:
            yield Breach(
                0, None, case.file_name("calendar"), 0.0, f'names "{cluster}", which is not among the clusters.'
            )
            continue
        if when == "after":
            shut, event = period <= finish[c], "is finished"
            event += f", in period {finish[c]}" if finish[c] <= case.periods else ", which it never is"
        else:
            shut, event = period >= start[c], f"starts, in period {start[c]}"
        for t, way in np.argwhere(shut[:, None] & (loads[:, directions] > tolerance(0))).tolist():
            load = float(loads[t, directions[way]])
            text = f"carries {weight(load)}, but exists only {when} cluster {cluster} {event}."
            yield Breach(5, t + 1, road_name(case, int(directions[way])), load, text)
