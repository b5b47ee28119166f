"""What a method hands back, before the verifier has judged it."""

from dataclasses import dataclass

from pithaul.plans.plan import Plan


@dataclass(frozen=True, eq=False)
class Outcome:
    plan: Plan | None = None
    bound: float | None = None
    infeasible: bool = False  # proved, never a time-out
    reasons: tuple[str, ...] = ()
