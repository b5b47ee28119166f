"""Surface roads: the shortest ways over the natural ground, within the grade, that go round pit and dumps."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from pithaul.ground.roadbook import Roadbook
from pithaul.ground.terrain import Band, Line, Terrain

if TYPE_CHECKING:
    from pithaul.case.dumps import Dump

_MOST_ACROSS = 150  # cells of the lattice that roads are sought on
_STRIDE = 3  # cells that one stretch may span: with 32 headings, a road can cross a steep hillside
_SMOOTHINGS = 60
_SHARED = 0.9  # of its length is charged for a road that is laid already, so that roads join rather than run abreast
_NEAREST = 24  # cells that a place off the lattice may be joined to
_OWN, _LATER, _CLEAR = range(3)  # zones: over the tree and those before it, over later trees, and outside the final pit


def near(places: np.ndarray) -> KDTree:
    return KDTree(np.column_stack([places.real, places.imag]))


def nearest(tree: KDTree, places: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The distances and indices of each place's `count` nearest, or of as many as there are."""
    return tree.query(np.column_stack([places.real, places.imag]), list(range(1, min(count, tree.n) + 1)))


@dataclass(frozen=True, eq=False)
class Ways:
    """The ways out over the ground while one tree is mined."""

    distance: np.ndarray  # by destination and cell
    onward: np.ndarray  # likewise: the next cell, or past the last one an entry
    zone: np.ndarray
    clear_of_pit: Band

    @property
    def outside(self) -> np.ndarray:
        return self.zone > _OWN


class Surface:
    """A lattice over the ground. Its roads end at `entries`: nodes that are `onward` from each destination."""

    def __init__(
        self, book: Roadbook, entries: list[str], onward: np.ndarray, grade: float, dumps: Sequence["Dump"]
    ) -> None:
        self._book, self._entries, self._beyond, self.grade = book, entries, onward, grade
        terrain = book.terrain
        self._ends, self._end_z = (np.array(part) for part in zip(*(book.nodes[name] for name in entries), strict=True))
        corners = np.append(
            terrain.centres(*np.nonzero(terrain.surface(terrain.trees) < terrain.brim(terrain.trees))), self._ends
        )
        corners = np.concatenate([corners, *(terrain.place(*np.array(dump.toe.exterior.xy)) for dump in dumps)])
        low, span = complex(corners.real.min(), corners.imag.min()), complex(np.ptp(corners.real), np.ptp(corners.imag))
        widest = max(span.real, span.imag)
        step = max(min(terrain.grid.size[:2]), 1.3 * widest / _MOST_ACROSS)
        margin = step * math.ceil(max(0.15 * widest / step, 2 * _STRIDE))
        x, y = (np.arange(-margin, side + margin, step) for side in (span.real, span.imag))
        lattice = low + x + 1j * y[:, None]
        self.at, self._cells = lattice.ravel(), near(lattice.ravel())
        self.z = self._graded(terrain, lattice.shape)
        tail, head = _stretches(lattice.shape)
        gentle = abs(self.z[tail] - self.z[head]) <= grade * abs(self.at[tail] - self.at[head])
        buried = np.any(
            [np.zeros(len(self.at), bool), *(dump.covers(terrain.world(self.at)) for dump in dumps)], axis=0
        )
        beside = ndimage.maximum_filter(buried.reshape(lattice.shape), 2 * _STRIDE + 1).ravel()[tail]
        for dump, along in product(dumps, np.linspace(0, 1, 2 * _STRIDE + 1)):
            start, end = self.at[tail[beside]], self.at[head[beside]]
            gentle[beside] &= ~dump.covers(terrain.world(start + along * (end - start)))
        self._tail, self._head = tail[gentle], head[gentle]
        final = ndimage.maximum_filter(terrain.surface(terrain.trees) < terrain.surface(0), 3)
        self._clear, self._round_pit = ~terrain.sampled(final, self.at, False), Band(terrain, 0, 0, grade, final)
        self._clear_ways = self._holding(self._round_pit, self._clear[self._tail] & self._clear[self._head])
        self._used: dict[tuple[int, int], None] = {}
        self._stops: dict[int, str] = {len(self.at) + place: name for place, name in enumerate(entries)}

    def _graded(self, terrain: Terrain, shape: tuple[int, ...]) -> np.ndarray:
        """The smoothest ground that cut and fill allow. Where none is known, it rises or falls to meet the entries."""
        ground = ndimage.map_coordinates(terrain.surface(0), terrain.in_columns(self.at), order=1, mode="nearest")
        surveyed = terrain.beyond(self.at)
        ground = np.where(np.isnan(surveyed), ground, surveyed)
        known = terrain.sampled(terrain.modelled, self.at, False) | ~np.isnan(surveyed)
        low, high = (np.where(known, ground + sign * 0.8 * terrain.leeway, sign * np.inf) for sign in (-1, 1))
        # Each entry's rise above the model's edge fades over its distance from the model.
        apart = nearest(near(self.at[known]), self.at, 1)[0][:, 0]
        away, entry = (part[:, 0] for part in nearest(near(self._ends), self.at, 1))
        # Each entry stands on a pad: pinned alone, its cell would be a hole in a valley, or a spike on a ridge.
        pad = away <= _STRIDE * abs(self.at[1] - self.at[0])
        low[pad], high[pad] = (
            (self._end_z[entry] + sign * self.grade * away / 2).clip(low, high)[pad] for sign in (-1, 1)
        )
        z = ground + (self._end_z[entry] - ground) * apart / (apart + away + 1e-9)
        for _ in range(_SMOOTHINGS):
            z = ndimage.uniform_filter(z.reshape(shape), 3, mode="nearest").ravel().clip(low, high)
        return np.asarray(z)

    def _holding(self, band: Band, chosen: np.ndarray) -> np.ndarray:
        tail, head, holds = self._tail[chosen], self._head[chosen], chosen.copy()
        holds[chosen] = band.holds(self.at[tail], self.at[head], self.z[tail], self.z[head])
        return holds

    def joins(self, at: np.ndarray, z: np.ndarray, band: Band) -> tuple[np.ndarray, np.ndarray]:
        """For each place, some cells near it and the length to each: infinite if too steep or off the ground."""
        length, cell = nearest(self._cells, at, _NEAREST)
        fits = abs(self.z[cell] - z[:, None]) <= self.grade * length
        own = np.nonzero(fits)[0]
        fits[fits] = band.holds(at[own], self.at[cell[fits]], z[own], self.z[cell[fits]])
        return cell, np.where(fits, length + 1e-6, np.inf)

    def ways(self, tree: int) -> Ways:
        """No way turns back toward the pit. Over the tree itself it only descends, onto rock that is mined later."""
        terrain, cells, tail, head = self._book.terrain, len(self.at), self._tail, self._head
        mined = terrain.sampled(terrain.surface(tree + 1) < terrain.surface(0), self.at, False)
        zone, clear_of_pit = (
            np.where(self._clear, _CLEAR, np.where(mined, _OWN, _LATER)),
            Band(terrain, 0, tree + 1, self.grade),
        )
        kept = self._clear_ways | self._holding(clear_of_pit, (zone[tail] == _LATER) & (zone[head] > _OWN))
        kept |= self._holding(Band(terrain, 0, tree, self.grade), (zone[tail] == _OWN) & (self.z[head] <= self.z[tail]))
        cell, length = self.joins(self._ends, self._end_z, self._round_pit)
        entry, joined = np.nonzero(np.isfinite(length))[0], np.isfinite(length)
        destination, reached = np.nonzero(np.isfinite(self._beyond))
        size = cells + len(self._entries) + len(self._beyond)
        backward = sparse.csr_matrix(
            (
                np.r_[self._charges()[kept], length[joined], self._beyond[destination, reached] + 1e-6],
                (
                    np.r_[head[kept], cells + entry, size - len(self._beyond) + destination],
                    np.r_[tail[kept], cell[joined], cells + reached],
                ),
            ),
            shape=(size, size),
        )
        sources = np.arange(size - len(self._beyond), size)
        distance, onward = csgraph.dijkstra(backward, indices=sources, return_predecessors=True)
        return Ways(distance[:, :cells], onward, zone, clear_of_pit)

    def _charges(self) -> np.ndarray:
        laid = np.isin(
            self._tail * len(self.at) + self._head, [a * len(self.at) + b for a, b in self._used if b < len(self.at)]
        )
        return np.asarray(abs(self.at[self._tail] - self.at[self._head]) * np.where(laid, _SHARED, 1))

    def connect(self, cell: int, ways: Ways, name: str) -> str:
        """Make a node of a cell, note its ways to every destination that it reaches, and return its id."""
        if cell not in self._stops:
            self._stops[cell] = self._book.node(name, self.at[cell], self.z[cell])
        for onward, distance in zip(ways.onward, ways.distance, strict=True):
            here = cell if np.isfinite(distance[cell]) else len(self.at)
            while here < len(self.at):
                self._used[here, following := int(onward[here])] = None
                here = following
        return self._stops[cell]

    def finish(self, **columns: object) -> None:
        """Enter the ways that are in use as roads, from one junction to the next."""
        at, z = np.append(self.at, self._ends), np.append(self.z, self._end_z)
        leaving, arriving = (Counter(way[end] for way in self._used) for end in (0, 1))
        following, clear = dict(self._used.keys()), np.append(self._clear, np.ones(len(self._ends), bool))
        for tail, head in self._used:
            if head not in self._stops and ((leaving[head], arriving[head]) != (1, 1) or clear[head] != clear[tail]):
                self._stops[head] = self._book.node(f"Junction-{len(self._stops) - len(self._ends)}", at[head], z[head])
        for tail, head in self._used:
            if tail in self._stops:
                cells = [tail, head]
                while cells[-1] not in self._stops:
                    cells.append(following[cells[-1]])
                start, end = self._stops[tail], self._stops[cells[-1]]
                name = f"the surface road from {start} to {end}"
                self._book.road(start, end, Line(at[cells], z[cells]), "surface", name, **columns)


def _stretches(shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """From each cell to each within a stride that no nearer one lies on the way to."""
    cell, reach = (
        np.pad(np.arange(math.prod(shape)).reshape(shape), _STRIDE, constant_values=-1),
        range(-_STRIDE, _STRIDE + 1),
    )
    heads = np.stack([np.roll(cell, (a, b), (0, 1)) for a in reach for b in reach if math.gcd(a, b) == 1])
    within = (heads >= 0) & (cell >= 0)
    return np.broadcast_to(cell, heads.shape)[within], heads[within]
