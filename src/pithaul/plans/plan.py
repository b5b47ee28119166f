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
    """What a result was made from, so that it can be traced and its inputs are never written over."""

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
    """What a plan's haulage costs over all periods, not discounted.

    Attributes:
        haul: Of the distance; or with `costs.basis = "trucks"`, of truck hours, energy and carbon.
        lift: Of the height between loading and tipping; 0 where costs are by trucks.
        congestion: The charge on overloaded roads; 0 in a valid plan.
        rehandle: Of loading ore from stockpiles.
    """

    haul: float
    lift: float
    congestion: float
    rehandle: float = 0.0

    @property
    def total(self) -> float:
        """The four parts together."""
        return self.haul + self.lift + self.congestion + self.rehandle


@dataclass(frozen=True, eq=False)
class Plan:
    """What is mined when and where it goes (`schedule`), and by which roads (`routes`)."""

    schedule: pl.DataFrame
    routes: pl.DataFrame


@dataclass(frozen=True, eq=False)
class HaulNetwork:
    """The roads of a plan with ramps or with dumps in lifts, as in its `network` folder.

    Attributes:
        nodes: Each node's id, x, y and z, and the `dump` and `lift` that trucks tip on there.
        roads: As a case's, with each road's `kind`, its `name` in a planner's words, the drawn road that it is
            `part_of`, and the clusters that it `needs` dug and that it `stands_on`.
        sites: The id and node of each loading point.
        destinations: The id and node of each destination.
    """

    nodes: pl.DataFrame
    roads: pl.DataFrame
    sites: pl.DataFrame
    destinations: pl.DataFrame


@dataclass(frozen=True, eq=False)
class Pit:
    """A block model cut into clusters.

    Attributes:
        clusters: A row for each cluster, as in clusters.csv.
        precedence: Each `cluster` with one that it comes `after`.
        blocks: Each mined block's `row` among the block file's data rows, from 0, its `cluster` and any `parcel`. In a
            plan, also its `first_period` and `last_period`.
        provenance: The version, settings and input files that it was made from.
        design: What came of `[design]`: `width`, `pushbacks`, `tonnes_left_out` of the pit for want of room, with
            values `value_without_width` and `value_lost`, and a `note` if fewer pushbacks fit than were asked for.
        nested_pits: Under NPV, the `tonnes`, `ore_tonnes` and `value` of each nested `pit`, with those inside it.
        network: With `design.ramps`, the roads. A cluster's `site` is then its loading point, and `limited_by` its row
            of the sites table.
        parcels: With `blocks.cutoff = "auto"`, a row for each parcel, as in parcels.csv.
    """

    clusters: pl.DataFrame
    precedence: pl.DataFrame
    blocks: pl.DataFrame
    provenance: Provenance = field(default_factory=Provenance, repr=False)
    design: Mapping[str, Any] = field(default_factory=dict, repr=False)
    nested_pits: pl.DataFrame | None = field(default=None, repr=False)
    network: HaulNetwork | None = field(default=None, repr=False)
    parcels: pl.DataFrame | None = field(default=None, repr=False)

    def totals(self) -> dict[str, float | None]:
        """Return the pit's number of `blocks`, its `tonnes` and its `value`, which is None where blocks have none."""
        value = self.clusters["value"]
        return {
            "blocks": int(self.clusters["blocks"].sum()),
            "tonnes": float(self.clusters["tonnes"].sum()),
            "value": None if value.has_nulls() else float(value.sum()),
        }


@dataclass(frozen=True)
class Breach:
    """One broken rule.

    Attributes:
        rule: The rule's number, or 0 where the written files disagree with each other or with the case.
        period: When, from 1; None where it concerns all periods.
        place: The cluster, site, destination, road, truck or file.
        amount: By how much, in the limit's own unit: most often tonnes.
        text: What is wrong, as a sentence that goes on from `place`.
    """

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
    """What the verifier found. Every figure is worked out afresh from the schedule and the routes.

    Attributes:
        breaches: Every broken rule.
        cost: The plan's haulage cost.
        road_loads: The tonnes on each road by period and direction, as in road_loads.csv.
        overloaded: How many roads are overloaded in some period.
        npv: The net present value, where that is the objective.
        tables: Any of `cash`, `fleet`, `blends`, `cutoffs`, `stocks`, `workings` and `lifts`, as in `Result`.
        mineability: For a block model, as in `Result`.
    """

    breaches: tuple[Breach, ...]
    cost: Cost
    road_loads: pl.DataFrame
    overloaded: int
    npv: float | None = None
    tables: Mapping[str, pl.DataFrame] = field(default_factory=dict, repr=False)
    mineability: Mapping[str, Any] | None = field(default=None, repr=False)

    @property
    def valid(self) -> bool:
        """Whether every rule holds."""
        return not self.breaches


@dataclass(frozen=True, eq=False)
class Result:
    """The answer of `plan` or `evaluate`.

    Each table has the columns of the CSV file of its name. What does not apply is None: without a plan, that includes
    the cost and the plan's tables.

    Attributes:
        method: `joint`, `bilevel` or `staged`; or `given`, from `evaluate`.
        status: `optimal` (valid, and within the gap asked for), `feasible` (valid), `overloaded` (only road capacity is
            broken), `invalid` (a given schedule breaks another rule), `infeasible` (no plan exists) or `no_plan` (none
            was found).
        seconds: How long it took.
        schedule: The tonnes from each cluster to each destination, by period.
        routes: The roads that those tonnes take.
        road_loads: The tonnes on each road, by period and direction.
        cost: The plan's haulage cost.
        bound: What no plan of these clusters can beat: the least cost, or the most NPV.
        gap: How far the plan is from the bound, as a share of its cost or NPV.
        overloaded: How many roads are overloaded in some period.
        reasons: Why there is no plan.
        pit: The clusters and blocks, for a block model.
        stopped_by: `time_limit` or `ctrl_c`, if one cut the search short. It is not written to the folder.
        free_flow: From `staged`: the cost if no road were ever full.
        bottlenecks: The limits that hold the plan back, with their prices.
        relief: Where no plan exists, the limits to ease and by how much.
        iterations: The rounds of `bilevel`.
        progress: The best plan and bound as the search went on.
        breaches: From `evaluate`: the rules that the schedule breaks.
        npv: The net present value, where that is the objective.
        fleet: With trucks: their trips, hours, energy and CO2 by period.
        cash: Under NPV: value and haulage by period.
        blends: With qualities: those of the ore that each plant and stockpile takes.
        stocks: With stockpiles: what each gains, gives and holds.
        case: The case with the clusters that were planned; None for a result read from files.
        provenance: The version, settings, options and input files that it was made from.
        workings: For a block model: the tonnes, trees, faces and sinking of each period.
        mineability: For a block model: the `narrow_share` of the tonnes that lack a `width`, and the `deepest_sinking`,
            `most_faces` and `most_trees` of any period. `width_from` is `design.width`; or without that `usual`, for
            90 m, or `pit's span`, for a tenth of a small pit's span in whole blocks.
        lifts: With dumps in lifts: the tonnes tipped on each lift, by period.
        network: With ramps or lifts: the roads that `routes` and `road_loads` refer to.
        cutoffs: With `blocks.cutoff = "auto"`: each plant's cut-off and feed grade, by period.
    """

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
    stopped_by: Literal["time_limit", "ctrl_c"] | None = None
    free_flow: float | None = None
    bottlenecks: pl.DataFrame | None = field(default=None, repr=False)
    relief: pl.DataFrame | None = field(default=None, repr=False)
    iterations: pl.DataFrame | None = field(default=None, repr=False)
    progress: pl.DataFrame | None = field(default=None, repr=False)
    breaches: pl.DataFrame | None = field(default=None, repr=False)
    npv: float | None = None
    fleet: pl.DataFrame | None = field(default=None, repr=False)
    cash: pl.DataFrame | None = field(default=None, repr=False)
    blends: pl.DataFrame | None = field(default=None, repr=False)
    stocks: pl.DataFrame | None = field(default=None, repr=False)
    case: Case | None = field(default=None, repr=False)
    provenance: Provenance = field(default_factory=Provenance, repr=False)
    workings: pl.DataFrame | None = field(default=None, repr=False)
    mineability: Mapping[str, Any] | None = field(default=None, repr=False)
    lifts: pl.DataFrame | None = field(default=None, repr=False)
    network: HaulNetwork | None = field(default=None, repr=False)
    cutoffs: pl.DataFrame | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False)
class ModelledPit(Pit):
    """A pit that still has its block model at hand, as one read back from a folder has not."""

    model: BlockModel = field(kw_only=True, repr=False)
