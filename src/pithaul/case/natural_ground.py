"""The ground before any mining, as far as a case knows it."""

import numpy as np

from pithaul.case.block_model import BlockModel


class NaturalGround:
    """The topography, or else the top of the block model. Places are x + iy, in the mine's coordinates."""

    def __init__(self, model: BlockModel | None) -> None:
        self._model = model
        if model is not None:
            top = np.full(model.grid.shape[:2], -1, np.int32)
            np.maximum.at(top, (model.i, model.j), model.k.astype(top.dtype, copy=False))
            self._tops = np.where(top < 0, np.nan, model.grid.origin[2] + (top + 0.5) * model.grid.size[2])

    def at(self, places: np.ndarray) -> np.ndarray:
        """Its height at each place, or NaN where it is not known."""
        if self._model is None:
            return np.full(places.shape, np.nan)
        i, j = self._model.grid.columns_at(places)
        within = (i >= 0) & (i < self._tops.shape[0]) & (j >= 0) & (j < self._tops.shape[1])
        tops = np.where(within, self._tops[i * within, j * within], np.nan)
        if self._model.topography is None:
            return tops
        surveyed = self._model.topography.at(places)
        return np.where(np.isnan(surveyed), tops, surveyed)

    def near(self, place: complex) -> float:
        """Its height at a place, or else at the nearest where it is known."""
        if not np.isnan(height := self.at(np.array([place]))[0]) or self._model is None:
            return float(height)
        i, j = np.nonzero(~np.isnan(self._tops))
        x, y, _ = self._model.grid.centres(i, j, i)
        centre = (x + 1j * y)[abs(x + 1j * y - place).argmin()]
        apart, height = self._model.topography.nearest(place) if self._model.topography else (np.inf, np.nan)
        return height if apart < abs(centre - place) else float(self.at(np.array([centre]))[0])
