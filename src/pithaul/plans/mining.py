"""Rules 1 and 2: every cluster is mined in full, in proportion and in order."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from pithaul.case.case import Case, places_in
from pithaul.case.limits import tolerance
from pithaul.plans.plan import Breach
from pithaul.plans.tally import tally, weight


def mined_by_period(case: Case, schedule: pl.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """All tonnes and ore tonnes, each as periods by clusters."""
    ore = schedule.filter(pl.col("material") == "ore")
    return tally(case, schedule, "cluster", case.clusters), tally(case, ore, "cluster", case.clusters)


def mined_in_full(case: Case, mined: np.ndarray, ore: np.ndarray) -> Iterator[Breach]:
    """Rule 1. Where rock may be left in the ground, only too much is wrong."""
    tonnes, ore_tonnes = case.clusters["tonnes"].to_numpy(), case.clusters["ore_tonnes"].to_numpy()
    error = np.positive if case.settings.rules.leave_in_ground else np.abs
    wrong_total = error(mined.sum(0) - tonnes) > tolerance(tonnes)
    wrong_ore = (error(ore.sum(0) - ore_tonnes) > tolerance(tonnes)) & ~wrong_total
    for wrong, held, taken, what in ((wrong_total, tonnes, mined, ""), (wrong_ore, ore_tonnes, ore, " of ore")):
        for c in np.flatnonzero(wrong).tolist():
            total = taken[:, c].sum()
            text = f"holds {weight(held[c])}{what}, but the schedule mines {weight(total)}."
            yield Breach(1, None, _name(case, c), float(abs(total - held[c])), text)


def mined_in_proportion(case: Case, mined: np.ndarray, ore: np.ndarray) -> Iterator[Breach]:
    """Rule 1."""
    due = mined * (case.clusters["ore_tonnes"] / case.clusters["tonnes"]).fill_nan(0).to_numpy()
    for t, c in np.argwhere(np.abs(ore - due) > tolerance(mined)).tolist():
        text = f"gives {weight(ore[t, c])} of ore in {weight(mined[t, c])}; in proportion it is {weight(due[t, c])}."
        yield Breach(1, t + 1, _name(case, c), float(abs(ore[t, c] - due[t, c])), text)


def working_periods(case: Case, mined: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """When each cluster starts and is finished; one past the last period stands for never."""
    start, finish, weightless = _spans(case, mined)
    for c, after in _links(case, weightless):
        if weightless[c]:
            finish[c] = max(finish[c], finish[after])
    return start, finish


def _spans(case: Case, mined: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Running totals are judged, so that a crumb in each of many periods still counts as a start."""
    tonnes = case.clusters["tonnes"].to_numpy()
    so_far = mined.cumsum(0)
    slack = np.minimum(tolerance(tonnes), tonnes / 2)  # else a cluster of a tonne or less could be mined at any time
    start = 1 + (so_far <= slack).sum(0)
    finish = 1 + (so_far < tonnes - slack).sum(0)
    weightless = (tonnes <= tolerance(tonnes)) & (start > case.periods)
    finish[weightless] = 0
    return start, finish, weightless


def mined_in_order(case: Case, mined: np.ndarray) -> Iterator[Breach]:
    """Rule 2."""
    start, finish, weightless = _spans(case, mined)
    for c, after in _links(case, weightless):
        if start[c] < finish[after]:
            early = float(mined[: finish[after] - 1, c].cumsum()[-1])
            when = f"in period {finish[after]}" if finish[after] <= case.periods else "in no period"
            text = f"has {weight(early)} mined too early: it comes after {_name(case, after)}, finished {when}."
            yield Breach(2, int(start[c]), _name(case, c), early, text)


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


def _name(case: Case, place: int) -> str:
    return f"cluster {case.clusters['id'][place]}"
