"""What a method hands back, before the verifier has judged it."""

from dataclasses import dataclass

import polars as pl

from pithaul.plans.plan import Plan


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
