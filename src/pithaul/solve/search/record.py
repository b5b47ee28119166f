"""The best plan and bound so far. They are kept apart from the search, which may be cut off at any moment."""

import threading

import numpy as np

from pithaul.progress import log
from pithaul.solve.clock import Clock
from pithaul.solve.model.solution import Solution

_SECONDS_BETWEEN_LINES = 2.0


class Record:
    def __init__(self, clock: Clock, gap: float, *, quiet: bool = False) -> None:
        self.clock, self.wanted_gap, self._quiet = clock, gap, quiet
        self.best: Solution | None = None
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
            self._report(now=first and solution.valid)

    def prove(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        self._report(now=False)

    def _report(self, *, now: bool) -> None:
        seconds = self.clock.elapsed
        if self._quiet or not self.clock.left or not (now or seconds > self._last_line + _SECONDS_BETWEEN_LINES):
            return
        self._last_line = seconds
        standing = f"best cost {self.cost:,.0f}, gap {self.gap:.3%}" if self.best else "no valid plan yet"
        log.info("%s: %s", self._stage.capitalize(), standing)
