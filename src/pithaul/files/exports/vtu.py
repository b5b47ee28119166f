"""Mined blocks as a VTK unstructured grid of hexahedra: XML, and then its arrays as raw bytes."""

from pathlib import Path

import numpy as np
import polars as pl

from pithaul.case.block_model import Grid
from pithaul.files.exports.mined import Mined, mined_by
from pithaul.files.exports.sub_blocks import Boxes
from pithaul.plans.plan import Result

_HEXAHEDRON = 12
_CORNERS = np.array([(i, j, k) for k in (0, 1) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))])  # in VTK's order
_TYPES = {"f8": "Float64", "i4": "Int32", "i8": "Int64", "u1": "UInt8", "S1": "String"}


def write(result: Result, path: Path) -> None:
    mined = mined_by(result)
    parts = mined.sub_blocks
    points, corners = _shared_corners(mined) if parts is None else _own_corners(parts, mined.grid.rotation)
    table, count = (parts or mined).table, len(corners)
    index = "<i4" if corners.size < 2**31 else "<i8"
    sections = {
        "Points": {"Points": points.astype("<f8", copy=False)},
        "Cells": {
            "connectivity": corners.astype(index, copy=False).ravel(),
            "offsets": np.arange(8, 8 * count + 1, 8, dtype=index),
            "types": np.full(count, _HEXAHEDRON, "u1"),
        },
        "CellData": {column.name: _array(column) for column in table},
    }
    lines = [
        '<?xml version="1.0"?>',
        '<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">',
        f'<UnstructuredGrid><Piece NumberOfPoints="{len(points)}" NumberOfCells="{count}">',
    ]
    offset = 0
    for section, arrays in sections.items():
        lines.append('<CellData Scalars="first_period">' if section == "CellData" else f"<{section}>")
        for name, array in arrays.items():
            kind = f'type="{_TYPES[array.dtype.str[1:]]}" NumberOfComponents="{3 if array.ndim == 2 else 1}"'
            lines.append(f'<DataArray Name="{name}" {kind} format="appended" offset="{offset}"/>')
            offset += 8 + array.nbytes
        lines.append(f"</{section}>")
    with path.open("wb") as file:
        file.write("\n".join([*lines, "</Piece></UnstructuredGrid>", '<AppendedData encoding="raw">', "_"]).encode())
        for array in (array for arrays in sections.values() for array in arrays.values()):
            file.write(array.nbytes.to_bytes(8, "little"))
            file.write(np.ascontiguousarray(array).data)
        file.write(b"\n</AppendedData>\n</VTKFile>\n")


def _array(column: pl.Series) -> np.ndarray:
    if column.dtype == pl.String:
        return np.frombuffer((column.fill_null("") + "\0").str.join("").item().encode(), "S1")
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
