"""Surfaces in OBJ, STL, PLY, OMF and Surpac's files."""

import gzip
import io
import json
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import polars as pl

from pithaul.readers.block_models.omf import MARK_1, MOST_JSON, Json, bytes_at, elements, explained, member
from pithaul.readers.table import Source, read_bytes
from pithaul.readers.table.encoding import decoded
from pithaul.readers.topography.triangles import Layers, Mesh, chosen, joined, of_grid, of_lines

_Surfaces = list[tuple[str, Callable[[], Mesh]]]  # each is unpacked only if it is wanted


def read_mesh(source: Source, layers: Layers) -> Mesh:
    import trimesh

    data, kind = read_bytes(source.path), source.path.suffix.lower()[1:]
    if kind == "obj":
        data = decoded(data, source.name).replace("\t", " ").encode()
    try:
        mesh = trimesh.load_mesh(io.BytesIO(data), kind, process=False, skip_materials=True)
        return np.array(mesh.vertices, float).reshape(-1, 3), np.array(mesh.faces, int).reshape(-1, 3)
    except Exception as error:  # the library has no error of its own
        raise source.error(f"is cut off, damaged or not {kind.upper()}. Export it again.") from error


def read_omf(source: Source, layers: Layers) -> Mesh:
    with explained(source.path):
        head = bytes_at(source.path, 0, 60)
        surfaces = _omf_1(source.path, head) if head.startswith(MARK_1) else _omf_2(source.path)
        if not (names := [name for name, _ in surfaces]):
            raise source.error("holds no surface. Export the topography as one.")
        if not layers and len(names) > 1:
            raise source.error(f"its surfaces are {', '.join(names)}. Name one in blocks.topography_layers.")
        wanted = chosen(source, names, layers or names)
        return joined([read() for name, read in surfaces if name in wanted])


def _origin(holder: Json) -> np.ndarray:
    return np.array(holder.get("origin", (0, 0, 0)), float)


def _draped(widths: list[np.ndarray], axes: list[Json | None], heights: np.ndarray | None, corner: np.ndarray) -> Mesh:
    """A grid surface, whose heights run along u first."""
    u, v = (np.append(0, np.cumsum(along)) for along in widths)
    along_u, along_v = (np.array(axis or np.eye(3)[n], float) for n, axis in enumerate(axes))
    points = corner + u[:, None] * along_u + v[:, None, None] * along_v
    if heights is not None:
        points += heights.reshape(len(v), len(u), 1) * np.cross(along_u, along_v)
    return of_grid(points)


def _omf_1(path: Path, head: bytes) -> _Surfaces:
    def array(uid: str) -> np.ndarray:
        about = objects[uid]["array"]
        packed = bytes_at(path, about["start"], about["length"])
        return np.frombuffer(zlib.decompressobj().decompress(packed, 1 << 31), about["dtype"])

    def mesh(shape: Json) -> Mesh:
        shift = _origin(shape) + _origin(project)
        if "triangles" in shape:
            return array(shape["vertices"]).reshape(-1, 3) + shift, array(shape["triangles"]).reshape(-1, 3)
        heights = array(shape["offset_w"]) if shape.get("offset_w") else None
        return _draped([shape[f"tensor_{a}"] for a in "uv"], [shape.get(f"axis_{a}") for a in "uv"], heights, shift)

    objects = json.loads(bytes_at(path, int.from_bytes(head[52:60], "little"), MOST_JSON))
    project = next(each for each in objects.values() if each["__class__"] == "Project")
    surfaces = (objects[uid] for uid in project["elements"] if objects[uid]["__class__"] == "SurfaceElement")
    return [(each["name"], partial(mesh, objects[each["geometry"]])) for each in surfaces]


def _omf_2(path: Path) -> _Surfaces:
    def array(about: Json) -> np.ndarray:
        if "filename" in about:
            return pl.read_parquet(member(path, about["filename"])).to_numpy()
        kind = np.dtype(about["data_type"].removesuffix("Array").lower()).newbyteorder("<")
        return np.frombuffer(member(path, about["array"]), kind).reshape(about["shape"])

    def mesh(shape: Json) -> Mesh:
        frame, grid = shape.get("orient", shape), shape.get("grid")
        shift = _origin(frame) + _origin(project) + shape.get("corner", 0)
        if "triangles" in shape:
            return array(shape["vertices"]) + shift, array(shape["triangles"])
        if grid is None:
            widths = [shape[f"tensor_{axis}"] for axis in "uv"]
        elif grid["type"] == "Regular":
            widths = [np.full(count, size) for count, size in zip(grid["count"], grid["size"], strict=True)]
        else:
            widths = [array(grid[axis]) for axis in "uv"]
        heights = shape.get("heights") or shape.get("offset_w")
        axes = [frame.get(axis) or frame.get(f"axis_{axis}") for axis in "uv"]
        return _draped(widths, axes, array(heights) if heights else None, shift)

    with ZipFile(path) as archive:
        if "project.json" in archive.namelist():
            project = json.loads(member(path, "project.json"))
        else:
            with archive.open("index.json.gz") as packed, gzip.open(packed) as index:
                project = json.loads(index.read(MOST_JSON))
    shapes = ((each["name"], each.get("geometry", each)) for each in elements(project))
    return [
        (name, partial(mesh, shape))
        for name, shape in shapes
        if "surface" in shape.get("type", shape.get("schema", "")).lower()
    ]


def strings_of(dtm: Path) -> Path:
    """The string file that holds a DTM's points: that of the same name, or else the one that its first line names."""
    named = read_bytes(dtm)[:500].decode("utf-8-sig", "replace").split(",")[0].replace("\\", "/").rpartition("/")[2]
    for name in (f"{dtm.stem}.str", named.strip()):
        if found := [path for path in dtm.parent.iterdir() if path.name.casefold() == name.casefold()]:
            return found[0]
    raise Source(dtm).error(f"its points are in {dtm.stem}.str, which is not beside it. Copy that file too.")


def _records(source: Source) -> tuple[pl.Series, np.ndarray]:
    """The lines of a Surpac file after its header, and the first four fields of each as numbers."""
    text = decoded(read_bytes(source.path), source.name).rstrip("\0\x1a \t\r\n,")
    if "\0" in text or not text.upper().endswith("END"):
        raise source.error("is binary or cut off: it does not close with END. Save it from Surpac as text.")
    lines = pl.Series(text.splitlines()[1:], dtype=pl.String)
    fields = lines.str.split_exact(",", 3).struct.unnest()
    return lines, fields.select(pl.all().str.strip_chars().cast(pl.Float64, strict=False)).to_numpy()


def _string_points(source: Source) -> tuple[np.ndarray, np.ndarray]:
    """The string number and the x, y and z of each record, from the axis record on."""
    lines, records = _records(source)
    filled = (lines.str.strip_chars() != "").to_numpy()
    if (bad := np.isnan(records).any(axis=1) & (records[:, 0] != 0) & filled).any():
        raise source.error("is not a string number, northing, easting and height. Correct it.", int(bad.argmax()) + 2)
    return records[filled, 0].astype(int), records[filled][:, [2, 1, 3]]


def read_dtm(source: Source, layers: Layers) -> Mesh:
    lines, records = _records(source)
    strings, points = _string_points(beside := Source(strings_of(source.path)))
    listed = lines.str.contains(r"^\s*0*[1-9]").to_numpy()
    rows, corners = np.flatnonzero(listed), np.nan_to_num(records[listed, 1:]).clip(0, len(points)).astype(int)
    if (bad := (np.append(strings, 0)[corners] == 0).any(axis=1)).any():  # the records that end strings count too
        cause = f"this triangle has a corner that is no point of {beside.name}. Save the two files again, together."
        raise source.error(cause, int(rows[bad.argmax()]) + 2)
    return np.nan_to_num(points), corners


def read_strings(source: Source, layers: Layers) -> Mesh:
    strings, points = _string_points(source)
    starts = np.flatnonzero(np.diff(strings, prepend=-1))
    lines = [(str(n), line) for n, line in zip(strings[starts], np.split(points, starts[1:]), strict=False) if n]
    if not (names := {name for name, _ in lines}):
        raise source.error("has no strings. Export the surface again.")
    wanted = chosen(source, names, layers) if layers else names
    return of_lines(source, [line for name, line in lines if name in wanted])
