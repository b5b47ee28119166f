"""What each binding limit costs, with the order of mining fixed."""

import numpy as np
import polars as pl

from pithaul.solve.clock import Clock
from pithaul.solve.explain.limits import NAMING, limits_in
from pithaul.solve.model.solution import Solution
from pithaul.solve.search.routed_lp import RoutedLP

_MOST_MEASURED = 200
_A_LITTLE = 20  # tolerances


def bottlenecks(solution: Solution, clock: Clock) -> pl.DataFrame:
    """If time runs out, the prices are those that the search ended with, and some are not measured alone."""
    program = solution.program
    prices, alone = solution.prices.copy(), np.full(len(solution.prices), np.nan)
    clock.supervise(lambda: _price(solution, clock, prices, alone))
    limits = limits_in(solution)
    rows, rate = limits["row"].to_numpy(), program.money / program.mine.unit / limits["per_tonne"].to_numpy()
    limits = limits.with_columns(
        price=(np.abs(prices[rows]) * rate).round(9),
        price_alone=pl.Series((alone[rows] * rate).round(9)).fill_nan(None),
    )
    binding = (pl.col("over") > -1 - 1e-6 * pl.col("side").abs()) & (pl.col("side") != 0)
    free = pl.col("price") == 0
    # A gate is no amount that could be eased.
    gate = pl.col("limit").is_in(["after", "until"])
    # A stockpile's band also sets what its ore counts as, so its row's dual price is only part of what it costs.
    case = program.mine.case
    piles = case.destinations.filter(kind="stockpile")["id"].to_list()
    band = pl.col("id").is_in(piles) & pl.col("unit").is_in(list(case.settings.qualities))
    limits = limits.filter(binding | ~free, ~gate, ~band)
    limits = limits.with_columns(price_alone=pl.when(free).then(0.0).otherwise("price_alone"))
    return limits.sort("price", descending=True, maintain_order=True).select(*NAMING, "price", "price_alone", "unit")


def _price(solution: Solution, clock: Clock, prices: np.ndarray, alone: np.ndarray) -> None:
    # Where limits fit exactly, many dual prices are optimal. Easing all by a hair picks the lowest: what more saves.
    program = solution.program.loosened(solution.excess + 0.1 * solution.program.leniency)
    lp = RoutedLP(program, clock)
    lp.hold(np.flatnonzero(solution.prices))
    lp.allow(solution.windows)
    lp.offer(solution.hauls)
    lp.penalise(np.ones(len(program.soft), bool), 100)
    lp.solve()
    prices[:], before = lp.prices, lp.objective
    dearest = np.argsort(-np.abs(prices[program.soft]), kind="stable")[:_MOST_MEASURED]
    for row, step in zip(program.soft[dearest], _A_LITTLE * program.leniency[dearest], strict=True):
        if abs(prices[row]) > 1e-9:
            lp.ease(row, step)
            lp.solve()
            alone[row] = max(before - lp.objective, 0) / step
            lp.ease(row, 0)
