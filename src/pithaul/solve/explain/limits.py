"""The program's limits in the user's names and units, and how a solution stands against each."""

import numpy as np
import polars as pl

from pithaul.solve.model.program import Family, Limit
from pithaul.solve.model.solution import Solution

NAMING = ("what", "id", "limit", "period", "amount")


def limits_in(solution: Solution) -> pl.DataFrame:
    """A row for each limit and period.

    `row` is its place in the program, and `sign` +1 for a most and -1 for a least. `over` is how far the solution goes
    past it, in tonnes or their like, and `per_tonne` turns those into the limit's `unit`.
    """
    program, columns = solution.program, solution.columns.copy()
    columns[program.slacks] = 0
    if "relief" in program.columns:
        columns[program.columns["relief"].index] = 0
    used = program.matrix @ columns
    families = program.rows.values()
    return pl.concat(_of_family(solution, family, family.limit, used) for family in families if family.limit)


def _of_family(solution: Solution, family: Family, limit: Limit, used: np.ndarray) -> pl.DataFrame:
    program, sign = solution.program, 1 if limit.most else -1
    *period, label = np.nonzero(family.index >= 0)
    rows = family.index[family.index >= 0]
    side = (program.upper if limit.most else program.lower)[rows] * program.mine.unit
    per_tonne = np.full(len(rows), float(limit.per_tonne))
    amount = side * per_tonne
    if limit.quality:
        stated, scale = limit.quality
        amount, per_tonne = np.array(stated)[label], scale / np.maximum(_ore_taken(solution)[period[0], label], 1)
    table = {"id": pl.Series(family.labels, dtype=pl.String).gather(label), "row": rows, "amount": amount.round(6)}
    table |= {"over": (used[rows] * program.mine.unit - side) * sign, "side": side, "per_tonne": per_tonne}
    return pl.DataFrame(table).with_columns(
        what=pl.lit(limit.what),
        limit=pl.lit(limit.setting),
        period=pl.Series(period[0] + 1) if period else pl.lit(None, pl.Int64),
        unit=pl.lit(limit.unit),
        sign=sign,
    )


def _ore_taken(solution: Solution) -> np.ndarray:
    """By period and destination."""
    mine = solution.program.mine
    shipped = solution.columns[solution.program.ship] * (mine.lanes["material"] == "ore").to_numpy() * mine.unit
    return np.array([np.bincount(mine.lanes["destination"], row, len(mine.case.destinations)) for row in shipped])
