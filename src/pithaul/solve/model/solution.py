"""A solution of the program, and the plan's tables that follow from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy import sparse

from pithaul.plans.plan import Plan
from pithaul.roads.network import Path
from pithaul.solve.model.lanes import origins
from pithaul.solve.model.mine import Mine
from pithaul.solve.model.order import TRACE, Windows
from pithaul.solve.model.program import Program, sparse_of

PENALTY = 100.0  # for a tonne over a limit, in typical costs of a tonne
DECIMALS = 4  # of the tonnes that are written
_DUST = 10.0**-DECIMALS


class Haul(NamedTuple):
    """One route of a lane in one period."""

    period: int
    lane: int
    path: Path


def as_routes(program: Program, hauls: Sequence[Haul]) -> sparse.csc_array:
    """What a unit on each route adds to its lane's shipment and to its arcs' flows."""
    period, lane, steps = np.array([(t, lane, len(path)) for t, lane, path in hauls], int).reshape(-1, 3).T
    arcs, haul = np.fromiter(chain.from_iterable(haul.path for haul in hauls), int), np.arange(len(hauls))
    return sparse_of(
        (len(program.cost), len(hauls)),
        (program.ship[period, lane], haul, 1),
        (program.flow[period.repeat(steps), arcs], haul.repeat(steps), 1),
    )


@dataclass(frozen=True, eq=False)
class Solution:
    """Values for a program's columns, which may break its limits."""

    program: Program
    columns: np.ndarray  # the value of each of the program's columns
    hauls: Sequence[Haul]  # the routes in use
    amounts: np.ndarray  # on each, in the model's units
    windows: Windows  # the order of mining that it was solved for
    prices: np.ndarray  # of the program's rows

    @property
    def mined(self) -> np.ndarray:
        return self.columns[self.program.mined]

    @property
    def switches(self) -> np.ndarray:
        return self.columns[self.program.switches].round()

    @property
    def excess(self) -> np.ndarray:
        """By how much each limit is broken."""
        return self.columns[self.program.slacks]

    @property
    def broken(self) -> np.ndarray:
        return self.excess > 0.9 * self.program.leniency  # the rest is room for rounding

    @cached_property
    def valid(self) -> bool:
        return not self.broken.any()

    @cached_property
    def cost(self) -> float:
        return float(self.program.cost @ self.columns) * self.program.money

    @cached_property
    def merit(self) -> float:
        """What the search lowers: the cost in the model's units, with a penalty on broken limits."""
        return float(self.program.cost @ self.columns + PENALTY * self.excess.sum())

    def plan(self) -> Plan:
        mine = self.program.mine
        hauled = pl.DataFrame(
            {
                "period": [haul.period for haul in self.hauls],
                "lane": [haul.lane for haul in self.hauls],
                "tonnes": self.amounts * mine.unit,
            },
            schema={"period": pl.Int64, "lane": pl.Int64, "tonnes": pl.Float64},
        )
        hauled = hauled.hstack(mine.lanes[hauled["lane"]])
        return Plan(
            _schedule(mine, self.mined[: mine.periods], hauled),
            routes_table(mine, self.hauls, self.amounts * mine.unit),
        )


def _schedule(mine: Mine, mined: np.ndarray, hauled: pl.DataFrame) -> pl.DataFrame:
    """Each stream's clusters and its destinations are laid end to end, and matched where they overlap."""
    period, cluster = np.nonzero(mined > TRACE)
    dug = pl.DataFrame({"period": period, "cluster": cluster, "share": mined[period, cluster]})
    dug = dug.join(mine.loads, on="cluster").with_columns(tonnes=pl.col("tonnes") * pl.col("share"))
    stream, tonnes = ["period", "stream"], pl.col("tonnes")
    dug = dug.sort(*stream, "cluster").with_columns(dug_to=tonnes.cum_sum().over(stream), all=tonnes.sum().over(stream))
    sent = hauled.group_by(*stream, "destination", "material", "truck", maintain_order=True).agg(tonnes.sum())
    sent = sent.sort(*stream, "destination", "truck")
    sent = sent.with_columns(part=tonnes / tonnes.sum().over(stream)).drop("tonnes")
    pairs = dug.join(sent.with_columns(sent_to=pl.col("part").cum_sum().over(stream)), on=stream)
    end = pl.min_horizontal("dug_to", pl.col("sent_to") * pl.col("all"))
    start = pl.max_horizontal(pl.col("dug_to") - tonnes, (pl.col("sent_to") - pl.col("part")) * pl.col("all"))
    rows = pairs.with_columns(tonnes=end - start).filter(tonnes >= _DUST)
    rows = rows.sort("period", "cluster", "destination", "material", "truck", "stream")
    table = rows.select(
        period=pl.col("period") + 1,
        cluster=mine.case.clusters["id"].gather(rows["cluster"]),
        destination=mine.case.destinations["id"].gather(rows["destination"]),
        material="material",
        tonnes=tonnes.round(DECIMALS),
    )
    if mine.fleet:
        table = table.with_columns(truck=mine.case.trucks["id"].gather(rows["truck"]))
    if (parcels := mine.case.parcels) is not None:  # the waste, which shares its stream, is its cluster's first
        own = mine.streams["own_parcel"].gather(rows["stream"])
        table = table.with_columns(parcels["parcel"].gather(own).fill_null(1))
    return table


def routes_table(mine: Mine, hauls: Sequence[Haul], tonnes: np.ndarray) -> pl.DataFrame:
    """The hauls and their tonnes, as the rows of routes.csv."""
    case, lanes = mine.case, mine.lanes["origin", "destination", "material", "start"].rows()
    loads: dict[tuple, float] = {}
    for (period, lane, path), load in zip(hauls, tonnes.tolist(), strict=True):
        route = (period, *lanes[lane], path)
        loads[route] = loads.get(route, 0) + load
    sites, places, nodes = (table["id"].to_list() for table in (origins(case), case.destinations, case.nodes))
    trucks = case.trucks["id"].to_list() if mine.fleet else [None]
    ways = case.directions["to", "road", "length"].rows() * len(trucks)
    parallel = case.directions["from", "to"].is_duplicated().to_list() * len(trucks)
    rows = [
        (
            *(period + 1, sites[site], places[place], material, round(load, DECIMALS)),
            round(sum(ways[arc][2] for arc in path), DECIMALS),
            ">".join([nodes[start % len(nodes)], *(ways[arc][0] for arc in path)]),
            ">".join(str(ways[arc][1]) for arc in path) if any(parallel[arc] for arc in path) else None,
            trucks[start // len(nodes)],
        )
        for (period, site, place, material, start, path), load in sorted(loads.items())
        if load >= _DUST
    ]
    names = ("period", "site", "destination", "material", "tonnes", "length_m", "nodes", "via", "truck")
    types = (pl.Int64, pl.String, pl.String, pl.String, pl.Float64, pl.Float64, pl.String, pl.String, pl.String)
    table = pl.DataFrame(rows, schema=dict(zip(names, types, strict=True)), orient="row")
    return table.drop(["via"] * (not any(parallel)) + ["truck"] * (not mine.fleet))
