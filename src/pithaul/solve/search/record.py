"""The best plan and bound so far. They are kept apart from the search, which may be cut off at any moment."""

import threading

import numpy as np
import polars as pl

from pithaul.progress import log
from pithaul.solve.clock import Clock
from pithaul.solve.model.solution import Solution

_SECONDS_BETWEEN_LINES = 2.0


class Record:
    def __init__(self, clock: Clock, gap: float, *, quiet: bool = False, aim: str = "cost") -> None:
        self.clock, self.wanted_gap, self._quiet = clock, gap, quiet
        self.best: Solution | None = None
        self.nearest: Solution | None = None  # to being valid, while none is
        self.history: list[tuple[float, str, float | None, float | None]] = []
        self._aim = aim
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
        return self.bound if np.isfinite(self.bound) else None

    @property
    def settled(self) -> bool:
        return self.infeasible or self.gap <= max(self.wanted_gap, 1e-9)

    def begin(self, stage: str) -> None:
        if stage != self._stage:
            self._stage = stage
            self._report(now=True)

    def offer(self, solution: Solution) -> None:
        with self._lock:
            first = self.best is None
            if solution.valid and solution.cost < self.cost:
                self.best, self.cost = solution, solution.cost
                self._note()
            elif first and (self.nearest is None or solution.excess.sum() < self.nearest.excess.sum()):
                self.nearest = solution
            self._report(now=first and solution.valid)

    def prove(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = bound
            self._note()
        self._report(now=False)

    def progress(self) -> pl.DataFrame:
        """The last improvement in each tenth of a second, and the standing at the end."""
        self._note()
        schema = {"seconds": pl.Float64, "stage": pl.String, "best": pl.Float64, "bound": pl.Float64}
        table = pl.DataFrame(self.history.copy(), schema=schema, orient="row")
        return table.filter(pl.col("seconds").round(1).is_last_distinct())

    def _note(self) -> None:
        self.history.append((round(self.clock.elapsed, 3), self._stage, self.cost if self.best else None, self.proved))

    def _report(self, *, now: bool) -> None:
        seconds = self.clock.elapsed
        if self._quiet or not self.clock.left or not (now or seconds > self._last_line + _SECONDS_BETWEEN_LINES):
            return
        self._last_line = seconds
        best = f"best {self._aim} {self.cost:,.{0 if abs(self.cost) > 1000 else 2}f}, gap {self.gap:.3%}"
        standing = best if self.best else "no valid plan yet"
        log.info("%s: %s", self._stage.capitalize(), standing)
