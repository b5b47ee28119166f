"""Make one mesh of several, or of points and contours."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import Delaunay, QhullError

from pithaul.case.topography import counted_out
from pithaul.readers.table import Source

Mesh = tuple[np.ndarray, np.ndarray]  # x, y and z of each point, and three points of each triangle
Layers = tuple[str, ...] | None

_MOST_ADDED = 200_000  # points along contours
_STEPS_ACROSS = 500


def chosen(source: Source, held: Iterable[str], layers: Sequence[str]) -> list[str]:
    """The names in the file that `layers` asks for, in any case."""
    names = sorted(set(held))
    for layer in layers:
        if layer.casefold() not in map(str.casefold, names):
            cause = f'has no surface in "{layer}", which blocks.topography_layers names.'
            raise source.error(f"{cause} It has: {', '.join(names[:30])}.")
    return [name for name in names if name.casefold() in map(str.casefold, layers)]


def joined(meshes: Sequence[Mesh]) -> Mesh:
    starts = np.cumsum([0, *(len(points) for points, _ in meshes)])
    triangles = [own.astype(np.int64) + start for (_, own), start in zip(meshes, starts, strict=False)]
    return np.vstack([points for points, _ in meshes]), np.vstack(triangles)


def of_grid(points: np.ndarray) -> Mesh:
    """Two triangles for each cell of points in rows and columns. One with a corner that is NaN is left out."""
    number = np.arange(points[..., 0].size, dtype=np.int32).reshape(points.shape[:2])
    a, b, c, d = (part.ravel() for part in (number[:-1, :-1], number[:-1, 1:], number[1:, 1:], number[1:, :-1]))
    triangles, points = np.vstack([np.column_stack([a, b, c]), np.column_stack([a, c, d])]), points.reshape(-1, 3)
    return np.nan_to_num(points), triangles[~np.isnan(points[:, 2])[triangles].any(axis=1)]


def of_points(source: Source, points: np.ndarray) -> Mesh:
    points = points[_highest(points)[0]]
    columns = len(np.unique(points[:, 1]))
    if 1 < columns < len(points) == columns * len(np.unique(points[:, 0])):
        return of_grid(points.reshape(-1, columns, 3))
    return points, _delaunay(source, points).simplices


def of_lines(source: Source, lines: Sequence[np.ndarray]) -> Mesh:
    """Contours, breaklines and spot heights. Lines are cut short, so that triangles follow them."""
    points = np.vstack(lines)
    if not (np.abs(points) < 1e10).all():
        raise source.error("has a line with a coordinate that is no number, or is huge. Correct it.")
    last = np.zeros(len(points), bool)
    last[np.cumsum([len(line) for line in lines]) - 1] = True
    step = np.diff(points, axis=0, append=points[-1:]) * ~last[:, None]
    length = np.hypot(step[:, 0], step[:, 1])
    spacing = max(length.sum() / _MOST_ADDED, np.ptp(points[:, :2], axis=0).max() / _STEPS_ACROSS, 1e-9)
    pieces = np.ceil(length / spacing).astype(int).clip(1)
    own, nth = counted_out(pieces)
    points = points[own] + step[own] * (nth / pieces[own])[:, None]
    kept, number = _highest(points)
    drawn = np.column_stack([number[:-1], number[1:]])[~last[own][:-1]]
    mesh = _delaunay(source, points := points[kept])
    if not len(added := _off_terraces(points, mesh, drawn)):
        return points, mesh.simplices
    return of_points(source, np.vstack([points, added]))


def _highest(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The highest point at each place, in order of x and then y, and each point's place among those."""
    order = np.argsort(-points[:, 2], kind="stable")
    _, first, number = np.unique((points[:, 0] + 1j * points[:, 1])[order], return_index=True, return_inverse=True)
    return order[first], number[np.argsort(order)]


def _delaunay(source: Source, points: np.ndarray) -> Delaunay:
    try:
        return Delaunay(points[:, :2] - points[:1, :2])  # Qhull loses points that are far from zero
    except (QhullError, ValueError) as error:
        raise source.error("needs at least three points that are not in a line. Export the whole surface.") from error


def _off_terraces(points: np.ndarray, mesh: Delaunay, drawn: np.ndarray) -> np.ndarray:
    """A point for each level triangle in the bend of a contour, raised or sunk toward the slope that the bend opens on.

    Ground that contours close in, such as a pit's floor or a berm, stays level.
    """
    corners, key = points[mesh.simplices], np.array([len(points), 1], np.int64)
    centres, level = corners.mean(axis=1), np.ptp(corners[..., 2], axis=1) == 0
    sides = np.sort(mesh.simplices[:, [[1, 2], [0, 2], [0, 1]]]) @ key
    one, side = np.nonzero(level[:, None] & (mesh.neighbors >= 0) & ~np.isin(sides, np.sort(drawn) @ key))
    if not len(one) or not len(drawn) or level.all():
        return points[:0]
    other = mesh.neighbors[one, side]
    apart = np.linalg.norm((centres[one] - centres[other])[:, :2], axis=1)
    ways = sparse.csr_matrix((apart, (other, one)), shape=(len(level),) * 2)
    far, _, slope = csgraph.dijkstra(ways, indices=np.flatnonzero(~level), min_only=True, return_predecessors=True)
    bent = level & np.isfinite(far)
    added, near = centres[bent], np.linalg.norm(corners[bent] - centres[bent, None], axis=2).mean(axis=1)
    added[:, 2] += (centres[slope[bent], 2] - added[:, 2]) * near / (near + far[bent])
    return added
