"""What a method is given (`Effort`) and what it hands back (`Outcome`), before the verifier has judged it."""

from dataclasses import dataclass

import polars as pl

from pithaul.plans.plan import Plan

DEFAULT_SECONDS = 300.0


@dataclass(frozen=True)
class Effort:
    time_limit: float | None = None
    gap: float = 1e-4
    threads: int = 2  # 1 or 2
    start: Plan | None = None  # it may break rules, and name ids and periods that the case lacks
    rival: float | None = None  # an NPV that other clusters promise: the search gives way unless it soon finds as much
    spent: float = 0.0  # seconds of the limit that go to other steps, before the solve and after it
    has_plan: bool = False  # the caller has a valid one to fall back on

    @property
    def seconds(self) -> float:
        return DEFAULT_SECONDS if self.time_limit is None else self.time_limit

    @property
    def left(self) -> float:
        """The seconds of a solve that has a plan. Until it has one, it may take the whole limit."""
        return max(self.seconds - self.spent, 0.0)


@dataclass(frozen=True, eq=False)
class Outcome:
    plan: Plan | None = None
    bound: float | None = None
    infeasible: bool = False  # proved, never a time-out
    reasons: tuple[str, ...] = ()
    free_flow: float | None = None
    bottlenecks: pl.DataFrame | None = None
    relief: pl.DataFrame | None = None
    iterations: pl.DataFrame | None = None
    progress: pl.DataFrame | None = None
