"""Slope cones, as few steps that span them."""

import itertools
import math
from dataclasses import replace

import numpy as np

from pithaul.case.block_model import Grid
from pithaul.errors import Fault, InputError

MOST_REACH = 300  # blocks to one side
MOST_STEPS = 20_000  # of one cone
# A centre exactly on the cone covers, though tan(45 degrees) is not exactly 1.
_ON_THE_CONE = 1 + 1e-9
_CURE = "Lower pit.benches, steepen pit.slope and pit.slopes, or use blocks that are wider for their height."

Wall = tuple[tuple[float, float], ...]  # (azimuth, angle), clockwise from north; one pair if it is alike all round
_Step = tuple[int, int, int]


def wall_of(slope: float | dict[str, float]) -> Wall:
    table = {float(azimuth) % 360: angle for azimuth, angle in slope.items()} if isinstance(slope, dict) else {0: slope}
    return tuple(sorted(table.items())) if len(set(table.values())) > 1 else ((0.0, min(table.values())),)


def cone_steps(grid: Grid, walls: list[Wall], benches: int) -> list[np.ndarray]:
    """For each wall, rows of (di, dj, dk) from a cell to those that cover it, less those that others imply.

    A step is left out only if it is the sum of steps that all lead into its own quadrant, and each after the first
    lies in every wall's cone. That walk stays in the box between its ends, and holds whatever rock it meets.
    """
    levels = min(benches, grid.shape[2] - 1)
    flattest = min(angle for wall in walls for _, angle in wall)
    radius = levels * grid.size[2] / math.tan(math.radians(flattest)) * _ON_THE_CONE
    wide, long = (int(min(radius / grid.size[axis], grid.shape[axis] - 1)) for axis in (0, 1))
    if max(wide, long) > MOST_REACH:
        cause = f"a slope of {flattest:g} degrees reaches {max(wide, long):,} blocks sideways in {levels} benches"
        raise InputError(Fault("", f"{cause}, and {MOST_REACH} is the most. {_CURE}"))
    heights = grid.size[2] * np.arange(1, levels + 1)[:, None, None] * _ON_THE_CONE
    di, dj = np.ogrid[: wide + 1, : long + 1]
    steps: list[set[_Step]] = [set() for _ in walls]
    for along, across in itertools.product((1, -1), repeat=2):
        x, y, _ = replace(grid, origin=(0.0, 0.0, 0.0)).centres(along * di, across * dj, di)
        rises = [_rise(wall, x, y) for wall in walls]
        shared = _needed(np.max(rises, axis=0) <= heights, None)
        for found, rise in zip(steps, rises, strict=True):
            own = shared if len(walls) == 1 else _needed(rise <= heights, shared)
            found.update((along * a, across * b, up) for a, b, up in own)
            _check_steps(len(found))
    return [np.array(sorted(found, key=_nearest_first), np.int64).reshape(-1, 3) for found in steps]


def _rise(wall: Wall, east: np.ndarray, north: np.ndarray) -> np.ndarray:
    """How high the wall stands at these offsets from its foot."""
    azimuths, angles = zip(*wall, strict=True)
    angle = np.interp(np.degrees(np.arctan2(east, north)), azimuths, angles, period=360)
    rise: np.ndarray = np.hypot(east, north) * np.tan(np.radians(angle))
    return rise


def _needed(cone: np.ndarray, onward: list[_Step] | None) -> list[_Step]:
    """The cells of a quadrant, by [dk - 1, di, dj], that no lower one leads to by `onward` steps, or by its own."""
    reached = np.zeros_like(cone)
    _, wide, long = cone.shape
    steps: list[_Step] = []
    for level, inside in enumerate(cone):
        for di, dj, dk in steps if onward is None else onward:
            if dk <= level:
                reached[level, di:, dj:] |= reached[level - dk, : wide - di, : long - dj]
        steps += [(di, dj, level + 1) for di, dj in np.argwhere(inside & ~reached[level]).tolist()]
        _check_steps(4 * len(steps))  # there are four quadrants
        reached[level] |= inside
    return steps


def _check_steps(count: int) -> None:
    if count > MOST_STEPS:
        cause = f"the slope is so flat that a block has over {MOST_STEPS:,} others directly covering it."
        raise InputError(Fault("", f"{cause} {_CURE}"))


def _nearest_first(step: _Step) -> tuple[int, int, _Step]:
    return step[2], step[0] ** 2 + step[1] ** 2, step
