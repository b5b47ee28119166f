"""A first order for mines whose ore lies deep: the nearest ore first, and each period filled as its limits allow."""

import numpy as np

from pithaul.case import limits
from pithaul.case.economics import wants_npv
from pithaul.solve.model.mine import Mine
from pithaul.solve.model.order import Windows
from pithaul.solve.search.first_order import cut_into_periods

_HALVINGS = 6


def ore_first_order(mine: Mine, haste: float) -> Windows:
    """With `haste` at 0 the richest cone comes next, however large. Higher values favour small ones."""
    return paced(mine, _by_cones(mine, haste))


def orders_from(mine: Mine, relaxed: np.ndarray) -> tuple[Windows, Windows]:
    """Clusters by their mean period in the relaxation: each as soon as there is room, and at the relaxation's pace."""
    due = (np.arange(len(relaxed)) @ relaxed).round(6)
    for cluster in mine.order.top_down:
        due[cluster] = due[list(mine.order.predecessors[cluster])].max(initial=due[cluster])
    by_cones = np.array(_by_cones(mine, haste=0.3))
    queue = by_cones[np.argsort(due[by_cones], kind="stable")]
    return paced(mine, queue.tolist(), at_once=True), cut_into_periods(mine, queue, relaxed @ mine.tonnes)


def _by_cones(mine: Mine, haste: float) -> list[int]:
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
        return _dig(mine, queue, needs, users, np.vstack([most, np.full(most.shape[1], np.inf)])[: mine.slots])[0]
    slow, fast = 0.0, 2.0
    for _ in range(_HALVINGS):
        pace = (slow + fast) / 2
        late = _dig(mine, queue, needs, users, even + pace * spare)[1]
        slow, fast = (pace, fast) if late else (slow, pace)
    return _dig(mine, queue, needs, users, even + fast * spare)[0]


def _dig(mine: Mine, queue: list[int], needs: np.ndarray, users: np.ndarray, room: np.ndarray) -> tuple[Windows, bool]:
    first, last, late = [0] * len(queue), [0] * len(queue), False
    left, wants = (
        room.tolist(),
        [list(zip(*pair, strict=True)) for pair in zip(users.tolist(), needs.tolist(), strict=True)],
    )
    for cluster in queue:
        period = max((last[above] for above in mine.order.predecessors[cluster]), default=0)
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
    return Windows(np.array(first), np.array(last)), late
