"""A linear program whose rows and columns know their names and periods."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pithaul.case.limits import fine_tolerance, tolerance
from pithaul.solve.model.mine import Mine


@dataclass(frozen=True)
class Limit:
    """A kind of limit, in the user's words. The search may break limits at a price, and explanations name them."""

    what: str  # road, site, destination, mine
    setting: str  # the column or key that holds it
    most: bool = True  # else it is a least amount
    unit: str = "t"
    per_tonne: float = 1.0  # about how much of `unit` a tonne uses; the row's terms are divided by it
    tolerance: float | None = None  # in `unit`, where it is not the usual one
    quality: tuple[tuple[float, ...], float] | None = None  # of a blend: the limit by label, and the row's scale


@dataclass(frozen=True, eq=False)
class Family:
    """Rows or columns of one kind. `index` is by period and label, or by label alone; -1 marks those left out."""

    name: str
    labels: Sequence[str]
    index: np.ndarray
    limit: Limit | None = None


@dataclass(frozen=True, eq=False)
class Program:
    """Columns are non-negative. The last ones are slacks: what each limit's row, in `soft`, is broken by."""

    mine: Mine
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

    @property
    def stream_clusters(self) -> np.ndarray:
        """The one cluster of each stream, or -1."""
        if "shipped" not in self.rows:
            return np.full(self.ship.shape[1], -1)
        return self.mine.streams["own"].fill_null(-1).to_numpy()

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
    def period(self) -> np.ndarray:
        """Each column's period; -1 for the slack of a limit on the whole horizon."""
        own = _periods(self.columns, len(self.cost) - len(self.soft))
        return np.concatenate([own, _periods(self.rows, len(self.lower))[self.soft]])

    @cached_property
    def row_item(self) -> np.ndarray:
        """A number that the rows for one thing share across periods."""
        return items(self.rows, len(self.lower))

    def without(self, limits: str) -> "Program":
        rows = self.rows[limits].index if limits in self.rows else np.zeros(0, int)
        return self.loosened(np.where(np.isin(self.soft, rows), np.inf, 0))

    def loosened(self, by: np.ndarray) -> "Program":
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[self.soft] -= by
        upper[self.soft] += by
        return replace(self, lower=lower, upper=upper)


def items(families: dict[str, Family], size: int) -> np.ndarray:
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

    def __init__(self, mine: Mine) -> None:
        self.mine = mine
        self.columns: dict[str, Family] = {}
        self.rows: dict[str, Family] = {}
        self._cost: list[np.ndarray] = []
        self._bounds: list[np.ndarray] = []
        self._terms: list[list[np.ndarray]] = []
        self._soft: list[tuple[np.ndarray, np.ndarray]] = [(np.zeros(0, int), np.zeros(0))]

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name].index

    def add_columns(self, name: str, labels: Sequence[str], cost: np.ndarray) -> np.ndarray:
        index = sum(map(len, self._cost)) + np.arange(cost.size).reshape(cost.shape)
        self.columns[name] = Family(name, labels, index)
        self._cost.append(cost.ravel())
        return index

    def add_rows(self, name: str, labels: Sequence[str], lower: ArrayLike, upper: ArrayLike) -> np.ndarray:
        """Rows that are never broken. Those with no finite side are left out."""
        lower, upper = np.broadcast_arrays(lower, upper)
        kept = np.isfinite(lower) | np.isfinite(upper)
        index = np.full(kept.shape, -1)
        index[kept] = sum(map(len, self._bounds)) + np.arange(kept.sum())
        self.rows[name] = Family(name, labels, index)
        self._bounds.append(np.column_stack([lower[kept], upper[kept]]))
        return index

    def add_limits(self, limit: Limit, labels: Sequence[str], amount: np.ndarray) -> np.ndarray:
        """A row for each finite `amount`. Its terms count in the model's units of tonnes, as its side does."""
        name, scaled = f"{limit.what}_{limit.setting}", amount / limit.per_tonne / self.mine.unit
        index = self.add_rows(name, labels, *((-np.inf, scaled) if limit.most else (scaled, np.inf)))
        self.rows[name] = replace(self.rows[name], limit=limit)
        lenient = tolerance if limit.unit == "t" or limit.quality else fine_tolerance
        leniency = (
            lenient(amount[index >= 0]) if limit.tolerance is None else np.full((index >= 0).sum(), limit.tolerance)
        )
        self._soft.append((index[index >= 0], leniency / limit.per_tonne / self.mine.unit))
        return index

    def add(self, rows: ArrayLike, columns: ArrayLike, coefficients: ArrayLike = 1.0) -> None:
        """The three are broadcast together."""
        terms = np.broadcast_arrays(rows, columns, np.asarray(coefficients, float))
        self._terms.append([part[(terms[0] >= 0) & (terms[2] != 0)] for part in terms])

    def finish(self, money: float) -> Program:
        lower, upper = np.concatenate(self._bounds).T
        soft, leniency = (np.concatenate(parts) for parts in zip(*self._soft, strict=True))
        cost = np.concatenate([*self._cost, np.zeros(len(soft))]) / money
        self.add(soft, len(cost) - len(soft) + np.arange(len(soft)), np.where(np.isfinite(upper[soft]), -1, 1))
        rows, columns, values = (np.concatenate(parts) for parts in zip(*self._terms, strict=True))
        matrix = sparse.csr_array((values, (rows, columns)), shape=(len(lower), len(cost)))
        return Program(self.mine, money, cost, matrix, lower, upper, soft, leniency, self.columns, self.rows)


def sparse_of(shape: tuple[int, int], *terms: tuple[ArrayLike, ArrayLike, ArrayLike]) -> sparse.csc_array:
    """A matrix from (rows, columns, values), each triple broadcast together."""
    spread = [[part.ravel() for part in np.broadcast_arrays(*term)] for term in terms]
    rows, columns, values = (np.concatenate(parts) for parts in zip(*spread, strict=True))
    return sparse.csc_array((values.astype(float), (rows, columns)), shape=shape)


def themselves(program: Program, columns: np.ndarray) -> sparse.csc_array:
    return sparse_of((len(program.cost), len(columns)), (columns, np.arange(len(columns)), 1))


