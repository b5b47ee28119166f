"""What covers what, without a list of arcs."""

from dataclasses import dataclass

import numpy as np
from numba import njit

from pithaul.blocks.slope import cone_steps
from pithaul.case.settings import Pit

OUTSIDE = 0  # the kind of the padding, and of cell 0, which stands for "no cell"
UNREACHED = np.iinfo(np.int32).max


@dataclass(frozen=True, eq=False)
class Cover:
    """Cell c is covered by c + step, for each of `steps[starts[kind[c]] : starts[kind[c] + 1]]`.

    A step that ends past the last cell, or on one that is `OUTSIDE`, leads nowhere. Air has cells as rock does.
    """

    cells: np.ndarray  # the cell of each block
    kind: np.ndarray
    starts: np.ndarray
    steps: np.ndarray

    @classmethod
    def from_arcs(cls, blocks: int, below: np.ndarray, above: np.ndarray) -> "Cover":
        """Block `above[n]` covers block `below[n]`. Each block is a kind of its own."""
        below, above = np.asarray(below, np.int64), np.asarray(above, np.int64)
        order = np.argsort(below, kind="stable")
        starts = np.searchsorted(below[order], np.arange(-1, blocks + 1))
        return cls(np.arange(1, blocks + 1), np.arange(blocks + 1, dtype=np.int32), starts, (above - below)[order])

    def on_cells(self, of_blocks: np.ndarray, air: int, dtype: type = np.int32) -> np.ndarray:
        laid: np.ndarray = np.full(len(self.kind), air, dtype)
        laid[self.cells] = of_blocks
        return laid


@dataclass(frozen=True, eq=False)
class GridCover(Cover):
    """The box around some blocks, flat, from the bottom level up, and padded so that no step wraps round."""

    row: int  # from a cell to the one north of it

    @classmethod
    def around(
        cls, i: np.ndarray, j: np.ndarray, k: np.ndarray, size: tuple[float, float, float], pit: Pit
    ) -> "GridCover":
        i, j, k = i - i.min(), j - j.min(), k - k.min()
        nx, ny, nz = (int(axis.max()) + 1 for axis in (i, j, k))
        di, dj, dk = cone_steps(size, (nx, ny, nz), pit).T
        row, rows = nx + int(di.max(initial=1)), ny + int(dj.max(initial=1))
        kind = np.zeros(1 + nz * rows * row, np.int32)
        kind[1:].reshape(nz, rows, row)[:, :ny, :nx] = 1
        cells = 1 + (k.astype(np.int64) * rows + j) * row + i
        return cls(cells, kind, np.array([0, 0, len(di)], np.int64), (dk * rows + dj) * row + di, row)

    def least_below(self, rank: np.ndarray) -> np.ndarray:
        """For each block, the least `rank` of itself and all that it covers, however remotely."""
        laid = self.on_cells(rank, UNREACHED)
        _spread_upward(laid, self.kind, self.steps, self.row)
        return laid[self.cells]

    def covering(self, chosen: np.ndarray) -> np.ndarray:
        """The chosen blocks and all that must go before them."""
        return self.least_below(np.where(chosen, np.int32(0), np.int32(UNREACHED))) == 0

    def neighbours(self) -> np.ndarray:
        """Two rows: the block east of each block, and the one north of it; -1 for none."""
        block_at = self.on_cells(np.arange(len(self.cells)), -1)
        return np.stack([block_at[self.cells + 1], block_at[self.cells + self.row]])


@njit(cache=True, nogil=True)
def _spread_upward(rank: np.ndarray, kind: np.ndarray, steps: np.ndarray, row: int) -> None:
    """A row of cells at a time, which the processor does many at once. Every step leads to a higher level."""
    for first in range(1, len(rank), row):
        end = first + row
        while first < end and (kind[first] == OUTSIDE or rank[first] == UNREACHED):
            first += 1
        while first < end and (kind[end - 1] == OUTSIDE or rank[end - 1] == UNREACHED):
            end -= 1
        if first < end:
            below = rank[first:end]
            for step in steps:
                above = rank[first + step : end + step]  # cut short past the top level
                for cell in range(len(above)):
                    above[cell] = min(above[cell], below[cell])
