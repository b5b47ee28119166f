"""What a plan moves, gathered once for the verifier's checks and the costs.

Rows that cannot belong to the case are reported and set aside, so that no check sees them. The rest are summed by
period and place, and every route is followed along the roads.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from pithaul.case.case import Case, places_in
from pithaul.case.columns import Column
from pithaul.case.limits import tolerance
from pithaul.case.result_columns import PLAN_TABLES
from pithaul.plans.mined_blocks import MinedBlocks, mined_blocks
from pithaul.plans.plan import Breach, Pit, Plan
from pithaul.roads import trucks
from pithaul.roads.trucks import Running

LENGTH_TOLERANCE = 0.5  # metres: a length may be written to the nearest one
HAUL = ["period", "site", "destination", "material", "truck"]


class Way(NamedTuple):
    """The rows of the routes that take the same roads, and those roads' places in `case.directions`."""

    rows: list[int]
    legs: list[int]


class _OffRoadError(Exception):
    """A route that the roads do not allow."""


def drive(case: Case, routes: pl.DataFrame) -> tuple[np.ndarray, list[Way], list[Breach]]:
    """Follow every route. Returns the tonnes on the roads, the ways taken, and a breach for each route that is wrong.

    The tonnes are by period, type of truck and direction. A case without a trucks table has one type.
    """
    roads = _Roads(case)
    site_node, destination_node = (dict(table["id", "node"].rows()) for table in (origins(case), case.destinations))
    loads = np.zeros((case.periods, len(case.trucks) or 1, len(case.directions)))
    truck = places_in(case.trucks, routes["truck"]) if len(case.trucks) else np.zeros(len(routes), int)
    ways, breaches, tips = [], [], set(case.tips["dump", "id"].rows())
    in_lifts = {dump.id for dump in case.dumps}
    alike = routes.with_row_index("row").group_by(
        "site", "destination", "nodes", "via", "length_m", maintain_order=True
    )
    for site, destination, path, via, stated, rows, periods, tonnes in alike.agg("row", "period", "tonnes").rows():
        nodes = [node.strip() for node in path.split(">")]
        faults = []
        if nodes[0] != site_node[site]:
            faults.append(f"starts at {nodes[0]}, but the site is at {site_node[site]}")
        if destination in in_lifts:
            if (destination, nodes[-1]) not in tips:
                faults.append(f"ends at {nodes[-1]}, which is on none of its lifts")
        elif nodes[-1] != destination_node[destination]:
            faults.append(f"ends at {nodes[-1]}, but the destination is at {destination_node[destination]}")
        try:
            legs = roads.legs(nodes, via)
        except _OffRoadError as error:
            faults.append(str(error))
        else:
            ways.append(Way(rows, legs))
            at = np.array(periods)[:, None] - 1, truck[rows, None], np.array(legs, int)
            np.add.at(loads, at, np.array(tonnes)[:, None])
            length = roads.lengths[legs].sum()
            if abs(length - stated) > LENGTH_TOLERANCE + 1e-6 * length:
                faults.append(f"is given as {stated:,.1f} m long, but its roads measure {length:,.1f} m")
        place = f"route {path} from {site} to {destination}"
        for fault in faults:
            for period, load in zip(periods, tonnes, strict=True):
                breaches.append(Breach(5, period, place, load, f"carries {weight(load)} and {fault}."))
    return loads, ways, breaches


class _Roads:
    def __init__(self, case: Case) -> None:
        self.lengths = case.directions["length"].to_numpy()
        self._between: dict[tuple[str, str], dict[str, int]] = {}
        for direction, (start, end, road) in enumerate(case.directions["from", "to", "road"].rows()):
            self._between.setdefault((start, end), {})[str(road)] = direction

    def legs(self, nodes: list[str], via: str | None) -> list[int]:
        """The rows of `case.directions` that a route takes."""
        steps = list(pairwise(nodes))
        numbers = [number.strip() for number in via.split(">")] if via else [""] * len(steps)
        if len(numbers) != len(steps):
            raise _OffRoadError(f'has {len(steps)} legs, but via, "{via}", names {len(numbers)} roads')
        return [self._leg(start, end, number) for (start, end), number in zip(steps, numbers, strict=True)]

    def _leg(self, start: str, end: str, number: str) -> int:
        choices = self._between.get((start, end))
        if choices is None:
            why = "the wrong way along a one-way road" if (end, start) in self._between else "where there is no road"
            raise _OffRoadError(f"goes from {start} to {end}, {why}")
        if not number:
            return min(choices.values(), key=lambda direction: self.lengths[direction])
        if number not in choices:
            raise _OffRoadError(f"takes road {number}, which does not lead from {start} to {end}")
        return choices[number]


@dataclass(frozen=True, eq=False)
class Stage:
    """One part of every trip. `trips` is by period, type of truck and leg."""

    trips: np.ndarray
    running: Running

    def used(self, measure: Callable[[Running], np.ndarray]) -> np.ndarray:
        return self.trips * measure(self.running)


@dataclass(frozen=True, eq=False)
class Trips:
    """The trips that trucks make, in their three parts: on the roads, in the pit, and loading and tipping."""

    roads: Stage
    pit: Stage
    ends: Stage

    def used(self, measure: Callable[[Running], np.ndarray]) -> np.ndarray:
        """Over whole trips, by period and type of truck."""
        return np.sum([stage.used(measure).sum(2) for stage in (self.roads, self.pit, self.ends)], 0)


@dataclass(frozen=True, eq=False)
class Movements:
    """What a plan moves. Every check of the verifier is given this and the case."""

    schedule: pl.DataFrame  # the sound rows only, as in `routes`
    routes: pl.DataFrame  # with the node at which each has its `end`
    reclaim: pl.DataFrame  # those of the routes that start at a stockpile
    mined: np.ndarray  # periods by clusters, as is `ore`
    ore: np.ndarray
    loads: np.ndarray  # periods by `case.directions`
    ways: list[Way]
    trips: Trips | None  # with a trucks table
    unsound: list[Breach]
    off_road: list[Breach]
    pit: Pit | None  # of a block model
    blocks: MinedBlocks | None  # the sound entries of its list


def movements(case: Case, plan: Plan, pit: Pit | None = None) -> Movements:
    schedule, schedule_faults = sound_rows(case, "schedule", plan.schedule)
    routes, route_faults = sound_rows(case, "routes", plan.routes)
    routes = routes.with_columns(end=pl.col("nodes").str.split(">").list.last().str.strip_chars())
    carried, ways, off_road = drive(case, routes)
    blocks, block_faults = (
        mined_blocks(case, case.blocks, pit.blocks) if case.blocks is not None and pit else (None, [])
    )
    return Movements(
        schedule=schedule,
        routes=routes,
        reclaim=routes.filter(pl.col("site").is_in(stockpiles(case)["id"].to_list())),
        mined=tally(case, schedule, "cluster", case.clusters),
        ore=tally(case, schedule.filter(material="ore"), "cluster", case.clusters),
        loads=carried.sum(1),
        ways=ways,
        trips=count_trips(case, schedule, routes, carried) if len(case.trucks) else None,
        unsound=schedule_faults + route_faults + block_faults,
        off_road=off_road,
        pit=pit,
        blocks=blocks,
    )


def count_trips(case: Case, schedule: pl.DataFrame, routes: pl.DataFrame, carried: np.ndarray) -> Trips:
    """`carried` is the tonnes on the roads, by period, type of truck and direction."""
    payload = case.trucks["payload"].to_numpy()[:, None]
    dug = _by_truck(case, schedule, places_in(case.clusters, schedule["cluster"]), len(case.clusters))
    tipped = _by_truck(case, routes, np.zeros(len(routes), int), 1)
    return Trips(
        roads=Stage(carried / payload, trucks.on_roads(case)),
        pit=Stage(dug / payload, trucks.in_pit(case)),
        ends=Stage(tipped / payload, trucks.at_ends(case)),
    )


def _by_truck(case: Case, rows: pl.DataFrame, leg: np.ndarray, legs: int) -> np.ndarray:
    tonnes = np.zeros((case.periods, len(case.trucks), legs))
    at = rows["period"].to_numpy() - 1, places_in(case.trucks, rows["truck"]), leg
    np.add.at(tonnes, at, rows["tonnes"].to_numpy())
    return tonnes


_TYPES = {"period": pl.Float64, "count": pl.Float64, "amount": pl.Float64}


def sound_rows(case: Case, name: str, table: pl.DataFrame) -> tuple[pl.DataFrame, list[Breach]]:
    """The usable rows of the `schedule` or the `routes`, and a breach for each unusable value."""
    columns = PLAN_TABLES[name]
    table = with_columns_of(name, table)
    breaches: list[Breach] = []
    for column in columns:
        for sound, cause in _demands(case, column):
            sound = sound.fill_null(False)
            unsound = table.filter(~sound).group_by(value=column.name, maintain_order=True)
            for value, period, tonnes in unsound.agg(pl.first("period"), pl.sum("tonnes")).rows():
                shown = "empty" if value is None else f"{value:g}" if isinstance(value, float) else f'"{value}"'
                when = int(period) if period is not None and 1 <= period <= case.periods else None
                text = f"has rows whose {column.name} is {shown}, {cause}."
                breaches.append(Breach(0, when, f"{name}.csv", tonnes, text))
            table = table.filter(sound)
    return table.cast({"period": pl.Int64}), breaches


def with_columns_of(name: str, table: pl.DataFrame) -> pl.DataFrame:
    """Exactly the declared columns, as numbers or text; what is missing or does not fit is null."""
    return pl.DataFrame(
        table.get_column(column.name, default=pl.Series(column.name, [None] * len(table))).cast(
            _TYPES.get(column.kind, pl.String), strict=False
        )
        for column in PLAN_TABLES[name]
    )


def _demands(case: Case, column: Column) -> Iterator[tuple[pl.Expr, str]]:
    value = pl.col(column.name)
    if column.kind == "period":
        whole = value.is_between(1, case.periods) & (value == value.floor())
        yield whole, f"but the case has periods 1 to {case.periods}"
    elif column.kind == "amount":
        yield value.is_finite() & (value >= 0), "but it must be a number, and not negative"
    elif column.name == "truck" and len(case.trucks):
        yield value.is_not_null(), "but it must be given, as the case has a trucks table"
        yield value.is_in(case.trucks["id"].to_list()), "which the case does not have"
    elif column.name == "truck":
        yield value.is_null(), "but the case has no trucks table"
    elif column.name == "parcel":
        if case.parcels is not None:
            known = case.parcels.select(pl.struct("cluster", value.cast(pl.Float64))).to_series()
            yield pl.struct("cluster", value).is_in(known.implode()), "but it must be one of its cluster's parcels"
    elif column.name == "site":
        yield value.is_in(origins(case)["id"].to_list()), "which the case does not have"
    elif column.refers:
        yield value.is_in(getattr(case, column.refers)["id"].to_list()), "which the case does not have"
    elif column.choices:
        yield value.is_in(column.choices), f"but it must be {' or '.join(column.choices)}"
    elif column.required:
        yield value.is_not_null(), "but it must be given"


def tally(case: Case, rows: pl.DataFrame, column: str, places: pl.DataFrame) -> np.ndarray:
    """Periods by `places`: the tonnes of the rows whose `column` names each."""
    tonnes = np.zeros((case.periods, len(places)))
    if len(rows):
        np.add.at(tonnes, (rows["period"].to_numpy() - 1, places_in(places, rows[column])), rows["tonnes"].to_numpy())
    return tonnes


def intake(case: Case, moved: Movements) -> np.ndarray:
    """Periods by destinations: what each takes, from the pit and from stockpiles."""
    from_pit, reclaimed = (
        tally(case, rows, "destination", case.destinations) for rows in (moved.schedule, moved.reclaim)
    )
    return np.asarray(from_pit + reclaimed)


def tree_places(case: Case) -> tuple[np.ndarray, np.ndarray]:
    """The trees' numbers in order, and the place of each cluster's tree among them."""
    return np.unique(of_clusters(case, "tree").astype(np.int64), return_inverse=True)


def tree_tonnes(case: Case, mined: np.ndarray) -> np.ndarray:
    """Periods by trees, from periods by clusters."""
    numbers, tree = tree_places(case)
    return np.array([np.bincount(tree, tonnes, len(numbers)) for tonnes in mined])


def giving_rock(tonnes: np.ndarray) -> np.ndarray:
    """Where the tonnes are more than a rounding error."""
    return tonnes > tolerance(0)


def with_sites(case: Case, schedule: pl.DataFrame) -> pl.DataFrame:
    """The schedule with the `site` that limits each cluster. Rows of a cluster whose site is unknown go."""
    return _with_places(case, schedule, case.clusters["site"], case.sites)


def with_loading_points(case: Case, schedule: pl.DataFrame) -> pl.DataFrame:
    """The schedule with each cluster's loading point as `site`, which is what routes call it."""
    return _with_places(case, schedule, case.loaded_at, case.loading_points)


def _with_places(case: Case, schedule: pl.DataFrame, of_clusters: pl.Series, known: pl.DataFrame) -> pl.DataFrame:
    places = case.clusters.select(site=of_clusters, cluster="id").filter(pl.col("site").is_in(known["id"].to_list()))
    return schedule.join(places, on="cluster", maintain_order="left")


def of_clusters(case: Case, column: str) -> np.ndarray:
    """An optional column of the clusters, with 0 where it is not given."""
    if column not in case.clusters.columns:
        return np.zeros(len(case.clusters))
    return case.clusters[column].cast(pl.Float64, strict=False).fill_null(0).to_numpy()


def stockpiles(case: Case) -> pl.DataFrame:
    return case.destinations.filter(pl.col("kind") == "stockpile")


def origins(case: Case) -> pl.DataFrame:
    """The id and node of every place where a route may start."""
    return pl.concat([case.loading_points["id", "node"], stockpiles(case)["id", "node"]])


def cluster_name(case: Case, place: int) -> str:
    return f"cluster {case.clusters['id'][place]}"


def road_name(case: Case, direction: int) -> str:
    way = case.directions.row(direction, named=True)
    road = f"road {way['from']}>{way['to']}"
    return f"{way['name']} ({road})" if way.get("name") else road


def figure(amount: float) -> str:
    """A number for a message, with decimals where a reader would otherwise see no difference."""
    return f"{amount:,.2f}".rstrip("0").rstrip(".")


def weight(tonnes: float) -> str:
    return f"{figure(tonnes)} t"
