"""Maximum closures of any graph, for values that change while its arcs stay."""

from collections.abc import Callable
from functools import partial

import numpy as np

from pithaul.blocks.cover import Steps
from pithaul.blocks.pseudoflow import best_closure


def closure_finder(nodes: int, taken: np.ndarray, needed: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """From values to the best set of nodes that holds `needed[n]` wherever it holds `taken[n]`."""
    by_node = np.argsort(taken, kind="stable")
    taken, needed = taken[by_node].astype(np.int64), needed[by_node].astype(np.int64)
    starts = np.searchsorted(taken, np.arange(-1, nodes + 1))
    return partial(
        best_closure, Steps(np.arange(1, nodes + 1), np.arange(nodes + 1, dtype=np.int32), starts, needed - taken)
    )
