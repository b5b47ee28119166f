"""Directed arcs between numbered nodes, and shortest paths over them."""

import heapq
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pithaul.case.case import Case, places_in

Path = tuple[int, ...]  # arcs, in the order driven


@dataclass(frozen=True, eq=False)
class Network:
    nodes: int
    tail: np.ndarray
    head: np.ndarray
    length: np.ndarray

    @classmethod
    def of(cls, case: Case) -> "Network":
        """Nodes in the order of `case.nodes`, arcs in the order of `case.directions`."""
        ways = case.directions
        tail, head = (places_in(case.nodes, ways[end]) for end in ("from", "to"))
        return cls(len(case.nodes), tail, head, ways["length"].to_numpy())

    def copied(self, times: int) -> "Network":
        """Copies that do not meet, with their nodes and arcs numbered one copy after another."""
        shift = self.nodes * np.arange(times)[:, None]
        tail, head = (self.tail + shift).ravel(), (self.head + shift).ravel()
        return Network(self.nodes * times, tail, head, np.tile(self.length, times))

    @cached_property
    def _leaving(self) -> list[list[tuple[int, int]]]:
        leaving: list[list[tuple[int, int]]] = [[] for _ in range(self.nodes)]
        for arc, (tail, head) in enumerate(zip(self.tail.tolist(), self.head.tolist(), strict=True)):
            leaving[tail].append((arc, head))
        return leaving

    def lightest_within(
        self,
        start: int,
        end: int,
        weight: np.ndarray,
        draw: np.ndarray,
        most: float,
        weight_on: np.ndarray,
        draw_on: np.ndarray,
    ) -> Path:
        """The lightest path that draws at most `most`; one must exist. The last two are the least from each node on."""
        queue: list[tuple[float, float, float, int, Path]] = [(weight_on[start], 0.0, 0.0, start, ())]
        least_drawn: dict[int, float] = {}
        while True:
            _, drawn, so_far, node, path = heapq.heappop(queue)
            if node == end:
                return path
            if drawn < least_drawn.get(node, np.inf):  # a heavier way here is of use only if it draws less
                least_drawn[node] = drawn
                for arc, head in self._leaving[node]:
                    if drawn + draw[arc] + draw_on[head] <= most * (1 + 1e-9) + 1e-9:
                        further = so_far + weight[arc]
                        heapq.heappush(
                            queue, (further + weight_on[head], drawn + draw[arc], further, head, (*path, arc))
                        )

    @cached_property
    def _joins(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct (head, tail) pairs in sorted order, and each arc's pair: two roads may join the same nodes."""
        return np.unique(self.head * self.nodes + self.tail, return_inverse=True)

    def distances(self, starts: np.ndarray, ends: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """The weight of the lightest path from each of `starts` to its own one of `ends`."""
        distinct, end_of = np.unique(ends, return_inverse=True)
        return self.paths_to(distinct, weight).distance[end_of, starts]

    def paths_to(self, ends: np.ndarray, weight: np.ndarray) -> "PathTrees":
        """The lightest path from every node to each of `ends`. An infinite weight closes an arc."""
        pairs, pair_of = self._joins
        by_pair = np.lexsort((weight, pair_of))
        lightest = by_pair[np.searchsorted(pair_of[by_pair], np.arange(len(pairs)))]
        # A trace of length breaks ties, so that free haulage still takes the short way.
        tied = weight[lightest] + 1e-14 * self.length[lightest]
        starts = np.searchsorted(pairs, np.arange(self.nodes + 1) * self.nodes)
        reverse = sparse.csr_matrix((tied, self.tail[lightest], starts), shape=(self.nodes, self.nodes))
        search = csgraph.johnson if (tied < 0).any() else csgraph.dijkstra
        distance, onward = search(reverse, indices=ends, return_predecessors=True)
        return PathTrees(distance, onward, pairs, lightest)


@dataclass(frozen=True, eq=False)
class PathTrees:
    distance: np.ndarray  # ends by nodes
    _onward: np.ndarray
    _pairs: np.ndarray
    _arc_of_pair: np.ndarray
    _walks: dict[int, tuple[list[int], list[int]]] = field(default_factory=dict)  # by end: next nodes and arcs

    def path(self, end: int, node: int) -> Path:
        """From `node` to the end with that place in `ends`."""
        if end not in self._walks:
            ahead = self._onward[end].astype(np.int64)
            pair = np.searchsorted(self._pairs, ahead * len(ahead) + np.arange(len(ahead)))
            self._walks[end] = ahead.tolist(), np.append(self._arc_of_pair, -1)[pair].tolist()
        (onward, arc), steps = self._walks[end], []
        while (following := onward[node]) >= 0:
            steps.append(arc[node])
            node = following
        return tuple(steps)
