"""Rule 6: the load on each road against its capacity. Loads are periods by `case.directions`."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.case.limits import road_capacity, tolerance
from pithaul.plans.plan import Breach
from pithaul.plans.tally import weight


def overloads(case: Case, loads: np.ndarray) -> np.ndarray:
    capacity = road_capacity(case)
    return loads > capacity + tolerance(capacity)


def overloaded_roads(case: Case, loads: np.ndarray) -> int:
    return len(np.unique(case.directions["road"].to_numpy()[overloads(case, loads).any(0)]))


def within_capacity(case: Case, loads: np.ndarray) -> Iterator[Breach]:
    """Rule 6. Driving a closed road breaks rule 5 too, because no method may do it."""
    capacity = road_capacity(case)
    for t, d in np.argwhere(overloads(case, loads)).tolist():
        load, most = float(loads[t, d]), float(capacity[t, d])
        place = f"road {case.directions['from'][d]}>{case.directions['to'][d]}"
        text = f"carries {weight(load)}, which is {weight(load - most)} over its capacity of {weight(most)}."
        yield Breach(6, t + 1, place, load - most, text)
        if most == 0:
            yield Breach(5, t + 1, place, load, f"is closed, but routes take {weight(load)} along it.")


def load_table(case: Case, loads: np.ndarray) -> pl.DataFrame:
    """A row for each period and direction with any load."""
    t, d = np.nonzero(loads)
    return case.directions[d].select(
        pl.Series("period", t + 1, pl.Int64),
        "from",
        "to",
        pl.Series("tonnes", loads[t, d]),
        pl.Series("capacity", road_capacity(case)[t, d]).replace(np.inf, None),
        "road",
    )
