"""Check a case, show how its roads were understood, and sum up what it holds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from pithaul.case.case import Case
from pithaul.case.economics import is_priced
from pithaul.progress import log
from pithaul.readers.case_file import read_and_show
from pithaul.words import counted
from pithaul.writers.network import write_network


def check(path: str | Path, overrides: Mapping[str, Any] | None = None, *, out: str | Path | None = None) -> Case:
    """Read a case as `read_case` does, and write out its road network as it was understood.

    Args:
        path: The case's TOML file.
        overrides: Changes for this run, by dotted key, as `read_case` takes them.
        out: A folder for the network: four tables and `network.svg`. They are written whenever the roads can be read,
            even if the case has faults.

    Returns:
        The checked case.

    Raises:
        InputError: With every fault that is found, or if `out` cannot be written.

    Examples:
        >>> pithaul.check("mine/case.toml", out="mine/network").settings.name
        'Quarry'
    """
    case = read_and_show(Path(path), overrides or {}, None if out is None else partial(write_network, Path(out)))
    if out is not None and "roads" not in case.files:
        log.warning("The case has no roads, so nothing is written to %s. `pithaul sequence` lays them.", out)
    return case


@dataclass(frozen=True)
class Description:
    """What a case holds, in totals. A capacity is in tonnes a period, for all of a kind together; None is no limit.

    Attributes:
        name: The case's title.
        periods: How many periods the plan has.
        blocks: How many blocks of rock there are; None without a block model.
        clusters: How many clusters there are; 0 for a block model that is not yet sequenced.
        precedences: How many rows the precedence table has.
        tonnes: Ore and waste together.
        ore_tonnes: The ore among them.
        nodes: How many junctions and ends the roads have.
        roads: How many roads there are.
        road_metres: Their total length.
        limited_roads: How many of them have a capacity.
        oneway_roads: How many of them are one-way.
        sites: How many sites there are.
        plants: How many plants there are.
        dumps: How many dumps there are.
        site_capacity: The most that the sites load.
        plant_capacity: The most that the plants take.
        dump_capacity: The most that the dumps take.
        mine_capacity: The limit on the whole mine.
        objective: `cost` or `npv`.
        discount: The discount rate for a period, under NPV.
        priced: Whether value comes from prices, and not from a column.
        leave_in_ground: Whether clusters may be left unmined.
        calendar_changes: How many rows of the calendar go by dates.
        gated_roads: How many roads are opened or closed by digging.
        trucks: The id of each type of truck.
        battery_trucks: How many of those types run on batteries.
        cost_basis: `distance` or `trucks`.
        qualities: The names of the ore's qualities.
        stockpiles: How many stockpiles there are.
        opening_stock: The tonnes that they hold at first.
        width: The working width of pushbacks, in metres.
        pushbacks: How many pushbacks are asked for.
        pace: The rules of pace that are set, by their keys in `[rules]`.
        limits: The id of each of your own limits.
        ramps: `auto` or `drawn`, where rock is hauled from the face.
    """

    name: str
    periods: int
    blocks: int | None
    clusters: int
    precedences: int
    tonnes: float
    ore_tonnes: float
    nodes: int
    roads: int
    road_metres: float
    limited_roads: int
    oneway_roads: int
    sites: int
    plants: int
    dumps: int
    site_capacity: float | None
    plant_capacity: float | None
    dump_capacity: float | None
    mine_capacity: float | None
    objective: str = "cost"
    discount: float | None = None
    priced: bool = False
    leave_in_ground: bool = False
    calendar_changes: int = 0
    gated_roads: int = 0
    trucks: tuple[str, ...] = ()
    battery_trucks: int = 0
    cost_basis: str = "distance"
    qualities: tuple[str, ...] = ()
    stockpiles: int = 0
    opening_stock: float = 0.0
    width: float | None = None
    pushbacks: int | None = None
    pace: Mapping[str, float] = field(default_factory=dict, hash=False)
    limits: tuple[str, ...] = ()
    ramps: str | None = None


def describe(case: Case) -> Description:
    """Sum up what a case holds: the totals that `pithaul check` prints.

    Args:
        case: The mine. For a block model the totals cover all its rock, in the pit or not.

    Returns:
        Its counts, tonnes and capacities.

    Examples:
        >>> pithaul.describe(pithaul.read_case("mine/case.toml")).plant_capacity
        250000.0
    """
    plants, dumps, piles = (case.destinations.filter(kind=kind) for kind in ("plant", "dump", "stockpile"))
    blocks, settings = case.blocks, case.settings
    by_digging = [row["id"] for row in case.calendar.iter_rows(named=True) if row["after"] or row["until"]]
    return Description(
        name=case.settings.name,
        periods=case.periods,
        blocks=None if blocks is None else len(blocks),
        clusters=len(case.clusters),
        precedences=len(case.precedence),
        tonnes=float((case.clusters["tonnes"] if blocks is None else blocks.tonnes).sum()),
        ore_tonnes=float((case.clusters["ore_tonnes"] if blocks is None else blocks.ore_tonnes).sum()),
        nodes=len(case.nodes),
        roads=len(case.roads),
        road_metres=float(case.roads["length"].sum()),
        limited_roads=case.roads["capacity"].count(),
        oneway_roads=int(case.roads["oneway"].sum()),
        sites=len(case.sites) if case.settings.tables.sites else 0,
        plants=len(plants),
        dumps=len(dumps),
        site_capacity=_capacity(case.sites),
        plant_capacity=_capacity(plants),
        dump_capacity=_capacity(dumps),
        mine_capacity=case.settings.rules.mine_capacity,
        objective=settings.economics.objective,
        discount=settings.economics.discount,
        priced=is_priced(settings),
        leave_in_ground=settings.rules.leave_in_ground,
        calendar_changes=len(case.calendar) - len(by_digging),
        gated_roads=len(set(by_digging)),
        trucks=tuple(truck["id"] for truck in case.trucks.iter_rows(named=True)),
        battery_trucks=sum(truck["energy"] == "battery" for truck in case.trucks.iter_rows(named=True)),
        cost_basis=settings.costs.basis,
        qualities=tuple(settings.qualities),
        stockpiles=len(piles),
        opening_stock=float(piles["opening"].sum()),
        width=settings.design.width,
        pushbacks=settings.design.pushbacks,
        pace=settings.rules.by_tree | settings.rules.model_dump(include={"max_change"}, exclude_none=True),
        limits=tuple(limit["id"] for limit in case.limits.iter_rows(named=True)),
        ramps=settings.design.ramps,
    )


def in_brief(case: Case) -> str:
    """One line of totals, in which a wrong unit or column shows before any time is spent on it."""
    mine = describe(case)
    blocks = case.blocks
    rock = counted(mine.clusters, "cluster") if blocks is None else f"{len(blocks):,} blocks of {blocks.grid.sides}"
    roads = f"{mine.road_metres / 1000:,.1f} km of road" if mine.roads else "no roads"
    return f"Read {rock}: {mine.tonnes:,.0f} t, with {mine.ore_tonnes:,.0f} t of ore; and {roads}"


def _capacity(places: pl.DataFrame) -> float | None:
    return None if places["capacity"].has_nulls() else float(places["capacity"].sum())
