"""A surveyed surface of the ground, and its height at any place."""

from collections.abc import Iterator

import numpy as np

_ON_EDGE = 1e-7  # of a triangle: no place slips between two
_AT_ONCE = 200_000  # pairs of a place and a triangle


class Topography:
    """Triangles in the mine's coordinates, in metres. Where several lie over a place, the highest is the ground."""

    def __init__(self, points: np.ndarray, triangles: np.ndarray) -> None:
        self._plan, self._z = points[:, 0] + 1j * points[:, 1], points[:, 2]
        a, b, c = self._plan[triangles.T]
        self._triangles = triangles[abs(_cross(b - a, c - a)) > 1e-9]  # an upright face covers nothing
        if not len(self):
            raise ValueError("no triangle has any area in plan")
        corners = points[self._triangles.T]
        low, high = corners.min(axis=0), corners.max(axis=0)
        self.low, self.high = low.min(axis=0), high.max(axis=0)  # x, y and z
        # Each square of a lattice lists the triangles whose boxes reach it. Long, thin ones call for larger squares.
        span = (self.high - self.low)[:2]
        self._side = max(float(np.sqrt(span.prod() / len(self))), span.max() / len(self))
        while True:
            first, last = (((end - self.low)[:, :2] / self._side).astype(int) for end in (low, high))
            across = last - first + 1
            if across.prod(axis=1).sum() <= 8 * len(self) + 2_000_000:
                break
            self._side *= 1.5
        self._shape = last.max(axis=0) + 1
        triangle, nth = counted_out(across.prod(axis=1))
        i, j = np.divmod(nth, across[triangle, 1])
        square = (first[triangle, 0] + i) * self._shape[1] + first[triangle, 1] + j
        self._listed = triangle[np.argsort(square, kind="stable")].astype(np.int32)
        self._starts = np.append(0, np.bincount(square, minlength=self._shape.prod()).cumsum())

    def __len__(self) -> int:
        return len(self._triangles)

    def at(self, places: np.ndarray) -> np.ndarray:
        """Its height at each x + iy, or NaN beyond its edge and in its holes."""
        flat, heights = np.ravel(places), np.full(np.size(places), np.nan)
        for place, triangle in self._candidates(flat):
            corners = self._triangles[triangle].T
            a, b, c = self._plan[corners] - flat[place]
            weights = np.array([_cross(b, c), _cross(c, a), _cross(a, b)])
            weights /= weights.sum(axis=0)
            over = (weights >= -_ON_EDGE).all(axis=0)
            np.fmax.at(heights, place[over], (weights[:, over] * self._z[corners[:, over]]).sum(axis=0))
        return heights.reshape(np.shape(places))

    def nearest(self, place: complex) -> tuple[float, float]:
        """How far off its nearest corner is, and that corner's height."""
        corners = self._triangles.ravel()
        best = corners[abs(self._plan - place)[corners].argmin()]
        return float(abs(self._plan[best] - place)), float(self._z[best])

    def _candidates(self, places: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        plan = np.column_stack([places.real, places.imag])
        within = np.flatnonzero(((plan >= self.low[:2]) & (plan <= self.high[:2])).all(axis=1))
        i, j = ((plan[within] - self.low[:2]) / self._side).astype(int).T
        square = i * self._shape[1] + j
        start, count = self._starts[square], self._starts[square + 1] - self._starts[square]
        breaks = np.searchsorted(count.cumsum(), np.arange(_AT_ONCE, count.sum(), _AT_ONCE))
        for part in np.split(np.arange(len(within)), breaks):
            own, nth = counted_out(count[part])
            yield within[part][own], self._listed[start[part][own] + nth]


def counted_out(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each index as often as its count, and beside it 0, 1, 2 and so on."""
    index = np.repeat(np.arange(len(counts)), counts)
    return index, np.arange(len(index)) - (counts.cumsum() - counts)[index]


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a.real * b.imag - a.imag * b.real
