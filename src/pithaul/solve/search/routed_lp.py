"""The linear program for a fixed order of mining. It holds only the routes, limits and periods that have mattered."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from pithaul.solve.clock import Clock
from pithaul.solve.highs import Simplex
from pithaul.solve.model.block import themselves
from pithaul.solve.model.order import Windows
from pithaul.solve.model.program import Program
from pithaul.solve.model.routing import Haul, as_routes
from pithaul.solve.model.solution import PENALTY, Solution

_DEAREST = 1e7
_WORTH_ADDING = -1e-7


class RoutedLP:
    """Any limit may be broken at a penalty, so there is always a solution."""

    def __init__(self, program: Program, clock: Clock) -> None:
        self.program = program
        self.cost = program.cost.copy()
        self.cost[program.slacks] = PENALTY
        self.reduced = self.cost.copy()  # of the program's columns, at the last prices
        self.prices = np.zeros(len(program.lower))
        self.objective = np.inf
        self.effort = 0.0  # counted work, weighted to be roughly seconds
        self.rows = np.zeros(0, int)
        self.hauls: dict[Haul, int] = {}  # with their variables
        self._simplex = Simplex(clock)
        self._stands_for = sparse.csc_array((len(program.cost), 0))
        self._held = program.matrix[self.rows]
        self._variable = np.full(len(program.cost), -1)
        self._allowed = np.zeros(program.mined.shape, bool)
        self._windows = Windows.any_time(*program.mined.shape[::-1])
        self._values = np.zeros(0)
        lanes = program.mine.lanes
        self._ends, self._end_of = np.unique(lanes["end"].to_numpy(), return_inverse=True)
        self._start, self._stream = lanes["start"].to_numpy(), lanes["stream"].to_numpy()
        self.hold(np.setdiff1d(np.arange(len(program.lower)), program.soft))
        self._include(program.others)
        self._price(np.inf)

    def hold(self, rows: np.ndarray) -> None:
        """Take in rows, with their slacks."""
        program, rows = self.program, np.setdiff1d(rows, self.rows)
        self._simplex.add_rows(program.lower[rows], program.upper[rows], program.matrix[rows] @ self._stands_for)
        self.rows = np.concatenate([self.rows, rows])
        self._held = program.matrix[self.rows]
        self._include(program.slacks[np.isin(program.soft, rows)])

    def offer(self, hauls: Iterable[Haul]) -> int:
        """Take in routes, and count those that are new."""
        new = [haul for haul in dict.fromkeys(hauls) if haul not in self.hauls]
        if new:
            self.hauls.update(zip(new, self.add_variables(as_routes(self.program, new)).tolist(), strict=True))
        return len(new)

    def add_variables(self, stands_for: sparse.csc_array) -> np.ndarray:
        known, size = self._stands_for.shape[1], stands_for.shape[1]
        self._simplex.add_columns(stands_for.T @ self.cost, np.full(size, np.inf), self._held @ stands_for)
        self._stands_for = sparse.hstack([self._stands_for, stands_for], format="csc")
        return known + np.arange(size)

    def allow(self, windows: Windows) -> None:
        allowed = windows.mask(len(self._allowed))
        if in_full := self.program.rows.get("mined_in_full"):
            allowed &= in_full.index >= 0  # a stretch of periods has only some of the clusters
        self._include(self.program.mined[allowed])
        changed = allowed != self._allowed
        self._simplex.set_upper(self._variable[self.program.mined[changed]], np.where(allowed[changed], np.inf, 0))
        self._allowed, self._windows = allowed, windows

    def ease(self, row: int, by: float) -> None:
        """Set a limit that is held this far beyond the program's."""
        place = int(np.flatnonzero(self.rows == row)[0])
        self._simplex.set_sides(place, self.program.lower[row] - by, self.program.upper[row] + by)

    def set_cost(self, cost: np.ndarray) -> None:
        self.cost = cost
        self._simplex.set_cost(self._stands_for.T @ cost)

    def solve(self, *, primal: bool = False, pricings: float = np.inf) -> Solution:
        """Optimal over all routes, unless `pricings` limits how often new ones are sought."""
        program = self.program
        while True:
            self._values, prices = self._simplex.solve(primal=primal)
            self.effort += 1e-3 + 2.5e-8 * (self._simplex.iterations + 60) * (len(self.rows) + 1500)
            self.prices[self.rows] = prices
            columns = self._stands_for @ self._values
            activity = program.matrix @ columns
            broken = (activity > program.upper + 1e-8) | (activity < program.lower - 1e-8)
            broken[self.rows] = False
            primal = not broken.any()
            if not primal:
                # A limit that binds in one period is likely to in others.
                self.hold(np.flatnonzero(np.isin(program.row_item, program.row_item[broken])))
                continue
            self.reduced = self.cost - self._held.T @ prices
            pricings -= 1
            if pricings < 0 or not self._price(_WORTH_ADDING):
                break
        columns[program.mined[~self._allowed]] = 0  # rounding must not count as mining
        self.objective = float(self.cost @ columns)
        amounts = self._values[np.fromiter(self.hauls.values(), int)]
        hauls, used = list(self.hauls), np.flatnonzero(amounts > 0)
        return Solution(
            program, columns, [hauls[place] for place in used], amounts[used], self._windows, self.prices.copy()
        )

    def within_limits(self, solution: Solution) -> Solution:
        """Follow a solve that broke limits with dearer penalties, in case they were merely too low."""
        for _ in range(3):
            if not solution.valid:
                self.penalise(solution.broken, 30)
                solution = self.solve(primal=True)
        return solution

    def penalise(self, limits: np.ndarray, factor: float) -> None:
        cost, slacks = self.cost.copy(), self.program.slacks[limits]
        cost[slacks] = np.minimum(cost[slacks] * factor, _DEAREST)
        self.set_cost(cost)

    def routes_in(self, periods: np.ndarray) -> tuple[sparse.csc_array, np.ndarray]:
        """What the routes of some periods stand for, and their amounts in the last solution."""
        variables = np.array([variable for haul, variable in self.hauls.items() if periods[haul.period]], int)
        values = np.pad(self._values, (0, self._stands_for.shape[1] - len(self._values)))
        return self._stands_for[:, variables], values[variables]

    def _include(self, columns: np.ndarray) -> None:
        new = columns[self._variable[columns] < 0]
        if len(new):
            self._variable[new] = self.add_variables(themselves(self.program, new))

    def _price(self, below: float) -> int:
        """Offer each stream's best route in each period, if its reduced cost is `below`."""
        network, hauls, weight, trees = self.program.mine.network, [], np.zeros(0), None
        if not len(self._stream):
            return 0
        for period, (ship, flow) in enumerate(zip(self.program.ship, self.program.flow, strict=True)):
            last, weight = weight, np.maximum(self.reduced[flow], 0)
            if trees is None or not np.array_equal(last, weight):
                trees = network.paths_to(self._ends, weight)
                self.effort += 3e-4
            reduced = self.reduced[ship] + trees.distance[self._end_of, self._start]
            ranked = np.lexsort((reduced, self._stream))
            best = ranked[np.diff(self._stream[ranked], prepend=-1) > 0]
            for lane in best[reduced[best] < below].tolist():
                hauls.append(Haul(period, lane, trees.path(self._end_of[lane], int(self._start[lane]))))
        return self.offer(hauls)
