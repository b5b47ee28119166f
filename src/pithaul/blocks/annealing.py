"""Pushback walls, moved a block at a time so that value comes sooner and each pushback fits the mine's limits."""

import numpy as np

from pithaul.blocks.compiling import compiled
from pithaul.blocks.cover import Cover

_SWEEPS = 12_000
_MOST_MOVES = 100_000_000
_MOST_STEPS = 64  # of a cone, nearest first; the true cone is applied afterwards
# In units of what a usual block loses by waiting for one more pushback:
_HOT, _COLD = 1.0, 0.03
_RAGGED = 0.3  # the charge for each side that a block shares with another pushback
_STIFF = 0.2  # the charge for a block over a limit, for each block that it is over


def annealed(cover: Cover, pushback: np.ndarray, value: np.ndarray, use: np.ndarray, discount: float) -> np.ndarray:
    """A better pushback for each block. `use` is limits by blocks, as shares of what one pushback may hold."""
    below, above = _arcs(cover)
    block, side = np.nonzero((neighbours := cover.neighbours().T) >= 0)
    beside = neighbours[block, side]
    count = len(value)
    usual = use.sum(axis=1) / np.maximum(np.count_nonzero(use, axis=1), 1)
    usual[usual == 0] = 1
    pushback = pushback.astype(np.int64)
    _anneal(
        pushback,
        value / (np.abs(value).mean() or 1),
        np.ascontiguousarray(use.T / usual),
        1 / usual,
        (1 + discount) ** -np.arange(pushback.max() + 1.0),
        *_lists(count, below, above),
        *_lists(count, above, below),
        *_lists(count, np.r_[block, beside], np.r_[beside, block]),
        min(_SWEEPS, _MOST_MOVES // count),
    )
    return pushback


def _arcs(cover: Cover) -> tuple[np.ndarray, np.ndarray]:
    """Each block, and each that is one step above it."""
    kind = cover.kind[cover.cells]
    counts = np.minimum(np.diff(cover.starts)[kind], _MOST_STEPS)
    below = np.repeat(np.arange(len(kind)), counts)
    step = np.arange(len(below)) + (cover.starts[kind] - counts.cumsum() + counts)[below]
    block_at = np.append(cover.on_cells(np.arange(len(kind)), -1), -1)
    above = block_at[np.minimum(cover.cells[below] + cover.steps[step], len(block_at) - 1)]
    return below[above >= 0], above[above >= 0]


def _lists(count: int, owner: np.ndarray, member: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    order = np.argsort(owner, kind="stable")
    return np.searchsorted(owner[order], np.arange(count + 1)), member[order].astype(np.int32)


@compiled
def _anneal(
    pushback: np.ndarray,
    value: np.ndarray,
    use: np.ndarray,
    limit: np.ndarray,
    worth: np.ndarray,
    above_at: np.ndarray,
    above: np.ndarray,
    below_at: np.ndarray,
    below: np.ndarray,
    beside_at: np.ndarray,
    beside: np.ndarray,
    sweeps: int,
) -> None:
    """Limits are held by an augmented Lagrangian: a limit's `price` rises while it is broken, and acts as more load."""
    count, limits = len(worth), len(limit)
    load, price = np.zeros((count, limits)), np.zeros((count, limits))
    for block in range(len(value)):
        load[pushback[block]] += use[block]
    draw = 1  # Lehmer's generator, so that every machine draws alike
    for sweep in range(sweeps):
        heat = _HOT * (_COLD / _HOT) ** (sweep / sweeps)
        for block in range(len(value)):
            draw = draw * 48271 % 2147483647
            old = pushback[block]
            new = old + 1 if draw & 1024 else old - 1
            if new < 0 or new == count:
                continue
            free = True
            if new < old:
                for arc in range(above_at[block], above_at[block + 1]):
                    if pushback[above[arc]] >= old:
                        free = False
                        break
            else:
                for arc in range(below_at[block], below_at[block + 1]):
                    if pushback[below[arc]] <= old:
                        free = False
                        break
            if not free:
                continue
            gain = value[block] * (worth[new] - worth[old]) / (worth[0] - worth[1])
            for held in range(limits):
                for place, change in ((old, -use[block, held]), (new, use[block, held])):
                    over = load[place, held] - limit[held] + price[place, held]
                    gain -= _STIFF * worth[place] * (max(over + change, 0) ** 2 - max(over, 0) ** 2) / 2
            scale = worth[min(old, new)]
            for arc in range(beside_at[block], beside_at[block + 1]):
                other = pushback[beside[arc]]
                gain += _RAGGED * scale * (int(other == new) - int(other == old))
            if gain > 0 or gain > heat * scale * np.log(draw / 2147483647):
                pushback[block] = new
                for held in range(limits):
                    load[old, held] -= use[block, held]
                    load[new, held] += use[block, held]
        for place in range(count):
            for held in range(limits):
                price[place, held] = max(price[place, held] + 0.1 * (load[place, held] - limit[held]), 0)
