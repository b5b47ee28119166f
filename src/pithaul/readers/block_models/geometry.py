"""Where the rows lie: the file's coordinates to cells of a grid in metres, whichever way they are given."""

import cmath
import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from pithaul.case.block_model import AsGiven, Grid
from pithaul.case.settings import Blocks
from pithaul.case.settings.inputs import METRES
from pithaul.progress import assumed, log
from pithaul.readers.block_models.axes import (
    OFF_GRID,
    Axis,
    is_scattered,
    note_repeats,
    on_axis,
    refuse_oversize,
    typical_centre,
)
from pithaul.readers.block_models.bad_rows import BadRows
from pithaul.readers.block_models.block_file import refuse
from pithaul.readers.block_models.cell_order import cells_in_order
from pithaul.readers.block_models.column_names import AXES, SIZES
from pithaul.readers.block_models.columns import Column, Columns
from pithaul.readers.block_models.octree import find_octree
from pithaul.readers.block_models.spacing import along_x, grain_of, is_blurred, rotation_of, usual_gap
from pithaul.readers.block_models.sub_blocks import note_overlaps, parent_centre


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
        roles.update(cells_in_order(columns, settings, bad.file))
    sizes = {axis: roles.pop(size) for axis, size in zip(AXES, SIZES, strict=True) if size in roles}
    rotation = settings.rotation
    if not (indexed or sizes) and (octree := find_octree(roles, settings)):
        ends = np.cumsum([len(batch) for batch in roles["x"]])[:-1]
        sizes = {axis: deque(np.split(size, ends)) for axis, size in octree.sizes.items()}
        rotation = octree.rotation if rotation is None else rotation
        message = "%s: has no size columns, but its centres are those of an octree: taking sub-blocks %g to %g %s wide"
        assumed(message, bad.file, octree.sizes["x"].min(), octree.sizes["x"].max(), settings.length_unit)
    grains = {axis: 0.0 if indexed else grain_of(roles[axis]) for axis in AXES}
    largest = {axis: max(float(batch.max()) for batch in column) for axis, column in sizes.items()}
    widths = dict(zip(AXES, settings.size, strict=True)) if settings.size else largest
    split = {a: column for a, column in sizes.items() if any((abs(b / widths[a] - 1) > 1e-4).any() for b in column)}
    if split and indexed:
        refuse(bad.file, 'has sub-blocks, which need centres. Name their columns, with blocks.coordinates = "centre".')
    if rotation is None:
        rotation = _rotation(roles, split, widths, max(grains["x"], grains["y"])) if world else 0.0
    if rotation and settings.rotation is None:
        assumed("%s: the centres lie on a grid turned %g degrees anticlockwise", bad.file, rotation)
    turn = cmath.rect(1, math.radians(rotation))
    kept = {axis: np.concatenate(roles[axis]) for axis in AXES} if split or (world and rotation) else {}
    origin = settings.origin or (0.0, 0.0, 0.0)
    anchor = origin
    if world and rotation:
        turned = ((x + np.complex128(1j) * y) / turn for x, y in zip(roles["x"], roles["y"], strict=True))
        roles["x"], roles["y"] = map(deque, zip(*((at.real, at.imag) for at in turned), strict=True))
        at = complex(*origin[:2]) / turn
        anchor = (at.real, at.imag, origin[2])
        if rotation % 90:  # the rounding of both coordinates then bears on each axis
            grains |= dict.fromkeys("xy", math.hypot(grains["x"], grains["y"]))
        elif rotation % 180:
            grains |= {"x": grains["y"], "y": grains["x"]}

    axes, size, blurred, in_parent = [], [], [], {}
    for n, axis in enumerate(AXES):
        places = roles.pop(axis)
        grain, askew = grains[axis], world and bool(rotation % 90) and axis != "z"
        width = widths.get(axis) or usual_gap(places, grain, rotated=askew)
        if width is None and "tonnes" not in roles:
            refuse(bad.file, f"all its blocks have the same {axis}, so their volume is unknown. Give blocks.size.")
        width = width or 1.0
        finest = min(float(batch.min()) for batch in split[axis]) / 2 if axis in split else width
        blur = grain if (grain < width / 4 if askew else is_blurred(finest, grain)) else 0
        if blur > OFF_GRID * width:
            blurred.append(axis)
        if axis not in split:
            sample = np.concatenate([batch[:: len(places)] for batch in places])
            centre = typical_centre(sample, 1 if indexed else width, blur)
            cause = f"{axis} is off the grid of {width:g} {settings.length_unit} blocks. Correct the row, or give "
            cause += "blocks.size, blocks.rotation or, for sub-blocks, blocks.columns.dx, dy and dz."
        else:
            centre = anchor[n] if world and settings.origin else parent_centre(places, split[axis], width, blur)
            cause = f"along {axis}, this block does not fit in one parent of {width:g} {settings.length_unit}. "
            cause += "Correct the row, or give the parents' blocks.size and blocks.origin."
        backwards = (axis in settings.descending and not world) or (axis == "z" and settings.depth_below is not None)
        step = (1 if indexed else width) * (-1 if backwards else 1)
        if axis in split:
            steps, shares = (np.concatenate(places, dtype=float) - centre) / step, np.concatenate(split[axis]) / width
            in_parent[axis] = (steps - np.rint(steps)).astype(np.float32), shares.astype(np.float32)
        axes.append(on_axis(places, split.get(axis), centre, step, blur, cause, bad))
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
    if not widths and is_scattered(x, y, z):
        message = "%s: taken as blocks of %g x %g x %g %s, hardly any lies on another. If they are sub-blocks, "
        log.warning(message + "give blocks.columns.dx, dy and dz", bad.file, *size, settings.length_unit)
    if blurred:
        message = f"{' and '.join(blurred)} came rounded, so each row is taken to be at the nearest block of "
        message += f"{' x '.join(f'{width:g}' for width in size)} {settings.length_unit}"
        if widths.keys() >= set(blurred):
            assumed("%s: %s", bad.file, message)
        else:
            log.warning("%s: %s. Rounding hides the exact size: give blocks.size", bad.file, message)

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
    return Placed(grid, (x, y, z), fill, replace(_as_given(grid, axes, kept, names, unit), in_parent=in_parent))


def _rotation(
    roles: Mapping[str, Column], split: Mapping[str, Column], widths: Mapping[str, float], grain: float
) -> float:
    x, y = roles["x"], roles["y"]
    first = x[0] + np.complex128(1j) * y[0]
    spread = np.concatenate(
        [a[:: 8 * len(x)] + np.complex128(1j) * b[:: 8 * len(x)] for a, b in zip(x, y, strict=True)]
    )
    if flat := {axis: split[axis][0] for axis in "xy" if axis in split}:  # only blocks of one size lie in lines
        kinds, kind, counts = np.unique(np.stack(list(flat.values())), axis=1, return_inverse=True, return_counts=True)
        spread = first = first[kind.ravel() == counts.argmax()]
        widths = {**widths, **dict(zip(flat, kinds[:, counts.argmax()], strict=True))}
    rotation = rotation_of(first, spread, grain)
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
    by_cell, kept = ({titles.get(role, role): places for role, places in by.items()} for by in (by_cell, kept))
    return AsGiven(by_cell, kept)
