"""Open Mining Format 2, which is a zip file in one of two layouts.

The standard's beta has `index.json.gz` and Parquet arrays. The `omf` library's pre-release has `project.json` and
raw arrays. In both, u runs fastest.
"""

import gzip
import json
import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import numpy as np
import polars as pl

from pithaul.readers.block_models.block_file import refuse
from pithaul.readers.block_models.formats.omf_model import Model, Parts, chosen, even, grid_of, named

MARK = b"PK\x03\x04"
_MOST_JSON = 200_000_000
_MOST_BYTES = 1 << 32  # of one array
_OCTREE_LEVELS, _LEVEL_BITS = 8, 4

Json = dict[str, Any]


def read_model(path: Path, element: str | None) -> Model:
    with ZipFile(path) as archive:
        if "project.json" in archive.namelist():
            return _pre_release(path, json.loads(_member(path, "project.json")), element)
        with archive.open("index.json.gz") as packed, gzip.open(packed) as index:
            return _beta(path, json.loads(index.read(_MOST_JSON)), element)


def _member(path: Path, name: str) -> bytes:
    with ZipFile(path) as archive:
        if archive.getinfo(name).file_size > _MOST_BYTES:
            refuse(path.name, "holds an array of more than 4 GB. Export larger blocks, or only the pit's area.")
        return archive.read(name)


def _elements(holder: Json) -> Iterator[Json]:
    """Those within composites too."""
    for element in holder.get("elements", ()):
        yield element
        yield from _elements(element.get("geometry", element))


def _beta(path: Path, project: Json, name: str | None) -> Model:
    def table(array: Json) -> pl.DataFrame:
        return pl.read_parquet(_member(path, array["filename"]))

    def column(data: Json) -> pl.Series:
        names = table(data["names"]).to_series().to_list() if data["type"] == "Category" else []
        return named(table(data["values"]).to_series(), range(len(names)), names)

    element = chosen([each for each in _elements(project) if each["geometry"]["type"] == "BlockModel"], name, path.name)
    geometry = element["geometry"]
    cells, orient = geometry["grid"], geometry.get("orient", {})
    if cells["type"] == "Regular":
        size, count = cells["size"], cells["count"]
    else:
        size, count = even([table(cells[axis]).to_numpy() for axis in "uvw"], path.name)
    corner, shift = orient.get("origin", (0, 0, 0)), project.get("origin", (0, 0, 0))
    grid = grid_of(size, count, [orient.get(axis) for axis in "uvw"], corner, shift, path.name)
    of_parents, of_parts = (
        {
            str(each["name"]): partial(column, each["data"])
            for each in element.get("attributes", ())
            if each["location"] == location and each["data"]["type"] in ("Number", "Category", "Text", "Boolean")
        }
        for location in ("Primitives", "Subblocks")
    )
    if not (split := geometry.get("subblocks")):
        return Model(grid, "x", of_parents)
    rows = table(split["subblocks"])
    parent, low, high = (
        rows.select(f"{what}_{axis}" for axis in "uvw").to_numpy() for what in ("parent", "corner_min", "corner_max")
    )
    whole = np.array(split.get("count", 1), float)  # free-form corners are shares already
    row = np.ravel_multi_index(tuple(parent.T), grid["shape"], order="F")
    return Model(grid, "x", of_parents, Parts(parent, low / whole, high / whole), of_parts, row)


def _pre_release(path: Path, project: Json, name: str | None) -> Model:
    def array(about: Json) -> np.ndarray:
        data, kind = _member(path, about["array"]), about["data_type"].removesuffix("Array").lower()
        if kind == "boolean":
            return np.unpackbits(np.frombuffer(data, np.uint8))[: math.prod(about["shape"])]
        return np.frombuffer(data, np.dtype(kind).newbyteorder("<")).reshape(about["shape"])

    def column(attribute: Json) -> pl.Series:
        if attribute["schema"].endswith("string"):
            return pl.Series(json.loads(_member(path, attribute["array"]["array"])), dtype=pl.String)
        legend = attribute.get("categories", {})
        return named(pl.Series(array(attribute["array"])), legend.get("indices", []), legend.get("values", []))

    element = chosen([each for each in _elements(project) if "axis_w" in each], name, path.name)
    if "tensor_u" in element:
        size, count = even([element[f"tensor_{axis}"] for axis in "uvw"], path.name)
    else:
        size, count = (element.get(key) or element[f"parent_{key}"] for key in ("block_size", "block_count"))
    corner, shift = element.get("corner", (0, 0, 0)), project.get("origin", (0, 0, 0))
    grid = grid_of(size, count, [element.get(f"axis_{axis}") for axis in "uvw"], corner, shift, path.name)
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
        return Model(grid, "x", of_parents | of_parts)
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
    parts = Parts(np.column_stack(np.unravel_index(cell, count, order="F")), low, low + width)
    return Model(grid, "x", of_parents, parts, of_parts, (np.cumsum(held > 0) - 1)[cell])  # unused parents have no row


def _octree_boxes(curve: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The last bits of each number are its level. The rest are those of its corner's u, v and w, taken in turn."""
    level, corner = curve & (2**_LEVEL_BITS - 1), curve[:, None] >> (_LEVEL_BITS + np.arange(3))
    low = np.sum([(corner >> 3 * bit & 1) << bit for bit in range(_OCTREE_LEVELS)], axis=0)
    return low / 2**_OCTREE_LEVELS, 0.5 ** level[:, None]
