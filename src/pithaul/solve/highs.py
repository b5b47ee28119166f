"""The only module that speaks to HiGHS."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from pithaul.progress import log
from pithaul.solve.clock import Clock, OutOfTimeError, on_own_thread

_STATUS = highspy.HighsModelStatus
_SOLVED = (_STATUS.kOptimal, _STATUS.kModelEmpty)
_CUT_SHORT = (_STATUS.kTimeLimit, _STATUS.kInterrupt, _STATUS.kIterationLimit, _STATUS.kSolutionLimit)
_PRIMAL, _DUAL = 4, 1
# Options for a small model that starts from a good solution:
ONLY_PROVING: dict[str, object] = {
    "presolve": "off",
    "mip_heuristic_effort": 0.0,
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")},
}


@dataclass(frozen=True, eq=False)
class Linear:
    """Minimise cost x + offset, with row_lower <= matrix x <= row_upper and lower <= x <= upper."""

    cost: np.ndarray
    offset: float
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    matrix: sparse.csc_array
    row_lower: np.ndarray
    row_upper: np.ndarray


@dataclass(frozen=True, eq=False)
class Answer:
    values: np.ndarray | None
    objective: float
    bound: float
    finished: bool  # solved to the gap, or shown to have no solution


class _Solver:
    def __init__(self, clock: Clock, **options: Any) -> None:
        self._clock = clock
        self._highs: Any = highspy.Highs()
        self._set(output_flag=False, threads=1, **options)

    def _set(self, **options: Any) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def _run(self) -> Any:
        # The limit counts the time of this instance's earlier runs too.
        self._set(time_limit=self._highs.getRunTime() + self._clock.left)
        self._clock.run(lambda: on_own_thread(self._highs.run), lambda: self._set(time_limit=0.0))
        return self._highs.getModelStatus()


class Simplex(_Solver):
    """A linear program that grows and changes, each solve starting from the last one's basis."""

    def __init__(self, clock: Clock) -> None:
        super().__init__(clock, primal_feasibility_tolerance=1e-8, dual_feasibility_tolerance=1e-8)
        self.iterations = 0  # of the last solve

    def add_columns(self, cost: np.ndarray, matrix: sparse.csc_array, rows: np.ndarray) -> np.ndarray:
        """Non-negative columns. `rows` are the places of the matrix's rows. Returns the columns' places."""
        known, (size, starts, index, values) = self._highs.getNumCol(), _packed(matrix)
        bounds = np.zeros(len(cost)), np.full(len(cost), np.inf)
        self._highs.addCols(len(cost), cost, *bounds, size, starts, rows[index].astype(np.int32), values)
        return known + np.arange(len(cost))

    def add_rows(self, lower: np.ndarray, upper: np.ndarray, matrix: sparse.sparray) -> np.ndarray:
        known = self._highs.getNumRow()
        self._highs.addRows(len(lower), lower, upper, *_packed(matrix.tocsr()))
        return known + np.arange(len(lower))

    def set_bounds(self, columns: np.ndarray, upper: np.ndarray, lower: np.ndarray | None = None) -> None:
        lower = np.zeros(len(columns)) if lower is None else lower
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def set_sides(self, row: int, lower: float, upper: float) -> None:
        self._highs.changeRowBounds(row, lower, upper)

    def set_cost(self, cost: np.ndarray) -> None:
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    def solve(self, *, primal: bool) -> tuple[np.ndarray, np.ndarray]:
        """Column values and row prices. `primal` suits changes that left the last solution feasible."""
        self._set(simplex_strategy=_PRIMAL if primal else _DUAL)
        status = self._run()
        for strategy, presolve in ((_DUAL, "on"), (_PRIMAL, "off")):
            if status not in _SOLVED and status != _STATUS.kTimeLimit:  # numerical trouble: start afresh
                self._highs.clearSolver()
                self._set(simplex_strategy=strategy, presolve=presolve)
                status = self._run()
        if status == _STATUS.kTimeLimit:
            raise OutOfTimeError
        if status not in _SOLVED:
            raise ArithmeticError(f"HiGHS could not solve a linear program that has a solution ({status.name}).")
        self.iterations = max(self._highs.getInfo().simplex_iteration_count, 0)
        solution = self._highs.getSolution()
        return np.array(solution.col_value), np.array(solution.row_dual)


class CuttingPlanes(_Solver):
    """A linear program to which rows are added, and from which those are dropped again once they do not bind."""

    def __init__(self, linear: Linear, clock: Clock) -> None:
        super().__init__(clock)
        load(self._highs, linear)
        self._own, self._upper = len(linear.row_lower), np.zeros(0)

    def add(self, matrix: sparse.csr_array, upper: np.ndarray) -> None:
        self._highs.addRows(len(upper), np.full(len(upper), -np.inf), upper, *_packed(matrix))
        self._upper = np.append(self._upper, upper)

    def drop_idle(self) -> np.ndarray:
        """Returns the places of the added rows that stay."""
        idle = np.array(self._highs.getSolution().row_value)[self._own :] < self._upper - 1e-5
        self._highs.deleteRows(int(idle.sum()), (self._own + np.flatnonzero(idle)).astype(np.int32))
        self._upper = self._upper[~idle]
        return np.flatnonzero(~idle)

    def solve(self) -> Answer:
        if (status := self._run()) == _STATUS.kTimeLimit:
            raise OutOfTimeError
        if status != _STATUS.kOptimal:
            return Answer(None, np.inf, -np.inf, False)
        objective = self._highs.getInfo().objective_function_value
        return Answer(np.array(self._highs.getSolution().col_value), objective, objective, True)


class BranchAndBound(_Solver):
    def __init__(self, linear: Linear, clock: Clock, **options: Any) -> None:
        super().__init__(clock, **options)
        self._linear = linear
        load(self._highs, linear)

    def watch(self, on_plan: Callable[[np.ndarray], None], on_bound: Callable[[float], None]) -> None:
        """Hear of each better solution and bound at once, in case the run has to be left behind."""

        def heard(event: Any) -> None:
            on_bound(event.data_out.mip_dual_bound)
            if not self._clock.left:
                event.interrupt()

        def found(event: Any) -> None:
            with suppress(OutOfTimeError):
                on_plan(np.array(event.data_out.mip_solution))

        self._highs.cbMipImprovingSolution.subscribe(found)
        self._highs.cbMipInterrupt.subscribe(heard)

    def solve(self, start: np.ndarray | None = None) -> Answer:
        if start is not None:
            self._highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        status = self._run()
        info = self._highs.getInfo()
        if status in (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible):
            return Answer(None, np.inf, np.inf, True)
        solved = status in _SOLVED
        if not solved and status not in _CUT_SHORT:  # after an error its figures are zeros, and prove nothing
            log.warning("HiGHS ended with an error (%s), so its branch and bound proves nothing.", status.name)
            return Answer(None, np.inf, -np.inf, False)
        bound = info.mip_dual_bound if info.valid and self._linear.integer.any() else -np.inf
        if not solved and info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return Answer(None, np.inf, bound, False)
        objective = info.objective_function_value if len(self._linear.cost) else self._linear.offset
        if solved and not self._linear.integer.any():
            bound = objective
        return Answer(np.array(self._highs.getSolution().col_value), objective, bound, solved)


def load(highs: Any, linear: Linear) -> None:
    size, starts, rows, values = _packed(linear.matrix)
    highs.passModel(
        *linear.matrix.shape[::-1],
        size,
        highspy.MatrixFormat.kColwise,
        highspy.ObjSense.kMinimize,
        linear.offset,
        linear.cost,
        linear.lower,
        linear.upper,
        linear.row_lower,
        linear.row_upper,
        starts,
        rows,
        values,
        linear.integer.astype(np.int32),
    )


def _packed(matrix: Any) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    return matrix.nnz, matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data
