"""Drawn lines to tables of nodes and roads, by following segments from junction to junction."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np
import polars as pl
import shapely

from pithaul.case.settings.inputs import NetworkSettings
from pithaul.roads.joining import TOUCH, joined
from pithaul.roads.layout import SHAPE, offsets
from pithaul.roads.mesh import Mesh, Style, nearest_share

_TIDYING_ROUNDS = 5  # dropping one slip can bare another
_TURNED_ROUND = 1.8  # two unit headings add up to more than this where they are under about 50 degrees apart
_SAMPLES_ALONG = 33  # points at which two roads are compared: enough to find where they part


@dataclass(frozen=True, eq=False)
class Trace:
    """One road. A one-way road's vertices are in the order driven."""

    vertices: list[int]
    segments: list[int]


def node_mask(mesh: Mesh) -> np.ndarray:
    """Vertices where a road ends, branches, or changes its layer, capacity or direction."""
    count = len(mesh.points)
    lowest, highest = np.full(count, len(mesh.styles)), np.full(count, -1)
    np.minimum.at(lowest, mesh.segments.ravel(), mesh.style.repeat(2))
    np.maximum.at(highest, mesh.segments.ravel(), mesh.style.repeat(2))
    leaving, arriving = (np.bincount(ends, minlength=count) for ends in mesh.segments[mesh.oneway].T)
    return (mesh.degree > 0) & ((mesh.degree != 2) | (lowest != highest) | (leaving != arriving))


def traces(mesh: Mesh, pinned: Collection[int] = ()) -> list[Trace]:
    """Every road. `pinned` vertices end roads too. A loop starts and ends at the same vertex."""
    mask = node_mask(mesh)
    mask[list(pinned)] = True
    # Segment s has the ends 2s and 2s + 1; `onward` is the other segment's end at the same vertex.
    at = mesh.segments.ravel()
    order = np.argsort(at, kind="stable")
    passed = order[~mask[at[order]]]
    following = np.full(len(at), -1)
    following[passed[0::2]], following[passed[1::2]] = passed[1::2], passed[0::2]
    starts = np.concatenate([order[mask[at[order]]], passed])  # what the nodes do not reach is a ring
    starts = starts[(starts % 2 == 0) | ~mesh.oneway[starts // 2]]
    vertex, onward, done, found = at.tolist(), following.tolist(), [False] * len(mesh.segments), []
    for end in starts.tolist():
        if done[end // 2]:
            continue
        trace = Trace([vertex[end]], [])
        while end >= 0 and not done[end // 2]:
            done[end // 2] = True
            trace.segments.append(end // 2)
            trace.vertices.append(vertex[end ^ 1])
            end = onward[end ^ 1]
        found.append(trace)
    return found


def lengths(mesh: Mesh, roads: list[Trace]) -> list[float]:
    start, end = mesh.ends()
    each = np.linalg.norm(end - start, axis=1).tolist()
    return [sum(each[segment] for segment in road.segments) for road in roads]


def without_slips(mesh: Mesh, snap: float, level_gap: float) -> Mesh:
    """Drop what is left of slips of the pen: overshoots, slivers, tiny loops, and a road traced beside itself."""
    snap = max(snap, TOUCH)
    for _ in range(_TIDYING_ROUNDS):
        roads, degree, oneway = traces(mesh, _doubling_back(mesh)), mesh.degree, mesh.oneway
        keep = np.ones(len(mesh.segments), bool)
        between, slivers = defaultdict(list), []
        for road, length in zip(roads, lengths(mesh, roads), strict=True):
            first, last = road.vertices[0], road.vertices[-1]
            if (first == last and length <= 4 * snap) or (length <= snap and min(degree[first], degree[last]) == 1):
                keep[road.segments] = False
            elif length <= snap and min(degree[first], degree[last]) > 2:  # one junction, drawn as two
                slivers += road.segments
            else:
                between[min(first, last), max(first, last)].append(road)
        for rivals in between.values():
            kept: list[Trace] = []
            for road in sorted(rivals, key=lambda road: mesh.style[road.segments[0]]):
                two_way = not oneway[road.segments[0]]
                like = (other for other in kept if two_way or other.vertices[0] == road.vertices[0])
                if any(_alongside(mesh, road, other, snap, level_gap) for other in like):
                    keep[road.segments] = False
                else:
                    kept.append(road)
        if keep.all() and not slivers:
            break
        mesh = mesh.keeping(keep).welded(*mesh.segments[slivers].T)
    return mesh


def _doubling_back(mesh: Mesh) -> list[int]:
    """Where a line turns right round. A dead end traced twice does, and would else pass for one thin loop."""
    start, end = mesh.ends()
    heading = (end - start) / np.maximum(np.linalg.norm(end - start, axis=1), 1e-9)[:, None]
    pull = np.zeros_like(mesh.points)
    np.add.at(pull, mesh.segments[:, 0], heading)
    np.add.at(pull, mesh.segments[:, 1], -heading)
    return np.flatnonzero((mesh.degree == 2) & (np.linalg.norm(pull, axis=1) > _TURNED_ROUND)).tolist()


def _alongside(mesh: Mesh, one: Trace, other: Trace, snap: float, level_gap: float) -> bool:
    a, b = (shapely.linestrings(mesh.points[road.vertices]) for road in (one, other))
    for these, those in ((a, b), (b, a)):
        samples = shapely.line_interpolate_point(these, np.linspace(0, 1, _SAMPLES_ALONG), normalized=True)
        beside = shapely.line_interpolate_point(those, shapely.line_locate_point(those, samples))
        rise = np.abs(shapely.get_z(samples) - shapely.get_z(beside))
        if (shapely.distance(samples, beside) > snap).any() or (rise > level_gap + 1e-6).any():
            return False
    return True


def mesh_of(lines: Sequence[np.ndarray], styles: Sequence[Style], settings: NetworkSettings) -> Mesh:
    mesh = joined(Mesh.of(lines, styles), settings.snap, settings.level_gap)
    return without_slips(mesh, settings.snap, settings.level_gap)


def attached(mesh: Mesh, places: np.ndarray, reach: np.ndarray, snap: float) -> tuple[Mesh, np.ndarray, np.ndarray]:
    """Split the roads where they pass nearest to `places`, whose z may be NaN: the mesh, vertices and distances.

    A place out of reach splits nothing, and its vertex is -1.
    """
    start, end = mesh.ends()
    low, high, is_node = np.minimum(start, end), np.maximum(start, end), node_mask(mesh)
    nodes = np.flatnonzero(is_node)
    segment, share, distance = np.zeros(len(places), int), np.zeros(len(places)), np.zeros(len(places))
    at_node = np.full(len(places), -1)
    for row, place in enumerate(places):
        known = place[: 2 if np.isnan(place[2]) else 3]
        near = np.flatnonzero((low[:, 0] <= place[0] + reach[row]) & (high[:, 0] >= place[0] - reach[row]))
        for among in (near, np.arange(len(start))):  # the second only to say how far a stray place is
            if len(among):
                shares = nearest_share(known, start[among, : len(known)], end[among, : len(known)])
                feet = start[among] + shares[:, None] * (end[among] - start[among])
                distances = offsets(feet, place)
                best = distances.argmin()
                segment[row], share[row], distance[row] = among[best], shares[best], distances[best]
                if distance[row] <= reach[row]:
                    break
        if len(nodes) and (distances := offsets(mesh.points[nodes], feet[best])).min() <= snap:
            at_node[row] = nodes[distances.argmin()]
    within = distance <= reach
    splitting, vertex = within & (at_node < 0), np.where(within, at_node, -1)
    mesh, cuts = mesh.cut(segment[splitting], share[splitting])
    vertex[splitting] = cuts
    return mesh, vertex, distance


def other_level(mesh: Mesh, place: np.ndarray, vertex: int, settings: NetworkSettings) -> float | None:
    """The height of a road on another level that is as near in plan as `vertex`, to within `snap`."""
    start, end = mesh.ends()
    feet = start + nearest_share(place[:2], start[:, :2], end[:, :2])[:, None] * (end - start)
    distances, away = offsets(feet, place), feet - mesh.points[vertex]
    # A ramp's own next segment is on another level too, but only by its grade.
    apart = np.abs(away[:, 2]) > settings.level_gap + np.hypot(away[:, 0], away[:, 1]) * settings.steep_grade / 100
    rivals = feet[apart & (distances <= distances.min() + settings.snap), 2]
    return float(rivals[0]) if len(rivals) else None


def tables_of(
    mesh: Mesh, named: Mapping[int, str], scale: np.ndarray | None = None
) -> tuple[pl.DataFrame, pl.DataFrame, dict[int, str]]:
    """Nodes, roads, and each node's id by its vertex. Nodes not `named` are J1, J2, ... from west to east.

    `scale` is a matrix that turns a step on the grid into one on the ground, where the two differ.
    """
    roads = [part for road in traces(mesh, named) for part in _opened(road)]
    vertices = np.unique([road.vertices[end] for road in roads for end in (0, -1)])
    vertices = vertices[np.lexsort(mesh.points[vertices].round(3).T[::-1])]
    rank = {vertex: place for place, vertex in enumerate(vertices.tolist())}
    taken = set(named.values())
    numbers = (f"J{number}" for number in count(1) if f"J{number}" not in taken)
    ids = {vertex: named.get(vertex) or next(numbers) for vertex in rank}
    for road in roads:
        if not mesh.styles[mesh.style[road.segments[0]]].oneway and rank[road.vertices[0]] > rank[road.vertices[-1]]:
            road.vertices.reverse()
    roads.sort(key=lambda road: (rank[road.vertices[0]], rank[road.vertices[-1]], road.vertices[1]))
    styles = [mesh.styles[mesh.style[road.segments[0]]] for road in roads]
    shapes = pl.DataFrame(
        {
            "road": np.repeat(np.arange(len(roads)), [len(road.vertices) for road in roads]),
            "shape": mesh.points[np.concatenate([road.vertices for road in roads])],
        }
    )
    road_table = pl.DataFrame(
        {
            "from": [ids[road.vertices[0]] for road in roads],
            "to": [ids[road.vertices[-1]] for road in roads],
            "length": lengths(mesh if scale is None else replace(mesh, points=mesh.points @ scale), roads),
            "capacity": pl.Series([style.capacity for style in styles], dtype=pl.Float64),
            "oneway": [style.oneway for style in styles],
            "layer": [style.layer for style in styles],
            "trucks_per_hour": pl.Series([style.trucks_per_hour for style in styles], dtype=pl.Float64),
            "speed_limit": pl.Series([style.speed_limit for style in styles], dtype=pl.Float64),
            "rolling_resistance": pl.Series([None] * len(roads), dtype=pl.Float64),
            "trolley": [style.trolley for style in styles],
            "row": np.arange(1, len(roads) + 1, dtype=np.int64),
            "shape": shapes.group_by("road", maintain_order=True).agg("shape")["shape"].cast(SHAPE),
        }
    )
    x, y, z = mesh.points[vertices].T
    rows = np.arange(1, len(ids) + 1, dtype=np.int64)
    return pl.DataFrame({"id": list(ids.values()), "x": x, "y": y, "z": z, "row": rows}), road_table, ids


def _opened(road: Trace) -> list[Trace]:
    """A road needs two different ends, so a loop is cut in two."""
    if road.vertices[0] != road.vertices[-1]:
        return [road]
    half = len(road.segments) // 2
    return [Trace(road.vertices[: half + 1], road.segments[:half]), Trace(road.vertices[half:], road.segments[half:])]
