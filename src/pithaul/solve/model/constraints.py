"""The families of constraints. Every method builds on these.

They are written on three kinds of column, each by period: `mined` (a cluster's share), `ship` (a lane's tonnes) and
`flow` (an arc's tonnes). How flows follow from shipments is left to `routing`, and precedence to `order_rows`.
"""

from collections.abc import Callable

import numpy as np
import polars as pl

from pithaul.case import limits
from pithaul.solve.model.mine import Mine
from pithaul.solve.model.program import Builder, Limit, Program


def mine_in_full(model: Builder, mine: Mine) -> None:
    """Rule 1."""
    rows = model.add_rows("mined_in_full", mine.case.clusters["id"].to_list(), np.ones(len(mine.tonnes)), 1)
    model.add(rows, model["mined"])


def ship_what_is_mined(model: Builder, mine: Mine) -> None:
    """Rules 1, 3 and 5: ore and waste come out in proportion, and leave by the lanes that may take them."""
    rows = model.add_rows("shipped", _stream_names(mine), np.zeros((mine.periods, len(mine.streams))), 0)
    cluster, stream, tonnes = (column.to_numpy() for column in mine.parcels)
    model.add(rows[:, stream], model["mined"][:, cluster], -tonnes / mine.unit)
    model.add(rows[:, mine.lanes["stream"].to_numpy()], model["ship"])


def site_capacity(model: Builder, mine: Mine) -> None:
    rows = model.add_limits(Limit("site", "capacity"), mine.case.sites["id"].to_list(), limits.site_capacity(mine.case))
    model.add(rows[:, mine.site], model["mined"], mine.tonnes / mine.unit)


def mine_capacity(model: Builder, mine: Mine) -> None:
    if (capacity := mine.case.settings.rules.mine_capacity) is not None:
        rows = model.add_limits(Limit("mine", "mine_capacity"), [""], np.full((mine.periods, 1), capacity))
        model.add(rows, model["mined"], mine.tonnes / mine.unit)


def destination_limits(model: Builder, mine: Mine) -> None:
    places = mine.case.destinations
    for setting, most, amount in (
        ("capacity", True, limits.destination_capacity(mine.case)),
        ("min_per_period", False, limits.destination_minimum(mine.case)),
        ("max_total", True, places["max_total"].fill_null(np.inf).to_numpy()),
        ("min_total", False, places["min_total"].fill_null(0).to_numpy()),
    ):
        binding = amount if most else np.where(amount > 0, amount, -np.inf)
        rows = model.add_limits(Limit("destination", setting, most), places["id"].to_list(), binding)
        model.add(rows[..., mine.lanes["destination"].to_numpy()], model["ship"])


def road_capacity(model: Builder, mine: Mine) -> None:
    """Rule 6."""
    if len(mine.network.length):
        rows = model.add_limits(Limit("road", "capacity"), _arc_names(mine), limits.road_capacity(mine.case))
        model.add(rows, model["flow"])


FAMILIES: list[Callable[[Builder, Mine], None]] = [
    mine_in_full,
    ship_what_is_mined,
    site_capacity,
    mine_capacity,
    destination_limits,
    road_capacity,
]


def build_program(mine: Mine) -> Program:
    model = Builder(mine)
    streams, places = _stream_names(mine), mine.case.destinations["id"].to_list()
    lanes = [f"{streams[stream]}>{places[place]}" for stream, place in mine.lanes["stream", "destination"].rows()]
    model.add_columns("mined", mine.case.clusters["id"].to_list(), np.zeros((mine.periods, len(mine.tonnes))))
    model.add_columns("ship", lanes, mine.lane_cost * mine.unit)
    model.add_columns("flow", _arc_names(mine), mine.arc_cost * mine.unit)
    for family in FAMILIES:
        family(model, mine)
    return model.finish(_typical_cost(mine) * mine.unit)


def _typical_cost(mine: Mine) -> float:
    """Of a tonne."""
    rate = mine.arc_cost.mean(axis=0).sum() / (mine.network.length.sum() or 1)
    costs = np.abs(mine.lane_cost).mean(axis=0) + rate * mine.lanes["distance"].to_numpy()
    return float(np.median(costs[costs > 0])) if costs.any() else 1.0


def _stream_names(mine: Mine) -> list[str]:
    sites = mine.case.sites["id"].to_list()
    return [f"{sites[site]}.{material}" for site, material in mine.streams["site", "material"].rows()]


def _arc_names(mine: Mine) -> list[str]:
    """`A>B`, with the road's number where several join the same two nodes."""
    name = pl.format("{}>{}", "from", "to")
    distinct = pl.when(name.is_duplicated()).then(pl.format("{} (road {})", name, "road")).otherwise(name)
    return mine.case.directions.select(distinct).to_series().to_list()[: len(mine.network.length)]
