"""What ore is worth, by period, destination and quality."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.case.columns import quality_column
from pithaul.case.limits import by_period
from pithaul.case.settings import Settings
from pithaul.case.settings.economics import CONTENT


def wants_npv(settings: Settings) -> bool:
    return settings.economics.objective == "npv"


def is_priced(settings: Settings) -> bool:
    """Whether value comes from prices, and not from the clusters' `value`."""
    prices = (settings.economics.ore_price, *(quality.price for quality in settings.qualities.values()))
    return any(price is not None for price in prices)


def discounts(case: Case) -> np.ndarray:
    return (1 + (case.settings.economics.discount or 0)) ** -np.arange(case.periods, dtype=float)


def net_a_tonne(case: Case, plant: np.ndarray, qualities: Mapping[str, np.ndarray]) -> np.ndarray:
    """Revenue less processing, by period and delivery. Each delivery has its place in `destinations` and qualities."""
    economics, places = case.settings.economics, case.destinations
    own = places["processing_cost"].fill_null(np.nan).to_numpy()[plant]
    processing = np.where(np.isnan(own), by_period(case, economics.processing_cost)[:, None], own)
    net = by_period(case, economics.ore_price or 0)[:, None] - processing
    for name, quality in case.settings.qualities.items():
        if quality.price is not None and quality.unit is not None:
            recovery = places[f"recovery_{name}"].fill_null(quality.recovery).to_numpy()[plant]
            net += by_period(case, quality.price)[:, None] * recovery * qualities[name] * CONTENT[quality.unit]
    return net


def stockpile_band(case: Case, name: str) -> tuple[np.ndarray, np.ndarray]:
    """By destination: the least and most of a quality that ore reclaimed there can have."""
    held = _ore_qualities(case, name)
    extremes = {"min": held.min(), "max": held.max()} if len(held) else {"min": 0, "max": 0}
    low, high = (case.destinations[f"{end}_{name}"].fill_null(at).to_numpy() for end, at in extremes.items())
    return low, high


def quality_scale(case: Case, name: str) -> float:
    """A quality's size, by which its limits are given the tolerance of a limit on tonnes."""
    return float(np.abs(_ore_qualities(case, name)).max(initial=0)) or 1.0


def _ore_qualities(case: Case, name: str) -> np.ndarray:
    return case.clusters.filter(pl.col("ore_tonnes") > 0)[quality_column(name)].drop_nulls().to_numpy()
