"""Where the rows lie: the file's coordinates to cells of a grid in metres, whichever way they are given."""

import cmath
import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pithaul.case.block_model import AsGiven, Grid
from pithaul.case.settings import Blocks
from pithaul.case.settings.blocks import METRES
from pithaul.files.block_models.axes import Axis, note_repeats, on_axis, refuse_oversize, typical_centre
from pithaul.files.block_models.bad_rows import BadRows
from pithaul.files.block_models.block_file import refuse
from pithaul.files.block_models.column_names import AXES, SIZES
from pithaul.files.block_models.columns import Column, Columns
from pithaul.files.block_models.spacing import along_x, rotation_of, usual_gap
from pithaul.files.block_models.sub_blocks import note_overlaps, parent_centre
from pithaul.progress import log


@dataclass(frozen=True, eq=False)
class Placed:
    grid: Grid
    axes: tuple[Axis, Axis, Axis]
    fill: np.ndarray | None  # with sub-blocks: the share of its parent's volume that each row fills
    as_given: AsGiven


def place(columns: Columns, names: Mapping[str, str], settings: Blocks, bad: BadRows) -> Placed:
    """Takes the coordinates and sizes out of `columns`."""
    roles, world = columns.roles, "x" in names and settings.coordinates == "centre"
    indexed = "x" not in names or settings.coordinates == "index"
    if indexed and settings.size is None:
        refuse(bad.file, "does not say how large its blocks are. Give blocks.size.")
    if "x" not in names:
        roles.update(_cells_in_order(columns.rows, settings, bad.file))
    sizes = {axis: roles.pop(size) for axis, size in zip(AXES, SIZES, strict=True) if size in roles}
    largest = {axis: max(float(batch.max()) for batch in column) for axis, column in sizes.items()}
    widths = dict(zip(AXES, settings.size, strict=True)) if settings.size else largest
    split = {a: column for a, column in sizes.items() if any((abs(b / widths[a] - 1) > 1e-4).any() for b in column)}
    if split and indexed:
        refuse(bad.file, 'has sub-blocks, which need centres. Name their columns, with blocks.coordinates = "centre".')
    rotation = settings.rotation or 0.0
    if world and settings.rotation is None and (rotation := _rotation(roles, split, widths)):
        log.info("%s: the centres lie on a grid turned %g degrees anticlockwise", bad.file, rotation)
    turn = cmath.rect(1, math.radians(rotation))
    kept = {axis: np.concatenate(roles[axis]) for axis in AXES} if split or (world and rotation) else {}
    origin = settings.origin or (0.0, 0.0, 0.0)
    anchor = origin
    if world and rotation:
        turned = ((x + np.complex128(1j) * y) / turn for x, y in zip(roles["x"], roles["y"], strict=True))
        roles["x"], roles["y"] = map(deque, zip(*((at.real, at.imag) for at in turned), strict=True))
        at = complex(*origin[:2]) / turn
        anchor = (at.real, at.imag, origin[2])

    axes, size = [], []
    for n, axis in enumerate(AXES):
        places = roles.pop(axis)
        width = widths.get(axis) or usual_gap(places, rotated=world and bool(rotation) and axis != "z")
        if width is None and "tonnes" not in roles:
            refuse(bad.file, f"all its blocks have the same {axis}, so their volume is unknown. Give blocks.size.")
        width = width or 1.0
        if axis not in split:
            centre = typical_centre(np.concatenate([b[:: len(places)] for b in places]), 1 if indexed else width)
            cause = f"{axis} is off the grid of {width:g} {settings.length_unit} blocks. Correct the row, or give "
            cause += "blocks.size, blocks.rotation or, for sub-blocks, blocks.columns.dx, dy and dz."
        else:
            centre = anchor[n] if world and settings.origin else parent_centre(places, split[axis], width)
            cause = f"along {axis}, this block does not fit in one parent of {width:g} {settings.length_unit}. "
            cause += "Correct the row, or give the parents' blocks.size and blocks.origin."
        backwards = (axis in settings.descending and not world) or (axis == "z" and settings.depth_below is not None)
        step = (1 if indexed else width) * (-1 if backwards else 1)
        axes.append(on_axis(places, split.get(axis), centre, step, cause, bad))
        size.append(width)
    x, y, z = axes
    refuse_oversize(axes, bad)
    fill = None
    if split:
        fill = np.prod([np.concatenate(column, dtype=float) / widths[axis] for axis, column in split.items()], axis=0)
        note_overlaps((x, y, z), kept, fill, bad)
    else:
        note_repeats(x, y, z, bad)
    bad.raise_if_any()

    east, north, up = (axis.first * width / axis.step for axis, width in zip(axes, size, strict=True))
    at = complex(east, north) * turn
    east, north, up = at.real, at.imag, up + (settings.depth_below or 0)
    if not world:
        rise = -origin[2] if settings.depth_below is not None else origin[2]
        east, north, up = east + origin[0], north + origin[1], up + rise
    unit = METRES[settings.length_unit]
    dx, dy, dz = (width * unit for width in size)
    grid = Grid((east * unit, north * unit, up * unit), (dx, dy, dz), (x.count, y.count, z.count), rotation)
    kept |= {f"d{axis}": _compact(column) for axis, column in sizes.items()}
    return Placed(grid, (x, y, z), fill, _as_given(grid, axes, kept, names, unit))


def _cells_in_order(rows: int, settings: Blocks, file: str) -> dict[str, Column]:
    if settings.shape is None:
        refuse(file, f"has {rows:,} blocks and no coordinates. Give blocks.shape: how many lie along x, y and z.")
    if math.prod(settings.shape) != rows:
        cause = f"has {rows:,} blocks, but a shape of {list(settings.shape)} has {math.prod(settings.shape):,}."
        refuse(file, f"{cause} Check blocks.shape, and that the file is not cut short.")
    way = 1 if settings.fastest == "z" else -1
    cells = np.indices(settings.shape[::way], np.int32).reshape(3, -1)[::way]
    return {axis: deque([along]) for axis, along in zip(AXES, cells, strict=True)}


def _rotation(roles: Mapping[str, Column], split: Mapping[str, Column], widths: Mapping[str, float]) -> float:
    x, y = roles["x"], roles["y"]
    first = x[0] + np.complex128(1j) * y[0]
    spread = np.concatenate(
        [a[:: 8 * len(x)] + np.complex128(1j) * b[:: 8 * len(x)] for a, b in zip(x, y, strict=True)]
    )
    if flat := {axis: split[axis][0] for axis in "xy" if axis in split}:  # only blocks of one size lie in lines
        kinds, kind, counts = np.unique(np.stack(list(flat.values())), axis=1, return_inverse=True, return_counts=True)
        spread = first = first[kind.ravel() == counts.argmax()]
        widths = {**widths, **dict(zip(flat, kinds[:, counts.argmax()], strict=True))}
    rotation = rotation_of(first, spread)
    if rotation and "x" in widths and "y" in widths:
        return along_x(rotation, first, widths["x"], widths["y"])
    return rotation


def _compact(column: Column) -> np.ndarray:
    """Sizes that are all the same take no room."""
    if all((batch == column[0][0]).all() for batch in column):
        return np.broadcast_to(column[0][0], sum(map(len, column)))
    return np.concatenate(column)


def _as_given(
    grid: Grid, axes: list[Axis], kept: dict[str, np.ndarray], names: Mapping[str, str], unit: float
) -> AsGiven:
    by_cell = {}
    if "x" in names and "x" not in kept:
        by_cell = {role: axis.places() for role, axis in zip(AXES, axes, strict=True)}
    elif "x" not in names and grid.rotation:
        centres = grid.centres(*(axis.cells for axis in axes))
        kept = {role: (places / unit).round(6) for role, places in zip(AXES, centres, strict=True)}
    elif "x" not in names:
        centres = grid.centres(*(np.arange(count) for count in grid.shape))
        by_cell = {role: places / unit for role, places in zip(AXES, centres, strict=True)}
    titles = {role: name for role, name in names.items() if not name.isdigit()}
    return AsGiven(*({titles.get(role, role): places for role, places in by.items()} for by in (by_cell, kept)))
