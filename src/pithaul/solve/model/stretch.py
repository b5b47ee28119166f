"""Stretches of periods as programs of their own, and their solutions put together again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pithaul.solve.model.order import TRACE, Windows
from pithaul.solve.model.program import Family, Program
from pithaul.solve.model.routing import Haul
from pithaul.solve.model.solution import Solution


@dataclass(frozen=True, eq=False)
class Stretch:
    """Mines what a solution mines in `periods`, in any order and by any routes."""

    periods: range
    program: Program
    columns: np.ndarray  # of the whole program, less the slacks
    rows: np.ndarray

    @classmethod
    def of(cls, solution: Solution, periods: range) -> "Stretch":
        whole, values = solution.program, solution.columns.copy()
        values[whole.slacks] = 0
        inside = (whole.period >= periods.start) & (whole.period < periods.stop)
        inside[whole.slacks] = False
        own, used = whole.matrix @ (values * inside), whole.matrix @ values
        size = abs(whole.matrix)
        elsewhere = ~inside & (whole.period >= 0)
        elsewhere[whole.slacks] = False
        kept = size @ inside > 0
        in_full = whole.rows["mined_in_full"].index
        kept[in_full[own[in_full] <= TRACE]] = False
        # Where a row spans other stretches too, each has its part of what is spare, so that all can use theirs at once.
        part = np.where(size @ elsewhere > 0, len(periods) / len(whole.ship), 1)
        lower, upper = (own + (side - used) * part for side in (whole.lower, whole.upper))
        rows, limits = np.flatnonzero(kept), kept[whole.soft]
        columns = np.concatenate([np.flatnonzero(inside), whole.slacks[limits]])
        row_of = _places(rows, len(kept))
        program = replace(
            whole,
            cost=whole.cost[columns],
            matrix=whole.matrix[rows][:, columns],
            lower=lower[rows],
            upper=upper[rows],
            soft=row_of[whole.soft[limits]],
            leniency=(whole.leniency * part[whole.soft])[limits],
            columns=_within(whole.columns, periods, _places(columns, len(inside))),
            rows=_within(whole.rows, periods, row_of),
        )
        return cls(periods, program, np.flatnonzero(inside), rows)

    def hauls(self, hauls: Sequence[Haul]) -> list[Haul]:
        return [Haul(t - self.periods.start, lane, path) for t, lane, path in hauls if t in self.periods]


def joined(before: Solution, parts: Sequence[tuple[Stretch, Solution]]) -> Solution:
    """`before`, with new solutions for some stretches that do not overlap."""
    whole, columns, prices = before.program, before.columns.copy(), before.prices.copy()
    changed = {period for stretch, _ in parts for period in stretch.periods}
    loads = [load for load in zip(before.hauls, before.amounts, strict=True) if load[0].period not in changed]
    for stretch, part in parts:
        columns[stretch.columns] = part.columns[: len(stretch.columns)]
        prices[stretch.rows] = part.prices
        hauls = (Haul(period + stretch.periods.start, lane, path) for period, lane, path in part.hauls)
        loads += zip(hauls, part.amounts, strict=True)
    columns[whole.slacks] = 0
    used = whole.matrix @ columns
    columns[whole.slacks] = np.maximum(used - whole.upper, whole.lower - used)[whole.soft].clip(0)
    windows = whole.mine.order.around(Windows.of(columns[whole.mined]), len(whole.mined))
    return Solution(whole, columns, [haul for haul, _ in loads], np.array([load for _, load in loads]), windows, prices)


def _places(kept: np.ndarray, size: int) -> np.ndarray:
    place = np.full(size + 1, -1)  # the extra one keeps an index of -1 as it is
    place[kept] = np.arange(len(kept))
    return place


def _within(families: dict[str, Family], periods: range, place: np.ndarray) -> dict[str, Family]:
    return {
        name: replace(family, index=place[family.index[periods] if family.index.ndim == 2 else family.index])
        for name, family in families.items()
        if name != "left"  # what is left in the ground stays there
    }
