"""The elastic model: the least easing of limits that gives a plan."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl
from scipy import sparse

from pithaul.solve.explain.limits import NAMING, limits_in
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
    for family in program.rows.values():
        if family.limit and family.limit.quality:  # its rows have no side: they count in shares of a period's ore
            blends = np.isin(item, program.row_item[family.index[family.index >= 0]])
            size[blends] = program.mine.ore_tonnes.sum() / program.mine.periods / program.mine.unit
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
    broken = limits_in(solution).filter(pl.col("over") > 0.5)
    change = pl.col("over") * pl.col("per_tonne")
    step = pl.when(pl.col("unit") == "t").then(1).otherwise(10 ** (change.log10().floor() - 2))
    needed = pl.col("amount") + pl.col("sign") * (change / step - 1e-3).ceil() * step
    return broken.with_columns(needed=needed.round(9)).select(*NAMING, "needed", "unit")


def relief_in_words(relief: pl.DataFrame) -> Iterator[str]:
    change = pl.col("needed") - pl.col("amount")
    most = change.abs().arg_max()
    limits = relief.group_by("what", "id", "limit", "unit", maintain_order=True).agg(
        "period", pl.col("amount", "needed").get(most), change=change.get(most)
    )
    for limit in limits.sort(pl.col("change").abs(), descending=True, maintain_order=True).iter_rows(named=True):
        place = f"{limit['what'].capitalize()} {limit['id']}".strip()
        name, unit, when = limit["limit"], limit["unit"], in_periods(limit["period"])
        size, needed, amount = (
            f"{x:,.10g}" for x in (round(abs(limit["change"]), 8), limit["needed"], limit["amount"])
        )
        if name in ("after", "until"):
            yield f'{place} must carry {size} t {when}, when the calendar\'s "{name}" has it closed.'
        elif name == "gap":
            yield f"{place} needs {size} hours more {when}, at its speed and haulage.gap: it has {amount}."
        elif name == "count":
            yield f"{place} needs {size} {unit} more {when}: {needed} in place of {amount}."
        else:
            wants = f"needs {size} {unit} more" if limit["change"] > 0 else f"must do with {size} {unit} less"
            yield f"{place} {wants} {when}: {name} {needed} in place of {amount}."
