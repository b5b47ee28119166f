"""What covers what, where the model lists it block by block in place of a slope."""

from dataclasses import dataclass

import numpy as np

from pithaul.blocks.compiling import compiled
from pithaul.blocks.cover import Cover, GridCover
from pithaul.case.block_model import BlockModel
from pithaul.case.settings import PitSettings
from pithaul.errors import Fault, InputError


def cover_of(model: BlockModel, pit: PitSettings) -> "GridCover | ArcCover":
    return GridCover.around(model, pit) if model.arcs is None else ArcCover.of(model, *model.arcs)


@dataclass(frozen=True, eq=False)
class ArcCover(Cover):
    """Each block is a cell, and a kind, of its own. Arcs may run along a level or downward, but not in a circle."""

    model: BlockModel
    below: np.ndarray
    above: np.ndarray  # block `above[n]` must come before `below[n]`, which is sorted
    order: np.ndarray  # each block ahead of those that cover it
    stage: np.ndarray  # a block's bench, or more where it waits for a block that is no higher

    @classmethod
    def of(cls, model: BlockModel, below: np.ndarray, above: np.ndarray) -> "ArcCover":
        blocks, by_block = len(model), np.argsort(below, kind="stable")
        below, above = below[by_block].astype(np.int64), above[by_block].astype(np.int64)
        starts = np.searchsorted(below, np.arange(-1, blocks + 1))
        needed_by = np.bincount(above, minlength=blocks)
        stage = (model.k.max() + 1 - model.k).astype(np.int64)
        order = _put_in_order(needed_by, stage, starts[1:], above)
        if len(order) < blocks:
            row = model.row[_on_a_circle(below, above, needed_by > 0)]
            cause = f"the block model's precedence runs in a circle, so block {row} (counting from 0) waits for itself."
            raise InputError(Fault("", f"{cause} Remove an arc of that circle from the precedence file."))
        kind = np.arange(blocks + 1, dtype=np.int32)
        return cls(np.arange(1, blocks + 1), kind, starts, above - below, model, below, above, order, stage)

    def least_below(self, rank: np.ndarray) -> np.ndarray:
        least = rank.astype(np.int32)
        _spread(least, self.order, self.starts[1:], self.above)
        return least

    def neighbours(self) -> np.ndarray:
        """Only those of one stage: a cluster's blocks are worked together, so it must not hold both ends of an arc."""
        nx, ny, _ = self.model.grid.shape
        place = (self.model.k.astype(np.int64) * (ny + 1) + self.model.j) * (nx + 1) + self.model.i
        by_place = np.argsort(place)
        wanted = place + np.array([[1], [nx + 1]])
        found = by_place[np.minimum(np.searchsorted(place[by_place], wanted), len(place) - 1)]
        return np.where((place[found] == wanted) & (self.stage[found] == self.stage), found, -1)


def _on_a_circle(below: np.ndarray, above: np.ndarray, stuck: np.ndarray) -> int:
    """Each stuck block is needed by another, so a long enough walk among them ends on a circle."""
    onward = np.arange(len(stuck))
    onward[above[stuck[below]]] = below[stuck[below]]
    for _ in range(len(stuck).bit_length()):
        onward = onward[onward]
    return int(onward[stuck.argmax()])


@compiled
def _put_in_order(needed_by: np.ndarray, stage: np.ndarray, starts: np.ndarray, above: np.ndarray) -> np.ndarray:
    """Kahn's order, which leaves out the blocks that stay `needed_by` some. Raises `stage` to grow along each arc."""
    order = np.empty(len(stage), np.int64)
    done = count = 0
    for block in range(len(stage)):
        if needed_by[block] == 0:
            order[count] = block
            count += 1
    while done < count:
        for first in above[starts[order[done]] : starts[order[done] + 1]]:
            needed_by[first] -= 1
            if needed_by[first] == 0:
                order[count] = first
                count += 1
        done += 1
    for block in order[:count][::-1]:
        for first in above[starts[block] : starts[block + 1]]:
            stage[block] = max(stage[block], stage[first] + 1)
    return order[:count]


@compiled
def _spread(rank: np.ndarray, order: np.ndarray, starts: np.ndarray, above: np.ndarray) -> None:
    for block in order:
        for first in above[starts[block] : starts[block + 1]]:
            rank[first] = min(rank[first], rank[block])
