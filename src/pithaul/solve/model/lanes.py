"""Streams and lanes.

A *stream* is rock that is alike for haulage: one origin, one material, one set of allowed destinations. Where its
quality or its haul in the pit matters, each cluster's rock is a stream of its own, and so is each stockpile's.
A *lane* takes a stream to one destination, in one type of truck.
"""

import numpy as np
import polars as pl

from pithaul.case.case import Case, places_in
from pithaul.roads.network import Network


def origins(case: Case) -> pl.DataFrame:
    """What `site` counts in: the sites, and after them the destinations, for the sake of the stockpiles."""
    return pl.concat([case.sites["id", "node"], case.destinations["id", "node"]])


def streams_of(case: Case) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each cluster's ore and waste as (cluster, stream, tonnes), and the streams."""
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
    driven_in_pit = len(case.trucks) > 0 and case.clusters["pit_length"].count() > 0
    apart = pl.lit(driven_in_pit) | (pl.lit(_quality_matters(case)) & (pl.col("material") == "ore"))
    parcels = parcels.with_columns(own=pl.when(apart).then("cluster"))
    alike = ["site", "material", "destinations", "own"]
    piles = pl.DataFrame({"site": len(case.sites) + np.flatnonzero(case.destinations["kind"] == "stockpile")})
    streams = pl.concat([parcels.select(alike).unique(), piles.with_columns(material=pl.lit("ore"))], how="diagonal")
    streams = streams.sort(alike).with_columns(stream=pl.int_range(pl.len()), reclaim=pl.col("site") >= len(case.sites))
    parcels = parcels.join(streams, on=alike, nulls_equal=True, maintain_order="left")
    return parcels.select("cluster", "stream", "tonnes"), streams


def _quality_matters(case: Case) -> bool:
    return any(
        quality.price is not None
        or case.destinations[f"min_{name}"].count()
        or case.destinations[f"max_{name}"].count()
        for name, quality in case.settings.qualities.items()
    )


def lanes_of(case: Case, streams: pl.DataFrame, roads: Network) -> pl.DataFrame:
    """Each type of truck has its own copy of the roads, in which the lane's `start` and `end` lie."""
    ends = places_in(case.nodes, case.destinations["node"])
    places = case.destinations.select("id", "kind", destination=pl.int_range(pl.len()), end=ends)
    is_ore, is_dump = pl.col("material") == "ore", pl.col("kind") == "dump"
    taken = pl.when(is_dump).then(~is_ore | case.settings.rules.ore_to_dump).otherwise(is_ore)
    taken &= ~pl.col("reclaim") | (pl.col("kind") == "plant")
    allowed = pl.col("destinations").str.split(">").list.contains(pl.col("id")).fill_null(True)
    lanes = streams.join(places, how="cross").filter(taken & allowed)
    start = places_in(case.nodes, origins(case)["node"])[lanes["site"].to_numpy()]
    distance = roads.paths_to(ends, roads.length).distance[lanes["destination"].to_numpy(), start]
    lanes = lanes.drop("id", "destinations").with_columns(start=start, distance=distance).filter(np.isfinite(distance))
    lanes = lanes.join(pl.DataFrame({"truck": range(max(len(case.trucks), 1))}), how="cross")
    in_own_copy = pl.col("start", "end") + pl.col("truck") * roads.nodes
    return lanes.with_columns(in_own_copy).sort("stream", "destination", "truck")
