"""Drawn lines to tables of nodes and roads."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import count

import numpy as np
import polars as pl

from pithaul.case.settings.inputs import NetworkSettings
from pithaul.roads.joining import joined
from pithaul.roads.mesh import Mesh, Style, nearest_share
from pithaul.roads.places import SHAPE, offsets
from pithaul.roads.tracing import Trace, lengths, node_mask, traces, without_slips


def mesh_of(lines: Sequence[np.ndarray], styles: Sequence[Style], settings: NetworkSettings) -> Mesh:
    mesh = joined(Mesh.of(lines, styles), settings.snap, settings.level_gap)
    return without_slips(mesh, settings.snap, settings.level_gap)


def attached(mesh: Mesh, places: np.ndarray, settings: NetworkSettings) -> tuple[Mesh, np.ndarray, np.ndarray]:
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
        near = np.flatnonzero((low[:, 0] <= place[0] + settings.reach) & (high[:, 0] >= place[0] - settings.reach))
        for among in (near, np.arange(len(start))):  # the second only to say how far a stray place is
            if len(among):
                shares = nearest_share(known, start[among, : len(known)], end[among, : len(known)])
                feet = start[among] + shares[:, None] * (end[among] - start[among])
                gaps = offsets(feet, place)
                best = gaps.argmin()
                segment[row], share[row], distance[row] = among[best], shares[best], gaps[best]
                if distance[row] <= settings.reach:
                    break
        if len(nodes) and (gaps := offsets(mesh.points[nodes], feet[best])).min() <= settings.snap:
            at_node[row] = nodes[gaps.argmin()]
    within = distance <= settings.reach
    splitting, vertex = within & (at_node < 0), np.where(within, at_node, -1)
    mesh, cuts = mesh.cut(segment[splitting], share[splitting])
    vertex[splitting] = cuts
    return mesh, vertex, distance


def other_level(mesh: Mesh, place: np.ndarray, vertex: int, settings: NetworkSettings) -> float | None:
    """The height of a road on another level that is as near in plan as `vertex`, to within `snap`."""
    start, end = mesh.ends()
    feet = start + nearest_share(place[:2], start[:, :2], end[:, :2])[:, None] * (end - start)
    gaps, away = offsets(feet, place), feet - mesh.points[vertex]
    # A ramp's own next segment is on another level too, but only by its grade.
    apart = np.abs(away[:, 2]) > settings.level_gap + np.hypot(away[:, 0], away[:, 1]) * settings.steep_grade / 100
    rivals = feet[apart & (gaps <= gaps.min() + settings.snap), 2]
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
