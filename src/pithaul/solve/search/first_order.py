"""A first order of mining, in which every site's ore and waste come out at as even a rate as precedence allows."""

import numpy as np

from pithaul.solve.model.mine import Mine
from pithaul.solve.model.order import Order, Windows


def even_order(mine: Mine, random: np.random.Generator | None = None) -> Windows:
    """When each cluster would be dug if they were taken one by one. `random` varies the order."""
    order, tonnes = mine.order, mine.tonnes
    cover = _tonnes_above(order, tonnes)
    if random:
        cover = cover * random.uniform(0.7, 1.3, len(cover))
    cluster, stream, load = (column.to_numpy() for column in mine.parcels)
    ranked = np.lexsort((cover[cluster], stream))
    cluster, stream, load = cluster[ranked], stream[ranked], load[ranked]
    totals = np.bincount(stream, load)
    along = (load.cumsum() - load / 2 - (totals.cumsum() - totals)[stream]) / totals[stream]
    due = np.where(tonnes > 0, np.bincount(cluster, along * load, len(tonnes)) / np.maximum(tonnes, 1e-9), 1)
    for waiting in reversed(order.top_down):
        above = list(order.predecessors[waiting])
        due[above] = np.minimum(due[above], due[waiting])
    top_down = np.array(order.top_down)
    taken = top_down[np.argsort(due[top_down], kind="stable")]
    passed = np.concatenate([[0], tonnes[taken].cumsum()]) / (tonnes.sum() or 1)
    period = np.minimum(passed * mine.periods, mine.periods - 1).astype(int)
    place = np.argsort(taken)
    return Windows(period[place], period[place + 1])


def _tonnes_above(order: Order, tonnes: np.ndarray) -> np.ndarray:
    """Of each cluster and all that must come out before it."""
    cones = np.zeros((len(tonnes), len(tonnes) // 8 + 1), np.uint8)
    above = np.zeros(len(tonnes))
    for cluster in order.top_down:
        cones[cluster] = np.bitwise_or.reduce(cones[list(order.predecessors[cluster])], axis=0)
        cones[cluster, cluster // 8] |= 128 >> cluster % 8
        above[cluster] = tonnes[np.unpackbits(cones[cluster], count=len(tonnes)).view(bool)].sum()
    return above
