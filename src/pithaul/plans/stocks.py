"""Rule 10: what each stockpile holds, and what may be taken from it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.case.limits import tolerance
from pithaul.plans.movements import Movements
from pithaul.plans.plan import Breach
from pithaul.plans.tally import stockpiles, tally, weight


@dataclass(frozen=True, eq=False)
class Stocks:
    """Tonnes, as periods by `piles`. `held` is at each period's end."""

    piles: pl.DataFrame
    added: np.ndarray
    reclaimed: np.ndarray
    held: np.ndarray


def stocks_of(case: Case, moved: Movements) -> Stocks:
    piles = stockpiles(case)
    tipped = moved.schedule.filter(pl.col("destination").is_in(piles["id"].to_list()), material="ore")
    added, reclaimed = tally(case, tipped, "destination", piles), tally(case, moved.reclaim, "site", piles)
    return Stocks(piles, added, reclaimed, piles["opening"].fill_null(0).to_numpy() + (added - reclaimed).cumsum(0))


def within_stock(stocks: Stocks) -> Iterator[Breach]:
    piles, reclaimed, held = stocks.piles, stocks.reclaimed, stocks.held
    rate, room = (piles[name].fill_null(np.inf).to_numpy() for name in ("reclaim_capacity", "max_stock"))
    closing = np.full_like(held, np.inf)
    closing[-1] = piles["max_closing"].fill_null(piles["opening"]).fill_null(0).to_numpy()
    # An overdrawn pile stays in debt, so crumbs in many periods add up; a period that takes nothing is not blamed.
    before = np.where(reclaimed > 0, held - stocks.added + reclaimed, np.inf)
    for verb, tonnes, most, limit in (
        ("gives", reclaimed, before, "its stock at the start of the period"),
        ("gives", reclaimed, np.broadcast_to(rate, held.shape), "its reclaim_capacity"),
        ("holds", held, np.broadcast_to(room, held.shape), "its max_stock"),
        ("is left with", held, closing, "its max_closing"),
    ):
        for t, p in np.argwhere(tonnes - most > tolerance(most)).tolist():
            excess = float(tonnes[t, p] - most[t, p])
            text = f"{verb} {weight(tonnes[t, p])}, which is {weight(excess)} over {limit}, {weight(most[t, p])}."
            yield Breach(10, t + 1, f"stockpile {piles['id'][p]}", excess, text)


def stock_table(stocks: Stocks) -> pl.DataFrame:
    """A row for every period and stockpile."""
    periods, piles = stocks.held.shape
    return pl.DataFrame(
        {
            "period": np.arange(1, periods + 1).repeat(piles),
            "stockpile": stocks.piles["id"].to_list() * periods,
            "added": stocks.added.ravel(),
            "reclaimed": stocks.reclaimed.ravel(),
            "stock": stocks.held.round(6).ravel() + 0.0,  # an emptied pile shows 0, and not -1e-12
        }
    )
