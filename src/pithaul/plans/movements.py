"""What a plan moves, gathered once for the rules and the costs."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.plans.fleet import Trips, count_trips
from pithaul.plans.mining import mined_by_period
from pithaul.plans.plan import Breach, Plan
from pithaul.plans.routes import Way, drive
from pithaul.plans.rows import sound_rows
from pithaul.plans.tally import stockpiles


@dataclass(frozen=True, eq=False)
class Movements:
    schedule: pl.DataFrame  # the sound rows only, as in `routes`
    routes: pl.DataFrame
    reclaim: pl.DataFrame  # those of the routes that start at a stockpile
    mined: np.ndarray  # periods by clusters, as is `ore`
    ore: np.ndarray
    loads: np.ndarray  # periods by `case.directions`
    ways: list[Way]
    trips: Trips | None  # with a trucks table
    unsound: list[Breach]
    off_road: list[Breach]


def movements(case: Case, plan: Plan) -> Movements:
    schedule, schedule_faults = sound_rows(case, "schedule", plan.schedule)
    routes, route_faults = sound_rows(case, "routes", plan.routes)
    mined, ore = mined_by_period(case, schedule)
    carried, ways, off_road = drive(case, routes)
    return Movements(
        schedule=schedule,
        routes=routes,
        reclaim=routes.filter(pl.col("site").is_in(stockpiles(case)["id"].to_list())),
        mined=mined,
        ore=ore,
        loads=carried.sum(1),
        ways=ways,
        trips=count_trips(case, schedule, routes, carried) if len(case.trucks) else None,
        unsound=schedule_faults + route_faults,
        off_road=off_road,
    )
