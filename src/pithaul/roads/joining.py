"""Join lines where they touch, cross or nearly meet on one level."""

from collections.abc import Iterator

import numpy as np
import shapely

from pithaul.roads.mesh import Mesh, groups, nearest_share

TOUCH = 0.01  # m; lines as near as this meet, whatever `snap` is
MOST_NEIGHBOURS = 20_000_000  # pairs of segments near each other; more would take minutes, and are no road network
MOST_MEETINGS = 5_000_000  # pairs that do meet, which are all held in memory
# Batch sizes, each to bound the memory that one step takes.
_BOXES_AT_ONCE = 20_000
_PAIRS_AT_ONCE = 500_000
_MOST_PAIRS_A_QUERY = 10_000_000  # if every box touched every segment


class Tangled(Exception):
    """So many lines lie over one another that they cannot be roads."""


def joined(mesh: Mesh, snap: float, level_gap: float) -> Mesh:
    mesh = _join_near(mesh, np.flatnonzero(mesh.degree), TOUCH, level_gap)
    mesh = _join_crossings(mesh, level_gap)
    return _join_near(mesh, np.flatnonzero(mesh.tips & (mesh.degree > 0)), max(snap, TOUCH), level_gap)


def _neighbours(mesh: Mesh, low: np.ndarray, high: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Pairs of a box and a segment that may touch it, in batches so that a tangle is refused before it fills memory."""
    tree = shapely.STRtree(shapely.linestrings(mesh.points[mesh.segments][:, :, :2]))
    step, seen = max(1, _MOST_PAIRS_A_QUERY // len(mesh.segments)), 0
    for first in range(0, len(low), _BOXES_AT_ONCE):
        boxes = shapely.box(*low[first : first + _BOXES_AT_ONCE, :2].T, *high[first : first + _BOXES_AT_ONCE, :2].T)
        held: list[np.ndarray] = []
        waiting = 0
        for start in range(0, len(boxes), step):
            held.append(tree.query(boxes[start : start + step]) + np.array([[first + start], [0]]))
            seen, waiting = seen + held[-1].shape[1], waiting + held[-1].shape[1]
            if seen > MOST_NEIGHBOURS:
                raise Tangled
            if waiting > _PAIRS_AT_ONCE or start + step >= len(boxes):
                pairs, held, waiting = np.concatenate(held, axis=1), [], 0
                for part in range(0, max(pairs.shape[1], 1), _PAIRS_AT_ONCE):
                    yield pairs[0, part : part + _PAIRS_AT_ONCE], pairs[1, part : part + _PAIRS_AT_ONCE]


def _gathered(batches: Iterator[tuple[np.ndarray, ...]]) -> list[np.ndarray]:
    kept, count = [], 0
    for batch in batches:
        kept.append(batch)
        if (count := count + len(batch[0])) > MOST_MEETINGS:
            raise Tangled
    return [np.concatenate(parts) for parts in zip(*kept, strict=True)]


def _passing(mesh: Mesh, vertices: np.ndarray, radius: float, level_gap: float) -> Iterator[tuple[np.ndarray, ...]]:
    for box, segment in _neighbours(mesh, mesh.points[vertices] - radius, mesh.points[vertices] + radius):
        vertex = vertices[box]
        point, (start, end) = mesh.points[vertex], mesh.ends(segment)
        share = nearest_share(point[:, :2], start[:, :2], end[:, :2])
        offset = start + share[:, None] * (end - start) - point
        distance = np.hypot(offset[:, 0], offset[:, 1])
        near = distance <= radius + 1e-9
        yield vertex[near], segment[near], share[near], distance[near], (np.abs(offset[:, 2]) <= level_gap + 1e-6)[near]


def _join_near(mesh: Mesh, vertices: np.ndarray, radius: float, level_gap: float) -> Mesh:
    """Join each vertex to every road that passes within `radius`, unless they are already joined that near."""
    if not len(vertices) or not len(mesh.segments):
        return mesh
    vertex, segment, share, distance, level = _gathered(_passing(mesh, vertices, radius, level_gap))
    corners, levels = mesh.segments[segment], mesh.levels
    # A bridge or a tunnel meets other roads only at its own ends.
    level_at = np.zeros(len(mesh.points), int)
    level_at[mesh.segments[levels != 0]] = levels[levels != 0, None]
    meets = (level_at[vertex] == levels[segment]) | (mesh.tips[vertex] & (levels[segment] == 0))
    level &= meets
    offset = mesh.points[corners] - mesh.points[vertex, None]
    corner_distance = np.hypot(offset[..., 0], offset[..., 1])
    inside = corner_distance <= radius + 1e-9

    # Segments that hang together in or just outside the circle are one stretch. The vertex's own needs no join, which
    # is what keeps a curve drawn in pieces shorter than `radius` from shrinking to a point.
    pair, side = np.nonzero(corner_distance <= 3 * radius)
    shared, which = np.unique(vertex[pair] * len(mesh.points) + corners[pair, side], return_inverse=True)
    stretch = groups(len(vertex) + len(shared), pair, len(vertex) + which)[: len(vertex)]
    own = np.isin(stretch, stretch[(corners == vertex[:, None]).any(axis=1)])

    # An end or a junction is a better target than the nearest point, which would leave a sliver of road beside it.
    marked = inside & (mesh.tips | (mesh.degree > 2))[corners] & (np.abs(offset[..., 2]) <= level_gap + 1e-6)
    marked &= meets[:, None] | (mesh.tips[vertex, None] & mesh.tips[corners])
    corner_distance[~marked] = np.inf
    to_corner = marked.any(axis=1)
    share = np.where(to_corner, corner_distance.argmin(axis=1), share)
    order = np.lexsort((np.where(to_corner, corner_distance.min(axis=1), distance), ~to_corner, stretch))
    order = order[((level | to_corner) & ~own)[order]]
    best = order[np.unique(stretch[order], return_index=True)[1]]
    mesh, targets = mesh.cut(segment[best], share[best])
    return mesh.welded(vertex[best], targets)


def _crossings(mesh: Mesh, level_gap: float) -> Iterator[tuple[np.ndarray, ...]]:
    start, end = mesh.ends()
    step, levels = end - start, mesh.levels
    for one, other in _neighbours(mesh, np.minimum(start, end), np.maximum(start, end)):
        apart = (one < other) & (mesh.segments[one, :, None] != mesh.segments[other, None, :]).all(axis=(1, 2))
        one, other = one[apart], other[apart]
        a, b, between = step[one], step[other], start[other] - start[one]
        with np.errstate(divide="ignore", invalid="ignore"):  # parallel segments get no share from 0 to 1
            s, t = _cross(between, b) / _cross(a, b), _cross(between, a) / _cross(a, b)
            level = np.abs(between[:, 2] + t * b[:, 2] - s * a[:, 2]) <= level_gap + 1e-6
        meet = level & (levels[one] == levels[other]) & (s >= 0) & (s <= 1) & (t >= 0) & (t <= 1)
        yield one[meet], s[meet], other[meet], t[meet]


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]


def _join_crossings(mesh: Mesh, level_gap: float) -> Mesh:
    if not len(mesh.segments):
        return mesh
    one, s, other, t = _gathered(_crossings(mesh, level_gap))
    mesh, vertex = mesh.cut(np.concatenate([one, other]), np.concatenate([s, t]))
    return mesh.welded(vertex[: len(one)], vertex[len(one) :])
