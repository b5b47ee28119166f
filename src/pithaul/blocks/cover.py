"""What covers what, without a list of arcs."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from pithaul.blocks.compiling import compiled
from pithaul.blocks.slope import Wall, cone_steps, wall_of
from pithaul.case.block_model import BlockModel
from pithaul.case.settings import PitSettings
from pithaul.errors import Fault, InputError

OUTSIDE = 0  # the kind of the padding, and of cell 0, which stands for "no cell"
UNREACHED = np.iinfo(np.int32).max
MOST_CELLS = 200_000_000  # with the padding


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
        _spread_upward(laid, self.kind, self.starts, self.steps, self.row)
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
def _spread_upward(rank: np.ndarray, kind: np.ndarray, starts: np.ndarray, steps: np.ndarray, row: int) -> None:
    """A row of cells at a time, which the processor does many at once. Every step leads to a higher level."""
    of_one_kind = np.empty(row, rank.dtype)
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
