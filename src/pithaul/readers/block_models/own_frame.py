"""A Datamine model in its own frame, whose place in the world is repeated in the columns of every row."""

import cmath
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from pithaul.readers.block_models.block_file import BlockFile, refuse
from pithaul.readers.block_models.vocabulary import AXES, name_and_unit

_ORIGINS = (("x0", "y0", "z0"), ("xmorig", "ymorig", "zmorig"))
_TURNS = {f"angle{n}": f"rotaxis{n}" for n in "123"}
_ABOUT_Z = 3


def own_frame(file: BlockFile, names: Mapping[str, str]) -> tuple[dict[str, Any], list[str]]:
    """The keys of `[blocks]` that put such a model in the world, if it is one, and the columns that were understood.

    One point is given twice, in the world and in the model's frame. Files differ in which columns hold which, so the
    one nearer to zero is taken as the model's. Angles run clockwise.
    """
    wanted = {*_ORIGINS[0], *_ORIGINS[1], *_TURNS, *_TURNS.values()}
    headers = {key: h for h in file.headers if (key := name_and_unit(h)[0]) in wanted and h not in names.values()}
    if not names.keys() >= set(AXES) or not any(headers.keys() >= set(origin[:2]) for origin in _ORIGINS):
        return {}, []
    rows = file.sample([*headers.values(), *(names[axis] for axis in AXES)])
    cells = {key: np.unique(rows[h][np.abs(rows[h]) < 1e15]) for key, h in headers.items()}
    if any(len(each) > 1 for each in cells.values()):  # then they belong to blocks, and not to the model
        return {}, []
    said = {key: float(each[0]) for key, each in cells.items() if len(each)}
    turns = {angle: said.get(axis, _ABOUT_Z) for angle, axis in _TURNS.items() if said.get(angle, 0) % 360}
    if tilts := [angle for angle, axis in turns.items() if axis in (1, 2)]:
        cause = f'"{headers[tilts[0]]}" tilts the grid by {said[tilts[0]]:g} degrees, but benches must be level.'
        refuse(file.name, f"{cause} Export it on a grid turned only about z.")
    rotation = (180 - sum(said[angle] for angle, axis in turns.items() if axis == _ABOUT_Z)) % 360 - 180
    own, world = sorted((np.array([said.get(key, 0) for key in keys]) for keys in _ORIGINS), key=np.linalg.norm)
    centres = np.column_stack([rows[names[axis]] for axis in AXES])
    first = np.where(np.abs(centres) < 1e15, centres, 1e15).min(0, initial=1e15)
    in_the_world = np.linalg.norm(first - world) < np.linalg.norm(first - own)
    if in_the_world or not (rotation or (headers.keys() >= {"x0", "angle1"} and world.any())):
        # Without an angle, a lone origin is only the corner of a model that is already in the world.
        doubtful = bool(rotation) and np.linalg.norm(first - own) < 10 * np.linalg.norm(first - world)
        return {}, [] if doubtful or (not in_the_world and "x0" in headers and world.any()) else list(headers.values())
    at = complex(*world[:2]) - complex(*own[:2]) * cmath.rect(1, math.radians(rotation))
    origin = (at.real, at.imag, float(world[2] - own[2]))
    return {"coordinates": "local", "origin": origin, "rotation": rotation}, list(headers.values())
