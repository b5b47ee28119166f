"""What a row finds, and its cache."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Run:
    """One program's showing. What does not apply to it is None."""

    seconds: float
    gigabytes: float
    outcome: str = ""  # in words, where the figures do not say it
    result: float | None = None  # a valid plan's cost or NPV, or a pit's value
    bound: float | None = None
    plans: list[list[float]] = field(default_factory=list)  # seconds and cost of each better plan


@dataclass(frozen=True)
class Line:
    """A line of the table: some work, as pithaul and its peer did it."""

    work: str
    ours: Run
    peer_name: str = ""
    peer: Run | None = None
    bound: float | None = None  # both gaps are measured from it

    def gap(self, cost: float | None) -> float | None:
        if cost is None or self.bound is None:
            return None
        return abs(cost - self.bound) / max(abs(self.bound), 1.0)


def save(path: Path, lines: list[Line]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps([asdict(line) for line in lines]), encoding="utf-8")


def load(path: Path) -> list[Line]:
    saved = json.loads(path.read_text(encoding="utf-8")) if path.exists() else []
    return [Line(**line | {side: line[side] and Run(**line[side]) for side in ("ours", "peer")}) for line in saved]
