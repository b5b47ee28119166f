"""Checks on the quality of the ore that is delivered (rule 9) and on stockpiles (rule 10), with their tables."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from pithaul.case.case import Case, parcel_places, places_in
from pithaul.case.columns import quality_column
from pithaul.case.economics import quality_scale, stockpile_band
from pithaul.case.limits import tolerance
from pithaul.plans.movements import Movements, stockpiles, tally, weight
from pithaul.plans.plan import Breach


@dataclass(frozen=True, eq=False)
class Intake:
    """Ore taken, as periods by destinations. `low` and `high` are tonnes x quality, for each quality."""

    tonnes: np.ndarray
    low: dict[str, np.ndarray]
    high: dict[str, np.ndarray]

    def average(self, content: np.ndarray) -> np.ndarray:
        return np.divide(content, self.tonnes, out=np.zeros_like(content), where=self.tonnes > 0)


def ore_intake(case: Case, moved: Movements) -> Intake:
    dug, reclaimed = moved.schedule.filter(material="ore"), moved.reclaim.filter(material="ore")
    rows = pl.concat(part["period", "destination", "tonnes"] for part in (dug, reclaimed))
    at = rows["period"].to_numpy() - 1, places_in(case.destinations, rows["destination"])
    pile = places_in(case.destinations, reclaimed["site"])
    if case.parcels is None:
        rock = case.clusters[places_in(case.clusters, dug["cluster"])]
    else:
        rock = case.parcels[parcel_places(case, dug)]

    def summed(a_tonne: np.ndarray) -> np.ndarray:
        total = np.zeros((case.periods, len(case.destinations)))
        np.add.at(total, at, rows["tonnes"].to_numpy() * a_tonne)
        return total

    low, high = {}, {}
    for name in case.settings.qualities:
        own = rock[quality_column(name)].fill_null(0).to_numpy()
        low[name], high[name] = (summed(np.concatenate([own, end[pile]])) for end in stockpile_band(case, name))
    return Intake(summed(np.ones(len(rows))), low, high)


def within_quality(case: Case, moved: Movements) -> Iterator[Breach]:
    """The ore that a plant or stockpile takes in a period keeps within its limits on each quality (rule 9).

    A breach's amount is tonnes x the quality's excess, over `quality_scale`.
    """
    if not case.settings.qualities:
        return
    intake = ore_intake(case, moved)
    blended = (case.destinations["kind"] != "dump").to_numpy()
    is_pile = (case.destinations["kind"] == "stockpile").to_numpy()
    for name in case.settings.qualities:
        band = dict(zip(("min", "max"), stockpile_band(case, name), strict=True))
        for end, content, sign, side in (("min", intake.low[name], -1, "under"), ("max", intake.high[name], 1, "over")):
            limit = case.destinations[f"{end}_{name}"].fill_null(np.nan).to_numpy()
            if case.parcels is not None:  # a parcel that never pays may lie beyond an end that is not stated
                limit = np.where(is_pile, band[end], limit)
            excess = sign * (content - intake.tonnes * limit) / quality_scale(case, name)
            for t, d in np.argwhere(blended & (excess > tolerance(intake.tonnes))).tolist():
                tonnes = intake.tonnes[t, d]
                taken = f"takes {weight(tonnes)} of ore with {name} of {content[t, d] / tonnes:.6g}"
                text = f"{taken}, which is {side} its {end}_{name} of {limit[d]:g}."
                yield Breach(9, t + 1, f"destination {case.destinations['id'][d]}", float(excess[t, d]), text)


def blend_table(case: Case, intake: Intake) -> pl.DataFrame:
    """A row for each quality, wherever a plant or stockpile takes ore in a period."""
    t, d = np.nonzero((intake.tonnes > 0) & (case.destinations["kind"] != "dump").to_numpy())
    places = case.destinations[d]
    by_quality = [
        pl.DataFrame(
            {
                "period": t + 1,
                "destination": places["id"],
                "quality": pl.Series([name] * len(t), dtype=pl.String),
                "tonnes": intake.tonnes[t, d],
                "low": intake.average(intake.low[name])[t, d],
                "high": intake.average(intake.high[name])[t, d],
                "min": places[f"min_{name}"],
                "max": places[f"max_{name}"],
            }
        )
        for name in case.settings.qualities
    ]
    return pl.concat(by_quality).sort("period", "destination", maintain_order=True)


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


def within_stock(case: Case, moved: Movements) -> Iterator[Breach]:
    """A stockpile gives only what it held at the start of the period, and keeps within its limits (rule 10)."""
    if stockpiles(case).is_empty():
        return
    stocks = stocks_of(case, moved)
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
