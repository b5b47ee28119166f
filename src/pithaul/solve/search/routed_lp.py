"""The linear program for a fixed order of mining, which every stage of the search solves over and over.

It holds only the routes, limits and periods that have mattered so far. New routes are shortest paths under the roads'
dual prices.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache, partial

import numpy as np
from scipy import sparse

from pithaul.roads.network import Network, PathTrees
from pithaul.solve.clock import Clock
from pithaul.solve.highs import Simplex
from pithaul.solve.model.order import Windows
from pithaul.solve.model.program import Program, themselves
from pithaul.solve.model.solution import PENALTY, Haul, Solution, as_routes
from pithaul.solve.search.open_ramps import OpenRamps

_DEAREST = 1e7  # a higher penalty would drown the costs in rounding
_WORTH_ADDING = -1e-7  # a route's reduced cost, ten times HiGHS's own tolerance
_KEPT_TREES = 12
# Effort is counted, so that runs repeat, and weighted to be roughly seconds:
_A_PATH_SEARCH, _A_SOLVE, _A_PIVOT_ROW = 3e-4, 1e-3, 2.5e-8
_FIXED_PIVOTS, _FIXED_ROWS = 60, 1500  # what any solve costs, in those terms


def _lightest(network: Network, ends: np.ndarray, weight: bytes) -> PathTrees:
    return network.paths_to(ends, np.frombuffer(weight))


class Pricing:
    """Finds the routes that are worth adding, at the linear program's prices."""

    def __init__(self, program: Program) -> None:
        self._program, mine = program, program.mine
        self._ends, self._end_of = np.unique(mine.lanes["end"].to_numpy(), return_inverse=True)
        self._start, self.stream = mine.lanes["start"].to_numpy(), mine.lanes["stream"].to_numpy()
        self.searches = 0
        # Most periods have no full road, and so the same weights from one solve to the next.
        self._trees = lru_cache(_KEPT_TREES)(partial(_lightest, mine.network, self._ends))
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
                trees = self._trees(weight.tobytes())
                self.searches += 1
            own = reduced[program.ship[period]]
            cost = np.where(wanted[period, self.stream], own + trees.distance[self._end_of, self._start], np.inf)
            if not len(ranked := np.flatnonzero(cost < below)):
                continue
            ranked = ranked[np.lexsort((cost[ranked], self.stream[ranked]))]
            if np.isfinite(self._charge).any():
                yield from self._within_reach(period, ranked, cost, own, weight, trees, below)
                continue
            best = ranked[np.diff(self.stream[ranked], prepend=-1) > 0]
            for lane, end, start in zip(
                *(each.tolist() for each in (best, self._end_of[best], self._start[best])), strict=True
            ):
                yield Haul(period, lane, trees.path(end, start))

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


class RoutedLP:
    """Any limit may be broken at a penalty, so there is always a solution."""

    def __init__(self, program: Program, clock: Clock) -> None:
        self.program, self.clock = program, clock
        self.cost = program.cost.copy()
        self.cost[program.slacks] = PENALTY
        self.reduced = self.cost.copy()  # of the program's columns, at the last prices
        self.prices = np.zeros(len(program.lower))
        self.objective = np.inf
        self.rows = np.zeros(0, int)
        self.hauls: dict[Haul, int] = {}  # with their variables
        self._simplex, self._pricing, self._work = Simplex(clock), Pricing(program), 0.0
        self._stands_for = sparse.csc_array((len(program.cost), 0))
        self._held, self._places = program.matrix[self.rows], self.rows  # the rows, and their places in the simplex
        self._variable, self._miners = np.full(len(program.cost), -1), np.zeros(0, int)
        self._allowed = np.zeros(program.mined.shape, bool)
        self._windows = program.order.widest
        self._ramps = OpenRamps(program)
        # A stream has no rows or routes in a period until one of its clusters may be mined in it.
        self._fed_by = program.stream_clusters
        self._flowing = np.tile(self._fed_by.sum(axis=1) == 0, (len(program.ship), 1))
        waiting = self.rows if self._flowing.all() else program.rows["shipped"].index[~self._flowing]
        self.hold(np.setdiff1d(np.arange(len(program.lower)), np.r_[program.soft, waiting, self._ramps.rows]))
        self._include(program.others)
        self.offer(self._pricing.best_hauls(self.reduced, self._flowing, np.inf))

    @property
    def effort(self) -> float:
        """Counted work, weighted to be roughly seconds."""
        return self._work + _A_PATH_SEARCH * self._pricing.searches

    def hold(self, rows: np.ndarray) -> None:
        """Take in rows, with their slacks."""
        program, rows = self.program, np.setdiff1d(rows, self.rows)
        matrix = program.matrix[rows] @ self._stands_for
        places = self._simplex.add_rows(program.lower[rows], program.upper[rows], matrix)
        self.rows, self._places = np.concatenate([self.rows, rows]), np.concatenate([self._places, places])
        self._held = program.matrix[self.rows]
        self._include(program.slacks[np.isin(program.soft, rows)])

    def offer(self, hauls: Iterable[Haul]) -> int:
        """Take in the routes of streams that can flow, and count those that are new."""
        stream = self._pricing.stream
        new = [h for h in dict.fromkeys(hauls) if h not in self.hauls and self._flowing[h.period, stream[h.lane]]]
        if new:
            self.hauls.update(zip(new, self._add_variables(as_routes(self.program, new)).tolist(), strict=True))
        return len(new)

    def allow(self, windows: Windows) -> None:
        """Let each cluster be mined within its window, and in no other period."""
        allowed = windows.mask(len(self._allowed))
        if in_full := self.program.rows.get("mined_in_full"):
            allowed &= in_full.index >= 0  # a stretch of periods has only some of the clusters
        allowed[:, self._ramps.events] = False
        if self._ramps.follow(windows):
            self.set_cost(self.cost)
        self._let_flow(allowed)
        self._include(self.program.mined[allowed])
        changed = allowed != self._allowed
        self._simplex.set_bounds(self._variable[self.program.mined[changed]], np.where(allowed[changed], np.inf, 0))
        self._allowed, self._windows = allowed, windows

    def switch(self, values: np.ndarray | None) -> None:
        """Fix the whole-numbered columns. Until then, and with None, they are relaxed."""
        if len(switches := self._variable[self.program.switches]):
            self._simplex.set_bounds(switches, np.full(len(switches), np.inf) if values is None else values, values)

    def mine_by(self, stands_for: sparse.csc_array, at_most_zero: sparse.csc_array) -> None:
        """In place of `allow`: these variables make up the shares mined, under rows of their own. Earlier ones go."""
        self._allowed[:] = True
        self._let_flow(self._allowed)
        self._simplex.set_bounds(self._miners, np.zeros(len(self._miners)))
        self._miners, height = self._add_variables(stands_for), at_most_zero.shape[0]
        self._simplex.set_bounds(self._miners, np.ones(len(self._miners)))
        matrix = sparse.hstack([sparse.csc_array((height, int(self._miners[0]))), at_most_zero])
        self._simplex.add_rows(np.full(height, -np.inf), np.zeros(height), matrix)

    def ease(self, row: int, by: float) -> None:
        """Set a limit that is held this far beyond the program's."""
        place = int(self._places[self.rows == row][0])
        self._simplex.set_sides(place, self.program.lower[row] - by, self.program.upper[row] + by)

    def set_cost(self, cost: np.ndarray) -> None:
        self.cost = cost
        self._simplex.set_cost(self._stands_for.T @ self._ramps.with_tolls(cost))

    def penalise(self, limits: np.ndarray, factor: float) -> None:
        """Make the chosen limits dearer to break."""
        cost, slacks = self.cost.copy(), self.program.slacks[limits]
        cost[slacks] = np.minimum(cost[slacks] * factor, _DEAREST)
        self.set_cost(cost)

    def solve(self, *, primal: bool = False, pricings: float = np.inf) -> Solution:
        """Optimal over all routes, unless `pricings` limits how often new ones are sought."""
        program = self.program
        while True:
            values, prices = self._simplex.solve(primal=primal)
            self._work += _A_SOLVE + _A_PIVOT_ROW * (self._simplex.iterations + _FIXED_PIVOTS) * (
                len(prices) + _FIXED_ROWS
            )
            self.prices[self.rows] = prices[self._places]
            columns = self._stands_for @ values
            activity = program.matrix @ columns
            broken = (activity > program.upper + 1e-8) | (activity < program.lower - 1e-8)
            broken[self.rows] = broken[self._ramps.rows] = False
            broken = program.soft[broken[program.soft]]
            primal = not len(broken)
            if not primal:
                # A limit that binds in one period is likely to in others.
                self.hold(np.flatnonzero(np.isin(program.row_item, program.row_item[broken])))
                continue
            self.reduced = self._ramps.with_tolls(self.cost) - self._held.T @ prices[self._places]
            pricings -= 1
            if pricings < 0 or not self.offer(self._pricing.best_hauls(self.reduced, self._flowing, _WORTH_ADDING)):
                break
        columns[program.mined[~self._allowed]] = 0  # rounding must not count as mining
        self._ramps.complete(columns)
        self.objective = float(self.cost @ columns)
        amounts = values[np.fromiter(self.hauls.values(), int)]
        hauls, used = list(self.hauls), np.flatnonzero(amounts > 0)
        in_use = [hauls[place] for place in used]
        return Solution(program, columns, in_use, amounts[used], self._windows, self.prices.copy())

    def within_limits(self, solution: Solution) -> Solution:
        """Follow a solve that broke limits with dearer penalties, in case they were merely too low."""
        for _ in range(3):
            if not solution.valid:
                self.penalise(solution.broken, 30)
                solution = self.solve(primal=True)
        return solution

    def _let_flow(self, allowed: np.ndarray) -> None:
        if (
            not self._flowing.all()
            and (new := (allowed[: len(self._flowing)] @ self._fed_by.T > 0) & ~self._flowing).any()
        ):
            self._flowing |= new
            rows = self.program.rows["shipped"].index[new]
            self.hold(rows[rows >= 0])
            self.offer(self._pricing.best_hauls(self._ramps.with_tolls(self.reduced), new, np.inf))

    def _include(self, columns: np.ndarray) -> None:
        new = columns[self._variable[columns] < 0]
        if len(new):
            self._variable[new] = self._add_variables(themselves(self.program, new))

    def _add_variables(self, stands_for: sparse.csc_array) -> np.ndarray:
        matrix = (self._held @ stands_for).tocsc()
        matrix.eliminate_zeros()
        added = self._simplex.add_columns(stands_for.T @ self._ramps.with_tolls(self.cost), matrix, self._places)
        self._stands_for = sparse.hstack([self._stands_for, stands_for], format="csc")
        return added
