"""Among plans of about the same cost, one with an even feed and few trees worked at once."""

from dataclasses import replace
from functools import partial

import numpy as np

from pithaul.case.rules import Limit
from pithaul.solve.model.constraints import build_program, throughputs
from pithaul.solve.model.mine import Mine
from pithaul.solve.model.order import Windows
from pithaul.solve.model.program import Builder, Program
from pithaul.solve.model.solution import Solution
from pithaul.solve.search.moves import descend, settle, shake
from pithaul.solve.search.record import Record
from pithaul.solve.search.routed_lp import RoutedLP

# Each beside a tonne by which a plant's intake strays from its mean:
_ROCK = 0.3  # a tonne by which the rock mined does
_OUT_OF_TURN = 0.1  # a tonne mined a whole horizon away from its tree's turn
_COST = 10.0  # the cost of hauling a usual tonne
_BUDGET_WEIGHT = 100.0  # on the budget's row, so that no evenness pays for breaking it
_STEPS = 20


def steadier(best: Solution, budget: float, record: Record) -> None:
    """Offer `record` ever steadier plans that cost no more than `budget`. `as_plan` turns them back."""
    program = build_program(best.program.mine, partial(_steadiness, best.program, budget))
    lp, random = RoutedLP(program, record.clock), np.random.default_rng(0)
    lp.hold(np.append(np.flatnonzero(best.prices), program.rows["mine_budget"].index))
    start = settle(lp, Windows.of(best.mined), best.hauls, best.switches)
    found = descend(lp, start, record, random, patience=2, steps=_STEPS)
    if best.program.mine.case.blocks is not None:  # a pit's order is deep, and descents alone do not turn it
        shake(lp, found, record, random, 2 * lp.effort)


def as_plan(steady: Solution, best: Solution) -> Solution:
    """A steady solution as one of `best`'s program, whose columns and limits are the first of its own."""
    slacks = len(best.program.soft)
    columns = np.concatenate([steady.columns[: len(best.columns) - slacks], steady.excess[:slacks]])
    return replace(steady, program=best.program, columns=columns, prices=best.prices)


def _steadiness(plain: Program, budget: float, model: Builder, mine: Mine) -> None:
    own, unit = np.arange(len(plain.cost) - len(plain.soft)), plain.money
    most = np.array([budget / unit * mine.unit * _BUDGET_WEIGHT])
    model.add(
        model.add_limits(Limit("mine", "budget", ""), [""], most, within=1.0), own, _BUDGET_WEIGHT * plain.cost[own]
    )
    model.add_costs(own, (_COST - 1) * plain.cost[own] * unit)
    # Less the cost itself, so that the search weighs its gains against the unevenness alone.
    model.add(model.add_rows("datum", [""], [1], [1]), model.add_columns("datum", [""], np.array([-_COST * budget])))
    for what, names, amount, mean in throughputs(model, mine):
        above = model.add_columns(
            f"{what}_above", names, np.full(amount.shape, 2 * unit * (_ROCK if what == "mine" else 1))
        )
        rows = model.add_rows(f"{what}_stray", names, -np.inf, np.zeros(amount.shape))
        for columns, sign in ((amount, 1), (mean, -1), (above, -1)):
            model.add(rows, columns, sign)
    tonnes = np.bincount(mine.tree, mine.tonnes)
    turn = ((tonnes.cumsum() - tonnes / 2) / (tonnes.sum() or 1))[mine.tree]
    time = (np.arange(mine.periods)[:, None] + 0.5) / mine.periods
    model.add_costs(model["mined"], _OUT_OF_TURN * (time - turn) ** 2 * mine.tonnes / mine.unit * unit)
