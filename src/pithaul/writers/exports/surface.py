"""The ground as one sheet of triangles, with the same corners and faces in every period.

A corner stands on the middle of each column of blocks, so the sheet has both the columns' heights and their volume.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy import interpolate, ndimage

from pithaul.case.block_model import Grid
from pithaul.case.settings.inputs import METRES
from pithaul.plans.plan import Result
from pithaul.writers.exports.layers import MapGrid
from pithaul.writers.landform import Landform

_ACROSS_A_DUMP, _ACROSS_THE_MINE = 120, 60  # lines of corners
_WALL = 0.01  # of a block: the width of the wall where a pit meets the side of the model


@dataclass(frozen=True, eq=False)
class Mesh:
    name: str  # never holds a user's text
    points: np.ndarray  # rows by x, y and z
    faces: np.ndarray  # rows of three places in `points`, anticlockwise from above
    unit: str


class Surfaces:
    """Corners lie where lines `i` and `j` cross, which count in columns of the model, or in metres without one."""

    def __init__(self, result: Result) -> None:
        assert result.case is not None
        self._case = case = result.case
        self._land = Landform(case, result)
        self._grid = Grid((0, 0, 0), (1, 1, 1), (0, 0, 0)) if case.blocks is None else case.blocks.grid
        self._i, self._j = np.meshgrid(self._lines(0), self._lines(1), indexing="ij")
        x, y, _ = self._grid.centres(self._i, self._j, self._i)
        self._places = x + 1j * y
        self._toes = [(dump, dump.covers(self._places)) for dump in case.dumps]
        self._start = self._untouched()
        corner = np.arange(x.size).reshape(x.shape)
        a, b, c, d = corner[:-1, :-1], corner[1:, :-1], corner[1:, 1:], corner[:-1, 1:]
        self._faces = np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)

    def at(self, period: int) -> Mesh:
        """In the lengths of the block file, or else of the roads."""
        case, land, z = self._case, self._land, self._start.copy()
        if case.blocks is not None:
            z -= self._spread(np.nan_to_num(land.tops - land.pit(land.shares_dug(period))), beyond=0)
        for dump, within in self._toes:
            z[within] += land.dump(dump, self._places[within], period) - dump.ground_at(self._places[within])
        if case.blocks is not None and (settings := case.blocks.as_read or case.settings.blocks):
            plan = METRES[settings.length_unit]
            z = z / plan if settings.depth_below is None else settings.depth_below - z / plan
        else:
            grid = MapGrid.of(case)
            plan, z = grid.plan, z / grid.height
        points = np.stack([self._places.real / plan, self._places.imag / plan, z], axis=-1).reshape(-1, 3)
        unit = next((name for name, metres in METRES.items() if metres == plan), "")
        return Mesh(f"ground_{period:02}", points, self._faces, unit)

    def _lines(self, axis: int) -> np.ndarray:
        grid, count = self._grid, self._grid.shape[axis]
        lines = np.r_[-0.5, np.arange(count), count - 0.5] if count else np.empty(0)
        if not self._case.dumps:
            return lines
        lines = np.r_[lines[:1] - _WALL, lines, lines[-1:] + _WALL]
        for dump in self._case.dumps:
            toe = shapely.get_coordinates(dump.toe) @ (1, 1j) - complex(*grid.origin[:2])
            along = (toe * np.exp(-1j * np.radians(grid.rotation + 90 * axis))).real / grid.size[axis]
            steps = (np.arange(-2, _ACROSS_A_DUMP + 2) + 0.5) / _ACROSS_A_DUMP
            lines = _with(lines, along.min() + steps * np.ptp(along))
        return _with(lines, np.linspace(lines[0], lines[-1], _ACROSS_THE_MINE))

    def _spread(self, columns: np.ndarray, beyond: float) -> np.ndarray:
        """A number for each column, at each corner."""
        ni, nj = columns.shape
        within = (self._i >= -0.5) & (self._i <= ni - 0.5) & (self._j >= -0.5) & (self._j <= nj - 0.5)
        return np.where(within, ndimage.map_coordinates(columns, [self._i, self._j], order=1, mode="nearest"), beyond)

    def _untouched(self) -> np.ndarray:
        """Where nothing gives the ground, it runs straight between the places where something does."""
        z = self._land.natural.at(self._places)
        if self._case.blocks is not None:
            tops = self._land.tops
            nearest = ndimage.distance_transform_edt(np.isnan(tops), return_distances=False, return_indices=True)
            over = self._spread(tops[tuple(nearest)], beyond=np.nan)
            z = np.where(np.isnan(over), z, over)
        for dump, within in self._toes:
            z[within] = dump.ground_at(self._places[within])
        at = np.stack([self._i * self._grid.size[0], self._j * self._grid.size[1]], axis=-1)
        edge = ndimage.binary_dilation(np.isnan(z), iterations=2) & ~np.isnan(z)
        for method in ("linear", "nearest"):
            if (unknown := np.isnan(z)).any():
                z[unknown] = interpolate.griddata(at[edge], z[edge], at[unknown], method)
        return z


def _with(lines: np.ndarray, more: np.ndarray) -> np.ndarray:
    """`more` are evenly spaced. Those that lie close to a line would only make slivers."""
    apart = abs(more[:, None] - lines).min(axis=1, initial=np.inf)
    return np.union1d(lines, more[apart > 0.4 * (more[1] - more[0])])
