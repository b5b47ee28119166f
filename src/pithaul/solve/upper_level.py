"""The paper's upper level: the schedule, on one distance for each site and destination and with roads unlimited."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.case.limits import by_period, road_capacity
from pithaul.roads.network import Network
from pithaul.solve.clock import Clock
from pithaul.solve.explain.no_plan import why_no_plan
from pithaul.solve.model.constraints import build_program
from pithaul.solve.model.mine import Mine
from pithaul.solve.model.order import Windows
from pithaul.solve.model.program import Program
from pithaul.solve.model.solution import Solution
from pithaul.solve.outcome import Outcome
from pithaul.solve.search.bound import folded_bound
from pithaul.solve.search.descent import descend, settle
from pithaul.solve.search.record import Record
from pithaul.solve.search.routed_lp import RoutedLP
from pithaul.solve.search.search import search


@dataclass(frozen=True, eq=False)
class UpperLevel:
    """The shared model with the roads shrunk to a point, so that a lane's cost holds the whole haul."""

    mine: Mine
    shortest: np.ndarray  # metres, by site and destination; infinite where no lane joins them

    @classmethod
    def of(cls, case: Case) -> "UpperLevel":
        mine = Mine.of(case)
        # A closed road is not a crowded one: no method may drive it.
        lengths = np.where(road_capacity(case).any(axis=0), mine.network.length, np.inf)
        distance = mine.network.distances(mine.lanes["start"].to_numpy(), mine.lanes["end"].to_numpy(), lengths)
        point = pl.lit(0, pl.Int64)
        lanes = mine.lanes.with_columns(distance=distance, start=point, end=point).filter(np.isfinite(distance))
        shortest = np.full((len(case.sites), len(case.destinations)), np.inf)
        shortest[lanes["site"].to_numpy(), lanes["destination"].to_numpy()] = lanes["distance"].to_numpy()
        roadless = replace(
            mine,
            network=Network(1, np.zeros(0, int), np.zeros(0, int), np.zeros(0)),
            lanes=lanes,
            lane_cost=mine.lane_cost[:, np.isfinite(distance)],
            arc_cost=np.zeros((case.periods, 0)),
        )
        return cls(roadless, shortest)

    def program(self, distances: np.ndarray) -> Program:
        """Equation 1, with `distances` by site and destination."""
        mine = self.mine
        metres = distances[mine.lanes["site"].to_numpy(), mine.lanes["destination"].to_numpy()]
        rate = by_period(mine.case, mine.case.settings.costs.haul)[:, None] / 1000
        return build_program(replace(mine, lane_cost=mine.lane_cost + rate * metres))

    def schedule(self, record: Record) -> None:
        """On shortest distances. No route is shorter, so the bound left in `record` holds for every valid plan."""
        search(self.program(self.shortest), record)

    def reschedule(self, distances: np.ndarray, last: Solution, record: Record) -> None:
        """Only the costs have changed, so the last order of mining gives a valid schedule at once."""
        program = self.program(distances)
        folded_bound(program, record)
        lp = RoutedLP(program, record.clock)
        descend(lp, lp.within_limits(settle(lp, Windows.of(last.mined))), record, np.random.default_rng(0))
        if not record.settled:
            search(program, record)


def without_schedule(case: Case, record: Record, clock: Clock) -> Outcome:
    """What to tell the user when the upper level found nothing on shortest distances."""
    if record.infeasible:
        return why_no_plan(case, Clock(clock.left, threads=clock.threads))
    reason = "No schedule was found in time. Allow more with --time-limit."
    return Outcome(bound=record.proved, reasons=(reason,))
