"""Orders of mining to start from: at even rates, the nearest ore first, a relaxation's, or an earlier plan's."""

import numpy as np
import polars as pl

from pithaul.case import limits
from pithaul.case.economics import wants_npv
from pithaul.solve.model.mine import Mine
from pithaul.solve.model.order import Windows

_HALVINGS = 6  # of the range of paces, which then is 3% wide


def even_order(mine: Mine, ore_first: float = 0.0) -> Windows:
    """When each cluster would be dug if they were taken one by one.

    With `ore_first` at 0 every site is worked at an even rate. At 1 its ore is, and the cover is stripped in time.
    """
    order, tonnes = mine.order, mine.tonnes
    cover = order.with_all_above(tonnes)
    cluster, stream, load = (column.to_numpy() for column in mine.loads)
    share = load / tonnes[cluster]
    by_stream = np.bincount(cluster, _along(stream, load, cover[cluster]) * share, len(tonnes))
    due = ore_first * by_stream + (1 - ore_first) * _along(mine.site, tonnes, cover)
    due[tonnes == 0] = 1
    for waiting in reversed(order.top_down):
        above = order.predecessors[waiting]
        due[above] = np.minimum(due[above], due[waiting])
    top_down = np.array(order.top_down)
    taken = top_down[np.argsort(due[top_down], kind="stable")]
    return cut_into_periods(mine, taken, np.full(mine.periods, tonnes.sum() / mine.periods))


def cut_into_periods(mine: Mine, queue: np.ndarray, tonnes: np.ndarray) -> Windows:
    """The clusters one by one, with so many tonnes in each period."""
    passed = np.concatenate([[0], mine.tonnes[queue].cumsum()])
    period = np.searchsorted(tonnes.cumsum()[:-1], passed, side="right")
    place = np.argsort(queue)
    return mine.order.fitted(Windows(period[place], period[place + 1]))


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
    if mine.may_leave:
        first[new] = last[new] = mine.periods
    return mine.order.fitted(Windows(first, last))


def _along(group: np.ndarray, load: np.ndarray, rank: np.ndarray) -> np.ndarray:
    """How far through its group's tonnes each load comes, from 0 to 1."""
    ranked, totals = np.lexsort((rank, group)), np.bincount(group, load)
    passed = load[ranked].cumsum()[np.argsort(ranked)] - load / 2 - (totals.cumsum() - totals)[group]
    return passed / np.maximum(totals[group], 1e-9)


def orders_from(mine: Mine, relaxed: np.ndarray, cones: list[int]) -> tuple[Windows, Windows]:
    """Clusters by their mean period in the relaxation: each as soon as there is room, and at the relaxation's pace.

    Ties go as they do in the queue `cones`.
    """
    due = (np.arange(len(relaxed)) @ relaxed).round(6)
    for cluster in mine.order.top_down:
        due[cluster] = due[mine.order.predecessors[cluster]].max(initial=due[cluster])
    queue = np.array(cones)[np.argsort(due[cones], kind="stable")]
    return paced(mine, queue.tolist(), at_once=True), cut_into_periods(mine, queue, relaxed @ mine.tonnes)


def by_cones(mine: Mine, haste: float) -> list[int]:
    """A queue in which the richest cone of clusters comes next, however large. `haste` above 0 favours small ones."""
    order, ore = mine.order, mine.worth if wants_npv(mine.case.settings) else mine.ore_tonnes
    cone_tonnes, cone_ore = order.with_all_above(mine.tonnes), order.with_all_above(ore)
    left, depth, taken = np.ones(len(ore), bool), np.argsort(order.top_down), []
    while left.any():
        worth = np.where(left, cone_ore / np.maximum(cone_tonnes, 1) ** (1 + haste), -np.inf)
        cone = np.flatnonzero(order.above(int(worth.argmax())) & left)
        for cluster in cone[np.argsort(depth[cone])].tolist():
            below = order.below(cluster)
            cone_tonnes[below] -= mine.tonnes[cluster]
            cone_ore[below] -= ore[cluster]
            taken.append(cluster)
        left[cone] = False
    return taken


def paced(mine: Mine, queue: list[int], *, at_once: bool = False) -> Windows:
    """Each cluster in turn is dug as soon as there is room: `at_once`, or at the gentlest pace that ends in time."""
    case, tonnes, ore = mine.case, mine.tonnes, mine.ore_tonnes
    plant, taken = (case.destinations["kind"] == "plant").to_numpy(), limits.destination_capacity(case)
    dump = (case.destinations["kind"] == "dump").to_numpy()
    whole = np.full(mine.periods, case.settings.rules.mine_capacity or np.inf)
    most = np.column_stack([taken[:, plant].sum(1), taken[:, dump].sum(1), whole, limits.site_capacity(case)])
    needs = np.column_stack([ore, tonnes - ore, tonnes, tonnes])
    users = np.column_stack([np.tile([0, 1, 2], (len(ore), 1)), 3 + mine.site])
    total = np.bincount(users.ravel(), needs.ravel(), most.shape[1])
    even = total / mine.periods
    spare = np.maximum(np.minimum(most, np.maximum(total / 2, 2 * even)) - even, 0.05 * even)
    if at_once:  # discounting rewards all the haste that the limits allow
        return _dig(mine, queue, needs, users, np.vstack([most, np.full(most.shape[1], np.inf)])[: mine.order.slots])[0]
    slow, fast = 0.0, 2.0
    for _ in range(_HALVINGS):
        pace = (slow + fast) / 2
        late = _dig(mine, queue, needs, users, even + pace * spare)[1]
        slow, fast = (pace, fast) if late else (slow, pace)
    return _dig(mine, queue, needs, users, even + fast * spare)[0]


def _dig(mine: Mine, queue: list[int], needs: np.ndarray, users: np.ndarray, room: np.ndarray) -> tuple[Windows, bool]:
    """Fill the periods' `room` from the queue, and say if rock was left over. `users` are the limits it `needs`."""
    first, last, late = [0] * len(queue), [0] * len(queue), False
    left, wants = (
        room.tolist(),
        [list(zip(*pair, strict=True)) for pair in zip(users.tolist(), needs.tolist(), strict=True)],
    )
    for cluster in queue:
        period = max((last[above] + lag for above, lag in mine.order.waits[cluster]), default=0)
        period, late = min(period, len(room) - 1), late or period >= len(room)
        share, wanted = 1.0, [(limit, need) for limit, need in wants[cluster] if need > 0]
        while True:
            if share == 1:
                first[cluster] = period
            dug = min([share, *(left[period][limit] / need for limit, need in wanted)])
            if dug > 1e-9:
                share -= dug
                for limit, need in wanted:
                    left[period][limit] -= dug * need
            if share <= 1e-9 or period == len(room) - 1:
                break
            period += 1
        last[cluster], late = period, late or share > 1e-9
    return mine.order.fitted(Windows(np.array(first), np.array(last))), late
