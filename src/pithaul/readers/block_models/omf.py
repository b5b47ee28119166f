"""Read a block model in Open Mining Format, of either version.

Version 1 is a 60-byte header, zlib-packed arrays, then JSON that says what they are. Version 2 is a zip file in one of
two layouts: the standard's beta has `index.json.gz` and Parquet arrays, and the `omf` library's pre-release has
`project.json` and raw arrays. In both of those, u runs fastest.
"""

import gzip
import json
import math
import zlib
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

import numpy as np
import polars as pl

from pithaul.case.settings import Blocks
from pithaul.errors import InputError
from pithaul.readers.block_models.block_file import MOST_BLOCKS, BlockFile, refuse
from pithaul.readers.block_models.column_names import usual
from pithaul.readers.block_models.text_formats import numbers_of
from pithaul.readers.table import Source, match_column, open_bytes
from pithaul.readers.table.raw import LARGEST_NUMBER

MOST_JSON = 200_000_000  # bytes; it is parsed whole

Values = Mapping[str, Callable[[], pl.Series]]  # by name; each is unpacked only if it is wanted

MARK_1 = b"\x84\x83\x82\x81"

_MARK_2 = b"PK\x03\x04"
_MOST_BYTES = 1 << 32  # of one array
_OCTREE_LEVELS, _LEVEL_BITS = 8, 4
Json = dict[str, Any]


@dataclass(frozen=True, eq=False)
class _SubBlocks:
    """Sub-blocks, a row each: the parent's three indices, and two opposite corners as shares of the parent."""

    parent: np.ndarray
    low: np.ndarray
    high: np.ndarray


@dataclass(frozen=True, eq=False)
class _OmfModel:
    grid: dict[str, Any]  # as keys of [blocks]
    fastest: str
    of_parents: Values
    parts: _SubBlocks | None = None
    of_parts: Values = field(default_factory=dict)
    parent_row: np.ndarray | None = None  # for each part, its parent's place in `of_parents`

    def boxes(self) -> dict[str, np.ndarray]:
        """The centre of each part in the world, and its size."""
        assert self.parts is not None
        size, ways = np.array(self.grid["size"]), [-1 if axis in self.grid["descending"] else 1 for axis in "xyz"]
        u, v, w = ((self.parts.parent + (self.parts.low + self.parts.high - 1) / 2) * size * ways).T
        turned = (u + 1j * v) * np.exp(1j * math.radians(self.grid["rotation"]))
        centres = np.column_stack([turned.real, turned.imag, w]) + self.grid["origin"]
        sizes = (self.parts.high - self.parts.low) * size
        return dict(zip(("x", "y", "z", "dx", "dy", "dz"), (*centres.T, *sizes.T), strict=True))

    def column(self, name: str, amounts: Collection[str]) -> pl.Series:
        """A value for each row. A parent's `amounts`, such as its mass, are shared among its parts by volume."""
        if self.parts is None or self.parent_row is None:
            return _of_length(self.of_parents[name](), math.prod(self.grid["shape"]))
        if name in self.of_parts:
            return _of_length(self.of_parts[name](), len(self.parent_row))
        column = self.of_parents[name]().gather(self.parent_row)
        if name not in amounts or not column.dtype.is_numeric():
            return column
        volume = (self.parts.high - self.parts.low).prod(1)
        return column * pl.Series(volume / np.bincount(self.parent_row, volume)[self.parent_row])


def _of_length(column: pl.Series, rows: int) -> pl.Series:
    if len(column) != rows:
        raise ValueError
    return column


def _chosen(models: Sequence[dict[str, Any]], name: str | None, file: str) -> dict[str, Any]:
    """The one block model among a project's, or the one of that name."""
    if not models:
        refuse(file, "holds no block model. Export one.")
    fitting = [model for model in models if name in (None, model["name"])]
    if len(fitting) != 1:
        listed = ", ".join(f'"{model["name"]}"' for model in models)
        refuse(file, f"its block models are {listed}. Name one in blocks.element.")
    return fitting[0]


def _even(tensors: Sequence[Any], file: str) -> tuple[list[float], list[int]]:
    """The size and count of blocks along each axis, from the width of every one."""
    widths = [np.array(tensor, float).ravel() for tensor in tensors]
    if not all(np.isfinite(along).all() for along in widths):
        raise ValueError
    if not all(np.allclose(along, along[0], rtol=1e-4) for along in widths):
        refuse(file, "has blocks of several sizes. Export a regular or a sub-blocked model.")
    return [along[0] for along in widths], [len(along) for along in widths]


def _grid_of(size: Any, count: Any, axes: Sequence[Any], corner: Any, shift: Any, file: str) -> dict[str, Any]:
    """The grid is turned about its corner, which then moves by its own origin and the project's."""
    size, (nx, ny, nz) = np.array(size, float).reshape(3), map(int, count)
    frame = np.array([np.eye(3)[n] if axis is None else axis for n, axis in enumerate(axes)], float).reshape(3, 3)
    corner = np.add(corner, shift, dtype=float).reshape(3)
    if (
        not (np.abs([*corner, *size, *frame.ravel()]) < LARGEST_NUMBER).all()
        or size.min() < 1e-6
        or min(nx, ny, nz) < 1
    ):
        raise ValueError
    if nx * ny * nz > MOST_BLOCKS:
        refuse(file, f"has more than {MOST_BLOCKS:,} blocks. Export larger blocks, or only the pit's area.")
    u, v, w = frame
    if not np.allclose(frame @ frame.T, np.eye(3), atol=1e-3) or np.abs(w[:2]).max() > 1e-4:
        refuse(file, "has a tilted grid, but benches must be level. Export it on a grid turned only about z.")
    return {
        "shape": (nx, ny, nz),
        "size": tuple(size.tolist()),
        "origin": tuple((corner + size / 2 @ frame).tolist()),
        "rotation": round(math.degrees(math.atan2(u[1], u[0])), 12),
        "descending": tuple(axis for axis, way in (("y", np.cross(u, v)[2]), ("z", w[2])) if way < 0),
    }


def _named(codes: pl.Series, known: Sequence[int], names: Sequence[Any]) -> pl.Series:
    """Category codes as their names. A code with no name is empty."""
    if not names:
        return codes
    return codes.cast(pl.Int64).replace_strict(known, list(map(str, names)), default=None, return_dtype=pl.String)


def is_omf(name: str, head: bytes) -> bool:
    return head.startswith(MARK_1) or name.lower().endswith(".omf")


def open_omf(source: Source, head: bytes, settings: Blocks) -> BlockFile:
    """Open an OMF file. A sub-blocked model gets columns of centres and sizes; any other lists its cells in order."""
    path = source.path
    if not head.startswith((MARK_1, _MARK_2)):
        refuse(path.name, "is not OMF, of version 1 or 2. Export it again, or check blocks.format.")
    with explained(path):
        element = settings.element
        model = _read_1(path, head, element) if head.startswith(MARK_1) else _read_2(path, element)
        boxes = model.boxes() if model.parts else {}
    headers = list(dict.fromkeys([*boxes, *model.of_parents, *model.of_parts]))
    amounts = [
        header
        for role in ("tonnes", "value")
        for header in (*usual(role, headers), match_column(headers, getattr(settings.columns, role) or ""))
        if header
    ]

    def column(name: str) -> pl.Series:
        cells = pl.Series(boxes[name]) if name in boxes else model.column(name, amounts)
        if cells.dtype == pl.Float32:  # as its digits show, so that 0.7 is not below a cut-off of 0.7
            cells = cells.cast(pl.String).cast(pl.Float64)
        return cells if cells.dtype == pl.String else cells.cast(pl.Float64).fill_nan(None)

    def batches(numbers: Collection[str], texts: Collection[str]) -> Iterator[pl.DataFrame]:
        with explained(path):
            batch = pl.DataFrame({name: column(name) for name in texts} | {n: numbers_of(column(n)) for n in numbers})
        yield batch

    if boxes:
        return BlockFile(path.name, headers, batches, {key: model.grid[key] for key in ("size", "origin", "rotation")})
    return BlockFile(path.name, headers, batches, model.grid, gridded=True, presumed={"fastest": model.fastest})


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Any part of the JSON may be absent or of another type, and all such faults have one cure."""
    try:
        yield
    except InputError:
        raise
    except (
        *(ValueError, TypeError, LookupError, AttributeError, ArithmeticError, StopIteration, RuntimeError),
        *(OSError, EOFError, zlib.error, BadZipFile, pl.exceptions.PolarsError, pl.exceptions.PanicException),
    ):
        refuse(path.name, "is a damaged OMF file, or is cut short. Export it again.")


def _read_1(path: Path, head: bytes, element: str | None) -> _OmfModel:
    objects = json.loads(bytes_at(path, int.from_bytes(head[52:60], "little"), MOST_JSON))
    project = next(each for each in objects.values() if each["__class__"] == "Project")
    volumes = [objects[uid] for uid in project["elements"] if objects[uid]["__class__"] == "VolumeElement"]
    volume = _chosen(volumes, element, path.name)
    geometry = objects[volume["geometry"]]
    size, count = _even([geometry[f"tensor_{axis}"] for axis in "uvw"], path.name)
    axes = [geometry.get(f"axis_{axis}") for axis in "uvw"]
    grid = _grid_of(size, count, axes, geometry.get("origin", (0, 0, 0)), project.get("origin", (0, 0, 0)), path.name)
    values = {
        str(each["name"]): partial(_column_1, path, objects, each, math.prod(count))
        for each in (objects[uid] for uid in volume.get("data", ()))
        if each["location"] == "cells" and each["__class__"] in ("ScalarData", "MappedData", "StringData")
    }
    return _OmfModel(grid, "z", values)


def bytes_at(path: Path, start: int, most: int) -> bytes:
    with open_bytes(path) as file:
        file.seek(start)
        return file.read(min(most, 1000 * path.stat().st_size))


def _column_1(path: Path, objects: dict[str, Any], data: dict[str, Any], cells: int) -> pl.Series:
    array = objects[data["array"]]["array"]
    if isinstance(array, dict):
        kind = {"<f8": np.float64, "<i8": np.int64}[array["dtype"]]
        packed = bytes_at(path, array["start"], array["length"])
        array = np.frombuffer(zlib.decompressobj().decompress(packed, 8 * cells + 8), kind)
    legends = [objects[objects[uid]["values"]] for uid in data.get("legends") or ()]
    names: list[str] = next((each["array"] for each in legends if each["__class__"] == "StringArray"), [])
    return _named(pl.Series(array), range(len(names)), names)


def _read_2(path: Path, element: str | None) -> _OmfModel:
    with ZipFile(path) as archive:
        if "project.json" in archive.namelist():
            return _pre_release(path, json.loads(member(path, "project.json")), element)
        with archive.open("index.json.gz") as packed, gzip.open(packed) as index:
            return _beta(path, json.loads(index.read(MOST_JSON)), element)


def member(path: Path, name: str) -> bytes:
    with ZipFile(path) as archive:
        if archive.getinfo(name).file_size > _MOST_BYTES:
            refuse(path.name, "holds an array of more than 4 GB. Export larger blocks, or only the pit's area.")
        return archive.read(name)


def elements(holder: Json) -> Iterator[Json]:
    """Those within composites too."""
    for element in holder.get("elements", ()):
        yield element
        yield from elements(element.get("geometry", element))


def _beta(path: Path, project: Json, name: str | None) -> _OmfModel:
    def table(array: Json) -> pl.DataFrame:
        return pl.read_parquet(member(path, array["filename"]))

    def column(data: Json) -> pl.Series:
        names = table(data["names"]).to_series().to_list() if data["type"] == "Category" else []
        return _named(table(data["values"]).to_series(), range(len(names)), names)

    element = _chosen([each for each in elements(project) if each["geometry"]["type"] == "BlockModel"], name, path.name)
    geometry = element["geometry"]
    cells, orient = geometry["grid"], geometry.get("orient", {})
    if cells["type"] == "Regular":
        size, count = cells["size"], cells["count"]
    else:
        size, count = _even([table(cells[axis]).to_numpy() for axis in "uvw"], path.name)
    corner, shift = orient.get("origin", (0, 0, 0)), project.get("origin", (0, 0, 0))
    grid = _grid_of(size, count, [orient.get(axis) for axis in "uvw"], corner, shift, path.name)
    of_parents, of_parts = (
        {
            str(each["name"]): partial(column, each["data"])
            for each in element.get("attributes", ())
            if each["location"] == location and each["data"]["type"] in ("Number", "Category", "Text", "Boolean")
        }
        for location in ("Primitives", "Subblocks")
    )
    if not (split := geometry.get("subblocks")):
        return _OmfModel(grid, "x", of_parents)
    rows = table(split["subblocks"])
    parent, low, high = (
        rows.select(f"{what}_{axis}" for axis in "uvw").to_numpy() for what in ("parent", "corner_min", "corner_max")
    )
    whole = np.array(split.get("count", 1), float)  # free-form corners are shares already
    row = np.ravel_multi_index(tuple(parent.T), grid["shape"], order="F")
    return _OmfModel(grid, "x", of_parents, _SubBlocks(parent, low / whole, high / whole), of_parts, row)


def _pre_release(path: Path, project: Json, name: str | None) -> _OmfModel:
    def array(about: Json) -> np.ndarray:
        data, kind = member(path, about["array"]), about["data_type"].removesuffix("Array").lower()
        if kind == "boolean":
            return np.unpackbits(np.frombuffer(data, np.uint8))[: math.prod(about["shape"])]
        return np.frombuffer(data, np.dtype(kind).newbyteorder("<")).reshape(about["shape"])

    def column(attribute: Json) -> pl.Series:
        if attribute["schema"].endswith("string"):
            return pl.Series(json.loads(member(path, attribute["array"]["array"])), dtype=pl.String)
        legend = attribute.get("categories", {})
        return _named(pl.Series(array(attribute["array"])), legend.get("indices", []), legend.get("values", []))

    element = _chosen([each for each in elements(project) if "axis_w" in each], name, path.name)
    if "tensor_u" in element:
        size, count = _even([element[f"tensor_{axis}"] for axis in "uvw"], path.name)
    else:
        size, count = (element.get(key) or element[f"parent_{key}"] for key in ("block_size", "block_count"))
    corner, shift = element.get("corner", (0, 0, 0)), project.get("origin", (0, 0, 0))
    grid = _grid_of(size, count, [element.get(f"axis_{axis}") for axis in "uvw"], corner, shift, path.name)
    of_parents, of_parts = (
        {
            str(each["name"]): partial(column, each)
            for each in element.get("attributes", ())
            if each["location"] in locations and each["schema"].endswith(("numeric", "category", "string"))
        }
        for locations in (("cells", "parent_blocks"), ("sub_blocks",))
    )
    held = array(element["cbc"]).astype(np.int64) if "cbc" in element else np.ones(1, np.int64)  # parts in each parent
    if (held == 1).all() and "sub_block_sizes" not in element and "zoc" not in element:
        return _OmfModel(grid, "x", of_parents | of_parts)
    if len(held) != math.prod(count) or held.sum() > _MOST_BYTES // 8:
        raise ValueError
    cell = np.repeat(np.arange(len(held)), held)
    if "zoc" in element:
        low, width = _octree_boxes(array(element["zoc"]).astype(np.int64))
    elif "sub_block_sizes" in element:
        low, width = array(element["sub_block_corners"]), array(element["sub_block_sizes"])
    else:
        shape = element.get("sub_block_count", (1, 1, 1))
        width = np.where(held[cell, None] > 1, 1 / np.array(shape), 1)
        within = np.arange(len(cell)) - (np.cumsum(held) - held)[cell]
        low = np.column_stack(np.unravel_index(within, shape, order="F")) * width
    parts = _SubBlocks(np.column_stack(np.unravel_index(cell, count, order="F")), low, low + width)
    return _OmfModel(
        grid, "x", of_parents, parts, of_parts, (np.cumsum(held > 0) - 1)[cell]
    )  # unused parents have no row


def _octree_boxes(curve: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The last bits of each number are its level. The rest are those of its corner's u, v and w, taken in turn."""
    level, corner = curve & (2**_LEVEL_BITS - 1), curve[:, None] >> (_LEVEL_BITS + np.arange(3))
    low = np.sum([(corner >> 3 * bit & 1) << bit for bit in range(_OCTREE_LEVELS)], axis=0)
    return low / 2**_OCTREE_LEVELS, 0.5 ** level[:, None]
