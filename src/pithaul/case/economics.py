"""What ore and blocks are worth, by period, destination and quality."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from pithaul.case.block_model import BlockModel
from pithaul.case.case import Case
from pithaul.case.columns import quality_column
from pithaul.case.limits import by_period, destination_capacity
from pithaul.case.settings import CONTENT, Settings


def wants_npv(settings: Settings) -> bool:
    return settings.economics.objective == "npv"


def is_priced(settings: Settings) -> bool:
    """Whether value comes from prices, and not from the clusters' `value`."""
    prices = (settings.economics.ore_price, *(quality.price for quality in settings.qualities.values()))
    return any(price is not None for price in prices)


def discounts(case: Case) -> np.ndarray:
    """What a unit of money in each period is worth in period 1."""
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


def net_terms(case: Case) -> np.ndarray:
    """By period and destination: what a tonne with no qualities nets, then what a unit of each quality adds.

    Net is linear in the qualities, so these spare an array of periods by blocks.
    """
    names, places = list(case.settings.qualities), len(case.destinations)
    probes = dict(zip(names, np.tile(np.eye(len(names) + 1)[1:], places), strict=True))
    terms = net_a_tonne(case, np.arange(places).repeat(len(names) + 1), probes).reshape(case.periods, places, -1)
    terms[..., 1:] -= terms[..., :1]
    return terms


def best_net(case: Case, qualities: Mapping[str, np.ndarray]) -> np.ndarray:
    """What a tonne of each of these qualities nets at its best plant, in the best period in which that is open."""
    is_open = (case.destinations["kind"] == "plant").to_numpy() & (destination_capacity(case) > 0)
    grades = [qualities[name] for name in case.settings.qualities]
    best = np.full(len(grades[0]), -np.inf if is_open.any() else 0.0)
    for plain, *rates in np.unique(net_terms(case)[is_open], axis=0):
        best = np.maximum(best, plain + sum(rate * grade for rate, grade in zip(rates, grades, strict=True)))
    return best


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
    rock = case.clusters if case.parcels is None else case.parcels
    return rock.filter(pl.col("ore_tonnes") > 0)[quality_column(name)].drop_nulls().to_numpy()


def block_values(case: Case, model: BlockModel) -> np.ndarray | None:
    """The model's own values; or with prices, those at mean prices and each block's best plant, haulage apart."""
    if not is_priced(case.settings):
        return model.value
    ore = np.flatnonzero(model.ore_tonnes > 0)
    names = list(case.settings.qualities)
    is_plant = (case.destinations["kind"] == "plant").to_numpy()
    plants = np.flatnonzero(is_plant & destination_capacity(case).any(axis=0))
    net = np.full(len(ore), 0 if case.settings.may_dump_ore or not len(plants) else -np.inf, float)
    for plain, *rates in net_terms(case).mean(axis=0)[plants]:
        earned = sum(rate * model.qualities[name][ore] for name, rate in zip(names, rates, strict=True))
        net = np.maximum(net, plain + earned)
    value = -by_period(case, case.settings.economics.mining_cost).mean() * model.tonnes
    value[ore] += net * model.ore_tonnes[ore]
    return np.asarray(value)
