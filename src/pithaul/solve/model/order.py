"""Precedence as gates.

Clusters that wait for the same predecessors share a *gate*. It opens in one period: the predecessors are finished by
then and the clusters behind it start no sooner. Those periods are the plan's only whole numbers.
"""

import graphlib
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

TRACE = 1e-9  # a smaller share of a cluster is rounding error


class Windows(NamedTuple):
    """The first and last period, from 0, in which each cluster may be mined."""

    first: np.ndarray
    last: np.ndarray

    @classmethod
    def of(cls, mined: np.ndarray) -> "Windows":
        """The periods that shares by period and cluster span. A cluster with no share asks nothing of any gate."""
        dug = mined > TRACE
        first, last, some = dug.argmax(axis=0), len(dug) - 1 - dug[::-1].argmax(axis=0), dug.any(axis=0)
        return cls(np.where(some, first, len(dug)), np.where(some, last, -1))

    @classmethod
    def any_time(cls, clusters: int, periods: int) -> "Windows":
        return cls(np.zeros(clusters, int), np.full(clusters, periods - 1))

    def mask(self, periods: int) -> np.ndarray:
        period = np.arange(periods)[:, None]
        return (self.first <= period) & (period <= self.last)


class Links(NamedTuple):
    cluster: np.ndarray
    gate: np.ndarray


@dataclass(frozen=True, eq=False)
class Order:
    gates: int
    behind: Links  # each cluster that waits, with its gate
    before: Links  # each gate's predecessors
    predecessors: tuple[tuple[int, ...], ...]
    top_down: tuple[int, ...]  # the clusters, each after all its predecessors

    @classmethod
    def of(cls, clusters: int, links: Iterable[tuple[int, int]]) -> "Order":
        """`links` are pairs of a cluster and one that it comes after."""
        waits_for = defaultdict(set)
        for cluster, after in links:
            waits_for[cluster].add(after)
        predecessors = tuple(tuple(sorted(waits_for[cluster])) for cluster in range(clusters))
        gates = {group: gate for gate, group in enumerate(dict.fromkeys(filter(None, predecessors)))}
        return cls(
            len(gates),
            _links([(cluster, gates[group]) for cluster, group in enumerate(predecessors) if group]),
            _links([(cluster, gate) for group, gate in gates.items() for cluster in group]),
            predecessors,
            tuple(graphlib.TopologicalSorter(dict(enumerate(predecessors))).static_order()),
        )

    @cached_property
    def _cones(self) -> np.ndarray:
        """For each cluster, a bit for itself and for each that must come out before it."""
        cones = np.zeros((len(self.top_down), len(self.top_down) // 8 + 1), np.uint8)
        for cluster in self.top_down:
            cones[cluster] = np.bitwise_or.reduce(cones[list(self.predecessors[cluster])], axis=0)
            cones[cluster, cluster // 8] |= 128 >> cluster % 8
        return cones

    def above(self, cluster: int) -> np.ndarray:
        return np.unpackbits(self._cones[cluster], count=len(self._cones)).view(bool)

    def below(self, cluster: int) -> np.ndarray:
        return self._cones[:, cluster // 8] & (128 >> cluster % 8) > 0

    def with_all_above(self, amounts: np.ndarray) -> np.ndarray:
        return np.array([amounts[self.above(cluster)].sum() for cluster in range(len(amounts))])

    def leeway(self, dug: Windows) -> tuple[np.ndarray, np.ndarray]:
        """The earliest and latest period in which each gate could open for clusters that are dug as given."""
        earliest, latest = np.zeros(self.gates, int), np.full(self.gates, np.iinfo(int).max)
        np.maximum.at(earliest, self.before.gate, dug.last[self.before.cluster])
        np.minimum.at(latest, self.behind.gate, dug.first[self.behind.cluster])
        return earliest, latest

    def around(self, dug: Windows, periods: int) -> Windows:
        """Windows that hold clusters dug as given, with each gate in the middle of its leeway."""
        earliest, latest = self.leeway(dug)
        opens = (earliest + np.minimum(latest, periods - 1)) // 2
        return self.windows(opens, opens, periods)

    def windows(self, earliest: np.ndarray, latest: np.ndarray, periods: int) -> Windows:
        """When clusters may be mined if each gate opens between the two periods."""
        first, last = Windows.any_time(len(self.top_down), periods)
        first[self.behind.cluster] = earliest[self.behind.gate]
        np.minimum.at(last, self.before.cluster, latest[self.before.gate])
        return Windows(first, last)


def _links(pairs: list[tuple[int, int]]) -> Links:
    return Links(*np.array(pairs, dtype=int).reshape(-1, 2).T)
