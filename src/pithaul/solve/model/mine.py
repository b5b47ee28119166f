"""A case as the arrays that the constraints are written on, and their labels in the user's names.

After the case's clusters come *events*, clusters of no tonnes: one for each road that a cluster opens or closes.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from pithaul.case.case import Case, places_in
from pithaul.case.limits import RoadClosure, ramp_closures, road_closures, road_ids
from pithaul.errors import Fault, raise_if_any
from pithaul.roads.network import Network
from pithaul.solve.model.lanes import (
    Fleet,
    Given,
    arc_costs,
    cluster_costs,
    given_streams,
    lane_costs,
    lanes_of,
    origins,
    streams_of,
)
from pithaul.solve.model.order import Link, Order
from pithaul.solve.model.pace import paced_order


@dataclass(frozen=True, eq=False)
class Mine:
    """All that the constraints and the search need to know of a case."""

    case: Case
    unit: float  # tonnes in one unit of the model, so that coefficients stay near 1
    order: Order
    events: list[RoadClosure]
    loads: pl.DataFrame  # cluster, stream, tonnes
    streams: pl.DataFrame  # stream, origin, material, destinations, own (its one cluster, if any), own_parcel, reclaim
    lanes: pl.DataFrame  # its stream's columns, and destination, kind, truck, start, end, distance (the shortest)
    network: Network
    fleet: Fleet | None
    lane_cost: np.ndarray  # a tonne, by period and lane: what does not depend on the route
    arc_cost: np.ndarray  # a tonne, by period and arc
    given: Given | None = None

    @classmethod
    def of(cls, case: Case, schedule: pl.DataFrame | None = None) -> "Mine":
        """With a `schedule`, the mine in which only routes, trucks and reclaim are left to choose."""
        roads, ramps = Network.of(case), ramp_closures(case)
        events = [*(closure for closure in road_closures(case) if closure.clusters), *ramps]
        given, (loads, streams) = None, streams_of(case)
        if schedule is not None:
            (given, streams), loads = given_streams(case, schedule), loads.clear()
        lanes, network, fleet = lanes_of(case, streams, roads), roads, None
        if len(case.trucks):
            network, fleet = roads.copied(len(case.trucks)), Fleet.of(case)
            lanes = _within_reach(case, lanes, network, fleet, needed=given is None)
        links = [link for family in ORDERS for link in family(case)] + list(_event_links(case, events))
        return cls(
            case=case,
            unit=float(np.clip(case.clusters["tonnes"].to_numpy().mean(), 1, 1e6)),
            order=replace(paced_order(case, len(case.clusters) + len(events), links), ramp_events=len(ramps)),
            events=events,
            loads=loads["cluster", "stream", "tonnes"],
            streams=streams,
            lanes=lanes,
            network=network,
            fleet=fleet,
            lane_cost=lane_costs(case, lanes, fleet),
            arc_cost=arc_costs(case, network, fleet),
            given=given,
        )

    @property
    def periods(self) -> int:
        return self.case.periods

    @property
    def may_leave(self) -> bool:
        return self.case.settings.rules.leave_in_ground

    @property
    def has_ramps(self) -> bool:
        return self.case.settings.design.ramps is not None

    @cached_property
    def handovers(self) -> np.ndarray:
        """Two rows: clusters that take a road away, each beside one of its own tree and bench that digs another.

        If the first starts no more than a period before the second is finished, one of the two roads is always there.
        """
        if not self.has_ramps:
            return np.zeros((2, 0), int)
        benches = self.case.clusters.select("id", "tree", "z", place=pl.int_range(pl.len()))
        taking, digging = (
            benches.filter(
                pl.col("id").is_in([name for each in self.events if each.when == when for name in each.clusters])
            )
            for when in ("stands_on", "needs")
        )
        return taking.join(digging, on=["tree", "z"], maintain_order="left_right")["place", "place_right"].to_numpy().T

    @cached_property
    def tonnes(self) -> np.ndarray:
        return self._with_events(self.case.clusters["tonnes"].to_numpy())

    @cached_property
    def ore_tonnes(self) -> np.ndarray:
        return self._with_events(self.case.clusters["ore_tonnes"].to_numpy())

    @cached_property
    def site(self) -> np.ndarray:
        """The site that limits each cluster, wherever it is loaded."""
        return self._with_events(places_in(self.case.sites, self.case.clusters["site"]))

    @cached_property
    def tree(self) -> np.ndarray:
        """Each cluster's tree, from 0 in the order of their numbers. If clusters name none, sites stand in."""
        trees = self.case.clusters["tree"]
        return self.site if trees.has_nulls() else self._with_events(np.unique(trees, return_inverse=True)[1])

    @property
    def way_out(self) -> np.ndarray:
        """A number that clusters share if they leave the pit alike: by one site, or by one tree's ramps."""
        return self.tree if self.has_ramps else self.site

    @cached_property
    def cluster_cost(self) -> np.ndarray:
        """The cost of mining the whole of each cluster, less its value, by period."""
        return np.pad(cluster_costs(self.case), ((0, 0), (0, len(self.events))))

    @cached_property
    def worth(self) -> np.ndarray:
        """What each cluster nets at mean prices and on its best lanes, with the roads left out."""
        return -self.cluster_cost.mean(axis=0) - self.on_best_lanes(self.lane_cost.mean(axis=0))

    def on_best_lanes(self, a_tonne: np.ndarray) -> np.ndarray:
        """What each cluster's rock costs on its cheapest lanes, given a cost for each lane."""
        best = np.full(len(self.streams), np.inf)
        np.minimum.at(best, self.lanes["stream"].to_numpy(), a_tonne)
        cluster, stream, tonnes = (column.to_numpy() for column in self.loads)
        return np.bincount(cluster, best[stream] * tonnes, len(self.tonnes))

    def bound_for(self, lanes: np.ndarray) -> np.ndarray:
        """The tonnes of each cluster that have no other way to go than the chosen lanes."""
        free = np.bincount(self.lanes["stream"].to_numpy()[~lanes], minlength=len(self.streams)) > 0
        cluster, stream, tonnes = (column.to_numpy() for column in self.loads)
        return np.bincount(cluster, ~free[stream] * tonnes, len(self.tonnes))

    @property
    def direction(self) -> np.ndarray:
        """Each arc's place in `case.directions`."""
        return np.arange(len(self.network.length)) % max(len(self.case.directions), 1)

    def _with_events(self, of_clusters: np.ndarray) -> np.ndarray:
        return np.pad(of_clusters, (0, len(self.events)))


def precedence(case: Case) -> Iterable[Link]:
    """A cluster starts no earlier than the period in which each that it comes after is finished (rule 2)."""
    return map(Link, *(places_in(case.clusters, case.precedence[end]).tolist() for end in ("cluster", "after")))


ORDERS: list[Callable[[Case], Iterable[Link]]] = [precedence]  # the rules that put one cluster after another


def _event_links(case: Case, events: list[RoadClosure]) -> Iterator[Link]:
    """An event comes after the cluster that opens its road, or before the one that closes it."""
    number = {name: place for place, name in enumerate(case.clusters["id"])} if events else {}
    for event, closure in enumerate(events, len(case.clusters)):
        for cluster in (number[name] for name in closure.clusters):
            yield Link(event, cluster) if closure.opens else Link(cluster, event)


def _within_reach(case: Case, lanes: pl.DataFrame, network: Network, fleet: Fleet, *, needed: bool) -> pl.DataFrame:
    """The lanes on which some route does not drain a battery. If every stream is `needed`, each must keep one."""
    drawn = fleet.on_arcs(lambda running: running.drawn)
    least = network.distances(lanes["start"].to_numpy(), lanes["end"].to_numpy(), drawn)
    kept = lanes.filter(least <= fleet.charge_for_roads(lanes))
    stranded = lanes.filter(~pl.col("reclaim") & needed).join(kept, on="stream", how="anti", maintain_order="left")
    cure = "to anywhere that takes it and back on one charge. Add a larger battery, a trolley line or a diesel truck."
    raise_if_any(
        [
            Fault(
                case.file_name("trucks"),
                f"no truck can haul all the {material} of site {origins(case)['id'][site]} {cure}",
            )
            for site, material in stranded["origin", "material"].unique(maintain_order=True).rows()
        ]
    )
    return kept


def cluster_labels(mine: Mine) -> list[str]:
    return [*mine.case.clusters["id"], *(f"road {event.when} {event.clusters[0]}" for event in mine.events)]


def stream_labels(mine: Mine) -> list[str]:
    sites, names = origins(mine.case)["id"].to_list(), cluster_labels(mine)
    rock = mine.streams["material"]
    if (parcels := mine.case.parcels) is not None:
        rock = parcels["parcel"].gather(mine.streams["own_parcel"]).cast(pl.String).fill_null(rock)
    rows = zip(mine.streams["origin"], mine.streams["own"], rock, strict=True)
    return [f"{sites[site] if own is None else names[own]}.{what}" for site, own, what in rows]


def lane_labels(mine: Mine) -> list[str]:
    names, places, trucks = stream_labels(mine), mine.case.destinations["id"].to_list(), _by_truck(mine)
    rows = mine.lanes["stream", "destination", "truck"].rows()
    return [f"{names[stream]}>{places[place]}{trucks[truck]}" for stream, place, truck in rows]


def direction_labels(mine: Mine) -> list[str]:
    return road_ids(mine.case).to_list()


def arc_labels(mine: Mine) -> list[str]:
    return [name + truck for truck in _by_truck(mine) for name in direction_labels(mine)][: len(mine.network.length)]


def node_labels(mine: Mine) -> list[str]:
    return [name + truck for truck in _by_truck(mine) for name in mine.case.nodes["id"]][: mine.network.nodes]


def _by_truck(mine: Mine) -> list[str]:
    return [f".{name}" for name in mine.case.trucks["id"]] if mine.fleet else [""]
