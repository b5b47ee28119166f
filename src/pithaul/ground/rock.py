"""The clusters as haulage sees them: where each lies, and where its tonnes will go."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pithaul.case.case import Case
from pithaul.case.limits import destination_capacity, destination_total
from pithaul.ground.terrain import Terrain

LEAST_REACH = 30.0  # m from a block's centre to its loading point, or two blocks if that is more (rule 14)


@dataclass(frozen=True, eq=False)
class Rock:
    """An entry for each cluster."""

    terrain: Terrain
    tree: np.ndarray  # from 0
    level: np.ndarray
    at: np.ndarray
    tonnes: np.ndarray
    mix: np.ndarray  # two rows: its shares of ore and of waste
    room: np.ndarray  # two rows: how much of ore and of waste each destination can take in all

    @classmethod
    def of(cls, case: Case, terrain: Terrain) -> "Rock":
        x, y, z, tonnes, ore = (case.clusters[name].to_numpy() for name in ("x", "y", "z", "tonnes", "ore_tonnes"))
        level = np.rint((z - terrain.grid.origin[2]) / terrain.bench).astype(int)
        places, share = case.destinations, ore / np.maximum(tonnes, 1e-9)
        room = np.minimum(destination_capacity(case).sum(axis=0), destination_total(case))
        takes = np.array([places["kind"] == kind for kind in ("plant", "dump")])
        room = np.where(takes | ~takes.any(axis=1, keepdims=True), room, 0).clip(max=tonnes.sum())
        return cls(
            terrain, terrain.tree_of[:-2], level, terrain.place(x, y), tonnes, np.stack([share, 1 - share]), room
        )

    def by_material(self, distance: np.ndarray) -> np.ndarray:
        """From distances by destination and place, those of ore and of waste, if each fills the nearest first."""
        order, means = np.argsort(distance, axis=0), []
        for room, tonnes in zip(self.room, self.mix @ self.tonnes + 1, strict=True):
            taken = np.diff(room[order].cumsum(axis=0).clip(max=tonnes), axis=0, prepend=0)
            hauled = np.where(taken > 0, np.take_along_axis(distance, order, axis=0), 0) * taken
            means.append(hauled.sum(axis=0) / np.maximum(taken.sum(axis=0), 1e-9))
        return np.array(means)

    @cached_property
    def _around(self) -> np.ndarray:
        """Steps in rows and columns to all that may be within reach."""
        rows, columns = (int(self._reach / side + 1) for side in self.terrain.grid.size[1::-1])
        return np.mgrid[-rows : rows + 1, -columns : columns + 1].reshape(2, 1, -1)

    @property
    def _reach(self) -> float:
        return max(2 * min(self.terrain.grid.size[:2]), LEAST_REACH) - 0.05

    def is_near(self, tree: int, level: int, at: np.ndarray) -> np.ndarray:
        """Whether each place is near enough to a block of this tree and bench to load it."""
        terrain = self.terrain
        row, column = np.rint(terrain.in_columns(at)).astype(int)[:, :, None] + self._around
        row, column = row.clip(0, terrain.modelled.shape[0] - 1), column.clip(0, terrain.modelled.shape[1] - 1)
        is_own = np.append((self.tree == tree) & (self.level == level), [False, False])[
            terrain.cluster[level, row, column]
        ]
        return np.asarray((is_own & (abs(terrain.centres(row, column) - at[:, None]) <= self._reach)).any(axis=1))
