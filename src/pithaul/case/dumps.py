"""A dump that has a shape: the heap that its toe, its face and the ground allow, and what each lift holds (rule 15).

Places are x + iy, in the mine's coordinates.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from pithaul.case.natural_ground import NaturalGround

_ACROSS = 160  # cells of the lattice on which a heap on uneven ground is measured
_AROUND = 240  # points of the toe that its face rises from
_SLICES = 4  # of a lift on level ground, each by Simpson's rule
_LEAST_LIFT = 1.0  # m3


@dataclass(frozen=True, eq=False)
class Dump:
    """Lifts are level, and count from the lowest ground within the toe. Each stands back from the last by the berm."""

    id: str
    toe: shapely.Polygon
    radius: float | None  # of a round one
    lift_height: float
    face_angle: float
    berm: float
    max_height: float
    density: float
    ground: NaturalGround
    level: float  # of the ground where nothing else gives it

    def ground_at(self, places: np.ndarray) -> np.ndarray:
        return np.nan_to_num(self.ground.at(places), nan=self.level)

    def covers(self, places: np.ndarray) -> np.ndarray:
        return shapely.contains_xy(self.toe, places.real, places.imag)

    def foot_towards(self, place: complex) -> tuple[float, float, float]:
        """The x, y and z of the toe where it is nearest to a place."""
        x, y = shapely.shortest_line(self.toe.exterior, shapely.Point(place.real, place.imag)).coords[0]
        return x, y, float(self.ground_at(np.array([complex(x, y)]))[0])

    @cached_property
    def lattice(self) -> np.ndarray:
        """Places in rows and columns, over the toe and a little beyond."""
        west, south, east, north = self.toe.bounds
        steps = (np.arange(-1, _ACROSS + 1) + 0.5) / _ACROSS
        return np.asarray(west + steps * (east - west) + 1j * (south + steps[:, None] * (north - south)))

    @cached_property
    def _rim(self) -> np.ndarray:
        x, y = shapely.get_coordinates(
            shapely.line_interpolate_point(self.toe.boundary, np.arange(_AROUND) / _AROUND, normalized=True)
        ).T
        return np.asarray(x + 1j * y)

    @cached_property
    def _under(self) -> np.ndarray:
        return self.ground_at(np.append(self.lattice[self.covers(self.lattice)], self._rim))

    @cached_property
    def base(self) -> float:
        return float(self._under.min())

    def stands_back(self, height: np.ndarray) -> np.ndarray:
        """How far within the toe the face is, so high above the base."""
        return height / math.tan(math.radians(self.face_angle)) + self.berm * (height // self.lift_height)

    def full_at(self, places: np.ndarray) -> np.ndarray:
        """The height of the finished dump, or of the ground where that is higher."""
        inside, ground = self.covers(places), self.ground_at(places)
        back = np.full(inside.sum(), np.inf)
        for point, start in zip(self._rim, self.stands_back(self.ground_at(self._rim) - self.base), strict=True):
            np.minimum(back, start + abs(places[inside] - point), out=back)
        rise = math.tan(math.radians(self.face_angle))
        whole, rest = np.divmod(back, self.lift_height / rise + self.berm)
        height = whole * self.lift_height + np.minimum(rest * rise, self.lift_height)
        ground[inside] = np.maximum(ground[inside], self.base + np.minimum(height, self.max_height))
        return ground

    @cached_property
    def full(self) -> np.ndarray:
        """`full_at` the lattice."""
        return self.full_at(self.lattice)

    def _depths(self, low: float, high: float) -> np.ndarray:
        return (np.minimum(self.full, high) - np.maximum(self._lattice_ground, low)).clip(0)

    @cached_property
    def _lattice_ground(self) -> np.ndarray:
        return self.ground_at(self.lattice)

    def volume(self, low: float, high: float) -> float:
        """What it holds between two heights within one lift. On level ground that is exact."""
        if np.ptp(self._under):
            cell = self.lattice[1, 1] - self.lattice[0, 0]
            return float(self._depths(low, high).sum() * cell.real * cell.imag)
        heights = np.linspace(low + 1e-9, high - 1e-9, 2 * _SLICES + 1)
        back = self.stands_back(heights - self.base)
        if self.radius is None:
            areas = shapely.area(shapely.buffer(self.toe, -back))
        else:
            areas = math.pi * (self.radius - back).clip(0) ** 2
        return float((areas[:-1:2] + 4 * areas[1::2] + areas[2::2]).mean() / 6 * (high - low))

    @cached_property
    def _lifts(self) -> np.ndarray:
        """Rows of floor, top and volume. One that holds nothing, as under a knoll, is no lift."""
        floors = np.arange(
            self.base, self.full[self.full > self._lattice_ground].max(initial=self.base), self.lift_height
        )
        tops = np.minimum(floors + self.lift_height, self.base + self.max_height)
        lifts = np.column_stack([floors, tops, [self.volume(*span) for span in zip(floors, tops, strict=True)]])
        return lifts[lifts[:, 2] >= _LEAST_LIFT]

    @property
    def tops(self) -> np.ndarray:
        """The height of each lift's top, from which trucks tip."""
        return self._lifts[:, 1]

    @property
    def holds(self) -> np.ndarray:
        """The tonnes of each lift."""
        return self._lifts[:, 2] * self.density

    def middle(self, lift: int) -> complex:
        """A place on a lift, counted from 0: its centre of mass, or the nearest part of its top to that."""
        depths = self._depths(*self._lifts[lift, :2]) + 1e-12 * self.covers(self.lattice)
        centre = complex(np.average(self.lattice, weights=depths))
        filled = depths > 1e-3 * depths.max()
        top = filled & (self.full >= min(self._lifts[lift, 1], self.full[filled].max()) - 1e-6)
        nearest = complex(self.lattice[top][abs(self.lattice[top] - centre).argmin()])
        on_top = abs(nearest - centre) <= abs(self.lattice[1, 1] - self.lattice[0, 0])
        return centre if on_top and self.covers(np.array([centre]))[0] else nearest

    def risen_to(self, tonnes: float) -> float:
        """The level up to which so many tonnes fill it, if each lift rose evenly."""
        lift = int(np.searchsorted(self.holds.cumsum(), tonnes))
        if lift == len(self.holds):
            return float(self.tops.max(initial=self.base))
        heights = np.linspace(self._lifts[lift, 0], self._lifts[lift, 1], 17)
        held = [0, *(self.volume(heights[0], height) * self.density for height in heights[1:])]
        return float(np.interp(tonnes - self.holds[:lift].sum(), held, heights))

    def surface(self, places: np.ndarray, tonnes: float) -> np.ndarray:
        """The height of dump or ground once it has taken so many tonnes."""
        full = self.full if places is self.lattice else self.full_at(places)
        return np.maximum(self.ground_at(places), np.minimum(full, self.risen_to(tonnes)))
