"""Which block covers which: by the slope on a grid, without a list of arcs, or by the model's own arcs."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from pithaul.blocks.slope import Wall, cone_steps, wall_of
from pithaul.case.block_model import BlockModel
from pithaul.case.settings import PitSettings
from pithaul.compiling import compiled
from pithaul.errors import Fault, InputError

OUTSIDE = 0  # the kind of the padding, and of cell 0, which stands for "no cell"
UNREACHED = np.iinfo(np.int32).max
MOST_CELLS = 200_000_000  # with the padding
_LISTED_STEPS = 64  # of a cone, nearest first; whoever uses the lists applies the true cone afterwards


@dataclass(frozen=True, eq=False)
class Steps:
    """Cell c is covered by c + step, for each of `steps[starts[kind[c]] : starts[kind[c] + 1]]`.

    A step that ends past the last cell, or on one that is `OUTSIDE`, leads nowhere. Air has cells as rock does.
    """

    cells: np.ndarray  # the cell of each block
    kind: np.ndarray
    starts: np.ndarray
    steps: np.ndarray

    def on_cells(self, of_blocks: np.ndarray, air: int, dtype: type = np.int32) -> np.ndarray:
        laid: np.ndarray = np.full(len(self.kind), air, dtype)
        laid[self.cells] = of_blocks
        return laid


@dataclass(frozen=True, eq=False)
class Cover(Steps, ABC):
    """The steps between the blocks of a model."""

    @abstractmethod
    def least_below(self, rank: np.ndarray) -> np.ndarray:
        """For each block, the least `rank` of itself and all that it covers, however remotely."""

    @abstractmethod
    def neighbours(self) -> np.ndarray:
        """Two rows: the next block along i, and along j, that may share a cluster with each block; -1 for none."""

    def covering(self, chosen: np.ndarray) -> np.ndarray:
        """The chosen blocks and all that must go before them."""
        return self.least_below(np.where(chosen, np.int32(0), np.int32(UNREACHED))) == 0


@dataclass(frozen=True, eq=False)
class GridCover(Cover):
    """The box around some blocks, flat, from the bottom level up, and padded so that no step wraps round."""

    row: int  # from a cell to the next along j

    @classmethod
    def around(cls, model: BlockModel, pit: PitSettings) -> "GridCover":
        walls, kind_of_rock = _walls(model, pit)
        i, j, k = model.i, model.j, model.k - model.k.min()
        nx, ny, nz = *model.grid.shape[:2], int(k.max()) + 1
        if len(walls) == 1 and len(walls[0]) == 1:
            # With one round cone, a way through the air beside the blocks leads nowhere new. With others it may.
            i, j = i - i.min(), j - j.min()
            nx, ny = int(i.max()) + 1, int(j.max()) + 1
        cones = cone_steps(replace(model.grid, shape=(nx, ny, nz)), walls, pit.benches)
        di, dj, dk = np.concatenate(cones).T
        row, rows = nx + int(abs(di).max(initial=1)), ny + int(abs(dj).max(initial=1))
        if nz * rows * row > MOST_CELLS:
            cause = f"the blocks span {nx:,} x {ny:,} x {nz:,} cells, or {nz * rows * row:,} with room for the slope"
            cure = "Trim the model to the ground around the pit, use larger blocks, or lower pit.benches."
            raise InputError(Fault("", f"{cause}, and {MOST_CELLS:,} is the most. {cure}"))
        kind = np.zeros(1 + nz * rows * row, np.int32)
        kind[1:].reshape(nz, rows, row)[:, :ny, :nx] = 1
        cells = 1 + (k.astype(np.int64) * rows + j) * row + i
        if len(walls) > 1:
            kind[cells] = kind_of_rock[model.rock]
        starts = np.cumsum([0, 0, *map(len, cones)], dtype=np.int64)
        return cls(cells, kind, starts, (dk * rows + dj) * row + di, row)

    def least_below(self, rank: np.ndarray) -> np.ndarray:
        laid = self.on_cells(rank, UNREACHED)
        _spread_upward(laid, self.kind, self.starts, self.steps, np.empty(self.row, laid.dtype))
        return laid[self.cells]

    def neighbours(self) -> np.ndarray:
        block_at = self.on_cells(np.arange(len(self.cells)), -1)
        return np.stack([block_at[self.cells + 1], block_at[self.cells + self.row]])


def _walls(model: BlockModel, pit: PitSettings) -> tuple[list[Wall], np.ndarray]:
    """The distinct walls, of which the first is that of air, and the kind of each rock type: its wall, from 1."""
    of_rock = [wall_of(pit.slopes.get(name, pit.slope)) for name in model.rock_names]
    walls = list(dict.fromkeys([wall_of(pit.slope), *of_rock]))
    return walls, np.array([walls.index(wall) + 1 for wall in of_rock], np.int32)


@compiled
def _spread_upward(
    rank: np.ndarray, kind: np.ndarray, starts: np.ndarray, steps: np.ndarray, of_one_kind: np.ndarray
) -> None:
    """A row of cells at a time, which the processor does many at once. Every step leads to a higher level."""
    row = len(of_one_kind)
    for start in range(1, len(rank), row):
        for wall in range(1, len(starts) - 1):
            first, end = start, start + row
            while first < end and (kind[first] != wall or rank[first] == UNREACHED):
                first += 1
            while first < end and (kind[end - 1] != wall or rank[end - 1] == UNREACHED):
                end -= 1
            if first < end:
                below = of_one_kind[: end - first]
                for cell in range(len(below)):
                    below[cell] = rank[first + cell] if kind[first + cell] == wall else UNREACHED
                for step in steps[starts[wall] : starts[wall + 1]]:
                    above = rank[first + step : end + step]  # cut short past the top level
                    for cell in range(len(above)):
                        above[cell] = min(above[cell], below[cell])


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
        order = np.empty(blocks, np.int64)
        if _put_in_order(order, needed_by, stage, starts[1:], above) < blocks:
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
def _put_in_order(
    order: np.ndarray, needed_by: np.ndarray, stage: np.ndarray, starts: np.ndarray, above: np.ndarray
) -> int:
    """Kahn's order, and its length without the blocks that stay `needed_by` some. `stage` grows along each arc."""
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
    return count


@compiled
def _spread(rank: np.ndarray, order: np.ndarray, starts: np.ndarray, above: np.ndarray) -> None:
    for block in order:
        for first in above[starts[block] : starts[block + 1]]:
            rank[first] = min(rank[first], rank[block])


def coarsened(rock: BlockModel, cell_of: np.ndarray, cells: tuple[np.ndarray, ...], tonnes: np.ndarray) -> BlockModel:
    """As much of a model as covering needs. It is coarser alike on all axes, so the cones are the same."""
    i, j, k = cells
    types, arcs = None, None
    if rock.rock is not None:
        types = np.zeros(len(tonnes), rock.rock.dtype)
        types[cell_of] = rock.rock  # any one of a cell's blocks stands for it
    if rock.arcs is not None:
        below, above = (cell_of[end] for end in rock.arcs)
        if len(tonnes) < len(rock):
            upward = k[above] > k[below]  # among merged blocks, the others would run in circles
            below, above = np.divmod(np.unique(below[upward] * len(tonnes) + above[upward]), len(tonnes))
        arcs = below, above
    grid = replace(rock.grid, shape=(int(i.max()) + 1, int(j.max()) + 1, int(k.max()) + 1))
    return BlockModel(grid, i, j, k, tonnes, tonnes, None, np.arange(len(i)), types, rock.rock_names, arcs=arcs)


def occupied(axes: tuple[np.ndarray, ...], shape: tuple[int, ...]) -> tuple[np.ndarray, tuple[np.ndarray, ...]]:
    """Number the distinct places without a sort: each entry's number, and each number's place."""
    flat = np.ravel_multi_index(axes, shape)
    used = np.bincount(flat) > 0
    return (used.cumsum() - 1)[flat], np.unravel_index(np.flatnonzero(used), shape)


def block_lists(cover: Cover) -> tuple[np.ndarray, ...]:
    """The blocks one step above each block, and those one step below it, as `lists_of` gives them."""
    kind = cover.kind[cover.cells]
    counts = np.minimum(np.diff(cover.starts)[kind], _LISTED_STEPS)
    below = np.repeat(np.arange(len(kind)), counts)
    step = np.arange(len(below)) + (cover.starts[kind] - counts.cumsum() + counts)[below]
    block_at = np.append(cover.on_cells(np.arange(len(kind)), -1), -1)
    above = block_at[np.minimum(cover.cells[below] + cover.steps[step], len(block_at) - 1)]
    below, above = below[above >= 0], above[above >= 0]
    return *lists_of(len(kind), below, above), *lists_of(len(kind), above, below)


def lists_of(count: int, owner: np.ndarray, member: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each of `count` owners' members start, and all the members in that order."""
    order = np.argsort(owner, kind="stable")
    return np.searchsorted(owner[order], np.arange(count + 1)), member[order].astype(np.int32)
