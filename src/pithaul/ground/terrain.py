"""The ground before and after each tree, and what must be dug, and must still stand, for a road to lie on it (rule 13).

A place is a complex number: metres along the grid's own axes, from the centre of its first column. A line is an array
of places with an array of heights.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from pithaul.case.block_model import BlockModel, Grid
from pithaul.case.rules import LEAST_LEEWAY
from pithaul.case.topography import Topography, counted_out

AIR, STANDING = -1, -2  # in place of a cluster: no rock, and rock that is never mined
NEVER = np.iinfo(np.int16).max  # the tree of standing rock; that of air is -1
_HAIR = 0.02  # m of that leeway are kept back, for rounding
_OLD_PIT = 1.5  # benches: a deeper hollow takes a ramp to climb out of
_PARTS = 3  # of a column's side, at which a band is sampled


class Line(NamedTuple):
    at: np.ndarray
    z: np.ndarray

    @property
    def length(self) -> float:
        return float(np.hypot(abs(np.diff(self.at)), np.diff(self.z)).sum())


class Footing(NamedTuple):
    """What a road asks of the plan. A `fault` says why it can never be driven, and where."""

    needs: frozenset[int]  # clusters that must have been dug
    stands_on: frozenset[int]  # clusters that must not be gone
    fault: tuple[str, complex, float] | None = None


@dataclass(frozen=True, eq=False)
class Terrain:
    """A block model, cut into clusters. Rock is taken to stand beneath each column's lowest block."""

    grid: Grid
    cluster: np.ndarray  # by level, row and column: of the lowest rock at or above that cell; one more level is all AIR
    tree_of: np.ndarray  # of each cluster, from 0; and then of STANDING and AIR, so that those index it too
    modelled: np.ndarray  # by row and column: whether it has any block
    topography: Topography | None = None

    @classmethod
    def of(cls, model: BlockModel, cluster_of: np.ndarray, tree_of: np.ndarray) -> "Terrain":
        nx, ny, nz = model.grid.shape
        cluster = np.full((nz + 1, ny, nx), AIR, np.int32)
        cluster[model.k, model.j, model.i] = np.where(cluster_of < 0, STANDING, cluster_of)
        modelled, lowest = (cluster != AIR).any(axis=0), (cluster != AIR).argmax(axis=0)
        for level in range(nz - 1, -1, -1):
            above = np.where(level < lowest, STANDING, cluster[level + 1])
            cluster[level] = np.where(cluster[level] == AIR, above, cluster[level])
        return cls(model.grid, cluster, np.append(tree_of, [NEVER, -1]).astype(np.int16), modelled, model.topography)

    @property
    def bench(self) -> float:
        return self.grid.size[2]

    @property
    def leeway(self) -> float:
        return max(self.bench / 2, LEAST_LEEWAY) - _HAIR

    @property
    def trees(self) -> int:
        return int(self.tree_of[:-2].max()) + 1

    def floor(self, level: int | np.ndarray) -> np.ndarray:
        return self.grid.origin[2] + (np.asarray(level) - 0.5) * self.bench

    def place(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return self.grid.on_own_axes(x + 1j * y)

    def world(self, at: np.ndarray | complex) -> np.ndarray:
        """As x + iy."""
        return np.asarray(at * np.exp(1j * math.radians(self.grid.rotation)) + complex(*self.grid.origin[:2]))

    def in_columns(self, at: np.ndarray) -> np.ndarray:
        """Fractional rows and columns."""
        return np.stack([at.imag / self.grid.size[1], at.real / self.grid.size[0]])

    def centres(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return columns * self.grid.size[0] + 1j * rows * self.grid.size[1]

    def where(self, at: complex, z: float) -> str:
        spot = complex(self.world(at))
        return f"({spot.real:.0f}, {spot.imag:.0f}, {z:.0f})"

    @cached_property
    def _surfaces(self) -> np.ndarray:
        levels = np.zeros((self.trees + 1, *self.modelled.shape), np.int16)
        for level in self.cluster:
            levels += self.tree_of[level] >= np.arange(self.trees + 1)[:, None, None]
        nearest = ndimage.distance_transform_edt(~self.modelled, return_distances=False, return_indices=True)
        return np.where(self.modelled, self.floor(levels), self.floor(levels[0][*nearest]))

    def surface(self, trees: int) -> np.ndarray:
        """The height of each column once so many trees are mined. One with no block takes after its nearest."""
        return self._surfaces[trees]

    def beyond(self, at: np.ndarray) -> np.ndarray:
        """The topography's height at places that have no blocks, and NaN at all others."""
        if self.topography is None:
            return np.full(at.shape, np.nan)
        return np.where(self.sampled(self.modelled, at, False), np.nan, self.topography.at(self.world(at)))

    def brim(self, trees: int) -> np.ndarray:
        """The ground before mining, with any old pit that so many trees dig in filled until it would spill."""
        hollows, _ = ndimage.label(self._filled > self.surface(0))
        deep = hollows[self._filled - self.surface(0) > _OLD_PIT * self.bench]
        dug = hollows[self.surface(trees) < self.surface(0)]
        return np.where(np.isin(hollows, np.intersect1d(deep, dug)), self._filled, self.surface(0))

    @cached_property
    def _filled(self) -> np.ndarray:
        filled = self.surface(0).copy()
        for height in np.unique(filled):
            filled[ndimage.binary_fill_holes(self.surface(0) >= height) & (filled < height)] = height
        return filled

    @cached_property
    def judged(self) -> np.ndarray:
        """Rule 13 does not hold in the model's edge columns."""
        return np.pad(self.modelled[1:-1, 1:-1], 1) if min(self.modelled.shape) > 2 else self.modelled & False

    def sampled(self, of_columns: np.ndarray, at: np.ndarray, outside: float) -> np.ndarray:
        """The entry of each place's column."""
        return ndimage.map_coordinates(of_columns, self.in_columns(at), order=0, mode="grid-constant", cval=outside)

    def footing(self, line: Line, *, drawn: bool = False) -> Footing:
        """Of the nine columns around each point, that dug soonest must be dug, and that dug last must stand."""
        at, low, high = self._pieces(line)
        judged = self.judged & self._near_mining if drawn else self.judged
        at, low, high = (part[self.sampled(judged, at, False)] for part in (at, low, high))
        row, column = np.rint(self.in_columns(at)).astype(int)[:, :, None] + np.indices((3, 3)).reshape(2, 1, 9) - 1
        chosen = []
        for top, pick in ((low + self.leeway, np.argmin), (high - self.leeway, np.argmax)):
            level = ((top - self.floor(0)) // self.bench).astype(int).clip(0, len(self.cluster) - 1)
            around = self.cluster[level[:, None], row, column]
            rank = self.tree_of[around].astype(np.int64) * len(self.tree_of) + around.clip(0)
            rank[~self.modelled[row, column]] = np.iinfo(np.int64).max if pick is np.argmin else -np.iinfo(np.int64).max
            chosen.append(around[np.arange(len(at)), pick(rank, axis=1)])
        needs, stands_on = (frozenset(clusters[clusters >= 0].tolist()) for clusters in chosen)
        for wrong, cause in (
            (chosen[0] == STANDING, "never comes out of the rock"),
            (chosen[1] == AIR, "hangs in the air"),
        ):
            if wrong.any():
                return Footing(needs, stands_on, (cause, complex(at[wrong][0]), float(low[wrong][0])))
        return Footing(needs, stands_on)

    @cached_property
    def _near_mining(self) -> np.ndarray:
        return ndimage.maximum_filter(self.surface(self.trees) < self.surface(0), 3)

    def _pieces(self, line: Line) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The line, cut wherever it passes from one column to the next: each piece's middle, and its two heights."""
        cuts = [np.arange(len(line.at), dtype=float)]
        for axis in self.in_columns(line.at) + 0.5:
            first, count = np.minimum(axis[:-1], axis[1:]) // 1 + 1, abs(np.diff(axis // 1)).astype(int)
            leg, nth = counted_out(count)
            edge = first[leg] + nth
            cuts.append(leg + (edge - axis[leg]) / np.diff(axis)[leg])
        along = np.unique(np.concatenate(cuts))
        z = np.interp(along, cuts[0], line.z)
        middle = np.interp((along[:-1] + along[1:]) / 2, cuts[0], line.at)
        return middle, np.minimum(z[:-1], z[1:]), np.maximum(z[:-1], z[1:])


class Band:
    """The heights at which a road lies on the ground once `dug` trees are mined, and while no more than `gone` are."""

    def __init__(self, terrain: Terrain, dug: int, gone: int, grade: float, barred: np.ndarray | None = None) -> None:
        self._terrain, self._spacing = terrain, min(terrain.grid.size[:2]) / _PARTS
        low = ndimage.minimum_filter(np.where(terrain.modelled, terrain.surface(dug), np.inf), 3) - terrain.leeway
        high = ndimage.maximum_filter(np.where(terrain.modelled, terrain.surface(gone), -np.inf), 3) + terrain.leeway
        self.low, self.high = np.where(terrain.judged, low, -np.inf), np.where(terrain.judged, high, np.inf)
        if barred is not None:
            self.low[barred] = np.inf
        # Each part of a column answers for the parts around it, so that no corner slips between two samples.
        margin = grade * self._spacing / 2
        self._fine = [
            np.pad(
                ndimage.maximum_filter(side.repeat(_PARTS, 0).repeat(_PARTS, 1), 3) + margin, 1, constant_values=-np.inf
            )
            for side in (self.low, -self.high)
        ]

    def holds(
        self, start: np.ndarray, end: np.ndarray, z_start: np.ndarray | float, z_end: np.ndarray | float
    ) -> np.ndarray:
        """Whether each straight stretch lies within the band."""
        count = np.ceil(abs(end - start) / self._spacing).astype(int) + 1
        stretch, nth = counted_out(count)
        along = nth / np.maximum(count - 1, 1)[stretch]
        at = start[stretch] + along * (end - start)[stretch]
        z_start, z_end = (np.broadcast_to(z, len(count))[stretch] for z in (z_start, z_end))
        z, parts = z_start + along * (z_end - z_start), (self._terrain.in_columns(at) + 0.5) * _PARTS + 1
        part = np.ravel_multi_index(tuple(parts.astype(int)), self._fine[0].shape, mode="clip")
        off = (z < self._fine[0].ravel()[part]) | (-z < self._fine[1].ravel()[part])
        return np.bincount(stretch[off], minlength=len(count)) == 0
