"""Open Mining Format 1 or 2: a surface, or mined blocks as a grid with sub-blocks as points and ramps as lines."""

import json
import math
import uuid
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import polars as pl

from pithaul.plans.plan import Result
from pithaul.writers.exports.mined import Mined, Roads, mined_by
from pithaul.writers.exports.surface import Mesh

_HEAD = b"\x84\x83\x82\x81" + b"OMF-v0.9.0".ljust(32, b"\0")  # what every file of version 1 says
_COLOUR = [0, 114, 178]
_GRID, _POINTS, _LINES = "scheduled blocks", "sub-blocks", "roads"

Json = dict[str, Any]


@dataclass(frozen=True, eq=False)
class _Values:
    name: str
    numbers: np.ndarray
    legend: list[str] | None = None  # for text, of which `numbers` are then the places


def write(result: Result, path: Path, version: int = 1) -> None:
    assert result.case is not None
    mined = mined_by(result)
    (_write_1 if version == 1 else _write_2)(mined, result.case.settings.name, mined.length_unit, path)


def write_surface(mesh: Mesh, path: Path, version: int = 1) -> None:
    (_write_1 if version == 1 else _write_2)(mesh, mesh.name, mesh.unit, path)


def _write_1(content: Mined | Mesh, name: str, unit: str, path: Path) -> None:
    """A 60-byte header, zlib-packed arrays, then JSON objects that refer to one another by id. z runs fastest."""
    objects: dict[str, Json] = {}
    dates = dict.fromkeys(("date_created", "date_modified"), f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}")

    def add(kind: str, **fields: Any) -> str:
        about = {"description": ""} if "name" in fields else {}
        objects[uid := str(uuid.uuid4())] = {"__class__": kind, **dates, **about, **fields}
        return uid

    def array(numbers: np.ndarray, kind: str = "ScalarArray") -> str:
        dtype, start = "<f8" if numbers.dtype.kind == "f" else "<i8", file.tell()
        length = file.write(zlib.compress(np.ascontiguousarray(numbers, dtype).data, 1))
        return add(kind, array={"start": start, "length": length, "dtype": dtype})

    def data(values: _Values, location: str) -> str:
        fields = {"name": values.name, "location": location, "array": array(values.numbers)}
        if values.legend is None:
            return add("ScalarData", **fields)
        legend = add("Legend", name=values.name, values=add("StringArray", array=values.legend))
        return add("MappedData", **fields, legends=[legend])

    def blocks(mined: Mined) -> list[str]:
        geometry = add("VolumeGridGeometry", **_grid(mined, "origin"))
        held = [data(values, "cells") for values in _of_cells(mined, "z")]
        elements = [add("VolumeElement", name=_GRID, geometry=geometry, data=held, subtype="volume", color=_COLOUR)]
        if parts := mined.sub_blocks:
            geometry = add("PointSetGeometry", origin=[0.0] * 3, vertices=array(parts.centres, "Vector3Array"))
            held = [data(values, "vertices") for values in _of_points(mined)]
            points = add("PointSetElement", name=_POINTS, geometry=geometry, data=held, subtype="point", color=_COLOUR)
            elements.append(points)
        if roads := mined.roads:
            vertices, segments = array(roads.points, "Vector3Array"), array(roads.segments, "Int2Array")
            geometry = add("LineSetGeometry", origin=[0.0] * 3, vertices=vertices, segments=segments)
            held = [data(values, "segments") for values in _of_segments(roads)]
            lines = add("LineSetElement", name=_LINES, geometry=geometry, data=held, subtype="line", color=_COLOUR)
            elements.append(lines)
        return elements

    def surface(mesh: Mesh) -> list[str]:
        vertices, triangles = array(mesh.points, "Vector3Array"), array(mesh.faces, "Int3Array")
        geometry = add("SurfaceGeometry", origin=[0.0] * 3, vertices=vertices, triangles=triangles)
        return [add("SurfaceElement", name=name, geometry=geometry, data=[], subtype="surface", color=_COLOUR)]

    with path.open("wb") as file:
        file.write(bytes(60))
        elements = surface(content) if isinstance(content, Mesh) else blocks(content)
        project = add("Project", name=name, elements=elements, units=unit, origin=[0.0, 0.0, 0.0])
        start = file.tell()
        file.write(json.dumps(objects).encode())
        file.seek(0)
        file.write(_HEAD + uuid.UUID(project).bytes + start.to_bytes(8, "little"))


def _write_2(content: Mined | Mesh, name: str, unit: str, path: Path) -> None:
    """A zip file of raw arrays and `project.json`, as the `omf` library reads it. x runs fastest."""

    def thing(schema: str, name: str, **fields: Any) -> Json:
        return {"schema": f"org.omf.v2.{schema}", "name": name, "description": "", "metadata": {}, **fields}

    def array(numbers: np.ndarray) -> Json:
        dtype, kind = ("<f8", "Float64Array") if numbers.dtype.kind == "f" else ("<i8", "Int64Array")
        archive.writestr(uid := str(uuid.uuid4()), np.asarray(numbers, dtype).tobytes())
        about = {"data_type": kind, "shape": numbers.shape, "size": 8 * numbers.size}
        return {"schema": "org.omf.v2.array.numeric", "array": uid, **about}

    def data(values: _Values, location: str) -> Json:
        fields = {"location": location, "array": array(values.numbers)}
        if values.legend is None:
            return thing("attribute.numeric", values.name, **fields)
        legend = thing("colormap.category", values.name, indices=list(range(len(values.legend))), values=values.legend)
        return thing("attribute.category", values.name, **fields, categories=legend)

    def blocks(mined: Mined) -> list[Json]:
        held = [data(values, "cells") for values in _of_cells(mined, "x")]
        elements = [thing("element.blockmodel.tensorgrid", _GRID, attributes=held, **_grid(mined, "corner"))]
        if parts := mined.sub_blocks:
            held = [data(values, "vertices") for values in _of_points(mined)]
            elements.append(thing("element.pointset", _POINTS, attributes=held, vertices=array(parts.centres)))
        if roads := mined.roads:
            held = [data(values, "segments") for values in _of_segments(roads)]
            shape = {"vertices": array(roads.points), "segments": array(roads.segments)}
            elements.append(thing("element.lineset", _LINES, attributes=held, **shape))
        return elements

    def surface(mesh: Mesh) -> list[Json]:
        return [thing("element.surface", name, attributes=[], vertices=array(mesh.points), triangles=array(mesh.faces))]

    with ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        elements = surface(content) if isinstance(content, Mesh) else blocks(content)
        project = thing("project", name, elements=elements, metadata={"units": unit}, version="2.0")
        archive.writestr("project.json", json.dumps(project))


def _grid(mined: Mined, corner: str) -> Json:
    """The versions differ only in what they call the `corner`."""
    grid = mined.grid
    cos, sin = math.cos(math.radians(grid.rotation)), math.sin(math.radians(grid.rotation))
    return {
        corner: np.ravel(grid.centres(*np.full((3, 1), -0.5))).tolist(),
        "axis_u": [cos, sin, 0.0],
        "axis_v": [-sin, cos, 0.0],
        "axis_w": [0.0, 0.0, 1.0],
        **{f"tensor_{axis}": [size] * count for axis, size, count in zip("uvw", grid.size, grid.shape, strict=True)},
    }


def _of_cells(mined: Mined, fastest: str) -> Iterator[_Values]:
    places = np.ravel_multi_index(mined.cells, mined.grid.shape, order="C" if fastest == "z" else "F")
    return _spread(mined.table, mined.clusters, places, math.prod(mined.grid.shape))


def _of_points(mined: Mined) -> Iterator[_Values]:
    assert mined.sub_blocks is not None
    table = mined.sub_blocks.table.hstack(pl.DataFrame(mined.sub_blocks.sizes, ["dx", "dy", "dz"], orient="row"))
    return _spread(table, mined.clusters, np.arange(len(table)), len(table))


def _of_segments(roads: Roads) -> Iterator[_Values]:
    return _spread(roads.table, [], np.arange(len(roads.table)), len(roads.table))


def _spread(table: pl.DataFrame, clusters: list[str], places: np.ndarray, count: int) -> Iterator[_Values]:
    """The rows go to `places` among `count`. The rest are not mined, and have no value."""
    for column in table.drop("cluster_number", strict=False):
        if column.dtype == pl.String:
            names = clusters if column.name == "cluster" else column.drop_nulls().unique(maintain_order=True).to_list()
            codes = np.full(count, -1, np.int64)
            codes[places] = column.cast(pl.Enum(names)).to_physical().cast(pl.Int64).fill_null(-1).to_numpy()
            yield _Values(column.name, codes, names)
        else:
            numbers = np.full(count, np.nan)
            numbers[places] = column.to_numpy()
            yield _Values(column.name, numbers)
