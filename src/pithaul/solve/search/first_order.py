"""A first order of mining, in which every site is worked at as even a rate as precedence allows."""

import numpy as np
import polars as pl

from pithaul.solve.model.mine import Mine
from pithaul.solve.model.order import Windows


def even_order(mine: Mine, ore_first: float = 0.0) -> Windows:
    """When each cluster would be dug if they were taken one by one.

    With `ore_first` at 0 every site is worked at an even rate. At 1 its ore is, and the cover is stripped in time.
    """
    order, tonnes = mine.order, mine.tonnes
    cover = order.with_all_above(tonnes)
    cluster, stream, load = (column.to_numpy() for column in mine.parcels)
    share = load / tonnes[cluster]
    by_stream = np.bincount(cluster, _along(stream, load, cover[cluster]) * share, len(tonnes))
    due = ore_first * by_stream + (1 - ore_first) * _along(mine.site, tonnes, cover)
    due[tonnes == 0] = 1
    for waiting in reversed(order.top_down):
        above = list(order.predecessors[waiting])
        due[above] = np.minimum(due[above], due[waiting])
    top_down = np.array(order.top_down)
    taken = top_down[np.argsort(due[top_down], kind="stable")]
    return cut_into_periods(mine, taken, np.full(mine.periods, tonnes.sum() / mine.periods))


def cut_into_periods(mine: Mine, queue: np.ndarray, tonnes: np.ndarray) -> Windows:
    """The clusters one by one, with so many tonnes in each period."""
    passed = np.concatenate([[0], mine.tonnes[queue].cumsum()])
    period = np.searchsorted(tonnes.cumsum()[:-1], passed, side="right")
    place = np.argsort(queue)
    return Windows(period[place], period[place + 1])


def order_of(mine: Mine, schedule: pl.DataFrame) -> Windows:
    """An earlier schedule's order, made to fit this mine: its clusters, precedence and horizon may all differ."""
    dug = schedule.filter(pl.col("tonnes") > 0).group_by(id="cluster")
    spans = dug.agg(first=pl.min("period") - 1, last=pl.max("period") - 1)
    spans = mine.case.clusters.select("id").join(spans, on="id", how="left", maintain_order="left")
    known, usual = spans["first"].is_not_null().to_numpy(), even_order(mine)
    first, last = (spans[end].fill_null(0).to_numpy().astype(int) for end in ("first", "last"))
    horizon = max(last.max() + 1, mine.periods)
    events, new = (0, len(mine.events)), ~known & (mine.tonnes[: len(known)] > 0)
    first, last, new = np.pad(first, events), np.pad(last, events), np.pad(new, events)
    first = np.where(new, usual.first, first * mine.periods // horizon)
    last = np.where(new, usual.last, last * mine.periods // horizon)
    if mine.slots > mine.periods:
        first[new] = last[new] = mine.periods
    for cluster in mine.order.top_down:
        first[cluster] = last[list(mine.order.predecessors[cluster])].max(initial=first[cluster])
        last[cluster] = max(last[cluster], first[cluster])
    return Windows(first, last)


def _along(group: np.ndarray, load: np.ndarray, rank: np.ndarray) -> np.ndarray:
    """How far through its group's tonnes each load comes, from 0 to 1."""
    ranked, totals = np.lexsort((rank, group)), np.bincount(group, load)
    passed = load[ranked].cumsum()[np.argsort(ranked)] - load / 2 - (totals.cumsum() - totals)[group]
    return passed / np.maximum(totals[group], 1e-9)
