"""Level ways over a bench's floor: from a cluster to its loading point, and from a ramp to a later pushback's."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pithaul.ground.surface import near, nearest
from pithaul.ground.terrain import Band, Line, Terrain

_ZIGZAG = 1.05  # how much longer a way from column to column is than the line that it follows, on average


class Floor:
    """The columns that can be driven at height `z` while a tree has its floor there, with the ways to some `ends`."""

    def __init__(self, terrain: Terrain, band: Band, pit: np.ndarray, z: float, ends: np.ndarray) -> None:
        self._terrain, self._band, self._z, self._ends = terrain, band, z, ends
        rows, columns = np.nonzero(pit & (band.low <= z) & (z <= band.high))
        self._at, self._cell = terrain.centres(rows, columns), np.full(np.add(pit.shape, 2), -1)
        self._cell[rows + 1, columns + 1] = np.arange(len(rows))
        self._near = near(self._at)
        self._distance, self._onward = np.zeros((len(ends), 0)), np.zeros((len(ends), 0), int)
        if not len(rows):
            return
        tails, heads = [], []
        for down, across in ((0, 1), (1, 0), (1, 1), (1, -1)):  # a diagonal touches the two columns beside it
            head = self._cell[rows + 1 + down, columns + 1 + across]
            open_ = (
                (head >= 0)
                & (self._cell[rows + 1 + down, columns + 1] >= 0)
                & (self._cell[rows + 1, columns + 1 + across] >= 0)
            )
            tails.append(np.flatnonzero(open_))
            heads.append(head[open_])
        tail, head = np.concatenate(tails), np.concatenate(heads)
        graph = sparse.csr_matrix((abs(self._at[tail] - self._at[head]), (tail, head)), shape=(len(rows), len(rows)))
        starts = nearest(self._near, ends, 1)[1][:, 0]
        self._distance, self._onward = csgraph.dijkstra(graph, directed=False, indices=starts, return_predecessors=True)

    def haul(self, at: np.ndarray, end: np.ndarray) -> np.ndarray:
        """From each place to its own one of the ends: round any hole in the floor, and at least the straight line."""
        straight = abs(at - self._ends[end])
        if not len(self._at):
            return straight
        around = self._distance[end, nearest(self._near, at, 1)[1][:, 0]] / _ZIGZAG
        return np.maximum(straight, np.where(np.isfinite(around), around, 0))

    def crossing(self, start: complex, ends: list[int]) -> tuple[int, Line] | None:
        """The shortest way from a place to one of these ends, and which that is."""
        if not len(self._at) or not ends:
            return None
        cell = int(nearest(self._near, np.array([start]), 1)[1][0, 0])
        end = min(ends, key=lambda end: self._distance[end, cell])
        if np.isinf(self._distance[end, cell]):
            return None
        cells = [cell]
        while (cell := int(self._onward[end, cell])) >= 0:
            cells.append(cell)
        way, taut = np.r_[start, self._at[cells], self._ends[end]], [0]
        while (here := taut[-1]) < len(way) - 1:
            ahead = np.unique(np.linspace(here + 1, len(way) - 1, 12).astype(int))
            in_sight = self._band.holds(np.full(len(ahead), way[here]), way[ahead], self._z, self._z)
            taut.append(int(ahead[in_sight].max(initial=here + 1)))
        return end, Line(way[taut], np.full(len(taut), self._z))
