"""The ground in and around the pit, sampled coarsely enough to draw."""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl
import scipy  # which loads ndimage at its first use

from pithaul.case.block_model import BlockModel, Grid
from pithaul.case.case import Case
from pithaul.case.limits import tolerance
from pithaul.plans.plan import Pit, Result
from pithaul.writers.landform import Landform

AIR, STAYS = -2, -1
_RIM = 0.12  # of the pit's width: the ground that is shown around it


@dataclass(frozen=True, eq=False)
class Ground:
    """Columns `i` by `j` of the grid. Each of `cells` holds a place in the pit's clusters, or `AIR`, or `STAYS`."""

    grid: Grid
    i: np.ndarray
    j: np.ndarray
    cells: np.ndarray
    stride: int

    @property
    def resolution(self) -> str:
        dx, dy, dz = self.grid.size
        if self.stride == 1:
            return f"Blocks of {dx:g} by {dy:g} by {dz:g} m"
        return f"Sampled every {dx * self.stride:g} by {dy * self.stride:g} m, on benches of {dz:g} m"

    @property
    def spacing(self) -> float:
        return min(self.grid.size[:2]) * self.stride

    def covers(self, points: np.ndarray) -> np.ndarray:
        """Whether each row of x, y lies over the columns, or within one of them."""
        places = self._among_columns(points)
        return np.asarray(((places > -1.5) & (places < np.array([[len(self.i)], [len(self.j)]]) + 0.5)).all(axis=0))

    def height_at(self, height: np.ndarray, points: np.ndarray, order: int = 1) -> np.ndarray:
        """Under each row of x, y: between the columns' heights, or with `order` 0 the nearest. NaN off the ground."""
        found = scipy.ndimage.map_coordinates(height, self._among_columns(points), order=order, mode="nearest")
        return np.where(self.covers(points), found, np.nan)

    def _among_columns(self, points: np.ndarray) -> np.ndarray:
        grid = self.grid
        at = grid.on_own_axes(points[:, 0] + 1j * points[:, 1])
        return np.stack([at.real / grid.size[0] - self.i[0], at.imag / grid.size[1] - self.j[0]]) / self.stride

    def sampled(self, columns: np.ndarray) -> np.ndarray:
        """From a number for each column of the grid."""
        return columns[np.ix_(self.i, self.j)]

    def last_dug(self, gone: np.ndarray) -> np.ndarray:
        """With the clusters that are `gone`: the last one dug from each column, or `STAYS`."""
        dug = np.append(gone, [False, False])[self.cells]  # AIR and STAYS index the two at the end
        last = np.take_along_axis(self.cells, dug.argmax(axis=2)[..., None], axis=2)[..., 0]
        return np.where(dug.any(axis=2), last, STAYS)


def sample_ground(model: BlockModel, pit: Pit, most_columns: int) -> Ground | None:
    """None for a pit with no blocks."""
    rows = pit.blocks["row"].to_numpy()
    entry_at = np.full(max(int(rows.max(initial=0)), int(model.row.max(initial=0))) + 1, -1, np.int32)
    entry_at[rows] = np.arange(len(rows), dtype=np.int32)
    entry = entry_at[model.row]
    mined = entry >= 0
    if not mined.any():
        return None
    i, j = _around(model.i[mined], model.grid.shape[0]), _around(model.j[mined], model.grid.shape[1])
    stride = math.ceil(math.sqrt(len(i) * len(j) / most_columns))
    i, j = i[::stride], j[::stride]
    across, along = _places(i, model.grid.shape[0]), _places(j, model.grid.shape[1])
    kept = np.flatnonzero((across >= 0)[model.i] & (along >= 0)[model.j])
    held, listed = np.full(len(kept), STAYS, np.int32), mined[kept]
    names = pit.blocks["cluster"].gather(entry[kept][listed]).cast(pl.String)
    places = range(len(pit.clusters))
    held[listed] = names.replace_strict(pit.clusters["id"], places, default=STAYS, return_dtype=pl.Int32).to_numpy()
    cells = np.full((len(i), len(j), model.grid.shape[2]), AIR, np.int32)
    cells[across[model.i[kept]], along[model.j[kept]], model.k[kept]] = held
    return Ground(model.grid, i, j, cells, stride)


def period_ends(case: Case, result: Result) -> list[tuple[np.ndarray, np.ndarray]]:
    """At the end of each period, each column's height and the clusters that are gone. With no plan, the final pit."""
    assert result.pit is not None
    _, last = cluster_periods(result.pit, result.schedule, case.periods)
    ends = [case.periods + 1] if result.schedule is None else range(1, case.periods + 1)
    land = Landform(case, result)
    return [(land.pit(last <= period), last <= period) for period in ends]


def cluster_periods(pit: Pit, schedule: pl.DataFrame | None, periods: int) -> tuple[np.ndarray, np.ndarray]:
    """When each of the pit's clusters starts and is finished; one past the last period stands for never."""
    if schedule is None:
        return np.full(len(pit.clusters), periods + 1), np.full(len(pit.clusters), periods + 1)
    spans = schedule.group_by(id="cluster").agg(first=pl.min("period"), last=pl.max("period"), mined=pl.sum("tonnes"))
    spans = pit.clusters.select("id").join(spans, on="id", how="left", maintain_order="left").fill_null(periods + 1)
    tonnes = pit.clusters["tonnes"].to_numpy()
    unfinished = spans["mined"].to_numpy() < tonnes - tolerance(tonnes)
    return spans["first"].to_numpy(), np.where(unfinished, periods + 1, spans["last"].to_numpy())


def _around(mined: np.ndarray, count: int) -> np.ndarray:
    low, high = int(mined.min()), int(mined.max())
    rim = max(2, round(_RIM * (high - low)))
    return np.arange(max(0, low - rim), min(count, high + rim + 1))


def _places(kept: np.ndarray, count: int) -> np.ndarray:
    places = np.full(count, -1, np.int32)
    places[kept] = np.arange(len(kept))
    return places
