"""Rounds on two threads: of shakes on the whole horizon or on stretches of it side by side, or of annealing.

Rounds are measured in counted effort and never in seconds, so that a run repeats exactly.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from pithaul.solve.clock import in_parallel
from pithaul.solve.model.order import TRACE, Windows
from pithaul.solve.model.program import Family, Program
from pithaul.solve.model.solution import Haul, Solution
from pithaul.solve.search.moves import descend, settle, shake
from pithaul.solve.search.record import Record
from pithaul.solve.search.routed_lp import RoutedLP

if TYPE_CHECKING:
    from pithaul.solve.search.annealing import Annealer

_EFFORT_A_ROW = 5e-4  # of a round, for each row of the program, so that it buys some tens of shakes at any size
_STRETCH = 9  # periods, about: shorter stretches leave too little to reorder
_EXPLORE = 6  # one round in so many is of a kind that has gained less
_A_GAIN = 1e-4  # of the objective: less does not put off branch and bound


@dataclass(frozen=True, eq=False)
class Stretch:
    """Mines what a solution mines in `periods`, in any order and by any routes."""

    periods: range
    program: Program
    columns: np.ndarray  # of the whole program, less the slacks
    rows: np.ndarray

    @classmethod
    def of(cls, solution: Solution, periods: range) -> "Stretch":
        whole, values = solution.program, solution.columns.copy()
        values[whole.slacks] = 0
        inside = (whole.period >= periods.start) & (whole.period < periods.stop)
        inside[whole.slacks] = False
        own, used = whole.matrix @ (values * inside), whole.matrix @ values
        size = abs(whole.matrix)
        elsewhere = ~inside & (whole.period >= 0)
        elsewhere[whole.slacks] = False
        kept = size @ inside > 0
        in_full = whole.rows["mined_in_full"].index
        kept[in_full[own[in_full] <= TRACE]] = False
        # Where a row spans other stretches too, each has its part of what is spare, so that all can use theirs at once.
        part = np.where(size @ elsewhere > 0, len(periods) / len(whole.ship), 1)
        lower, upper = (own + (side - used) * part for side in (whole.lower, whole.upper))
        rows, limits = np.flatnonzero(kept), kept[whole.soft]
        columns = np.concatenate([np.flatnonzero(inside), whole.slacks[limits]])
        row_of = _places(rows, len(kept))
        program = replace(
            whole,
            order=replace(whole.order, slots=len(periods), never=len(periods)),
            cost=whole.cost[columns],
            matrix=whole.matrix[rows][:, columns],
            lower=lower[rows],
            upper=upper[rows],
            soft=row_of[whole.soft[limits]],
            leniency=(whole.leniency * part[whole.soft])[limits],
            columns=_within(whole.columns, periods, _places(columns, len(inside))),
            rows=_within(whole.rows, periods, row_of),
        )
        return cls(periods, program, np.flatnonzero(inside), rows)

    def hauls(self, hauls: Sequence[Haul]) -> list[Haul]:
        return [Haul(t - self.periods.start, lane, path) for t, lane, path in hauls if t in self.periods]


def joined(before: Solution, parts: Sequence[tuple[Stretch, Solution]]) -> Solution:
    """`before`, with new solutions for some stretches that do not overlap."""
    whole, columns, prices = before.program, before.columns.copy(), before.prices.copy()
    changed = {period for stretch, _ in parts for period in stretch.periods}
    loads = [load for load in zip(before.hauls, before.amounts, strict=True) if load[0].period not in changed]
    for stretch, part in parts:
        columns[stretch.columns] = part.columns[: len(stretch.columns)]
        prices[stretch.rows] = part.prices
        hauls = (Haul(period + stretch.periods.start, lane, path) for period, lane, path in part.hauls)
        loads += zip(hauls, part.amounts, strict=True)
    columns[whole.slacks] = 0
    used = whole.matrix @ columns
    columns[whole.slacks] = np.maximum(used - whole.upper, whole.lower - used)[whole.soft].clip(0)
    windows = whole.order.around(Windows.of(columns[whole.mined]))
    return Solution(whole, columns, [haul for haul, _ in loads], np.array([load for _, load in loads]), windows, prices)


def _places(kept: np.ndarray, size: int) -> np.ndarray:
    place = np.full(size + 1, -1)  # the extra one keeps an index of -1 as it is
    place[kept] = np.arange(len(kept))
    return place


def _within(families: dict[str, Family], periods: range, place: np.ndarray) -> dict[str, Family]:
    return {
        name: replace(family, index=place[family.index[periods] if family.index.ndim == 2 else family.index])
        for name, family in families.items()
        if name != "left"  # what is left in the ground stays there
    }


Part = tuple[Stretch, Solution]


class Rounds:
    """Walks on from `current`, a round at a time, and offers what it finds to the record."""

    def __init__(
        self,
        lps: Sequence[RoutedLP],
        start: Solution,
        usual: Sequence[Haul],
        record: Record,
        annealer: "Annealer | None",
        others: Sequence[Windows],
    ) -> None:
        """An `annealer` begins now from the current order, and now from one of the `others`."""
        self.current, self.record = start, record
        self.idle = 0.0  # effort since the last gain worth having
        self._lps, self._usual, self._threads = lps, usual, record.clock.threads
        self._random, self._annealer, self._others = np.random.default_rng(0), annealer, others
        self.effort = _EFFORT_A_ROW * len(lps[0].rows)
        # A lag of one period holds across any cut. A longer one may not.
        cuts = len(start.program.ship) >= _STRETCH and start.program.order.before.lag.max(initial=0) <= 1
        kinds = [self._annealed] * bool(annealer) + [self._in_stretches] * bool(cuts) + [self._as_a_whole]
        self._gains = dict.fromkeys(kinds, np.inf)  # lately, by each kind of round
        self._count, self._to_beat = 0, start.merit

    def play(self) -> None:
        self._count += 1
        kind, *rest = sorted(self._gains, key=lambda kind: -self._gains[kind])
        if rest and self._count % _EXPLORE == 0:
            kind = rest[self._count // _EXPLORE % len(rest)]
        found = kind()
        gain = max(self.current.merit - found.merit, 0)
        self._gains[kind] = gain if np.isinf(self._gains[kind]) else (self._gains[kind] + gain) / 2
        self._take(found)

    def follow(self, orders: Sequence[Windows]) -> None:
        """Try a relaxation's orders: the last as it is, and annealed. Later annealing begins from them too."""
        self._others, randoms = orders, self._random.spawn(2)
        jobs = [partial(self._descend, self._lps[0], orders[-1], randoms[0])]
        self._take(
            best_of(in_parallel([*jobs, partial(self._anneal, self._lps[1], orders[-1], randoms[1])], self._threads))
        )

    def _take(self, found: Solution) -> None:
        self.record.offer(found)
        if found.merit < self.current.merit + 1e-9:  # a tie moves on too: the ground is mostly flat
            self.current = found
        self.idle += self.effort
        if self.current.merit < self._to_beat - _A_GAIN * abs(self._to_beat):
            self.idle, self._to_beat = 0, self.current.merit

    def _annealed(self) -> Solution:
        starts = self._others[self._count % len(self._others)], Windows.of(self.current.mined)
        jobs = zip(self._lps, starts, self._random.spawn(len(self._lps)), strict=True)
        return best_of(in_parallel([partial(self._anneal, *job) for job in jobs], self._threads))

    def _anneal(self, lp: RoutedLP, start: Windows, random: np.random.Generator) -> Solution:
        assert self._annealer is not None
        dug = self._annealer.annealed(lp.program.order.fitted(start), random, lp.clock)
        return self._descend(lp, dug, random)

    def _descend(self, lp: RoutedLP, dug: Windows, random: np.random.Generator) -> Solution:
        found = settle(lp, dug, [*self.current.hauls, *self._usual])
        return descend(lp, found, self.record.branch(), random, patience=2, steps=12)

    def _as_a_whole(self) -> Solution:
        jobs = zip(self._lps, self._random.spawn(len(self._lps)), strict=True)
        return best_of(in_parallel([partial(self._shake_whole, lp, random) for lp, random in jobs], self._threads))

    def _shake_whole(self, lp: RoutedLP, random: np.random.Generator) -> Solution:
        record = self.record.branch()
        start = settle(lp, Windows.of(self.current.mined), self.current.hauls, self.current.switches)
        start = descend(lp, start, record, random, patience=1, steps=8)
        return shake(lp, start, record, random, self.effort)

    def _in_stretches(self) -> Solution:
        periods = len(self.current.program.ship)
        count = 2 * max(round(periods / _STRETCH / 2 * self._random.uniform(0.5, 1.5)), 1)
        cuts = (np.arange(1, count) + self._random.uniform(-0.5, 0.5)) * periods / count
        spans = [range(*span) for span in pairwise([0, *cuts.round().astype(int).tolist(), periods])]
        jobs = zip(spans, self._random.spawn(count), strict=True)
        shake_stretch = partial(self._shake_stretch, effort=2 * self.effort / count)
        parts = in_parallel([partial(shake_stretch, *job) for job in jobs if len(job[0]) > 1], self._threads)
        return joined(self.current, [part for part in parts if part])

    def _shake_stretch(self, periods: range, random: np.random.Generator, effort: float) -> Part | None:
        stretch, record = Stretch.of(self.current, periods), Record(self.record.clock, 0, quiet=True)
        lp = RoutedLP(stretch.program, record.clock)
        lp.hold(np.flatnonzero(self.current.prices[stretch.rows]))
        hauls = stretch.hauls([*self.current.hauls, *self._usual])
        switches = self.current.columns[stretch.columns[stretch.program.switches]]
        try:
            start = settle(lp, Windows.of(self.current.mined[periods]), hauls, switches)
            return stretch, shake(lp, descend(lp, start, record, random, patience=1), record, random, effort)
        except ArithmeticError:  # rounding can leave a stockpile's balance a hair out of reach
            return None


def best_of(solutions: Sequence[Solution]) -> Solution:
    return min(solutions, key=lambda solution: solution.merit)
