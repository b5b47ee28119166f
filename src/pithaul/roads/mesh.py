"""Drawn lines as straight segments between shared vertices."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph


@dataclass(frozen=True)
class Style:
    """What must be the same all along one road."""

    layer: str
    capacity: float | None = None
    oneway: bool = False
    trucks_per_hour: float | None = None
    speed_limit: float | None = None
    trolley: bool = False
    level: int = 0  # above 0 on a bridge, and below in a tunnel


@dataclass(frozen=True, eq=False)
class Mesh:
    points: np.ndarray  # vertices by x, y, z
    tips: np.ndarray  # whether a drawn line ends at each vertex
    segments: np.ndarray  # segments by first and last vertex, as drawn
    style: np.ndarray  # each segment's place in `styles`
    styles: tuple[Style, ...]  # the strictest first

    @classmethod
    def of(cls, lines: Sequence[np.ndarray], styles: Sequence[Style]) -> "Mesh":
        """Vertices are sorted from west to east, so that nothing depends on the order of drawing."""
        ranked = sorted(
            set(styles), key=lambda s: (not s.oneway, s.capacity is None, s.capacity or 0, s.layer, s.level)
        )
        rank = {style: place for place, style in enumerate(ranked)}
        counts = np.array([len(line) for line in lines])
        last, level = counts.cumsum() - 1, np.repeat([style.level for style in styles], counts)
        level[last] = level[last - counts + 1] = 0  # a bridge shares only its ends
        spots = np.column_stack([np.concatenate(lines).round(4) + 0.0, level])
        points, vertex = np.unique(spots, axis=0, return_inverse=True)
        points, vertex = points[:, :3], vertex.ravel()
        tips = np.zeros(len(points), bool)
        tips[vertex[last]] = tips[vertex[last - counts + 1]] = True
        first = np.delete(np.arange(len(vertex)), last)
        style = np.repeat([rank[style] for style in styles], counts - 1)
        return cls(points, tips, np.column_stack([vertex[first], vertex[first + 1]]), style, tuple(ranked)).tidied()

    @property
    def degree(self) -> np.ndarray:
        return np.bincount(self.segments.ravel(), minlength=len(self.points))

    @property
    def oneway(self) -> np.ndarray:
        return np.array([style.oneway for style in self.styles])[self.style]

    @property
    def levels(self) -> np.ndarray:
        return np.array([style.level for style in self.styles])[self.style]

    def ends(self, segments: np.ndarray | slice = slice(None)) -> tuple[np.ndarray, np.ndarray]:
        return self.points[self.segments[segments, 0]], self.points[self.segments[segments, 1]]

    def keeping(self, segments: np.ndarray) -> "Mesh":
        return replace(self, segments=self.segments[segments], style=self.style[segments])

    def tidied(self) -> "Mesh":
        """Without segments of no length. Of those drawn twice the strictest stays, or one each way if one-way."""
        low, high = np.sort(self.segments, axis=1).T
        pair, oneway = low * len(self.points) + high, self.oneway
        way = 2 * pair + (oneway & (self.segments[:, 0] == high))
        order = np.lexsort((self.style, way))
        order = order[((low != high) & (oneway | ~np.isin(pair, pair[oneway])))[order]]
        return self.keeping(order[np.unique(way[order], return_index=True)[1]])

    def cut(self, segment: np.ndarray, share: np.ndarray) -> tuple["Mesh", np.ndarray]:
        """Split each `segment` at that share of its length. Also gives the vertex at each cut."""
        vertex = self.segments[segment, (share > 0.5).astype(int)]
        start, end = self.ends(segment)
        inner = np.minimum(share, 1 - share) * np.linalg.norm(end - start, axis=1) > 1e-3
        if not inner.any():
            return self, vertex
        cuts, which = np.unique(np.column_stack([segment, share.round(9)])[inner], axis=0, return_inverse=True)
        vertex[inner] = len(self.points) + which.ravel()
        split, count = cuts[:, 0].astype(int), len(self.segments)
        start, end = self.ends(split)
        owner = np.concatenate([np.arange(count), split, np.arange(count)])
        order = np.argsort(owner, kind="stable")
        stops = np.concatenate([self.segments[:, 0], len(self.points) + np.arange(len(cuts)), self.segments[:, 1]])
        stops, owner = stops[order], owner[order]
        same = owner[1:] == owner[:-1]
        points = np.concatenate([self.points, start + cuts[:, 1:] * (end - start)])
        tips = np.concatenate([self.tips, np.zeros(len(cuts), bool)])
        segments = np.column_stack([stops[:-1], stops[1:]])[same]
        return Mesh(points, tips, segments, self.style[owner[1:][same]], self.styles), vertex

    def welded(self, these: np.ndarray, those: np.ndarray) -> "Mesh":
        """Make one vertex of each pair. The busiest stays put, so a loose end moves to the road."""
        group = groups(len(self.points), these, those)
        order = np.lexsort((-self.degree, group))
        leader = order[np.unique(group[order], return_index=True)[1]][group]
        tips = np.zeros(len(self.points), bool)
        tips[leader[self.tips]] = True
        return replace(self, segments=leader[self.segments], tips=tips).tidied()


def groups(count: int, these: np.ndarray, those: np.ndarray) -> np.ndarray:
    """A number for each of `count` things, the same for all that the pairs connect."""
    links = sparse.coo_matrix((np.ones(len(these), bool), (these, those)), shape=(count, count))
    return csgraph.connected_components(links, directed=False)[1].astype(np.int64)


def nearest_share(point: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """How far along each segment, from 0 to 1, it comes nearest to `point`."""
    step = end - start
    return (((point - start) * step).sum(axis=1) / np.maximum((step * step).sum(axis=1), 1e-18)).clip(0, 1)
