"""The program's limits in the user's names and units."""

import numpy as np
import polars as pl

from pithaul.solve.model.program import Program
from pithaul.solve.model.solution import Solution

NAMING = ("what", "id", "limit", "period", "amount")


def limits_of(program: Program) -> pl.DataFrame:
    """A row for each limit and period. `row` is its place in the program; `sign` is +1 for a most, -1 for a least."""
    tables = []
    for family in program.rows.values():
        if limit := family.limit:
            *period, label = np.nonzero(family.index >= 0)
            rows = family.index[family.index >= 0]
            table = pl.DataFrame({"id": pl.Series(family.labels, dtype=pl.String).gather(label), "row": rows})
            tables.append(
                table.with_columns(
                    what=pl.lit(limit.what),
                    limit=pl.lit(limit.setting),
                    period=pl.Series(period[0] + 1) if period else pl.lit(None, pl.Int64),
                    amount=((program.upper if limit.most else program.lower)[rows] * program.mine.unit).round(4),
                    unit=pl.lit(limit.unit),
                    sign=1 if limit.most else -1,
                )
            )
    return pl.concat(tables)


def with_use(limits: pl.DataFrame, solution: Solution) -> pl.DataFrame:
    """Adds `over`: how far the solution goes past each limit, or short of it when negative."""
    program, columns = solution.program, solution.columns.copy()
    columns[program.slacks] = 0
    if "relief" in program.columns:
        columns[program.columns["relief"].index] = 0
    used = (program.matrix @ columns)[limits["row"].to_numpy()] * program.mine.unit
    return limits.with_columns(over=(pl.Series(used) - pl.col("amount")) * pl.col("sign"))
