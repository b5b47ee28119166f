"""Check a case, show how its roads were understood, and sum up what it holds."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from pithaul.case.case import Case
from pithaul.case.economics import is_priced
from pithaul.readers.case_file import read_and_show
from pithaul.words import counted
from pithaul.writers.network import write_network


def check(path: str | Path, overrides: Mapping[str, Any] | None = None, *, out: str | Path | None = None) -> Case:
    """As `read_case`, and write the network to the folder `out`: four tables and `network.svg`.

    They are written whenever the roads can be read, even if `InputError` is then raised for the case's faults.
    """
    return read_and_show(Path(path), overrides or {}, None if out is None else partial(write_network, Path(out)))


@dataclass(frozen=True)
class Description:
    """Capacities are tonnes a period, all of a kind together; None is no limit."""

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
    priced: bool = False  # value comes from prices, and not from a column
    leave_in_ground: bool = False
    calendar_changes: int = 0
    gated_roads: int = 0
    trucks: tuple[str, ...] = ()
    battery_trucks: int = 0
    cost_basis: str = "distance"
    qualities: tuple[str, ...] = ()
    stockpiles: int = 0
    opening_stock: float = 0.0


def describe(case: Case) -> Description:
    """Totals of a case. For a block model they cover all its rock, in the pit or not."""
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
        sites=len(case.sites),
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
    )


def in_brief(case: Case) -> str:
    """One line of totals, in which a wrong unit or column shows before any time is spent on it."""
    mine = describe(case)
    blocks = case.blocks
    rock = counted(mine.clusters, "cluster") if blocks is None else f"{len(blocks):,} blocks of {blocks.grid.sides}"
    roads = f"{mine.road_metres / 1000:,.1f} km of road"
    return f"Read {rock}: {mine.tonnes:,.0f} t, with {mine.ore_tonnes:,.0f} t of ore; and {roads}"


def _capacity(places: pl.DataFrame) -> float | None:
    return None if places["capacity"].has_nulls() else float(places["capacity"].sum())
