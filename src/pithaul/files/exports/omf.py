"""Mined blocks as Open Mining Format 1: a 60-byte header, zlib-packed arrays, then JSON that says what they are."""

import json
import math
import uuid
import zlib
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import polars as pl

from pithaul.files.exports.mined import Mined, mined_by
from pithaul.files.exports.sub_blocks import Boxes
from pithaul.plans.plan import Result

_HEAD = b"\x84\x83\x82\x81" + b"OMF-v0.9.0".ljust(32, b"\0")  # what every file of version 1 says
_COLOUR = [0, 114, 178]


def write(result: Result, path: Path) -> None:
    assert result.case is not None and result.case.settings.blocks is not None
    mined, settings = mined_by(result), result.case.settings
    with path.open("wb") as file:
        file.write(bytes(60))
        store = _Store(file)
        elements = [_volume(store, mined)]
        if mined.sub_blocks:
            elements.append(_centres(store, mined.sub_blocks, mined.clusters))
        units = result.case.settings.blocks.length_unit
        project = store.named("Project", settings.name, elements=elements, units=units, origin=[0.0, 0.0, 0.0])
        start = file.tell()
        file.write(json.dumps(store.objects).encode())
        file.seek(0)
        file.write(_HEAD + uuid.UUID(project).bytes + start.to_bytes(8, "little"))


class _Store:
    """The file's objects, by the ids with which they refer to one another."""

    def __init__(self, file: BinaryIO) -> None:
        self.objects: dict[str, dict[str, Any]] = {}
        self._file = file
        self._dates = dict.fromkeys(("date_created", "date_modified"), f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}")

    def add(self, kind: str, **fields: Any) -> str:
        self.objects[uid := str(uuid.uuid4())] = {"__class__": kind, **self._dates, **fields}
        return uid

    def named(self, kind: str, name: str, **fields: Any) -> str:
        return self.add(kind, name=name, description="", **fields)

    def array(self, values: np.ndarray, kind: str = "ScalarArray") -> str:
        dtype, start = "<f8" if values.dtype.kind == "f" else "<i8", self._file.tell()
        length = self._file.write(zlib.compress(np.ascontiguousarray(values, dtype).data, 1))
        return self.add(kind, array={"start": start, "length": length, "dtype": dtype})


def _volume(store: _Store, mined: Mined) -> str:
    grid = mined.grid
    cos, sin = math.cos(math.radians(grid.rotation)), math.sin(math.radians(grid.rotation))
    geometry = store.add(
        "VolumeGridGeometry",
        origin=np.ravel(grid.centres(*np.full((3, 1), -0.5))).tolist(),
        axis_u=[cos, sin, 0.0],
        axis_v=[-sin, cos, 0.0],
        axis_w=[0.0, 0.0, 1.0],
        **{f"tensor_{axis}": [size] * count for axis, size, count in zip("uvw", grid.size, grid.shape, strict=True)},
    )
    places = np.ravel_multi_index(mined.cells, grid.shape)  # z runs fastest
    data = list(_data(store, mined.table, mined.clusters, "cells", places, math.prod(grid.shape)))
    return store.named(
        "VolumeElement", "scheduled blocks", geometry=geometry, data=data, subtype="volume", color=_COLOUR
    )


def _centres(store: _Store, boxes: Boxes, clusters: list[str]) -> str:
    """Version 1 has no sub-blocked grid, so sub-blocks go beside their parents as points with sizes."""
    table = boxes.table.hstack(pl.DataFrame(boxes.sizes, ["dx", "dy", "dz"], orient="row"))
    geometry = store.add("PointSetGeometry", origin=[0.0] * 3, vertices=store.array(boxes.centres, "Vector3Array"))
    data = list(_data(store, table, clusters, "vertices", np.arange(len(table)), len(table)))
    return store.named("PointSetElement", "sub-blocks", geometry=geometry, data=data, subtype="point", color=_COLOUR)


def _data(
    store: _Store, table: pl.DataFrame, clusters: list[str], location: str, places: np.ndarray, count: int
) -> Iterator[str]:
    """The rows go to `places` among `count`. The rest are not mined, and have no value."""
    for column in table.drop("cluster_number"):
        if column.dtype == pl.String:
            names = clusters if column.name == "cluster" else column.drop_nulls().unique(maintain_order=True).to_list()
            codes = np.full(count, -1, np.int64)
            codes[places] = column.cast(pl.Enum(names)).to_physical().cast(pl.Int64).fill_null(-1).to_numpy()
            legend = store.named("Legend", column.name, values=store.add("StringArray", array=names))
            yield store.named("MappedData", column.name, location=location, array=store.array(codes), legends=[legend])
        else:
            values = np.full(count, np.nan)
            values[places] = column.to_numpy()
            yield store.named("ScalarData", column.name, location=location, array=store.array(values))
