"""A case as the arrays that the constraints are written on.

A *stream* is rock that is alike for haulage: one site, one material, one set of allowed destinations.
A *lane* takes a stream to one destination.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from pithaul.case.case import Case, places_in
from pithaul.roads.network import Network
from pithaul.solve.model.order import Order


@dataclass(frozen=True, eq=False)
class Mine:
    case: Case
    unit: float  # tonnes in one unit of the model, so that coefficients stay near 1
    order: Order
    parcels: pl.DataFrame  # cluster, stream, tonnes: each cluster's ore and its waste
    streams: pl.DataFrame  # stream, site, material, destinations
    lanes: pl.DataFrame  # stream, site, material, destination, start, end (nodes), distance (the shortest)
    network: Network
    lane_cost: np.ndarray  # a tonne, by period and lane: what does not depend on the route
    arc_cost: np.ndarray  # a tonne, by period and arc

    @classmethod
    def of(cls, case: Case) -> "Mine":
        network = Network.of(case)
        parcels, streams = _streams(case)
        lanes = _lanes(case, streams, network)
        costs, every_period = case.settings.costs, (case.periods, 1)
        height = case.nodes["z"].to_numpy()
        climb = height[lanes["end"].to_numpy()] - height[lanes["start"].to_numpy()]
        charged = {"absolute": np.abs(climb), "uphill": np.maximum(climb, 0), "signed": climb}[costs.lift_mode]
        return cls(
            case=case,
            unit=float(np.clip(case.clusters["tonnes"].to_numpy().mean(), 1, 1e6)),
            order=Order.of(case),
            parcels=parcels,
            streams=streams,
            lanes=lanes,
            network=network,
            lane_cost=np.tile(costs.lift * charged, every_period),
            arc_cost=np.tile(costs.haul / 1000 * network.length, every_period),
        )

    @property
    def periods(self) -> int:
        return self.case.periods

    @cached_property
    def tonnes(self) -> np.ndarray:
        return self.case.clusters["tonnes"].to_numpy()

    @cached_property
    def ore_tonnes(self) -> np.ndarray:
        return self.case.clusters["ore_tonnes"].to_numpy()

    @cached_property
    def site(self) -> np.ndarray:
        return places_in(self.case.sites, self.case.clusters["site"])


def _streams(case: Case) -> tuple[pl.DataFrame, pl.DataFrame]:
    clusters = case.clusters.select(
        pl.col("destinations").str.split(">").list.eval(pl.element().str.strip_chars()).list.sort().list.join(">"),
        cluster=pl.int_range(pl.len()),
        site=places_in(case.sites, case.clusters["site"]),
        ore="ore_tonnes",
        waste=pl.col("tonnes") - pl.col("ore_tonnes"),
    )
    parcels = clusters.unpivot(
        ["ore", "waste"], index=["cluster", "site", "destinations"], variable_name="material", value_name="tonnes"
    ).filter(pl.col("tonnes") > 0)
    alike = ["site", "material", "destinations"]
    streams = parcels.select(alike).unique().sort(alike).with_columns(stream=pl.int_range(pl.len()))
    parcels = parcels.join(streams, on=alike, nulls_equal=True, maintain_order="left")
    return parcels.select("cluster", "stream", "tonnes"), streams


def _lanes(case: Case, streams: pl.DataFrame, network: Network) -> pl.DataFrame:
    ends = places_in(case.nodes, case.destinations["node"])
    places = case.destinations.select("id", "kind", destination=pl.int_range(pl.len()), end=ends)
    is_ore, is_dump = pl.col("material") == "ore", pl.col("kind") == "dump"
    taken = pl.when(is_dump).then(~is_ore | case.settings.rules.ore_to_dump).otherwise(is_ore)
    allowed = pl.col("destinations").str.split(">").list.contains(pl.col("id")).fill_null(True)
    lanes = streams.join(places, how="cross").filter(taken & allowed).sort("stream", "destination")
    start = places_in(case.nodes, case.sites["node"])[lanes["site"].to_numpy()]
    distance = network.paths_to(ends, network.length).distance[lanes["destination"].to_numpy(), start]
    lanes = lanes.select("stream", "site", "material", "destination", "end", start=start, distance=distance)
    return lanes.filter(pl.col("distance").is_finite())
