"""The cells of a file that lists a whole grid and no coordinates, and which axis runs fastest in it."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pithaul.case.settings import Blocks
from pithaul.progress import assumed, log
from pithaul.readers.block_models.block_file import refuse
from pithaul.readers.block_models.columns import Column, Columns

_FAR_FEWER = 10  # times fewer blocks on air, for the other order to be taken; a real model may have old workings
_FAR_SMOOTHER = 3  # times fewer faces between ore and waste, for the usual order to be doubted


def cells_in_order(columns: Columns, settings: Blocks, file: str) -> dict[str, Column]:
    """Return each row's index along x, y and z."""
    rows, shape = columns.rows, settings.shape
    if shape is None:
        refuse(file, f"has {rows:,} blocks and no coordinates. Give blocks.shape: how many lie along x, y and z.")
    if math.prod(shape) != rows:
        cause = f"has {rows:,} blocks, but a shape of {list(shape)} has {math.prod(shape):,}."
        refuse(file, f"{cause} Check blocks.shape, and that the file is not cut short.")
    fastest: str = settings.fastest or "x"
    if "fastest" not in settings.model_fields_set and "ore" in columns.roles and sorted(shape)[1] > 1:
        fastest = _likeliest(columns.roles, fastest, settings, file)
    way = 1 if fastest == "z" else -1
    cells = np.indices(shape[::way], np.int32).reshape(3, -1)[::way]
    return {axis: deque([along]) for axis, along in zip("xyz", cells, strict=True)}


@dataclass(frozen=True)
class _Lie:
    """How the marked cells lie when they are read in one order."""

    on_air: int  # marked cells just above unmarked ones
    faces: int  # between marked and unmarked cells
    shafts: bool  # whether most unmarked cells are in columns that are empty from top to bottom

    @classmethod
    def of(cls, marked: np.ndarray, fastest: str, settings: Blocks) -> "_Lie":
        cube = marked.reshape(settings.shape or (), order="C" if fastest == "z" else "F")
        if "z" in settings.descending or settings.depth_below is not None:
            cube = cube[..., ::-1]
        empty = np.count_nonzero(~cube.any(2)) * cube.shape[2]
        return cls(
            int(np.count_nonzero(cube[..., 1:] > cube[..., :-1])),
            sum(int(np.count_nonzero(np.diff(cube, axis=axis))) for axis in range(3)),
            bool(2 * empty > cube.size - np.count_nonzero(cube)),
        )


def _likeliest(roles: Mapping[str, Column], usual: str, settings: Blocks, file: str) -> str:
    """Programs disagree on the order and no file states it, but read in the wrong one, rock stands on air."""
    other = "x" if usual == "z" else "z"
    rock = np.concatenate([mass != 0 for mass in roles.get("density") or roles["tonnes"]])
    if not rock.all():
        first, second = (_Lie.of(rock, order, settings) for order in (usual, other))
        fewer = second.on_air * _FAR_FEWER < first.on_air
        why = None
        if fewer and (not second.shafts or second.faces < first.faces):
            why = f"{first.on_air:,} of its blocks would stand on air"
        elif first.shafts and not (second.shafts or second.on_air):
            why = "its air would stand beside the rock, and not lie above it"
        if why:
            message = "%s: taking %s to run fastest, since with %s fastest %s. blocks.fastest can say otherwise"
            assumed(message, file, other, usual, why)
            return other
        doubtful = fewer
    elif doubtful := usual == "z":  # with x fastest, a level seam is smoother when misread, so it would prove nothing
        ore = np.concatenate([share > 0 for share in roles["ore"]])
        doubtful = _Lie.of(ore, other, settings).faces * _FAR_SMOOTHER < _Lie.of(ore, usual, settings).faces
    if doubtful:
        message = "%s: is read with %s running fastest, but looks more like a deposit with %s. Set blocks.fastest"
        log.warning(message, file, usual, other)
    elif usual == "z":
        assumed("%s: taking z to run fastest, as is usual in OMF 1. blocks.fastest can say otherwise", file)
    return usual
