"""Place a block file's rows in the cells of a grid, in metres.

Rows may give centres in the world, indices, or nothing but their order. A Datamine model may give centres in its own
frame, and repeat that frame's place in the world in the columns of every row.
"""

import cmath
import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pithaul.case.block_model import AsGiven, Grid
from pithaul.case.settings import Blocks
from pithaul.case.settings.inputs import METRES
from pithaul.progress import assumed, log
from pithaul.readers.block_models.axes import (
    OFF_GRID,
    Axis,
    along_x,
    grain_of,
    is_blurred,
    is_scattered,
    note_repeats,
    on_axis,
    refuse_oversize,
    rotation_of,
    typical_centre,
    usual_gap,
)
from pithaul.readers.block_models.block_file import BadRows, BlockFile, refuse
from pithaul.readers.block_models.column_names import AXES, SIZES, name_and_unit
from pithaul.readers.block_models.columns import BatchedColumn, Columns
from pithaul.readers.block_models.sub_blocks import find_octree, note_overlaps, parent_centre
from pithaul.readers.table.raw import LARGEST_NUMBER

_FAR_FEWER = 10  # times fewer blocks on air, for the other order to be taken; a real model may have old workings
_FAR_SMOOTHER = 3  # times fewer faces between ore and waste, for the usual order to be doubted

_ORIGINS = (("x0", "y0", "z0"), ("xmorig", "ymorig", "zmorig"))
_TURNS = {f"angle{n}": f"rotaxis{n}" for n in "123"}
_ABOUT_Z = 3  # Datamine's number for the z axis


@dataclass(frozen=True, eq=False)
class Placed:
    grid: Grid
    axes: tuple[Axis, Axis, Axis]
    fill: np.ndarray | None  # with sub-blocks: the share of its parent's volume that each row fills
    as_given: AsGiven


def place(columns: Columns, names: Mapping[str, str], settings: Blocks, bad: BadRows) -> Placed:
    """Fit a grid to the rows, and return it with each row's cell. Takes the coordinates and sizes out of `columns`."""
    roles, world = columns.roles, "x" in names and settings.coordinates == "centre"
    indexed = "x" not in names or settings.coordinates == "index"
    if indexed and settings.size is None:
        refuse(bad.file, "does not say how large its blocks are. Give blocks.size.")
    if "x" not in names:
        roles.update(_cells_in_order(columns, settings, bad.file))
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
    roles: Mapping[str, BatchedColumn], split: Mapping[str, BatchedColumn], widths: Mapping[str, float], grain: float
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


def _compact(column: BatchedColumn) -> np.ndarray:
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


def _cells_in_order(columns: Columns, settings: Blocks, file: str) -> dict[str, BatchedColumn]:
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
class _Arrangement:
    """How the marked cells lie when they are read in one order."""

    on_air: int  # marked cells just above unmarked ones
    faces: int  # between marked and unmarked cells
    shafts: bool  # whether most unmarked cells are in columns that are empty from top to bottom

    @classmethod
    def of(cls, marked: np.ndarray, fastest: str, settings: Blocks) -> "_Arrangement":
        cube = marked.reshape(settings.shape or (), order="C" if fastest == "z" else "F")
        if "z" in settings.descending or settings.depth_below is not None:
            cube = cube[..., ::-1]
        empty = np.count_nonzero(~cube.any(2)) * cube.shape[2]
        return cls(
            int(np.count_nonzero(cube[..., 1:] > cube[..., :-1])),
            sum(int(np.count_nonzero(np.diff(cube, axis=axis))) for axis in range(3)),
            bool(2 * empty > cube.size - np.count_nonzero(cube)),
        )


def _likeliest(roles: Mapping[str, BatchedColumn], usual: str, settings: Blocks, file: str) -> str:
    """Programs disagree on the order and no file states it, but read in the wrong one, rock stands on air."""
    other = "x" if usual == "z" else "z"
    rock = np.concatenate([mass != 0 for mass in roles.get("density") or roles["tonnes"]])
    if not rock.all():
        first, second = (_Arrangement.of(rock, order, settings) for order in (usual, other))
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
        doubtful = (
            _Arrangement.of(ore, other, settings).faces * _FAR_SMOOTHER < _Arrangement.of(ore, usual, settings).faces
        )
    if doubtful:
        message = "%s: is read with %s running fastest, but looks more like a deposit with %s. Set blocks.fastest"
        log.warning(message, file, usual, other)
    elif usual == "z":
        assumed("%s: taking z to run fastest, as is usual in OMF 1. blocks.fastest can say otherwise", file)
    return usual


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
    cells = {key: np.unique(rows[h][np.abs(rows[h]) < LARGEST_NUMBER]) for key, h in headers.items()}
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
    first = np.where(np.abs(centres) < LARGEST_NUMBER, centres, LARGEST_NUMBER).min(0, initial=LARGEST_NUMBER)
    in_the_world = np.linalg.norm(first - world) < np.linalg.norm(first - own)
    if in_the_world or not (rotation or (headers.keys() >= {"x0", "angle1"} and world.any())):
        # Without an angle, a lone origin is only the corner of a model that is already in the world.
        doubtful = bool(rotation) and np.linalg.norm(first - own) < 10 * np.linalg.norm(first - world)
        return {}, [] if doubtful or (not in_the_world and "x0" in headers and world.any()) else list(headers.values())
    at = complex(*world[:2]) - complex(*own[:2]) * cmath.rect(1, math.radians(rotation))
    origin = (at.real, at.imag, float(world[2] - own[2]))
    return {"coordinates": "local", "origin": origin, "rotation": rotation}, list(headers.values())
