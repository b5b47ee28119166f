"""Mined blocks and any ramps, or a surface, as VTK cells: XML whose arrays are packed by zlib, in base 64."""

import itertools
import zlib
from base64 import b64encode
from pathlib import Path
from typing import BinaryIO
from xml.sax.saxutils import quoteattr

import numpy as np
import polars as pl

from pithaul.case.block_model import Grid
from pithaul.plans.plan import Result
from pithaul.writers.exports.mined import Boxes, Mined, mined_by
from pithaul.writers.exports.surface import Mesh

_HEXAHEDRON, _LINE, _TRIANGLE = 12, 3, 5
_CORNERS = np.array([(i, j, k) for k in (0, 1) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))])  # in VTK's order
_TYPES = {"f8": "Float64", "i4": "Int32", "i8": "Int64", "u1": "UInt8"}
_PIECE = 1 << 20  # bytes that are packed together


def write(result: Result, path: Path) -> None:
    mined = mined_by(result)
    parts = mined.sub_blocks
    points, corners = _shared_corners(mined) if parts is None else _own_corners(parts, mined.grid.rotation)
    table, count = (parts or mined).table, len(corners)
    table = table.with_columns(cluster="cluster_number")  # meshio refuses a file with any array of text
    numbers, segments = list(zip(mined.clusters, itertools.count(1))), np.zeros((0, 2), np.int32)
    if roads := mined.roads:
        segments, points = roads.segments + len(points), np.concatenate([points, roads.points])
        kinds = roads.table["kind"].unique().sort().to_list()
        table = pl.concat([table, roads.table.select("road", kind=pl.col("kind").rank("dense"))], how="diagonal")
        numbers += [(f"kind: {kind}", number) for number, kind in enumerate(kinds, 1)]
        named = roads.table["road", "name"].drop_nulls().unique(maintain_order=True)
        numbers += [(f"road {number}: {name}", number) for number, name in named.rows()]
    index = "<i4" if corners.size + segments.size < 2**31 else "<i8"
    counts = count, len(segments)
    sections = {
        "Points": {"Points": points.astype("<f8", copy=False)},
        "Cells": {
            "connectivity": np.concatenate([corners.ravel(), segments.ravel()], dtype=index),
            "offsets": np.repeat(np.array([8, 2], index), counts).cumsum(dtype=index),
            "types": np.repeat(np.array([_HEXAHEDRON, _LINE], "u1"), counts),
        },
        "CellData": {column.name: _array(column) for column in table},
    }
    _write_sections(sections, numbers, path)


def write_surface(mesh: Mesh, path: Path) -> None:
    count = len(mesh.faces)
    cells = {
        "connectivity": mesh.faces.ravel().astype("<i8"),
        "offsets": 3 * np.arange(1, count + 1, dtype="<i8"),
        "types": np.full(count, _TRIANGLE, "u1"),
    }
    _write_sections({"Points": {"Points": mesh.points}, "Cells": cells}, [], path)


def _write_sections(sections: dict[str, dict[str, np.ndarray]], numbers: list[tuple[str, int]], path: Path) -> None:
    points, cells = sections["Points"]["Points"], sections["Cells"]["types"]
    with path.open("wb") as file:
        file.write(b'<?xml version="1.0"?>\n<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" ')
        file.write(b'header_type="UInt64" compressor="vtkZLibDataCompressor">\n<UnstructuredGrid>\n<FieldData>\n')
        for name, number in numbers:
            _put(file, name, np.array([number], "<i4"), ' NumberOfTuples="1"')
        file.write(f'</FieldData>\n<Piece NumberOfPoints="{len(points)}" NumberOfCells="{len(cells)}">\n'.encode())
        for section, arrays in sections.items():
            file.write(b'<CellData Scalars="first_period">\n' if section == "CellData" else f"<{section}>\n".encode())
            for name, array in arrays.items():
                _put(file, name, array, ' NumberOfComponents="3"' if array.ndim == 2 else "")
            file.write(f"</{section}>\n".encode())
        file.write(b"</Piece>\n</UnstructuredGrid>\n</VTKFile>\n")


def _put(file: BinaryIO, name: str, array: np.ndarray, more: str) -> None:
    """Inline, since meshio can mistake one appended array for another."""
    raw = np.ascontiguousarray(array).data.cast("B")
    pieces = [zlib.compress(raw[start : start + _PIECE], 1) for start in range(0, len(raw), _PIECE)]
    sizes = np.array([len(pieces), _PIECE, (len(raw) - 1) % _PIECE + 1, *map(len, pieces)], "<u8")
    kind = _TYPES[array.dtype.str[1:]]
    file.write(f'<DataArray Name={quoteattr(name)} type="{kind}"{more} format="binary">'.encode())
    file.writelines([b64encode(sizes.tobytes()), b64encode(b"".join(pieces)), b"</DataArray>\n"])


def _array(column: pl.Series) -> np.ndarray:
    if column.dtype.is_integer() and not column.has_nulls():
        return column.to_numpy().astype("<i4")
    return column.cast(pl.Float64).to_numpy().astype("<f8", copy=False)


def _shared_corners(mined: Mined) -> tuple[np.ndarray, np.ndarray]:
    """Neighbours share points, so the file is a third of the size and a viewer draws only the outer faces."""
    nx, ny, nz = (count + 1 for count in mined.grid.shape)
    i, j, k = mined.cells
    lowest, steps = (k * ny + j) * nx + i, _CORNERS @ (1, nx, nx * ny)
    used = np.zeros(nx * ny * nz, bool)
    for step in steps:
        used[lowest + step] = True
    kept = np.flatnonzero(used)
    corners = np.empty((len(lowest), 8), np.int32)
    for corner, step in enumerate(steps):
        corners[:, corner] = np.searchsorted(kept, lowest + step)
    k, j, i = np.unravel_index(kept, (nz, ny, nx))
    return np.column_stack(mined.grid.centres(i - 0.5, j - 0.5, k - 0.5)), corners


def _own_corners(boxes: Boxes, rotation: float) -> tuple[np.ndarray, np.ndarray]:
    reach = (boxes.sizes[:, None] * (_CORNERS - 0.5)).reshape(-1, 3)
    points = np.column_stack(Grid((0, 0, 0), (1, 1, 1), (1, 1, 1), rotation).centres(*reach.T))
    points += np.repeat(boxes.centres, 8, axis=0)
    return points, np.arange(len(points)).reshape(-1, 8)
