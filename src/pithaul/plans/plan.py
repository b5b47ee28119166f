"""A plan, the verifier's verdict on it, and the result of looking for one."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal

import polars as pl

from pithaul.case.block_model import BlockModel
from pithaul.case.case import Case

__version__ = version("pithaul")


@dataclass(frozen=True)
class Provenance:
    version: str = __version__
    settings: Mapping[str, Any] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    inputs: Mapping[str, Any] = field(default_factory=dict)  # by table: the file's name and sha256
    paths: tuple[Path, ...] = ()  # not written: a summary travels to other machines
    overrides: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, case: Case, **options: float | None) -> "Provenance":
        inputs = {name: {"file": path.name, "sha256": case.digests.get(name)} for name, path in case.files.items()}
        settings = case.settings.model_dump(mode="json")
        paths = tuple(case.files.values())
        return cls(settings=settings, options=options, inputs=inputs, paths=paths, overrides=case.overrides)


Status = Literal["optimal", "feasible", "overloaded", "invalid", "infeasible", "no_plan"]


@dataclass(frozen=True)
class Cost:
    haul: float
    lift: float
    congestion: float
    rehandle: float = 0.0

    @property
    def total(self) -> float:
        return self.haul + self.lift + self.congestion + self.rehandle


@dataclass(frozen=True, eq=False)
class Plan:
    """What is mined when and where it goes (`schedule`), and by which roads (`routes`)."""

    schedule: pl.DataFrame
    routes: pl.DataFrame


@dataclass(frozen=True, eq=False)
class Pit:
    """A block model cut into clusters. `blocks` has `row` and `cluster` for each mined block, and its periods."""

    clusters: pl.DataFrame
    precedence: pl.DataFrame
    blocks: pl.DataFrame
    provenance: Provenance = field(default_factory=Provenance, repr=False)

    def totals(self) -> dict[str, float | None]:
        value = self.clusters["value"]
        return {
            "blocks": int(self.clusters["blocks"].sum()),
            "tonnes": float(self.clusters["tonnes"].sum()),
            "value": None if value.has_nulls() else float(value.sum()),
        }


@dataclass(frozen=True)
class Breach:
    """One broken rule. `rule` is its number, or 0 where the written files disagree with each other or the case."""

    rule: int
    period: int | None
    place: str
    amount: float
    text: str

    def __str__(self) -> str:
        rule = f"rule {self.rule}" if self.rule else "record"
        when = f", period {self.period}" if self.period else ""
        return f"{rule}{when}: {self.place} {self.text}"


@dataclass(frozen=True, eq=False)
class Verdict:
    """What the verifier found: every breach, and the cost and road loads worked out afresh."""

    breaches: tuple[Breach, ...]
    cost: Cost
    road_loads: pl.DataFrame
    overloaded: int  # roads that are overloaded in some period
    npv: float | None = None
    tables: Mapping[str, pl.DataFrame] = field(default_factory=dict, repr=False)  # some of those of `Result`

    @property
    def valid(self) -> bool:
        return not self.breaches


@dataclass(frozen=True, eq=False)
class Result:
    """A method's answer. With status `infeasible` or `no_plan` there are `reasons`, and the plan's parts are None."""

    method: str
    status: Status
    seconds: float
    schedule: pl.DataFrame | None = field(default=None, repr=False)
    routes: pl.DataFrame | None = field(default=None, repr=False)
    road_loads: pl.DataFrame | None = field(default=None, repr=False)
    cost: Cost | None = None
    bound: float | None = None
    gap: float | None = None
    overloaded: int | None = None
    reasons: tuple[str, ...] = ()
    pit: Pit | None = field(default=None, repr=False)
    stopped_by: Literal["time_limit", "ctrl_c"] | None = None  # what cut the search short, if anything did
    free_flow: float | None = None  # `staged`: the cost if no road were ever full
    bottlenecks: pl.DataFrame | None = field(default=None, repr=False)
    relief: pl.DataFrame | None = field(default=None, repr=False)
    iterations: pl.DataFrame | None = field(default=None, repr=False)
    progress: pl.DataFrame | None = field(default=None, repr=False)
    breaches: pl.DataFrame | None = field(default=None, repr=False)
    npv: float | None = None  # under that objective; `bound` is then the most that any plan is worth
    fleet: pl.DataFrame | None = field(default=None, repr=False)
    cash: pl.DataFrame | None = field(default=None, repr=False)
    blends: pl.DataFrame | None = field(default=None, repr=False)
    stocks: pl.DataFrame | None = field(default=None, repr=False)
    case: Case | None = field(default=None, repr=False)  # as planned, with its clusters; None once read from files
    provenance: Provenance = field(default_factory=Provenance, repr=False)


@dataclass(frozen=True, eq=False)
class ModelledPit(Pit):
    """A pit that still has its block model at hand, as one read back from a folder has not."""

    model: BlockModel = field(kw_only=True, repr=False)
