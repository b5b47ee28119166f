"""The elastic model: the least easing of limits that gives a plan."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl
from scipy import sparse

from pithaul.solve.explain.limits import NAMING, limits_of, with_use
from pithaul.solve.model.block import sparse_of
from pithaul.solve.model.program import Family, Program
from pithaul.solve.model.solution import Solution
from pithaul.words import in_periods


def with_relief(program: Program) -> Program:
    """The program whose only cost is the easing of limits, each in per cent of itself.

    Counted in tonnes, the least relief would rather make a tiny dump fifty times larger than widen a ramp by a tenth.
    One easing serves a limit in all its periods, as one cell of a table does.
    """
    item, place = np.unique(program.row_item[program.soft], return_inverse=True)
    own, signs = len(program.cost) - len(program.soft), np.where(np.isfinite(program.upper[program.soft]), -1, 1)
    easing = sparse_of((len(program.lower), len(item)), (program.soft, place, signs))
    size = np.zeros(len(item))
    np.maximum.at(size, place, np.abs(np.where(signs < 0, program.upper[program.soft], program.lower[program.soft])))
    smallest = size[size > 0].min(initial=1.0)
    cost = smallest / np.maximum(size, smallest)
    return replace(
        program,
        money=100 / smallest,
        cost=np.concatenate([np.zeros(own), cost, np.zeros(len(program.soft))]),
        matrix=sparse.hstack([program.matrix[:, :own], easing, program.matrix[:, own:]], format="csr"),
        columns=program.columns | {"relief": Family("relief", list(map(str, item)), own + np.arange(len(item)))},
    )


def relief_for(solution: Solution) -> pl.DataFrame:
    """The limits that a solution breaks, and what each would have to be."""
    broken = with_use(limits_of(solution.program), solution).filter(pl.col("over") > 0.5)
    needed = pl.col("amount") + pl.col("sign") * (pl.col("over") - 1e-3).ceil()
    return broken.with_columns(needed=needed.clip(0)).select(*NAMING, "needed", "unit")


def relief_in_words(relief: pl.DataFrame) -> Iterator[str]:
    change = pl.col("needed") - pl.col("amount")
    most = change.abs().arg_max()
    limits = relief.group_by("what", "id", "limit", "unit", maintain_order=True).agg(
        "period", pl.col("amount", "needed").get(most), change=change.get(most)
    )
    for limit in limits.sort(pl.col("change").abs(), descending=True, maintain_order=True).iter_rows(named=True):
        place = f"{limit['what'].capitalize()} {limit['id']}".strip()
        size, when = f"{abs(limit['change']):,.0f} {limit['unit']}", in_periods(limit["period"])
        wants = f"needs {size} more" if limit["change"] > 0 else f"must do with {size} less"
        yield f"{place} {wants} {when}: {limit['limit']} {limit['needed']:,.0f} in place of {limit['amount']:,.0f}."
