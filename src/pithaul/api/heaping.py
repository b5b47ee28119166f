"""Propose a dump in lifts that holds a pit's waste, for a drafted case."""

import math
from collections.abc import Callable, Mapping

import numpy as np
import polars as pl

from pithaul.case.block_model import BlockModel
from pithaul.readers.drawings.centre_lines import Survey

SHAPE = ("lift_height", "face_angle", "berm", "max_height", "density")
GUESSED = f"The dump's radius, {', '.join(SHAPE[:-1])} and {SHAPE[-1]} are guesses, with which it holds the pit's waste"
GUESSED += " and a fifth more. Empty them to plan it as a point, as `compare` needs."

_SPARE = 1.2
_LOOSE, _REPOSE = 1.9, 37  # t/m3 and degrees, of tipped rock
_HEAP = 0.5  # about a dump's volume over its radius cubed, if it is a quarter as high as that radius
_SMALLEST = 50  # m of radius
_MOST_LIFTS = 4  # since each one slows the search
_TRIES, _BEARINGS = 20, 72
_GAP = 10.0  # m between a toe and the end of its road

Spot = tuple[float, float, float]


def clearance(model: BlockModel) -> float:
    """The metres to leave between the pit's crest, the plant and the dump's toe."""
    return max(100.0, 5 * max(model.grid.size[:2]))


def likely_radius(pit: BlockModel) -> int:
    return max(10 * math.ceil((_needed(pit) / _LOOSE / _HEAP) ** (1 / 3) / 10), _SMALLEST)


def _needed(pit: BlockModel) -> float:
    return _SPARE * float((pit.tonnes - pit.ore_tonnes).clip(0).sum())


def fitted_dump(
    model: BlockModel, pit: BlockModel, given: Mapping[str, float], place: Callable[[float], Spot | None]
) -> dict[str, str]:
    """A dump's cells in `destinations`, or none if it fits nowhere. `place` finds room for a toe of some radius."""
    import shapely

    from pithaul.case.dumps import Dump
    from pithaul.case.natural_ground import NaturalGround

    ground, radius, needed = NaturalGround(model), likely_radius(pit), _needed(pit)
    for _ in range(_TRIES):
        if (spot := place(radius)) is None:
            break
        x, y, z = (round(metres, 2) for metres in spot)
        lift = given.get("lift_height", 10 if radius < 200 else 20 if radius < 500 else 30)
        height = lift * min(max(round(radius / 4 / lift), 1), _MOST_LIFTS)
        shape = dict(zip(SHAPE, (lift, _REPOSE, lift / 2, height, _LOOSE), strict=True)) | dict(given)
        dump = Dump("", shapely.Point(x, y).buffer(radius, 64), radius, **shape, ground=ground, level=z)
        if (holds := float(dump.holds.sum())) >= max(needed, 1):
            sizes = {name: f"{size:g}" for name, size in {"radius": radius, **shape}.items()}
            return {"x": f"{x:.2f}", "y": f"{y:.2f}", "z": f"{z:.2f}"} | sizes
        radius = 10 * math.ceil(radius * min(max(needed / max(holds, 1), 1.1) ** (1 / 3), 1.3) / 10)
    return {}


def beyond_the_road(survey: Survey, pit: BlockModel, end: Spot, others: np.ndarray, radius: float) -> Spot | None:
    """The centre of a toe at a road's end, clear of every road, of the pit, and of `others`: rows of x and y."""
    import shapely

    columns = pl.DataFrame({"i": pit.i, "j": pit.j}).unique().to_numpy().T
    taken = np.concatenate([np.column_stack(pit.grid.centres(columns[0], columns[1], columns[0])[:2]), others])
    at = complex(*end[:2]) + (radius + _GAP) * np.exp(2j * math.pi * np.arange(_BEARINGS) / _BEARINGS)
    centres, roads = shapely.points(at.real, at.imag), shapely.multilinestrings(survey.segments[..., :2])
    # A dump is joined to the nearest road, which must be this end.
    fits = shapely.distance(centres, roads) > radius + _GAP - 0.1
    room = shapely.distance(centres, shapely.multipoints(taken)) * fits
    best = at[room.argmax()]
    return (best.real, best.imag, end[2]) if room.max() >= radius + clearance(pit) else None
