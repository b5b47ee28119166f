"""How long to look for a plan, and from where."""

from dataclasses import dataclass

from pithaul.plans.plan import Plan

DEFAULT_SECONDS = 300.0


@dataclass(frozen=True)
class Effort:
    time_limit: float | None = None
    gap: float = 1e-4
    threads: int = 2  # 1 or 2
    start: Plan | None = None  # it may break rules, and name ids and periods that the case lacks

    @property
    def seconds(self) -> float:
        return DEFAULT_SECONDS if self.time_limit is None else self.time_limit
