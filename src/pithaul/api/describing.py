"""What a case holds, in totals."""

from dataclasses import dataclass

import polars as pl

from pithaul.case.case import Case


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


def describe(case: Case) -> Description:
    """Totals of a case. For a block model they cover all its rock, in the pit or not."""
    plants, dumps = (case.destinations.filter(pl.col("kind") == kind) for kind in ("plant", "dump"))
    blocks = case.blocks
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
    )


def _capacity(places: pl.DataFrame) -> float | None:
    return None if places["capacity"].has_nulls() else float(places["capacity"].sum())
