"""Which ramps are there in each period, once the order of mining is fixed.

Their rows and events would outnumber all the rest of a linear program, so it holds neither. A road that is not there
takes a toll instead, as dear as breaking any limit.
"""

import numpy as np

from pithaul.solve.model.order import TRACE, Windows
from pithaul.solve.model.program import Program


class OpenRamps:
    """Until `follow` is called, every road is there."""

    def __init__(self, program: Program) -> None:
        self._program, order, clusters = program, program.order, program.mined.shape[1]
        self.events = np.arange(clusters - order.ramp_events, clusters)
        families = (program.rows.get(name) for name in ("road_needs", "road_stands_on") if order.ramp_events)
        rows = np.concatenate([np.zeros(0, int), *(family.index.ravel() for family in families if family)])
        self._limits, self._columns = rows[rows >= 0], program.mined[:, self.events]
        self._slacks = program.slacks[np.searchsorted(program.soft, self._limits)]
        matrix, placed = program.matrix[self._limits], program.rows.get("mined_in_full")
        in_full = placed.index if placed else np.full(clusters, -1)
        self._loads, self._there = matrix.maximum(0), (matrix[:, self._columns.ravel()] < 0).astype(int)
        self._present = in_full >= 0  # a stretch of periods has only some of the clusters
        self.rows = np.concatenate([self._limits, in_full[self.events][self._present[self.events]]])
        self._opens = np.isin(self.events, order.links[0])
        self._closed, self._slot = np.zeros(len(self._limits), bool), np.zeros(len(self.events), int)

    def follow(self, windows: Windows) -> bool:
        """Open the roads that these windows assure, close the others, and say whether any changed."""
        order, present, before = self._program.order, self._present, self._closed
        if len(self.events):
            dug = Windows(np.where(present, windows.first, order.slots), np.where(present, windows.last, -1))
            dug = windows if self._program.mine.given else order.with_events(dug, int(self.events[0]))
            self._slot = dug.first[self.events]
            placed = (np.arange(order.slots)[:, None] == self._slot) & present[self.events]
            self._closed = (self._there @ placed.ravel() == 0) & (self._program.upper[self._limits] <= TRACE)
        return bool((before != self._closed).any())

    def with_tolls(self, cost: np.ndarray) -> np.ndarray:
        return cost + self._loads.T @ (self._closed * cost[self._slacks]) if self._closed.any() else cost

    def complete(self, columns: np.ndarray) -> None:
        """Fill in a solution's slacks and events. An event binds its clusters only while its road is driven."""
        if len(self.events):
            loads, each = self._loads @ columns, np.arange(len(self.events))
            columns[self._slacks] = loads * self._closed
            served = (self._there.T @ ((loads > TRACE) & ~self._closed)).reshape(self._columns.shape)
            enough = served >= served[self._slot, each]
            slot = np.where(self._opens, len(enough) - 1 - enough[::-1].argmax(axis=0), enough.argmax(axis=0))
            columns[self._columns] = 0
            columns[self._columns[slot, each]] = self._present[self.events]
