"""Rules 3 and 4: what each destination may take, and the limits of sites, destinations and the mine."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from pithaul.case import limits
from pithaul.case.case import Case
from pithaul.plans.plan import Breach
from pithaul.plans.tally import tally, weight, with_sites


def right_material(case: Case, schedule: pl.DataFrame) -> Iterator[Breach]:
    """Rule 3."""
    wrong = (pl.col("kind") != "dump") & (pl.col("material") == "waste")
    if not case.settings.rules.ore_to_dump:
        wrong |= (pl.col("kind") == "dump") & (pl.col("material") == "ore")
    rows = schedule.join(case.destinations.select("kind", destination="id"), on="destination").filter(wrong)
    for period, destination, kind, material, tonnes in _beyond_tolerance(rows, "destination", "kind", "material"):
        text = f"is a {kind}, but takes {weight(tonnes)} of {material}."
        yield Breach(3, period, f"destination {destination}", tonnes, text)


def reclaimed_to_plants(case: Case, reclaim: pl.DataFrame) -> Iterator[Breach]:
    """Rule 3, for what leaves a stockpile."""
    if reclaim.is_empty():
        return
    plants = case.destinations.filter(kind="plant")["id"].to_list()
    rows = reclaim.filter((pl.col("material") != "ore") | ~pl.col("destination").is_in(plants))
    for period, pile, material, destination, tonnes in _beyond_tolerance(rows, "site", "material", "destination"):
        text = f"sends {weight(tonnes)} of {material} to {destination}, but may only send ore to a plant."
        yield Breach(3, period, f"stockpile {pile}", tonnes, text)


def allowed_destination(case: Case, schedule: pl.DataFrame) -> Iterator[Breach]:
    """Rule 3, for clusters that list their destinations."""
    if "destinations" not in case.clusters.columns:
        return
    lists = case.clusters.select(pl.col("destinations").cast(pl.String), cluster="id").drop_nulls()
    allowed = pl.col("destinations").str.split(">").list.eval(pl.element().str.strip_chars())
    rows = schedule.join(lists, on="cluster").filter(~allowed.list.contains(pl.col("destination")))
    for period, cluster, listed, destination, tonnes in _beyond_tolerance(
        rows, "cluster", "destinations", "destination"
    ):
        text = f'sends {weight(tonnes)} to {destination}, but may only use "{listed}".'
        yield Breach(3, period, f"cluster {cluster}", tonnes, text)


def _beyond_tolerance(rows: pl.DataFrame, *keys: str) -> list[tuple]:
    """Tonnes by period and keys, where the keys' sum over all periods is more than a rounding error."""
    sums = rows.filter(pl.col("tonnes") > 0).group_by("period", *keys).agg(pl.sum("tonnes"))
    return sums.filter(pl.sum("tonnes").over(keys) > float(limits.tolerance(0))).sort("period", *keys).rows()


def site_limits(case: Case, schedule: pl.DataFrame) -> Iterator[Breach]:
    """Rule 4."""
    loaded = tally(case, with_sites(case, schedule), "site", case.sites)
    yield from _outside([f"site {name}" for name in case.sites["id"]], "loads", loaded, limits.site_capacity(case))
    if (capacity := case.settings.rules.mine_capacity) is not None:
        mined = loaded.sum(1, keepdims=True)
        yield from _outside(["the mine"], "moves", mined, np.full_like(mined, capacity))


def destination_limits(case: Case, schedule: pl.DataFrame, reclaim: pl.DataFrame) -> Iterator[Breach]:
    """Rule 4."""
    taken = np.add(*(tally(case, rows, "destination", case.destinations) for rows in (schedule, reclaim)))
    places = [f"destination {name}" for name in case.destinations["id"]]
    yield from _outside(places, "takes", taken, limits.destination_capacity(case))
    yield from _outside(places, "takes", taken, limits.destination_minimum(case), "minimum")
    for name, none in (("max_total", np.inf), ("min_total", 0.0)):
        limit = case.destinations[name].fill_null(none).to_numpy()
        yield from _outside(places, "takes, in all,", taken.sum(0), limit, name)


def _outside(
    places: list[str], verb: str, tonnes: np.ndarray, limit: np.ndarray, name: str = "capacity"
) -> Iterator[Breach]:
    """`tonnes` and `limit` are periods by places, or by places alone for a limit on the whole plan."""
    excess, side = (limit - tonnes, "under") if name.startswith("min") else (tonnes - limit, "over")
    for at in map(tuple, np.argwhere(excess > limits.tolerance(limit)).tolist()):
        text = f"{verb} {weight(tonnes[at])}, which is {weight(excess[at])} {side} its {name} of {weight(limit[at])}."
        yield Breach(4, at[0] + 1 if tonnes.ndim == 2 else None, places[at[-1]], float(excess[at]), text)
