"""The ground at the end of each period, with pit and dumps, for the report and for exports.

Places are x + iy, in the mine's coordinates. Period 0 is the start.
"""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.case.limits import tolerance
from pithaul.case.natural_ground import NaturalGround
from pithaul.plans.plan import Result

if TYPE_CHECKING:
    from pithaul.case.dumps import Dump


class Landform:
    def __init__(self, case: Case, result: Result) -> None:
        self.case, self._result = case, result
        self.natural = case.dumps[0].ground if case.dumps else NaturalGround(case.blocks)

    @cached_property
    def tops(self) -> np.ndarray:
        """The height of each of the model's columns before mining, or NaN."""
        assert self.case.blocks is not None
        i, j = np.indices(self.case.blocks.grid.shape[:2])
        x, y, _ = self.case.blocks.grid.centres(i, j, i)
        return self.natural.at(x + 1j * y)

    def shares_dug(self, period: int) -> np.ndarray:
        """Of each of the pit's clusters, by the period's end."""
        pit, schedule = self._result.pit, self._result.schedule
        assert pit is not None and schedule is not None
        sums = schedule.filter(pl.col("period") <= period).group_by(id="cluster").agg(dug=pl.sum("tonnes"))
        dug = pit.clusters.join(sums, on="id", how="left", maintain_order="left")["dug"].fill_null(0).to_numpy()
        tonnes = pit.clusters["tonnes"].to_numpy()
        return np.divide(dug, tonnes, out=1.0 * (dug > 0), where=dug < tonnes - tolerance(tonnes))

    def pit(self, shares: np.ndarray) -> np.ndarray:
        """The height of each column, once these shares of the clusters are dug. Each is lowered evenly."""
        column, cluster, floor, thickness = self._blocks
        share, heights = shares[cluster], self.tops.flatten()
        np.fmin.at(heights, column, np.where(share > 0, floor + (1 - share) * thickness, np.nan))
        return heights.reshape(self.tops.shape)

    def dump(self, dump: "Dump", places: np.ndarray, period: int) -> np.ndarray:
        """The height of a dump, or of the ground where it has not reached."""
        lifts = self._result.lifts
        own = (pl.col("destination") == dump.id) & (pl.col("period") <= period)
        tonnes = 0.0 if lifts is None else float(lifts.filter(own)["tonnes"].sum())
        return dump.surface(places, tonnes) if tonnes else dump.ground_at(places)

    @cached_property
    def _blocks(self) -> tuple[np.ndarray, ...]:
        """The column, cluster, floor and thickness of each block of the pit."""
        model, pit = self.case.blocks, self._result.pit
        assert model is not None and pit is not None
        rows, names = pit.blocks["row"].to_numpy(), pit.blocks["cluster"].cast(pl.String)
        cluster_at = np.full(max(int(rows.max(initial=0)), int(model.row.max(initial=0))) + 1, -1, np.int32)
        cluster_at[rows] = names.cast(pl.Enum(pit.clusters["id"]), strict=False).to_physical().cast(int).fill_null(-1)
        cluster = cluster_at[model.row]
        mined, bench = np.flatnonzero(cluster >= 0), model.grid.size[2]
        column = np.ravel_multi_index((model.i[mined], model.j[mined]), self.tops.shape)
        floor = model.grid.origin[2] + bench * (model.k[mined] - 0.5)
        return column, cluster[mined], floor, np.fmin(self.tops.ravel()[column] - floor, bench).clip(0)
