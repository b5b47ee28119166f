"""The smallest maximum closure, by Hochbaum's pseudoflow (lowest label first).

Cells hang in branches. A branch is strong when its root holds a surplus of value, which it hands along the cover
arcs to pay for waste. Arcs have no capacity, so only those within branches carry flow, and no other is stored.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from pithaul.blocks.cover import OUTSIDE, UNREACHED, Steps
from pithaul.compiling import compiled

# A cell's links lie side by side, since they are read together. A root's NEXT is its place in the queue.
_PARENT, _CHILD, _NEXT, _PREVIOUS, _ARC, _UNDER = range(6)  # _UNDER: whether the parent covers the cell


def best_closure(cover: Steps, value: np.ndarray) -> np.ndarray:
    """The fewest blocks, with all that covers them, that have the greatest total value."""
    if not (value > 0).any():
        return np.zeros(len(value), bool)
    cells = len(cover.kind)
    amount = cover.on_cells(_whole_numbers(value), 0, np.int64)  # a root's surplus; else the flow to its parent
    links = np.zeros((cells, 6), np.int32)
    label = np.zeros(cells, np.int32)
    arcs = cover.kind, cover.starts, cover.steps
    _settle(amount, links, label, np.zeros((cells + 2, 2), np.int32), np.zeros(cells + 2, np.int32), *arcs)
    mined = (amount > 0) & (links[:, _PARENT] == 0)
    _reach(mined, label, amount, links, *arcs)  # the labels are spent, and serve as its stack
    return mined[cover.cells]


def _whole_numbers(value: np.ndarray) -> np.ndarray:
    """Values in a unit that is a power of ten, so that decimal sums tie exactly, and as fine as 64 bits allow."""
    value = np.maximum(value, -2.0 * value[value > 0].sum())  # no dearer block is mined either way
    size = np.abs(value)
    digits = math.floor(min(14 - math.log10(size.max()), 18 - math.log10(size.sum()), 300))
    return np.rint(value * 10.0**digits).astype(np.int64)


@compiled
def _settle(
    amount: np.ndarray,
    links: np.ndarray,
    label: np.ndarray,
    queue: np.ndarray,
    labelled: np.ndarray,
    kind: np.ndarray,
    starts: np.ndarray,
    steps: np.ndarray,
) -> None:
    """Move surplus until none can reach unpaid waste. `queue` has each label's first and last strong root."""
    cells = np.uint64(len(kind))

    # Inner functions are inlined, which spares the reference counting of every array that a call would pass.
    def enqueue(root: int) -> None:
        if label[root] == 0:
            label[root] = 1
            labelled[1] += 1
        level = label[root]
        links[root, _NEXT] = 0
        if queue[level, 0]:
            links[queue[level, 1], _NEXT] = root
        else:
            queue[level, 0] = root
        queue[level, 1] = root

    def detach(cell: int) -> None:
        before, after = links[cell, _PREVIOUS], links[cell, _NEXT]
        if before:
            links[before, _NEXT] = after
        else:
            links[links[cell, _PARENT], _CHILD] = after
        links[after, _PREVIOUS] = before
        links[cell, _PARENT] = 0

    # Cells with no waste above them, such as the sky, take no part.
    for cell in range(len(kind) - 1, -1, -1):
        if amount[cell] >= 0:
            idle = True
            for arc in range(starts[kind[cell]], starts[kind[cell] + 1]):
                above = np.uint64(cell + steps[arc])
                if above < cells and kind[above] != OUTSIDE and label[above] != UNREACHED:
                    idle = False
                    break
            if idle:
                label[cell] = UNREACHED
            elif amount[cell] > 0:
                enqueue(cell)

    lowest = 1
    while True:
        root = queue[lowest, 0]
        if lowest > 1 and labelled[lowest - 1] == 0:
            return  # labels fall by at most one along an arc, so nothing crosses this gap
        if root == 0:
            lowest += 1
            continue
        queue[lowest, 0] = links[root, _NEXT]

        # Search the branch's cells of this label for an arc to a weak cell, and raise those that have none.
        cell, weak = root, 0
        while cell:
            first = starts[kind[cell]]
            for arc in range(first + links[cell, _ARC], starts[kind[cell] + 1]):
                above = np.uint64(cell + steps[arc])
                if above < cells and label[above] == lowest - 1:
                    links[cell, _ARC] = arc - first
                    weak = cell + steps[arc]
                    break
            if weak:
                break
            links[cell, _ARC] = starts[kind[cell] + 1] - first
            child = links[cell, _CHILD]
            while cell:
                while child and label[child] != lowest:
                    child = links[child, _NEXT]
                if child:
                    cell = child
                    break
                label[cell] += 1
                labelled[lowest] -= 1
                labelled[lowest + 1] += 1
                links[cell, _ARC] = 0
                child, cell = links[cell, _NEXT], links[cell, _PARENT]
        if weak == 0:
            enqueue(root)
            continue

        # Hang the branch from the weak cell, turning the path to its old root upside down.
        surplus, parent, flow, under = amount[root], weak, 0, 1
        while cell:
            old_parent, old_flow, old_under = links[cell, _PARENT], amount[cell], links[cell, _UNDER]
            if old_parent:
                detach(cell)
            sibling = links[parent, _CHILD]
            links[cell, _PARENT], links[cell, _NEXT], links[cell, _PREVIOUS] = parent, sibling, 0
            links[sibling, _PREVIOUS] = links[parent, _CHILD] = cell
            amount[cell], links[cell, _UNDER] = flow, under
            cell, parent, flow, under = old_parent, cell, old_flow, 1 - old_under

        # Push the surplus to the new root. Downward it can only undo flow, and the rest breaks off.
        cell = root
        while surplus and links[cell, _PARENT]:
            parent = links[cell, _PARENT]
            if links[cell, _UNDER]:
                amount[cell] += surplus
            elif amount[cell] >= surplus:
                amount[cell] -= surplus
            else:
                surplus, amount[cell] = amount[cell], surplus - amount[cell]
                detach(cell)
                enqueue(cell)
                lowest = min(lowest, label[cell])
            cell = parent
        amount[cell] += surplus
        if surplus and amount[cell] > 0:
            enqueue(cell)
            lowest = min(lowest, label[cell])


@compiled
def _reach(
    mined: np.ndarray,
    stack: np.ndarray,
    amount: np.ndarray,
    links: np.ndarray,
    kind: np.ndarray,
    starts: np.ndarray,
    steps: np.ndarray,
) -> None:
    """Add all that the surplus could still move to. Every best pit holds these cells, so they are the smallest."""

    def add(cell: int, height: int) -> int:
        if mined[cell] or kind[cell] == OUTSIDE:
            return height
        mined[cell], stack[height] = True, cell
        return height + 1

    height = 0
    for cell in range(len(kind)):
        if mined[cell]:
            stack[height] = cell
            height += 1
    while height:
        height -= 1
        cell = stack[height]
        for arc in range(starts[kind[cell]], starts[kind[cell] + 1]):
            if cell + steps[arc] < len(kind):
                height = add(cell + steps[arc], height)
        if amount[cell] > 0:
            height = add(links[cell, _PARENT], height)
        child = links[cell, _CHILD]
        while child:
            if amount[child] > 0:
                height = add(child, height)
            child = links[child, _NEXT]


def closure_finder(nodes: int, taken: np.ndarray, needed: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """From values to the best set of nodes that holds `needed[n]` wherever it holds `taken[n]`."""
    by_node = np.argsort(taken, kind="stable")
    taken, needed = taken[by_node].astype(np.int64), needed[by_node].astype(np.int64)
    starts = np.searchsorted(taken, np.arange(-1, nodes + 1))
    return partial(
        best_closure, Steps(np.arange(1, nodes + 1), np.arange(nodes + 1, dtype=np.int32), starts, needed - taken)
    )
