"""Streams and lanes, what trucks use on them, and what they cost.

A *stream* is rock that is alike for haulage: one origin, one material, one set of allowed destinations. Where its
quality or its haul in the pit matters, each cluster's rock is a stream of its own, and so is each stockpile's.
So is each parcel that could pay: its lanes carry it to plants and stockpiles as ore, and to dumps as waste.
A *lane* takes a stream to one destination, or one lift of it, in one type of truck.
Costs are undiscounted, with earnings negative.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from pithaul.case import economics
from pithaul.case.case import Case, parcel_places, places_in
from pithaul.case.columns import quality_column
from pithaul.case.limits import by_period, own_limits
from pithaul.roads import trucks
from pithaul.roads.network import Network
from pithaul.roads.trucks import Running

_LOAD = ["cluster", "material", "parcel"]


def origins(case: Case) -> pl.DataFrame:
    """Where hauls start, which `origin` counts in: the loading points, then the destinations, for their stockpiles."""
    return pl.concat([case.loading_points["id", "node"], case.destinations["id", "node"]])


def streams_of(case: Case, claimed: pl.DataFrame | None = None) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each cluster's ore and waste, or its parcels, as loads (cluster, material, parcel, stream, tonnes); and streams.

    `parcel` and `own_parcel` are places in `case.parcels`.
    `claimed` has loads that need a stream even if they hold nothing, as a faulty schedule may.
    """
    clusters = case.clusters.select(
        pl.col("destinations").str.split(">").list.eval(pl.element().str.strip_chars()).list.sort().list.join(">"),
        cluster=pl.int_range(pl.len()),
        origin=places_in(case.loading_points, case.loaded_at),
        counted_by=_counted_by(case),
    )
    if case.parcels is None:
        rock = case.clusters.with_columns(cluster=pl.int_range(pl.len()), parcel=pl.lit(None, pl.Int64))
    else:
        cluster = places_in(case.clusters, case.parcels["cluster"])
        rock = case.parcels.with_columns(cluster=cluster, parcel=pl.int_range(pl.len()))
    rock = rock.select("cluster", "parcel", ore="ore_tonnes", waste=pl.col("tonnes") - pl.col("ore_tonnes"))
    loads = rock.unpivot(index=["cluster", "parcel"], variable_name="material", value_name="tonnes")
    loads = loads.join(clusters, on="cluster", maintain_order="left")
    if claimed is None:
        loads = loads.filter(pl.col("tonnes") > 0)
    else:
        loads = loads.join(claimed, on=_LOAD, how="semi", nulls_equal=True)
    driven_in_pit = len(case.trucks) > 0 and case.clusters["pit_length"].count() > 0
    apart = pl.lit(driven_in_pit) | (pl.lit(_quality_matters(case)) & (pl.col("material") == "ore"))
    loads = loads.with_columns(own=pl.when(apart).then("cluster"), own_parcel=pl.when(material="ore").then("parcel"))
    alike, points = ["origin", "material", "destinations", "counted_by", "own", "own_parcel"], len(case.loading_points)
    piles = pl.DataFrame({"origin": points + np.flatnonzero(case.destinations["kind"] == "stockpile")})
    streams = pl.concat([loads.select(alike).unique(), piles.with_columns(material=pl.lit("ore"))], how="diagonal")
    streams = streams.sort(alike).with_columns(stream=pl.int_range(pl.len()), reclaim=pl.col("origin") >= points)
    loads = loads.join(streams, on=alike, nulls_equal=True, maintain_order="left")
    return loads.select(*_LOAD, "stream", "tonnes"), streams


def _counted_by(case: Case) -> pl.Expr:
    """A digit for each of the planner's limits: 1 if it counts the cluster's rock at only some destinations."""
    digits = (pl.lit(pl.Series(own.clusters & (own.destinations is not None))).cast(int) for own in own_limits(case))
    return pl.concat_str(pl.lit(""), *digits)


@dataclass(frozen=True, eq=False)
class Given:
    """A schedule that is fixed. Rock that it sends to one destination in one way is a stream of its own."""

    stream: pl.Series  # of each of the schedule's rows
    shipped: np.ndarray  # tonnes, by period and stream


def given_streams(case: Case, schedule: pl.DataFrame) -> tuple[Given, pl.DataFrame]:
    """The streams of a fixed schedule, each `bound_for` its destination and perhaps `by_truck`, and the stockpiles'."""
    truck = pl.lit(None, pl.Int64)
    if len(case.trucks) and "truck" in schedule.columns:
        truck = pl.col("truck").replace_strict(case.trucks["id"], range(len(case.trucks)), default=None)
    sent = schedule.select(
        "material",
        cluster=places_in(case.clusters, schedule["cluster"]),
        bound_for=places_in(case.destinations, schedule["destination"]),
        by_truck=truck,
        parcel=pl.lit(None, pl.Int64) if case.parcels is None else parcel_places(case, schedule),
    )
    loads, streams = streams_of(case, sent)
    sent, alike = (
        sent.join(loads, on=_LOAD, nulls_equal=True, maintain_order="left"),
        ["stream", "bound_for", "by_truck"],
    )
    streams = streams.join(sent.select(alike).unique(), on="stream", how="left").sort(alike)
    streams = streams.with_columns(own_stream=pl.int_range(pl.len()))
    stream = sent.join(streams, on=alike, nulls_equal=True, maintain_order="left")["own_stream"]
    shipped = np.zeros((case.periods, len(streams)))
    np.add.at(shipped, (schedule["period"].to_numpy() - 1, stream.to_numpy()), schedule["tonnes"].to_numpy())
    return Given(stream, shipped), streams.drop("stream").rename({"own_stream": "stream"})


def _quality_matters(case: Case) -> bool:
    return any(
        quality.price is not None
        or case.destinations[f"min_{name}"].count()
        or case.destinations[f"max_{name}"].count()
        for name, quality in case.settings.qualities.items()
    )


def lifts_of(case: Case) -> pl.DataFrame:
    """The lifts that the rock could reach, numbered through all dumps as `lift`, with the node of each as `tip`."""
    rock = case.clusters["tonnes"].sum()
    rows: list[tuple[int, int | None, int, float, str]] = []
    for dump in case.dumps:
        tips, place = case.tips.filter(dump=dump.id).sort("lift")["id"], case.destinations["id"].index_of(dump.id)
        for number, (tip, holds) in enumerate(zip(places_in(case.nodes, tips), dump.holds, strict=True)):
            if not number or dump.holds[:number].sum() < rock:
                rows.append((len(rows), place, tip, holds, f"{number + 1} of {dump.id}"))
    schema = dict.fromkeys(("lift", "destination", "tip"), pl.Int64) | {"holds": pl.Float64, "label": pl.String}
    return pl.DataFrame(rows, schema, orient="row")


def lanes_of(case: Case, streams: pl.DataFrame, roads: Network) -> pl.DataFrame:
    """Every way that each stream may go. Each type of truck has its own copy of the roads, for `start` and `end`."""
    ends = places_in(case.nodes, case.destinations["node"])
    places = case.destinations.select("id", "kind", destination=pl.int_range(pl.len()), end=ends)
    places = places.join(
        lifts_of(case)["destination", "lift", "tip"], on="destination", how="left", maintain_order="left_right"
    )
    places = places.with_columns(end=pl.coalesce("tip", "end")).drop("tip")
    is_ore, is_dump = pl.col("material") == "ore", pl.col("kind") == "dump"
    taken = pl.when(is_dump).then(~is_ore | case.settings.may_dump_ore).otherwise(is_ore)
    taken &= ~pl.col("reclaim") | (pl.col("kind") == "plant")
    allowed = pl.col("destinations").str.split(">").list.contains(pl.col("id")).fill_null(True)
    lanes, wanted = streams.join(places, how="cross"), taken & allowed
    if is_given := "bound_for" in streams.columns:
        wanted = (pl.col("destination") == pl.col("bound_for")).fill_null(wanted)
    lanes = lanes.filter(wanted)
    if case.parcels is not None and not is_given:
        lanes = lanes.with_columns(material=pl.when(is_dump).then(pl.lit("waste")).otherwise("material"))
    start = places_in(case.nodes, origins(case)["node"])[lanes["origin"].to_numpy()]
    distance = roads.distances(start, lanes["end"].to_numpy(), roads.length) if len(lanes) else np.zeros(0)
    lanes = lanes.drop("id", "destinations").with_columns(start=start, distance=distance).filter(np.isfinite(distance))
    lanes = lanes.join(pl.DataFrame({"truck": range(max(len(case.trucks), 1))}), how="cross")
    if is_given:
        lanes = lanes.filter((pl.col("truck") == pl.col("by_truck")).fill_null(True))
    in_own_copy = pl.col("start", "end") + pl.col("truck") * roads.nodes
    return lanes.with_columns(in_own_copy).sort("stream", "destination", "truck", "lift")


@dataclass(frozen=True, eq=False)
class Fleet:
    """What trucks use for a tonne, by any measure: hours, cost, CO2 or charge."""

    case: Case
    payload: np.ndarray
    roads: Running
    pit: Running
    ends: Running

    @classmethod
    def of(cls, case: Case) -> "Fleet":
        payload = case.trucks["payload"].to_numpy()
        return cls(case, payload, trucks.on_roads(case), trucks.in_pit(case), trucks.at_ends(case))

    @property
    def arc_truck(self) -> np.ndarray:
        return np.arange(len(self.payload)).repeat(len(self.case.directions))

    def on_arcs(self, measure: Callable[[Running], np.ndarray]) -> np.ndarray:
        amounts = measure(self.roads) / self.payload[:, None]
        return amounts.reshape(*amounts.shape[:-2], -1)

    def on_lanes(self, lanes: pl.DataFrame, measure: Callable[[Running], np.ndarray]) -> np.ndarray:
        """The part of a trip that is the same by every route: the stops, and the leg in the pit."""
        truck, own = lanes["truck"].to_numpy(), lanes["own"].fill_null(-1).to_numpy()
        in_pit = np.where(own >= 0, measure(self.pit)[..., truck, own], 0)
        return (measure(self.ends)[..., truck, 0] + in_pit) / self.payload[truck]

    def charge_for_roads(self, lanes: pl.DataFrame) -> np.ndarray:
        """What a battery has left for the route, a tonne; no limit for other trucks."""
        types = self.case.trucks.select(pl.when(pl.col("energy") == "battery").then("battery").fill_null(np.inf))
        whole = (types.to_series().to_numpy() / self.payload)[lanes["truck"].to_numpy()]
        return whole - self.on_lanes(lanes, lambda running: running.drawn)


def arc_costs(case: Case, network: Network, fleet: Fleet | None) -> np.ndarray:
    """The cost of hauling a tonne along each arc, by period."""
    if fleet and case.settings.costs.basis == "trucks":
        return fleet.on_arcs(lambda running: running.cost(case))
    return by_period(case, case.settings.costs.haul)[:, None] / 1000 * network.length


def lane_costs(case: Case, lanes: pl.DataFrame, fleet: Fleet | None) -> np.ndarray:
    """What a tonne on each lane costs by any route, by period: lift or stops, and rehandling, less what it earns."""
    if fleet and case.settings.costs.basis == "trucks":
        cost = fleet.on_lanes(lanes, lambda running: running.cost(case))
    else:
        start, end = (lanes[side].to_numpy() % len(case.nodes) for side in ("start", "end"))
        height = case.nodes["z"].to_numpy()
        cost = _lift(case, height[end] - height[start])
    rehandle = case.destinations["rehandle"].fill_null(0).to_numpy()
    cost = cost + np.where(lanes["reclaim"], rehandle[pile_of(case, lanes)], 0)
    if economics.is_priced(case.settings):
        lowest = {name: lane_qualities(case, lanes, name)[0] for name in case.settings.qualities}
        cost -= (
            economics.net_a_tonne(case, lanes["destination"].to_numpy(), lowest) * (lanes["kind"] == "plant").to_numpy()
        )
    return cost


def cluster_costs(case: Case) -> np.ndarray:
    """The cost of mining the whole of each cluster and hauling it to its loading point, less its value, by period."""
    settings, clusters = case.settings, case.clusters
    length, lift, value = (clusters[name].fill_null(0).to_numpy() for name in ("pit_length", "pit_lift", "value"))
    a_tonne = np.zeros((case.periods, len(clusters)))
    if settings.costs.basis == "distance":
        a_tonne += by_period(case, settings.costs.haul)[:, None] / 1000 * length + _lift(case, lift)
    if economics.is_priced(settings):
        a_tonne += by_period(case, settings.economics.mining_cost)[:, None]
    valued = economics.wants_npv(settings) and not economics.is_priced(settings)
    tonnes = clusters["tonnes"].to_numpy()
    return a_tonne * tonnes - value * valued * (tonnes > 0)


def lane_qualities(case: Case, lanes: pl.DataFrame, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The least and the most that each lane's ore can have. They differ only for reclaimed ore."""
    rock, place = (case.clusters, "own") if case.parcels is None else (case.parcels, "own_parcel")
    own = rock[quality_column(name)].gather(lanes[place]).fill_null(0).to_numpy()
    low, high = (
        np.where(lanes["reclaim"], end[pile_of(case, lanes)], own) for end in economics.stockpile_band(case, name)
    )
    return low, high


def pile_of(case: Case, lanes: pl.DataFrame) -> np.ndarray:
    """For lanes that reclaim, their stockpile's place among the destinations."""
    return (lanes["origin"].to_numpy() - len(case.loading_points)).clip(0)


def _lift(case: Case, climb: np.ndarray) -> np.ndarray:
    costs = case.settings.costs
    charged = {"absolute": np.abs(climb), "uphill": np.maximum(climb, 0), "signed": climb}[costs.lift_mode]
    return by_period(case, costs.lift)[:, None] * charged
