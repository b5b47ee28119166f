"""The best plan and bound so far. They are kept apart from the search, which may be cut off at any moment."""

import threading

import numpy as np
import polars as pl

from pithaul.progress import log, under_way
from pithaul.solve.clock import Clock
from pithaul.solve.model.solution import Solution

_SECONDS_BETWEEN_LINES = 2.0


class Record:
    """Plans are offered to it and bounds proved to it. It is `settled` once the two are within the wanted gap."""

    def __init__(self, clock: Clock, wanted_gap: float, *, quiet: bool = False, aim: str = "cost") -> None:
        self.clock, self.wanted_gap, self._quiet = clock, wanted_gap, quiet
        self.best: Solution | None = None
        self.nearest: Solution | None = None  # to being valid, while none is
        self.history: list[tuple[float, str, float | None, float | None]] = []
        self._aim, self._sign = aim, -1 if aim == "NPV" else 1  # the search lowers the negative of a value
        self._trunk: Record | None = None
        self._rank = (np.inf, 0)
        self._number, self._branches = 0, 0
        self.cost, self.bound = np.inf, -np.inf
        self.infeasible = False
        self._stage, self._last_line = "", -np.inf
        self._lock = threading.Lock()

    @property
    def gap(self) -> float:
        if self.best is None:
            return np.inf
        return max(self.cost - self.bound, 0) / max(abs(self.cost), 1.0)

    @property
    def proved(self) -> float | None:
        return self._sign * self.bound if np.isfinite(self.bound) else None

    @property
    def settled(self) -> bool:
        return self.infeasible or self.gap <= max(self.wanted_gap, 1e-9)

    @property
    def budget(self) -> float:
        """The most that another plan may cost: what the best does, and most of any room left within the wanted gap."""
        return max(self.cost, self.bound + 0.9 * self.wanted_gap * abs(self.bound))

    def begin(self, stage: str) -> None:
        if stage != self._stage:
            self._stage = stage
            self._report(now=True)

    def branch(self, clock: Clock | None = None, wanted_gap: float | None = None) -> "Record":
        """A record for one thread. It passes on what it learns, but hears nothing more, so no race can sway it."""
        branch = Record(clock or self.clock, wanted_gap or self.wanted_gap, quiet=True)
        branch.best, branch.cost, branch.bound, branch._rank = self.best, self.cost, self.bound, self._rank
        self._branches += 1
        branch._trunk, branch._number = self, self._branches
        return branch

    def conclude(self, branch: "Record") -> None:
        """End with this branch's answer, whatever the others happened to reach meanwhile."""
        with self._lock:
            self.best, self.cost, self.bound = branch.best, branch.cost, branch.bound
            self.infeasible = branch.infeasible

    def offer(self, solution: Solution, branch: int | None = None) -> None:
        if self._trunk:
            self._trunk.offer(solution, self._number)
        with self._lock:
            first, rank = self.best is None, (solution.cost, self._branches + 1 if branch is None else branch)
            if solution.valid and rank < self._rank:  # ties go by branch, not by which came first
                self.best, self.cost, self._rank = solution, solution.cost, rank
                self._note()
            elif first and (self.nearest is None or solution.excess.sum() < self.nearest.excess.sum()):
                self.nearest = solution
            self._report(now=first and solution.valid)

    def prove(self, bound: float) -> None:
        if self._trunk:
            self._trunk.prove(bound)
        if bound > self.bound:
            self.bound = float(bound)
            self._note()
        self._report(now=False)

    def progress(self) -> pl.DataFrame:
        """The last improvement in each tenth of a second, and the standing at the end."""
        self._note()
        schema = {"seconds": pl.Float64, "stage": pl.String, "best": pl.Float64, "bound": pl.Float64}
        table = pl.DataFrame(self.history.copy(), schema=schema, orient="row")
        return table.filter(pl.col("seconds").round(1).is_last_distinct())

    def _note(self) -> None:
        self.history.append(
            (round(self.clock.elapsed, 3), self._stage, self._sign * self.cost if self.best else None, self.proved)
        )

    def _report(self, *, now: bool) -> None:
        seconds = self.clock.elapsed
        if self._quiet or not self.clock.left or not (now or seconds > self._last_line + _SECONDS_BETWEEN_LINES):
            return
        self._last_line = seconds
        best = f"best {self._aim} {self._sign * self.cost:,.{0 if abs(self.cost) > 1000 else 2}f}, gap {self.gap:.3%}"
        standing = best if self.best else "no valid plan yet"
        log.info("%s: %s", self._stage.capitalize(), standing)
        under_way(self._stage.capitalize())
