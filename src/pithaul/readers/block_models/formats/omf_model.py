"""A block model as every version of OMF describes it, and its rows as a block file."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from pithaul.readers.block_models.block_file import MOST_BLOCKS, refuse

Values = Mapping[str, Callable[[], pl.Series]]  # by name; each is unpacked only if it is wanted


@dataclass(frozen=True, eq=False)
class Parts:
    """Sub-blocks, a row each: the parent's three indices, and two opposite corners as shares of the parent."""

    parent: np.ndarray
    low: np.ndarray
    high: np.ndarray


@dataclass(frozen=True, eq=False)
class Model:
    grid: dict[str, Any]  # as keys of [blocks]
    fastest: str
    of_parents: Values
    parts: Parts | None = None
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


def chosen(models: Sequence[dict[str, Any]], name: str | None, file: str) -> dict[str, Any]:
    """The one block model among a project's, or the one of that name."""
    if not models:
        refuse(file, "holds no block model. Export one.")
    fitting = [model for model in models if name in (None, model["name"])]
    if len(fitting) != 1:
        listed = ", ".join(f'"{model["name"]}"' for model in models)
        refuse(file, f"its block models are {listed}. Name one in blocks.element.")
    return fitting[0]


def even(tensors: Sequence[Any], file: str) -> tuple[list[float], list[int]]:
    """The size and count of blocks along each axis, from the width of every one."""
    widths = [np.array(tensor, float).ravel() for tensor in tensors]
    if not all(np.isfinite(along).all() for along in widths):
        raise ValueError
    if not all(np.allclose(along, along[0], rtol=1e-4) for along in widths):
        refuse(file, "has blocks of several sizes. Export a regular or a sub-blocked model.")
    return [along[0] for along in widths], [len(along) for along in widths]


def grid_of(size: Any, count: Any, axes: Sequence[Any], corner: Any, shift: Any, file: str) -> dict[str, Any]:
    """The grid is turned about its corner, which then moves by its own origin and the project's."""
    size, (nx, ny, nz) = np.array(size, float).reshape(3), map(int, count)
    frame = np.array([np.eye(3)[n] if axis is None else axis for n, axis in enumerate(axes)], float).reshape(3, 3)
    corner = np.add(corner, shift, dtype=float).reshape(3)
    if not (np.abs([*corner, *size, *frame.ravel()]) < 1e15).all() or size.min() < 1e-6 or min(nx, ny, nz) < 1:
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


def named(codes: pl.Series, known: Sequence[int], names: Sequence[Any]) -> pl.Series:
    """Category codes as their names. A code with no name is empty."""
    if not names:
        return codes
    return codes.cast(pl.Int64).replace_strict(known, list(map(str, names)), default=None, return_dtype=pl.String)
