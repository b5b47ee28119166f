"""The `bilevel` method, the paper's loop: schedule on distances, route under road capacity, revise the distances."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.plans.plan import Plan, Verdict
from pithaul.plans.verify import judge
from pithaul.progress import log
from pithaul.solve.bilevel_distances import as_driven, haulage_tasks, penalised
from pithaul.solve.clock import Clock, OutOfTimeError
from pithaul.solve.effort import Effort
from pithaul.solve.lower_level import route_schedule
from pithaul.solve.outcome import Outcome
from pithaul.solve.search.record import Record
from pithaul.solve.staged import by_shortest_routes
from pithaul.solve.upper_level import UpperLevel, without_schedule

_FIRST_SHARE = 0.25  # of the time: the first round proves the bound, and later ones start from its order of mining
_ROAD_CAPACITY_RULE = 6


def plan_in_two_levels(case: Case, effort: Effort) -> Outcome:
    clock = Clock(effort.seconds, threads=effort.threads)
    loop = _Loop(case, effort.gap, clock)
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
        over = sum(breach.amount for breach in self.verdict.breaches if breach.rule == _ROAD_CAPACITY_RULE)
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

    def __init__(self, case: Case, gap: float, clock: Clock) -> None:
        self._case, self._settings, self._gap, self._clock = case, case.settings.bilevel, gap, clock
        self.first = _RoundClock(_FIRST_SHARE * clock.left, clock, gap).record
        self.rounds: list[_Round] = []
        self._seen: dict[bytes, int] = {}  # the round that scheduled on each set of distances

    def run(self) -> None:
        log.info("Round 1: scheduling on shortest distances")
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
            record = _RoundClock(self._clock.left / to_come, self._clock, self._gap).record
            with suppress(OutOfTimeError):
                upper.reschedule(distances, scheduled, record)

    def _routed(self, schedule: pl.DataFrame) -> tuple[Plan, Verdict]:
        # Penalties often have to add up for some rounds before the schedule moves.
        if self.rounds and (last := self.rounds[-1]).plan.schedule.equals(schedule):
            return last.plan, last.verdict
        plan = Plan(schedule, route_schedule(self._case, schedule, self._clock))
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
