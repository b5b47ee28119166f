"""A block model on its grid."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from pithaul.case.settings import Blocks
from pithaul.case.topography import Topography


@dataclass(frozen=True)
class Grid:
    """A regular grid in metres. Cell (0, 0, 0) has its centre at `origin`, in the world; k grows upward.

    `rotation` turns the grid about the vertical through `origin`, in degrees anticlockwise seen from above: at 0,
    i runs east and j north; at 90, i runs north and j west. So j's azimuth is -rotation, and a direction of azimuth
    A (clockwise from north) lies A + rotation clockwise from j.
    """

    origin: tuple[float, float, float]
    size: tuple[float, float, float]
    shape: tuple[int, int, int]
    rotation: float = 0.0

    @property
    def sides(self) -> str:
        """The size of a block in words, as `10 x 10 x 5 m`."""
        return " x ".join(f"{side:,.6g}" for side in self.size) + " m"

    def centres(self, i: np.ndarray, j: np.ndarray, k: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The world x, y and z of cells; the indices may be fractional."""
        (x, y, z), (dx, dy, dz) = self.origin, self.size
        if not self.rotation:
            return x + dx * i, y + dy * j, z + dz * k
        cos, sin = math.cos(math.radians(self.rotation)), math.sin(math.radians(self.rotation))
        return x + dx * cos * i - dy * sin * j, y + dx * sin * i + dy * cos * j, z + dz * k

    def on_own_axes(self, places: np.ndarray) -> np.ndarray:
        """Each x + iy as metres along i and along j, from the centre of the first column."""
        return np.asarray((places - complex(*self.origin[:2])) * np.exp(-1j * math.radians(self.rotation)))

    def columns_at(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The i and j of the column that each x + iy is in, which may be beyond the grid."""
        along = self.on_own_axes(places)
        return np.rint(along.real / self.size[0]).astype(int), np.rint(along.imag / self.size[1]).astype(int)


@dataclass(frozen=True, eq=False)
class SubBlocks:
    """Each row of rock in a sub-blocked file, in the file's order, and the place of the block that it merged into."""

    row: np.ndarray
    block: np.ndarray
    tonnes: np.ndarray
    ore_tonnes: np.ndarray
    qualities: Mapping[str, np.ndarray] = field(default_factory=dict)  # kept only where the plan chooses the cut-off

    def ore_of_parents(self) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The tonnes of each block's ore, and its qualities."""
        ore = np.bincount(self.block, self.ore_tonnes)
        return ore, {
            name: np.bincount(self.block, quality * self.ore_tonnes) / np.where(ore > 0, ore, 1)
            for name, quality in self.qualities.items()
        }


@dataclass(frozen=True, eq=False)
class AsGiven:
    """Where blocks lie in the file's own coordinates, units and column names, for results to go back in.

    A plain grid needs only `by_cell`: for each of x, y and z, a number for each index. Others need `by_row`.
    """

    by_cell: Mapping[str, np.ndarray]
    by_row: Mapping[str, np.ndarray]
    # For each axis that sub-blocks split: every row's centre from its parent's, and its size, as shares of the parent.
    in_parent: Mapping[str, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)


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
    row: np.ndarray  # each block's place among the file's data rows, from 0; of merged sub-blocks, the first one's
    rock: np.ndarray | None = None  # each block's rock type, as a place in `rock_names`
    rock_names: tuple[str, ...] = ()
    phase: np.ndarray | None = None  # whole numbers; 0 is in no phase
    arcs: tuple[np.ndarray, np.ndarray] | None = None  # (block, block that must come first), as places in these arrays
    sub_blocks: SubBlocks | None = None
    as_given: AsGiven | None = None
    as_read: Blocks | None = None  # the case's settings, with the units and the frame that the file states
    qualities: Mapping[str, np.ndarray] = field(default_factory=dict)  # of each block's ore, if it has any
    topography: Topography | None = None  # what lay above it is left out already
    grade: tuple[str, np.ndarray] | None = None  # the column that the cut-off is on: its name, and each data row's

    def __len__(self) -> int:
        return len(self.tonnes)

    def rows(self) -> tuple[np.ndarray, np.ndarray]:
        """Every data row that holds rock, in the file's order, and the place of its block."""
        if self.sub_blocks is None:
            return self.row, np.arange(len(self), dtype=np.int32)
        return self.sub_blocks.row, self.sub_blocks.block

    def with_ore(self, is_ore: np.ndarray) -> "BlockModel":
        """The model in which these of its `rows` are ore, and the rest waste."""
        if (parts := self.sub_blocks) is None:
            return replace(self, ore_tonnes=self.tonnes * is_ore)
        parts = replace(parts, ore_tonnes=parts.tonnes * is_ore)
        ore, qualities = parts.ore_of_parents()
        return replace(self, ore_tonnes=ore, qualities=qualities, sub_blocks=parts)
