"""How long to look for a plan."""

from dataclasses import dataclass

DEFAULT_SECONDS = 300.0


@dataclass(frozen=True)
class Effort:
    time_limit: float | None = None
    gap: float = 1e-4

    @property
    def seconds(self) -> float:
        return DEFAULT_SECONDS if self.time_limit is None else self.time_limit
