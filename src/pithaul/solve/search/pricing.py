"""Finding the routes that are worth adding, at the linear program's prices."""

from collections.abc import Iterator

import numpy as np

from pithaul.roads.network import PathTrees
from pithaul.solve.model.program import Program
from pithaul.solve.model.routing import Haul


class Pricing:
    def __init__(self, program: Program) -> None:
        self._program, mine = program, program.mine
        self._ends, self._end_of = np.unique(mine.lanes["end"].to_numpy(), return_inverse=True)
        self._start, self.stream = mine.lanes["start"].to_numpy(), mine.lanes["stream"].to_numpy()
        self.searches = 0
        self._charge = mine.fleet.charge_for_roads(mine.lanes) if mine.fleet else np.full(len(mine.lanes), np.inf)
        if mine.fleet:
            self._draw = mine.fleet.on_arcs(lambda trip: trip.drawn)
            self._least_draw = mine.network.paths_to(self._ends, self._draw).distance

    def best_hauls(self, reduced: np.ndarray, wanted: np.ndarray, below: float) -> Iterator[Haul]:
        """The best route of each `wanted` period and stream, if its reduced cost is `below`."""
        program, weight, trees = self._program, np.zeros(0), None
        for period in np.flatnonzero(wanted.any(axis=1)).tolist():
            last, weight = weight, np.maximum(reduced[program.flow[period]], 0)
            if trees is None or not np.array_equal(last, weight):
                trees = program.mine.network.paths_to(self._ends, weight)
                self.searches += 1
            own = reduced[program.ship[period]]
            cost = np.where(wanted[period, self.stream], own + trees.distance[self._end_of, self._start], np.inf)
            ranked = np.lexsort((cost, self.stream))
            ranked = ranked[cost[ranked] < below]
            if np.isfinite(self._charge).any():
                yield from self._within_reach(period, ranked, cost, own, weight, trees, below)
                continue
            for lane in ranked[np.diff(self.stream[ranked], prepend=-1) > 0].tolist():
                yield Haul(period, lane, trees.path(self._end_of[lane], int(self._start[lane])))

    def _within_reach(
        self,
        period: int,
        ranked: np.ndarray,
        cost: np.ndarray,
        own: np.ndarray,
        weight: np.ndarray,
        trees: PathTrees,
        below: float,
    ) -> Iterator[Haul]:
        """As above, where a lane's lightest route may be more than its battery can drive."""
        best: dict[int, tuple[float, Haul | None]] = {}
        for lane in ranked.tolist():
            to_beat = best.setdefault(self.stream[lane], (below, None))[0]
            if cost[lane] >= to_beat:
                continue
            end, start = self._end_of[lane], int(self._start[lane])
            path = trees.path(end, start)
            if self._draw[list(path)].sum() > self._charge[lane]:
                onward = trees.distance[end], self._least_draw[end]
                path = self._program.mine.network.lightest_within(
                    start, self._ends[end], weight, self._draw, self._charge[lane], *onward
                )
            if (found := own[lane] + weight[list(path)].sum()) < to_beat:
                best[self.stream[lane]] = found, Haul(period, lane, path)
        yield from (haul for _, haul in best.values() if haul)
