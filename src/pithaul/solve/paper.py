"""The paper's two methods, which schedule on distances first and choose routes afterwards.

`staged` is its baseline: shortest routes, however full the roads get. `bilevel` is its loop: schedule on distances,
route under road capacity, revise the distances, and repeat.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from pithaul.case.case import Case, places_in
from pithaul.case.limits import by_period, road_capacity
from pithaul.case.rules import ROAD_CAPACITY_RULE
from pithaul.plans.costs import costs_by_period
from pithaul.plans.plan import Plan, Verdict
from pithaul.plans.verify import judge
from pithaul.progress import announce, log, under_way
from pithaul.roads.network import Network
from pithaul.solve.bounds import folded_bound
from pithaul.solve.clock import Clock, OutOfTimeError
from pithaul.solve.explain.no_plan import why_no_plan
from pithaul.solve.given_schedule import route_schedule, shortest_routes
from pithaul.solve.model.constraints import build_program
from pithaul.solve.model.mine import Mine
from pithaul.solve.model.order import Windows
from pithaul.solve.model.program import Program
from pithaul.solve.model.solution import Solution
from pithaul.solve.outcome import Effort, Outcome
from pithaul.solve.search.moves import descend, settle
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
        shortest = np.full((len(case.loading_points), len(case.destinations)), np.inf)
        shortest[lanes["origin"].to_numpy(), lanes["destination"].to_numpy()] = lanes["distance"].to_numpy()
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
        metres = distances[mine.lanes["origin"].to_numpy(), mine.lanes["destination"].to_numpy()]
        rate = by_period(mine.case, mine.case.settings.costs.haul)[:, None] / 1000
        return build_program(replace(mine, lane_cost=mine.lane_cost + rate * metres))

    def schedule(self, record: Record) -> None:
        """On shortest distances. No route is shorter, so the bound left in `record` holds for every valid plan."""
        search(self.program(self.shortest), record)

    def reschedule(self, distances: np.ndarray, last: Solution, record: Record) -> None:
        """Only the costs have changed, so the last order of mining gives a valid schedule at once."""
        program = self.program(distances)
        folded = folded_bound(program, record)
        lp = RoutedLP(program, record.clock)
        descend(
            lp,
            lp.within_limits(settle(lp, Windows.of(last.mined), switches=last.switches)),
            record,
            np.random.default_rng(0),
        )
        if not record.settled:
            search(program, record, folded=folded)


def without_schedule(case: Case, record: Record, clock: Clock) -> Outcome:
    """What to tell the user when the upper level found nothing on shortest distances."""
    if record.infeasible:
        return why_no_plan(case, Clock(clock.left, threads=clock.threads))
    reason = "No schedule was found in time. Allow more with --time-limit."
    return Outcome(bound=record.proved, reasons=(reason,))


def plan_in_stages(case: Case, effort: Effort) -> Outcome:
    clock = Clock(effort.seconds, threads=effort.threads)
    record = Record(clock, effort.gap)
    clock.shorten(effort.left, lambda: record.best is not None or record.infeasible)
    clock.supervise(lambda: UpperLevel.of(case).schedule(record))
    if record.best is None:
        return without_schedule(case, record, clock)
    plan = by_shortest_routes(case, record.best)
    costs = costs_by_period(case, plan)
    return Outcome(plan, record.proved, free_flow=float((costs["haul"] + costs["lift"]).sum()))


def by_shortest_routes(case: Case, scheduled: Solution) -> Plan:
    schedule = scheduled.plan().schedule
    return Plan(schedule, shortest_routes(case, schedule))


def haulage_tasks(routes: pl.DataFrame) -> pl.DataFrame:
    """Algorithm 2: site, destination, tonnes and mean metres of each pair that hauls, the heaviest first."""
    tonnes = pl.col("tonnes")
    pairs = routes.filter(tonnes > 0).group_by("site", "destination")
    tasks = pairs.agg(tonnes.sum().round(2), metres=(tonnes * pl.col("length_m")).sum() / tonnes.sum())
    return tasks.sort("tonnes", "site", "destination", descending=[True, False, False])


def as_driven(case: Case, distances: np.ndarray, tasks: pl.DataFrame) -> np.ndarray:
    """Algorithm 3 and equation 10. A pair that hauled nothing keeps its distance."""
    driven = distances.copy()
    driven[_pairs(case, tasks)] = tasks["metres"].to_numpy()
    return driven


def penalised(case: Case, distances: np.ndarray, tasks: pl.DataFrame) -> tuple[np.ndarray, str]:
    """The heaviest pair made longer and the median pair shorter, and that in words."""
    penalty, changed, words = case.settings.bilevel.penalty, distances.copy(), []
    sites, destinations = _pairs(case, tasks)
    # A lone pair is its own median, and the two penalties would cancel.
    for task, metres in ((0, penalty), (len(tasks) // 2, -penalty))[: len(tasks)]:
        pair = sites[task], destinations[task]
        changed[pair] = max(distances[pair] + metres, 0)
        words.append(f"{tasks['site'][task]}>{tasks['destination'][task]} {changed[pair] - distances[pair]:+.0f} m")
    return changed, ", ".join(words)


def _pairs(case: Case, tasks: pl.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    return places_in(case.loading_points, tasks["site"]), places_in(case.destinations, tasks["destination"])


_FIRST_SHARE = 0.25  # of the time: the first round proves the bound, and later ones start from its order of mining


def plan_in_two_levels(case: Case, effort: Effort) -> Outcome:
    clock = Clock(effort.seconds, threads=effort.threads)
    loop = _Loop(case, effort, clock)
    clock.shorten(effort.left, lambda: bool(loop.rounds) or loop.first.infeasible)
    clock.supervise(loop.run)
    rounds, first = loop.rounds.copy(), loop.first
    if first.best is None:
        return without_schedule(case, first, clock)
    if not rounds:
        plan = by_shortest_routes(case, first.best)
        action = "shortest routes: stopped before the lower level ended"
        rounds = [_Round(first.cost, plan, judge(case, plan), action, clock.elapsed)]
    best = min(rounds, key=lambda each: (each.verdict.overloaded > 0, each.verdict.cost.total))
    table = pl.DataFrame([{"round": number} | each.row() for number, each in enumerate(rounds, 1)])
    return Outcome(best.plan, first.proved, iterations=table)


@dataclass(frozen=True, eq=False)
class _Round:
    upper_cost: float
    plan: Plan
    verdict: Verdict
    action: str
    seconds: float

    def row(self) -> dict[str, float | str]:
        cost = self.verdict.cost
        over = sum(breach.amount for breach in self.verdict.breaches if breach.rule == ROAD_CAPACITY_RULE)
        return {
            "upper_cost": self.upper_cost,
            "haul": cost.haul,
            "lift": cost.lift,
            "congestion": cost.congestion,
            "total": cost.total,
            "overloaded": self.verdict.overloaded,
            "overload_tonnes": float(over),
            "action": self.action,
            "seconds": self.seconds,
        }


class _RoundClock(Clock):
    """A round's share of the time. It does not run out before the round has a schedule to hand down."""

    def __init__(self, seconds: float, whole: Clock, gap: float) -> None:
        super().__init__(seconds, within=whole)
        self._whole = whole
        self.record = Record(self, gap, quiet=True)

    @property
    def left(self) -> float:
        return self._whole.left if self.record.best is None else super().left


class _Loop:
    """Each round is stored as it ends, because the loop may be cut off at any moment."""

    def __init__(self, case: Case, effort: Effort, clock: Clock) -> None:
        self._case, self._settings, self._gap, self._clock = case, case.settings.bilevel, effort.gap, clock
        self.first = _RoundClock(_FIRST_SHARE * effort.left, clock, effort.gap).record
        self.rounds: list[_Round] = []
        self._seen: dict[bytes, int] = {}  # the round that scheduled on each set of distances

    def run(self) -> None:
        announce("Round 1: scheduling on shortest distances")
        upper = UpperLevel.of(self._case)
        distances, record = upper.shortest, self.first
        with suppress(OutOfTimeError):
            upper.schedule(record)
        while (scheduled := record.best) is not None:
            self._clock.check()
            self._seen[_key(distances)] = len(self.rounds) + 1
            plan, verdict = self._routed(scheduled.plan().schedule)
            distances, action = self._revised(distances, plan, verdict)
            end = self._why_stop(distances, scheduled.cost, verdict)
            self._store(_Round(scheduled.cost, plan, verdict, f"stop: {end}" if end else action, self._clock.elapsed))
            if end:
                return
            to_come = self._settings.rounds + self._settings.penalised_rounds - len(self.rounds)
            under_way(f"Round {len(self.rounds) + 1}")
            record = _RoundClock(self._clock.left / to_come, self._clock, self._gap).record
            with suppress(OutOfTimeError):
                upper.reschedule(distances, scheduled, record)

    def _routed(self, schedule: pl.DataFrame) -> tuple[Plan, Verdict]:
        # Penalties often have to add up for some rounds before the schedule moves.
        if self.rounds and (last := self.rounds[-1]).plan.schedule.equals(schedule):
            return last.plan, last.verdict
        plan = route_schedule(self._case, schedule, self._clock)
        return plan, judge(self._case, plan)

    def _revised(self, distances: np.ndarray, plan: Plan, verdict: Verdict) -> tuple[np.ndarray, str]:
        tasks = haulage_tasks(plan.routes)
        if not verdict.overloaded:
            return as_driven(self._case, distances, tasks), "distances as driven"
        distances, change = penalised(self._case, distances, tasks)
        return distances, f"penalty: {change}"

    def _why_stop(self, distances: np.ndarray, upper_cost: float, verdict: Verdict) -> str | None:
        """Whether the round that is about to be stored is the last. `distances` are those for the next."""
        settings, number, total = self._settings, len(self.rounds) + 1, verdict.cost.total
        if not verdict.overloaded and total - self.first.bound <= self._gap * max(abs(total), 1.0):
            return "within the gap of the bound"
        if before := self._seen.get(_key(distances)):
            return "distances unchanged" if before == number else f"cycle back to round {before}"
        overloaded = sum(each.verdict.overloaded > 0 for each in self.rounds) + (verdict.overloaded > 0)
        if number - overloaded >= settings.rounds:
            return "bilevel.rounds reached"
        if overloaded >= settings.penalised_rounds:
            return "bilevel.penalised_rounds reached"
        recent = np.array([*(each.upper_cost for each in self.rounds), upper_cost][-settings.window :])
        if number >= settings.window and recent.std() < settings.tolerance * abs(recent.mean()):
            return "upper cost steady"
        return None

    def _store(self, ended: _Round) -> None:
        self.rounds.append(ended)
        if self._clock.left:
            cost, roads = f"{ended.verdict.cost.total:,.0f}", ended.verdict.overloaded
            log.info("Round %d: cost %s, overloaded roads %d; %s", len(self.rounds), cost, roads, ended.action)


def _key(distances: np.ndarray) -> bytes:
    """To the centimetre, so that a solver's rounding does not hide a cycle."""
    return distances.round(2).tobytes()
