"""The order of mining, as gates.

Clusters that wait for the same predecessors share a *gate*. It opens in one period: the predecessors are finished by
then, or a *lag* of some periods sooner, and the clusters behind it start no sooner. With every gate's period fixed,
what remains of the order is a window of periods for each cluster.
"""

import graphlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

TRACE = 1e-9  # a smaller share of a cluster is rounding error


class Link(NamedTuple):
    """`cluster` starts no earlier than `lag` periods after the one in which `after` is finished."""

    cluster: int
    after: int
    lag: int = 0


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

    def mask(self, periods: int) -> np.ndarray:
        """By period and cluster, whether the period lies in the cluster's window."""
        period = np.arange(periods)[:, None]
        return (self.first <= period) & (period <= self.last)


class Side(NamedTuple):
    """The clusters on one side of the gates, each beside its gate, and the periods that must lie between them."""

    cluster: np.ndarray
    gate: np.ndarray
    lag: np.ndarray


@dataclass(frozen=True, eq=False)
class Order:
    """Which cluster waits for which, over some `slots`: the periods, and one for `never` if rock may be left."""

    slots: int
    never: int  # the period of what is left in the ground; past the slots if nothing may be
    gates: int
    behind: Side
    before: Side
    waits: tuple[tuple[tuple[int, int], ...], ...]  # for each cluster, its predecessors with their lags
    top_down: tuple[int, ...]  # the clusters, each after all its predecessors
    ramp_events: int = 0  # so many of the last clusters are events that open or close a ramp

    @classmethod
    def of(cls, clusters: int, links: Iterable[Link], periods: int, *, may_leave: bool = False) -> "Order":
        """Raises `graphlib.CycleError` if the links run in a circle."""
        lags: list[dict[int, int]] = [{} for _ in range(clusters)]
        for cluster, after, lag in links:
            lags[cluster][after] = max(lag, lags[cluster].get(after, 0))
        waits = tuple(tuple(sorted(own.items())) for own in lags)
        gates = {group: gate for gate, group in enumerate(dict.fromkeys(filter(None, waits)))}
        return cls(
            slots=periods + may_leave,
            never=periods,
            gates=len(gates),
            behind=_side([(cluster, gates[group], 0) for cluster, group in enumerate(waits) if group]),
            before=_side([(after, gate, lag) for group, gate in gates.items() for after, lag in group]),
            waits=waits,
            top_down=tuple(graphlib.TopologicalSorter(dict(enumerate(map(sorted, lags)))).static_order()),
        )

    @cached_property
    def predecessors(self) -> list[list[int]]:
        return [[after for after, _ in own] for own in self.waits]

    @cached_property
    def links(self) -> np.ndarray:
        """Three rows: every cluster that waits, what it waits for, and the lag."""
        return np.array([(c, *wait) for c, own in enumerate(self.waits) for wait in own], int).reshape(-1, 3).T

    def rock_links(self, rock: int) -> np.ndarray:
        """The links among the first `rock` clusters. The rest are events."""
        return self.links[:, (self.links[:2] < rock).all(axis=0)]

    def with_events(self, dug: Windows, rock: int) -> Windows:
        """The first `rock` clusters' windows, with every road opened as soon, and closed as late, as they allow."""
        (cluster, after, _), first, last = self.links, dug.first.copy(), dug.last.copy()
        first[rock:], opens, closes = 0, cluster >= rock, after >= rock
        first[after[closes]] = self.slots - 1
        np.maximum.at(first, cluster[opens], last[after[opens]])
        np.minimum.at(first, after[closes], dug.first[cluster[closes]])
        last[rock:] = first[rock:]
        return Windows(first, last)

    @cached_property
    def _cones(self) -> np.ndarray:
        """For each cluster, a bit for itself and for each that must come out before it."""
        cones = np.zeros((len(self.top_down), len(self.top_down) // 8 + 1), np.uint8)
        for cluster in self.top_down:
            cones[cluster] = np.bitwise_or.reduce(cones[self.predecessors[cluster]], axis=0)
            cones[cluster, cluster // 8] |= 128 >> cluster % 8
        return cones

    def above(self, cluster: int) -> np.ndarray:
        """Whether each cluster is this one, or must come out before it."""
        return np.unpackbits(self._cones[cluster], count=len(self._cones)).view(bool)

    def below(self, cluster: int) -> np.ndarray:
        """Whether each cluster is this one, or waits for it."""
        return self._cones[:, cluster // 8] & (128 >> cluster % 8) > 0

    def last_of(self, clusters: np.ndarray) -> np.ndarray:
        """Those of some clusters that no other of them waits for. Once these are finished, all are."""
        waited_for = np.array(sorted({after for c in clusters.tolist() for after in self.predecessors[c]}), int)
        earlier = np.unpackbits(np.bitwise_or.reduce(self._cones[waited_for], axis=0)).view(bool)
        return clusters[~earlier[clusters]]

    def with_all_above(self, amounts: np.ndarray) -> np.ndarray:
        """For each cluster, its amount and those of all that must come out before it."""
        return np.array([amounts[self.above(cluster)].sum() for cluster in range(len(amounts))])

    @cached_property
    def widest(self) -> Windows:
        """The windows that the lags alone leave. If one is empty, the horizon is too short for any plan."""
        first, last = np.zeros(len(self.waits), int), np.full(len(self.waits), self.slots - 1)
        if self.before.lag.any():
            first = self.no_sooner_than(first)
            if self.never < self.slots:
                return Windows(first.clip(max=self.never), last)
            for cluster in reversed(self.top_down):
                for after, lag in self.waits[cluster]:
                    last[after] = min(last[after], last[cluster] - lag)
        return Windows(first, last)

    def no_sooner_than(self, first: np.ndarray) -> np.ndarray:
        """These first periods, put off as far as the order and its lags demand."""
        first = first.copy()
        for cluster in self.top_down:
            first[cluster] = max([first[cluster], *(first[after] + lag for after, lag in self.waits[cluster])])
        return first

    def fitted(self, dug: Windows) -> Windows:
        """Any windows, moved as little as the order and the horizon demand."""
        first, last = (np.minimum(end, self.widest.last) for end in dug)
        for cluster in self.top_down:
            free = max((last[after] + lag for after, lag in self.waits[cluster]), default=0)
            first[cluster] = max(first[cluster], min(free, self.never))
            last[cluster] = max(last[cluster], first[cluster])
        return Windows(first, last)

    def leeway(self, dug: Windows) -> tuple[np.ndarray, np.ndarray]:
        """The earliest and latest period in which each gate could open for clusters that are dug as given."""
        earliest, latest = np.zeros(self.gates, int), np.full(self.gates, self.slots - 1)
        finish = dug.last[self.before.cluster]
        np.maximum.at(earliest, self.before.gate, (finish + self.before.lag * (finish >= 0)).clip(max=self.never))
        np.minimum.at(latest, self.behind.gate, dug.first[self.behind.cluster])
        latest, of_rock = np.maximum(earliest, latest), self.behind.cluster < len(self.waits) - self.ramp_events
        # To open a ramp before it is driven would only hurry the clusters above it.
        return np.where(np.bincount(self.behind.gate[of_rock], minlength=self.gates), earliest, latest), latest

    def around(self, dug: Windows) -> Windows:
        """Windows that hold clusters dug as given, with each gate in the middle of its leeway."""
        return self.windows(np.add(*self.leeway(dug)) // 2)

    def windows(self, opens: np.ndarray) -> Windows:
        """When clusters may be mined if each gate opens in the given period."""
        first, last = np.zeros(len(self.waits), int), np.full(len(self.waits), self.slots - 1)
        first[self.behind.cluster] = opens[self.behind.gate]
        due = opens[self.before.gate]
        np.minimum.at(last, self.before.cluster, due - self.before.lag * (due < self.never))
        return Windows(first, last)


def _side(entries: list[tuple[int, int, int]]) -> Side:
    return Side(*np.array(entries, dtype=int).reshape(-1, 3).T)
