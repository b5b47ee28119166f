"""Follow segments from junction to junction, to make roads."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import shapely

from pithaul.roads.joining import TOUCH
from pithaul.roads.mesh import Mesh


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
    for _ in range(5):  # dropping one slip can bare another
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
    return np.flatnonzero((mesh.degree == 2) & (np.linalg.norm(pull, axis=1) > 1.8)).tolist()


def _alongside(mesh: Mesh, one: Trace, other: Trace, snap: float, level_gap: float) -> bool:
    a, b = (shapely.linestrings(mesh.points[road.vertices]) for road in (one, other))
    for these, those in ((a, b), (b, a)):
        samples = shapely.line_interpolate_point(these, np.linspace(0, 1, 33), normalized=True)
        beside = shapely.line_interpolate_point(those, shapely.line_locate_point(those, samples))
        rise = np.abs(shapely.get_z(samples) - shapely.get_z(beside))
        if (shapely.distance(samples, beside) > snap).any() or (rise > level_gap + 1e-6).any():
            return False
    return True
