"""A linear program whose rows and columns know their names and periods, and the builder that gathers one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pithaul.case.limits import fine_tolerance, tolerance
from pithaul.case.rules import Limit
from pithaul.solve.model.mine import Mine
from pithaul.solve.model.order import Order


class Relative(NamedTuple):
    """A limit stated relative to tonnes that the plan decides, such as a grade to the ore that a plant takes."""

    stated: np.ndarray  # by label
    scale: float  # what the row's terms are divided by
    tonnes: Callable[[np.ndarray], np.ndarray]  # from the values of all columns, by period and label


@dataclass(frozen=True, eq=False)
class Family:
    """Rows or columns of one kind. `index` is by period and label, or by label alone; -1 marks those left out."""

    name: str
    labels: Sequence[str]
    index: np.ndarray
    limit: Limit | None = None  # of rows that may be broken at a price
    per_tonne: float = 1.0  # about how much of the limit's unit a tonne uses; the row's terms are divided by it
    relative: Relative | None = None
    whole: bool = False  # of columns that take whole numbers only


@dataclass(frozen=True, eq=False)
class Program:
    """Columns are non-negative. The last ones are slacks: what each limit's row, in `soft`, is broken by."""

    mine: Mine
    order: Order  # over this program's periods, which may be a stretch of the mine's
    money: float  # currency in one unit of cost
    cost: np.ndarray
    matrix: sparse.csr_array
    lower: np.ndarray
    upper: np.ndarray
    soft: np.ndarray
    leniency: np.ndarray  # for each slack, the most that the verifier lets pass
    columns: dict[str, Family]
    rows: dict[str, Family]

    @cached_property
    def mined(self) -> np.ndarray:
        """By period and cluster, with a last row for what is left in the ground, if that is allowed."""
        return np.vstack([self.columns[name].index for name in ("mined", "left") if name in self.columns])

    @cached_property
    def stream_clusters(self) -> sparse.csc_array:
        """By stream and cluster, 1 where the one's tonnes follow from the other's shares."""
        shape = len(self.mine.streams) if self.ship.size else 0, self.mined.shape[1]
        loads = self.mine.loads if "shipped" in self.rows else self.mine.loads.clear()
        return sparse_of(shape, (loads["stream"].to_numpy(), loads["cluster"].to_numpy(), 1))

    @property
    def ship(self) -> np.ndarray:
        return self.columns["ship"].index

    @property
    def flow(self) -> np.ndarray:
        return self.columns["flow"].index

    @cached_property
    def slacks(self) -> np.ndarray:
        return np.arange(len(self.cost) - len(self.soft), len(self.cost))

    @cached_property
    def others(self) -> np.ndarray:
        """Columns that neither the order of mining nor the routes stand for."""
        plain = np.ones(len(self.cost), bool)
        for columns in (self.mined, self.ship, self.flow, self.slacks):
            plain[columns] = False
        return np.flatnonzero(plain)

    @cached_property
    def switches(self) -> np.ndarray:
        """Those of `others` that take whole numbers only."""
        whole = (family.index.ravel() for family in self.columns.values() if family.whole)
        return np.concatenate([np.zeros(0, int), *whole])

    @cached_property
    def period(self) -> np.ndarray:
        """Each column's period; -1 for the slack of a limit on the whole horizon."""
        own = _periods(self.columns, len(self.cost) - len(self.soft))
        return np.concatenate([own, _periods(self.rows, len(self.lower))[self.soft]])

    @cached_property
    def row_item(self) -> np.ndarray:
        """A number that the rows for one thing share across periods."""
        return items(self.rows, len(self.lower))

    def loosened(self, by: np.ndarray) -> "Program":
        """The program with each limit eased by so much."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[self.soft] -= by
        upper[self.soft] += by
        return replace(self, lower=lower, upper=upper)


def items(families: dict[str, Family], size: int) -> np.ndarray:
    """For each row or column, a number that it shares with those for the same thing in other periods."""
    item, start = np.zeros(size, int), 0
    for family in families.values():
        kept = family.index >= 0
        item[family.index[kept]] = start + np.nonzero(kept)[-1]
        start += len(family.labels)
    return item


def _periods(families: dict[str, Family], size: int) -> np.ndarray:
    period = np.full(size, -1)
    for family in families.values():
        if family.index.ndim == 2:
            kept = family.index >= 0
            period[family.index[kept]] = np.nonzero(kept)[0]
    return period


class Builder:
    """Gathers columns, rows and their coefficients. Costs are in currency, limits in the user's units."""

    def __init__(self, mine: Mine, for_relief: bool = False) -> None:
        self.for_relief = for_relief  # limits will be eased, so no other row may count on them
        self.mine = mine
        self.columns: dict[str, Family] = {}
        self.rows: dict[str, Family] = {}
        self._cost: list[np.ndarray] = []
        self._bounds: list[np.ndarray] = []
        self._terms: list[list[np.ndarray]] = []
        self._soft: list[tuple[np.ndarray, np.ndarray]] = [(np.zeros(0, int), np.zeros(0))]

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name].index

    def add_columns(self, name: str, labels: Sequence[str], cost: np.ndarray, *, whole: bool = False) -> np.ndarray:
        """Columns from 0 up, in the shape of `cost`.

        `whole` ones are *switches*, which the search sets as it does the gates. Rows must bound them, and a row that
        joins them to other columns must be a limit, so that any setting leaves a solution.
        """
        index = sum(map(len, self._cost)) + np.arange(cost.size).reshape(cost.shape)
        self.columns[name] = Family(name, labels, index, whole=whole)
        self._cost.append(cost.ravel())
        return index

    def add_costs(self, columns: np.ndarray, more: np.ndarray) -> None:
        """Make some columns dearer."""
        self._cost = [np.concatenate(self._cost)]
        self._cost[0][columns] += more

    def add_rows(self, name: str, labels: Sequence[str], lower: ArrayLike, upper: ArrayLike) -> np.ndarray:
        """Rows that are never broken. Those with no finite side are left out."""
        lower, upper = np.broadcast_arrays(lower, upper)
        kept = np.isfinite(lower) | np.isfinite(upper)
        index = np.full(kept.shape, -1)
        index[kept] = sum(map(len, self._bounds)) + np.arange(kept.sum())
        self.rows[name] = Family(name, labels, index)
        self._bounds.append(np.column_stack([lower[kept], upper[kept]]))
        return index

    def add_limits(
        self,
        limit: Limit,
        labels: Sequence[str],
        amount: np.ndarray,
        *,
        per_tonne: float = 1.0,
        within: float | None = None,
        relative: Relative | None = None,
    ) -> np.ndarray:
        """A row for each finite `amount`, which the search may break at a price. Terms count in units of tonnes.

        `within` is the tolerance, in the limit's unit, where it is not the usual one. `Family` explains the others.
        """
        name, scale = f"{limit.what}_{limit.setting}", per_tonne * self.mine.unit
        name += "_in_all" * (name in self.rows)
        scaled = amount / per_tonne / self.mine.unit
        index = self.add_rows(name, labels, *((-np.inf, scaled) if limit.most else (scaled, np.inf)))
        self.rows[name] = Family(name, labels, index, limit, per_tonne, relative)
        leniency = (tolerance if limit.unit == "t" or relative else fine_tolerance)(amount[index >= 0])
        self._soft.append((index[index >= 0], (leniency if within is None else np.full_like(leniency, within)) / scale))
        return index

    def add(self, rows: ArrayLike, columns: ArrayLike, coefficients: ArrayLike = 1.0) -> None:
        """Add coefficients to the matrix. The three arguments are broadcast together, and row -1 is passed over."""
        terms = np.broadcast_arrays(rows, columns, np.asarray(coefficients, float))
        self._terms.append([part[(terms[0] >= 0) & (terms[2] != 0)] for part in terms])

    def finish(self, money: float) -> Program:
        """The program, with a slack for each limit, and costs counted in units of `money`."""
        lower, upper = np.concatenate(self._bounds).T
        soft, leniency = (np.concatenate(parts) for parts in zip(*self._soft, strict=True))
        cost = np.concatenate([*self._cost, np.zeros(len(soft))]) / money
        self.add(soft, len(cost) - len(soft) + np.arange(len(soft)), np.where(np.isfinite(upper[soft]), -1, 1))
        rows, columns, values = (np.concatenate(parts) for parts in zip(*self._terms, strict=True))
        matrix = sparse.csr_array((values, (rows, columns)), shape=(len(lower), len(cost)))
        return Program(
            self.mine, self.mine.order, money, cost, matrix, lower, upper, soft, leniency, self.columns, self.rows
        )


def sparse_of(shape: tuple[int, int], *terms: tuple[ArrayLike, ArrayLike, ArrayLike]) -> sparse.csc_array:
    """A matrix from (rows, columns, values), each triple broadcast together."""
    spread = [[part.ravel() for part in np.broadcast_arrays(*term)] for term in terms]
    rows, columns, values = (np.concatenate(parts) for parts in zip(*spread, strict=True))
    return sparse.csc_array((values.astype(float), (rows, columns)), shape=shape)


def themselves(program: Program, columns: np.ndarray) -> sparse.csc_array:
    """Variables that each stand for one of the program's columns."""
    return sparse_of((len(program.cost), len(columns)), (columns, np.arange(len(columns)), 1))
