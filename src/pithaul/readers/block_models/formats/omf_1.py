"""Open Mining Format 1: a 60-byte header, zlib-packed arrays, then JSON that says what they are."""

import json
import math
import zlib
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from pithaul.readers.block_models.formats.omf_model import Model, chosen, even, grid_of, named
from pithaul.readers.table import open_bytes

MARK = b"\x84\x83\x82\x81"
_MOST_JSON = 200_000_000


def read_model(path: Path, head: bytes, element: str | None) -> Model:
    objects = json.loads(_part(path, int.from_bytes(head[52:60], "little"), _MOST_JSON))
    project = next(each for each in objects.values() if each["__class__"] == "Project")
    volumes = [objects[uid] for uid in project["elements"] if objects[uid]["__class__"] == "VolumeElement"]
    volume = chosen(volumes, element, path.name)
    geometry = objects[volume["geometry"]]
    size, count = even([geometry[f"tensor_{axis}"] for axis in "uvw"], path.name)
    axes = [geometry.get(f"axis_{axis}") for axis in "uvw"]
    grid = grid_of(size, count, axes, geometry.get("origin", (0, 0, 0)), project.get("origin", (0, 0, 0)), path.name)
    values = {
        str(each["name"]): partial(_column, path, objects, each, math.prod(count))
        for each in (objects[uid] for uid in volume.get("data", ()))
        if each["location"] == "cells" and each["__class__"] in ("ScalarData", "MappedData", "StringData")
    }
    return Model(grid, "z", values)


def _part(path: Path, start: int, most: int) -> bytes:
    with open_bytes(path) as file:
        file.seek(start)
        return file.read(min(most, 1000 * path.stat().st_size))


def _column(path: Path, objects: dict[str, Any], data: dict[str, Any], cells: int) -> pl.Series:
    array = objects[data["array"]]["array"]
    if isinstance(array, dict):
        kind = {"<f8": np.float64, "<i8": np.int64}[array["dtype"]]
        packed = _part(path, array["start"], array["length"])
        array = np.frombuffer(zlib.decompressobj().decompress(packed, 8 * cells + 8), kind)
    legends = [objects[objects[uid]["values"]] for uid in data.get("legends") or ()]
    names: list[str] = next((each["array"] for each in legends if each["__class__"] == "StringArray"), [])
    return named(pl.Series(array), range(len(names)), names)
