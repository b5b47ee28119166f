"""Checks on what is mined and where it goes: in full, in order, to the right places, within limits (rules 1 to 4)."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from pithaul.case.case import Case, places_in
from pithaul.case.limits import destination_capacity, destination_minimum, site_capacity, tolerance
from pithaul.plans.movements import Movements, cluster_name, intake, tally, weight, with_sites
from pithaul.plans.plan import Breach


def mined_in_full(case: Case, moved: Movements) -> Iterator[Breach]:
    """Every cluster is mined in full (rule 1). Where rock may be left in the ground, only too much is wrong."""
    mined, ore = moved.mined, moved.ore
    tonnes, ore_tonnes = case.clusters["tonnes"].to_numpy(), case.clusters["ore_tonnes"].to_numpy()
    error = np.positive if case.settings.rules.leave_in_ground else np.abs
    wrong_total = error(mined.sum(0) - tonnes) > tolerance(tonnes)
    wrong_ore = (error(ore.sum(0) - ore_tonnes) > tolerance(tonnes)) & ~wrong_total & (case.parcels is None)
    for wrong, held, taken, what in ((wrong_total, tonnes, mined, ""), (wrong_ore, ore_tonnes, ore, " of ore")):
        for c in np.flatnonzero(wrong).tolist():
            total = taken[:, c].sum()
            text = f"holds {weight(held[c])}{what}, but the schedule mines {weight(total)}."
            yield Breach(1, None, cluster_name(case, c), float(abs(total - held[c])), text)


def mined_in_proportion(case: Case, moved: Movements) -> Iterator[Breach]:
    """In each period, a cluster's ore and waste come out in the proportion that it holds (rule 1)."""
    if case.parcels is not None:  # they take the place of ore and waste
        return
    mined, ore = moved.mined, moved.ore
    due = mined * (case.clusters["ore_tonnes"] / case.clusters["tonnes"]).fill_nan(0).to_numpy()
    for t, c in np.argwhere(np.abs(ore - due) > tolerance(mined)).tolist():
        text = f"gives {weight(ore[t, c])} of ore in {weight(mined[t, c])}; in proportion it is {weight(due[t, c])}."
        yield Breach(1, t + 1, cluster_name(case, c), float(abs(ore[t, c] - due[t, c])), text)


def working_periods(case: Case, mined: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """When each cluster starts and is finished; one past the last period stands for never."""
    start, finish, weightless = spans(case, mined)
    for c, after in _links(case, weightless):
        if weightless[c]:
            finish[c] = max(finish[c], finish[after])
    return start, finish


def spans(case: Case, mined: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each cluster's start and finish, and whether it is too light for the schedule, and so counts as finished.

    Running totals are judged, so that a crumb in each of many periods still counts as a start.
    """
    tonnes = case.clusters["tonnes"].to_numpy()
    so_far = mined.cumsum(0)
    slack = np.minimum(tolerance(tonnes), tonnes / 2)  # else a cluster of a tonne or less could be mined at any time
    start = 1 + (so_far <= slack).sum(0)
    finish = 1 + (so_far < tonnes - slack).sum(0)
    weightless = (tonnes <= tolerance(tonnes)) & (start > case.periods)
    finish[weightless] = 0
    return start, finish, weightless


def mined_in_order(case: Case, moved: Movements) -> Iterator[Breach]:
    """No cluster starts before the period in which each that it comes after is finished (rule 2)."""
    start, finish, weightless = spans(case, moved.mined)
    for c, after in _links(case, weightless):
        if start[c] < finish[after]:
            early = float(moved.mined[: finish[after] - 1, c].cumsum()[-1])
            when = f"in period {finish[after]}" if finish[after] <= case.periods else "in no period"
            text = f"has {weight(early)} mined too early: it comes after {cluster_name(case, after)}, finished {when}."
            yield Breach(2, int(start[c]), cluster_name(case, c), early, text)


def _links(case: Case, weightless: np.ndarray) -> Iterator[tuple[int, int]]:
    """Each cluster with each that it waits for. Waiting passes through clusters too light to be in the schedule."""
    known = case.clusters["id"].to_list()
    links = case.precedence.filter(pl.col("cluster").is_in(known), pl.col("after").is_in(known))
    if links.is_empty():
        return
    above: dict[int, set[int]] = {}
    for c, after in zip(*(places_in(case.clusters, links[end]).tolist() for end in ("cluster", "after")), strict=True):
        above.setdefault(c, set()).add(after)
    for c, nearest in above.items():
        seen = edge = nearest
        while edge:
            edge = {further for after in edge if weightless[after] for further in above.get(after, ())} - seen
            seen = seen | edge
        yield from ((c, after) for after in sorted(seen))


def right_material(case: Case, moved: Movements) -> Iterator[Breach]:
    """Plants and stockpiles take only ore, and dumps only waste unless `rules.ore_to_dump` (rule 3)."""
    wrong = (pl.col("kind") != "dump") & (pl.col("material") == "waste")
    if not case.settings.rules.ore_to_dump:
        wrong |= (pl.col("kind") == "dump") & (pl.col("material") == "ore")
    rows = moved.schedule.join(case.destinations.select("kind", destination="id"), on="destination").filter(wrong)
    for period, destination, kind, material, tonnes in _beyond_tolerance(rows, "destination", "kind", "material"):
        text = f"is a {kind}, but takes {weight(tonnes)} of {material}."
        yield Breach(3, period, f"destination {destination}", tonnes, text)


def reclaimed_to_plants(case: Case, moved: Movements) -> Iterator[Breach]:
    """What leaves a stockpile is ore, and goes to a plant (rule 3)."""
    if moved.reclaim.is_empty():
        return
    plants = case.destinations.filter(kind="plant")["id"].to_list()
    rows = moved.reclaim.filter((pl.col("material") != "ore") | ~pl.col("destination").is_in(plants))
    for period, pile, material, destination, tonnes in _beyond_tolerance(rows, "site", "material", "destination"):
        text = f"sends {weight(tonnes)} of {material} to {destination}, but may only send ore to a plant."
        yield Breach(3, period, f"stockpile {pile}", tonnes, text)


def allowed_destination(case: Case, moved: Movements) -> Iterator[Breach]:
    """A cluster that lists its destinations uses no other (rule 3)."""
    if "destinations" not in case.clusters.columns:
        return
    lists = case.clusters.select(pl.col("destinations").cast(pl.String), cluster="id").drop_nulls()
    allowed = pl.col("destinations").str.split(">").list.eval(pl.element().str.strip_chars())
    rows = moved.schedule.join(lists, on="cluster").filter(~allowed.list.contains(pl.col("destination")))
    for period, cluster, listed, destination, tonnes in _beyond_tolerance(
        rows, "cluster", "destinations", "destination"
    ):
        text = f'sends {weight(tonnes)} to {destination}, but may only use "{listed}".'
        yield Breach(3, period, f"cluster {cluster}", tonnes, text)


def _beyond_tolerance(rows: pl.DataFrame, *keys: str) -> list[tuple]:
    """Tonnes by period and keys, where the keys' sum over all periods is more than a rounding error."""
    sums = rows.filter(pl.col("tonnes") > 0).group_by("period", *keys).agg(pl.sum("tonnes"))
    return sums.filter(pl.sum("tonnes").over(keys) > float(tolerance(0))).sort("period", *keys).rows()


def site_limits(case: Case, moved: Movements) -> Iterator[Breach]:
    """No site loads more than its capacity in a period, and nor does the whole mine (rule 4)."""
    loaded = tally(case, with_sites(case, moved.schedule), "site", case.sites)
    yield from _outside([f"site {name}" for name in case.sites["id"]], "loads", loaded, site_capacity(case))
    if (capacity := case.settings.rules.mine_capacity) is not None:
        mined = loaded.sum(1, keepdims=True)
        yield from _outside(["the mine"], "moves", mined, np.full_like(mined, capacity))


def destination_limits(case: Case, moved: Movements) -> Iterator[Breach]:
    """Each destination takes between its least and its most, in each period and over all (rule 4)."""
    taken = intake(case, moved)
    places = [f"destination {name}" for name in case.destinations["id"]]
    yield from _outside(places, "takes", taken, destination_capacity(case))
    yield from _outside(places, "takes", taken, destination_minimum(case), "minimum")
    for name, none in (("max_total", np.inf), ("min_total", 0.0)):
        limit = case.destinations[name].fill_null(none).to_numpy()
        yield from _outside(places, "takes, in all,", taken.sum(0), limit, name)


def _outside(
    places: list[str], verb: str, tonnes: np.ndarray, limit: np.ndarray, name: str = "capacity"
) -> Iterator[Breach]:
    """`tonnes` and `limit` are periods by places, or by places alone for a limit on the whole plan."""
    excess, side = (limit - tonnes, "under") if name.startswith("min") else (tonnes - limit, "over")
    for at in map(tuple, np.argwhere(excess > tolerance(limit)).tolist()):
        text = f"{verb} {weight(tonnes[at])}, which is {weight(excess[at])} {side} its {name} of {weight(limit[at])}."
        yield Breach(4, at[0] + 1 if tonnes.ndim == 2 else None, places[at[-1]], float(excess[at]), text)
