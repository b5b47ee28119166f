"""A block model on its grid."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Grid:
    """A regular grid. Cell (i, j, k) has its centre at origin + size x (i, j, k); k grows upward."""

    origin: tuple[float, float, float]
    size: tuple[float, float, float]
    shape: tuple[int, int, int]

    def centres(self, i: np.ndarray, j: np.ndarray, k: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The x, y and z of cells; the indices may be fractional."""
        (x, y, z), (dx, dy, dz) = self.origin, self.size
        return x + dx * i, y + dy * j, z + dz * k


@dataclass(frozen=True, eq=False)
class BlockModel:
    """The rock, as arrays with one entry for each block. Air is left out."""

    grid: Grid
    i: np.ndarray
    j: np.ndarray
    k: np.ndarray
    tonnes: np.ndarray
    ore_tonnes: np.ndarray
    value: np.ndarray | None
    row: np.ndarray  # each block's place among the file's data rows, from 0

    def __len__(self) -> int:
        return len(self.tonnes)
