"""Open Mining Format 1: a 60-byte header, zlib-packed arrays, then JSON that says what they are."""

import json
import math
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from pithaul.case.settings import Blocks
from pithaul.errors import InputError
from pithaul.files.block_models.block_file import MOST_BLOCKS, BlockFile, refuse
from pithaul.files.block_models.formats.words import numbers_of
from pithaul.files.table import Source, open_bytes

_MARK = b"\x84\x83\x82\x81"
_MOST_JSON = 200_000_000


def fits(name: str, head: bytes) -> bool:
    return head.startswith(_MARK) or name.lower().endswith(".omf")


def open_file(source: Source, head: bytes, settings: Blocks) -> BlockFile:
    path = source.path
    if not head.startswith(_MARK):
        refuse(path.name, "is not OMF version 1, the one that is read. Export as that, or as CSV.")
    with _explained(path):
        objects = json.loads(_part(path, int.from_bytes(head[52:60], "little"), _MOST_JSON))
        project = next(each for each in objects.values() if each["__class__"] == "Project")
        volume = _chosen([objects[uid] for uid in project["elements"]], settings.element, path.name)
        stated = _grid(objects[volume["geometry"]], project.get("origin", (0, 0, 0)), path.name)
        data = {
            str(each["name"]): each
            for each in (objects[uid] for uid in volume.get("data", ()))
            if each["location"] == "cells" and each["__class__"] in ("ScalarData", "MappedData", "StringData")
        }
    cells = math.prod(stated["shape"])

    def batches(numbers: Collection[str], texts: Collection[str]) -> Iterator[pl.DataFrame]:
        with _explained(path):
            columns = {name: _column(path, objects, data[name], cells) for name in (*numbers, *texts)}
            batch = pl.DataFrame(columns | {name: numbers_of(columns[name]) for name in numbers})
        yield batch

    return BlockFile(path.name, list(data), batches, stated, gridded=True)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    """Any part of the JSON may be absent or of another type, and all such faults have one cure."""
    try:
        yield
    except InputError:
        raise
    except (
        *(ValueError, TypeError, LookupError, AttributeError, ArithmeticError, StopIteration, RecursionError),
        *(OSError, EOFError, zlib.error, pl.exceptions.PolarsError),
    ):
        refuse(path.name, "is a damaged OMF file, or is cut short. Export it again.")


def _part(path: Path, start: int, most: int) -> bytes:
    with open_bytes(path) as file:
        file.seek(start)
        return file.read(min(most, 1000 * path.stat().st_size))


def _chosen(elements: list[dict[str, Any]], name: str | None, file: str) -> dict[str, Any]:
    volumes = [element for element in elements if element["__class__"] == "VolumeElement"]
    if not volumes:
        refuse(file, "holds no block model. Export one.")
    fitting = [volume for volume in volumes if name in (None, volume["name"])]
    if len(fitting) != 1:
        listed = ", ".join(f'"{volume["name"]}"' for volume in volumes)
        refuse(file, f"its block models are {listed}. Name one in blocks.element.")
    return fitting[0]


def _grid(geometry: dict[str, Any], shift: Any, file: str) -> dict[str, Any]:
    """The grid is turned about its corner, which then moves by its own origin and the project's."""
    widths = [np.array(geometry[f"tensor_{axis}"], float).ravel() for axis in "uvw"]
    axes = np.array([geometry.get(f"axis_{axis}", np.eye(3)[n]) for n, axis in enumerate("uvw")], float).reshape(3, 3)
    corner = np.add(geometry.get("origin", (0, 0, 0)), shift, dtype=float).reshape(3)
    size = np.array([along[0] for along in widths])
    if not (np.abs([*corner, *size, *axes.ravel()]) < 1e15).all() or size.min() < 1e-6:
        raise ValueError
    if not all(np.allclose(along, along[0], rtol=1e-4) for along in widths):
        refuse(file, "has blocks of several sizes. Export a regular model, or CSV with each block's size.")
    if math.prod(map(len, widths)) > MOST_BLOCKS:
        refuse(file, f"has more than {MOST_BLOCKS:,} blocks. Export larger blocks, or only the pit's area.")
    u, v, w = axes
    if not np.allclose(axes @ axes.T, np.eye(3), atol=1e-3) or np.abs(w[:2]).max() > 1e-4:
        refuse(file, "has a tilted grid, but benches must be level. Export it on a grid turned only about z.")
    return {
        "shape": tuple(map(len, widths)),
        "size": tuple(size.tolist()),
        "origin": tuple((corner + size / 2 @ axes).tolist()),
        "rotation": math.degrees(math.atan2(u[1], u[0])),
        "descending": tuple(axis for axis, way in (("y", np.cross(u, v)[2]), ("z", w[2])) if way < 0),
        "fastest": "z",
    }


def _column(path: Path, objects: dict[str, Any], data: dict[str, Any], cells: int) -> pl.Series:
    array = objects[data["array"]]["array"]
    if isinstance(array, dict):
        kind = {"<f8": np.float64, "<i8": np.int64}[array["dtype"]]
        packed = _part(path, array["start"], array["length"])
        array = np.frombuffer(zlib.decompressobj().decompress(packed, 8 * cells + 8), kind)
    if len(array) != cells:
        raise ValueError
    column = pl.Series(array)
    if data["__class__"] == "MappedData" and data.get("legends"):
        legends = [objects[objects[uid]["values"]] for uid in data["legends"]]
        if names := next((each["array"] for each in legends if each["__class__"] == "StringArray"), None):
            return column.cast(pl.Int64).replace_strict(range(len(names)), names, default=None, return_dtype=pl.String)
    return column if column.dtype == pl.String else column.cast(pl.Float64).fill_nan(None)
