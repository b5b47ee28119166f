"""The whole horizon folded into one period: a relaxation that solves at once."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from pithaul.solve.model.program import Family, Program, items


def folded(program: Program) -> Program:
    """Each row is summed over the periods and each column costs its least, so no plan costs less than the optimum.

    A row whose coefficients differ by period has no such sum, and is dropped.
    """
    own = len(program.cost) - len(program.soft)
    column_item, row_item = items(program.columns, own), program.row_item
    width, height = (sum(len(family.labels) for family in side.values()) for side in (program.columns, program.rows))
    gather, spread = _incidence(row_item, height), _incidence(column_item, width)
    summed = gather @ program.matrix[:, :own]
    matrix = (summed @ spread.T) @ sparse.diags_array(1 / np.maximum(spread.sum(axis=1), 1))
    uneven = abs(matrix @ spread - summed).sum(axis=1) > 1e-9 * abs(summed).sum(axis=1)
    kept = np.flatnonzero((gather.sum(axis=1) > 0) & ~uneven)
    row_of = np.full(height, -1)
    row_of[kept] = np.arange(len(kept))
    lower, upper = (np.bincount(row_item, side, height)[kept] for side in (program.lower, program.upper))
    leniency = np.bincount(row_item[program.soft], program.leniency, height)[kept]
    soft = np.flatnonzero(leniency)
    signs = np.where(np.isfinite(upper[soft]), -1.0, 1.0)
    slacks = sparse.csr_array((signs, (soft, np.arange(len(soft)))), shape=(len(kept), len(soft)))
    cost = np.full(width, np.inf)
    np.minimum.at(cost, column_item, program.cost[:own])
    return replace(
        program,
        cost=np.concatenate([cost, np.zeros(len(soft))]),
        matrix=sparse.hstack([matrix.tocsr()[kept], slacks], format="csr"),
        lower=lower,
        upper=upper,
        soft=soft,
        leniency=leniency[soft],
        columns=_in_one_period(program.columns, np.arange(width)),
        rows=_in_one_period(program.rows, row_of),
    )


def loses_nothing_by_folding(program: Program) -> bool:
    """Whether all periods are alike and stand apart. The folded optimum, spread evenly, then solves the relaxation."""
    sides = [(program.cost, program.columns), (program.lower, program.rows), (program.upper, program.rows)]
    by_period = ((side, family.index) for side, families in sides for family in families.values())
    amounts = (np.where(index >= 0, side[index], np.inf) for side, index in by_period if index.ndim == 2)
    linked = program.mine.events or "stock" in program.columns or "left" in program.columns
    return not linked and all((amount == amount[0]).all() for amount in amounts)


def _incidence(item: np.ndarray, count: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(item)), (item, np.arange(len(item)))), shape=(count, len(item)))


def _in_one_period(families: dict[str, Family], place: np.ndarray) -> dict[str, Family]:
    parts = np.split(place, np.cumsum([len(family.labels) for family in families.values()]))
    return {
        name: replace(family, index=part[None, :] if family.index.ndim == 2 else part)
        for (name, family), part in zip(families.items(), parts, strict=False)
    }
