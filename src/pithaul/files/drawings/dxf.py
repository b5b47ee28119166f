"""DXF. Each block is read once, in its own coordinates, and then moved to wherever it is inserted."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import ezdxf
import numpy as np
from ezdxf.path import make_path

from pithaul.files.drawings.drawing import Drawing, printable

MOST_NESTING = 16
MOST_INSERTED = 200_000  # inserts and the entities in them, counted each time that they appear
_UNITS = {1: "in", 2: "ft", 3: "miles", 4: "mm", 5: "cm", 6: "m", 7: "km", 10: "yards", 21: "us-ft"}
_CURVES = ("LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE")
_SPLINE_FRAME = 16  # flags a vertex that steers a smoothed polyline, and is not on it

logging.getLogger("ezdxf").addHandler(logging.NullHandler())


@dataclass(frozen=True, eq=False)
class _Item:
    points: np.ndarray
    layer: str
    place: str
    text: str | None = None  # None for a line


def read(path: Path, drawing: Drawing) -> None:
    path.open("rb").close()  # ezdxf raises OSError for a damaged file too
    try:
        document = ezdxf.readfile(path)
        drawing.units = _UNITS.get(document.header.get("$INSUNITS", 0))
        blocks = _Blocks(drawing)
        if sum(blocks.size(insert, ()) for insert in document.modelspace().query("INSERT")) > MOST_INSERTED:
            raise drawing.error(f"its inserts expand to more than {MOST_INSERTED:,} entities. Export the roads alone.")
        for item in blocks.items(document.modelspace()):
            if item.text is None:
                drawing.add_line(item.points, item.layer, item.place)
            else:
                drawing.add_mark(item.text, item.layer, item.points[0])
    except (ezdxf.DXFError, OSError, StopIteration, ArithmeticError, LookupError, TypeError, ValueError) as error:
        if hasattr(error, "faults"):
            raise
        detail = printable(error)[:120] or "it ends too soon"
        raise drawing.error(f"is cut off, damaged or not DXF ({detail}). Export it again.") from error


class _Blocks:
    def __init__(self, drawing: Drawing) -> None:
        self._drawing = drawing
        self._sizes: dict[tuple[str, int], int] = {}
        self._items: dict[str, list[_Item]] = {}

    def size(self, insert: Any, within: tuple[str, ...]) -> int:
        """How many entities an insert stands for, without making them."""
        name, block = insert.dxf.name, insert.block()
        if block is None:
            raise self._drawing.error(f'inserts the block "{name}", which it does not define. Export it again.')
        if name in within or len(within) >= MOST_NESTING:
            how = "inside itself" if name in within else f"more than {MOST_NESTING} deep"
            raise self._drawing.error(f'the block "{name}" is inserted {how}. Explode the blocks, and export again.')
        if (name, len(within)) not in self._sizes:
            inner = (self.size(entity, (*within, name)) if entity.dxftype() == "INSERT" else 1 for entity in block)
            self._sizes[name, len(within)] = 1 + sum(inner)
        return max(insert.mcount, 1) * self._sizes[name, len(within)]

    def items(self, entities: Iterable[Any]) -> Iterator[_Item]:
        for entity in entities:
            kind = entity.dxftype()
            if kind not in (*_CURVES, "INSERT", "POINT", "TEXT", "MTEXT"):
                continue
            layer, place = printable(entity.dxf.layer), f"the {kind} with handle {entity.dxf.handle}"
            if kind == "INSERT":
                yield from self._inserted(entity, layer, place)
            elif kind in _CURVES:
                yield _Item(np.array([tuple(point) for point in _vertices(entity)]).reshape(-1, 3), layer, place)
            elif kind == "POINT":
                yield _Item(np.array([entity.dxf.location.xyz]), layer, place, "")
            else:
                at = entity.ocs().to_wcs(entity.get_placement()[1]) if kind == "TEXT" else entity.dxf.insert
                yield _Item(np.array([at.xyz]), layer, place, entity.plain_text())

    def _inserted(self, insert: Any, layer: str, place: str) -> Iterator[_Item]:
        name, block = insert.dxf.name, insert.block()
        if name not in self._items:
            self._items[name] = list(self.items(block))
            if block.block.is_xref:
                self._drawing.warnings.append(f'the linked drawing "{name}" is not read. Bind it if it holds roads.')
        if insert.attribs:
            at = insert.ocs().to_wcs(insert.dxf.insert)
            yield _Item(np.array([at.xyz]), layer, place, insert.attribs[0].dxf.text)
        for copy in insert.multi_insert() if insert.mcount > 1 else (insert,):
            matrix = np.array(list(copy.matrix44().rows()))
            for item in self._items[name]:
                points = item.points @ matrix[:3, :3] + matrix[3, :3]
                yield replace(item, points=points, layer=layer if item.layer == "0" else item.layer)


def _vertices(entity: Any) -> list[Any]:
    """In world coordinates. Curves become chords that stray by a centimetre, or 1/100,000 of a long one's size."""
    kind = entity.dxftype()
    if kind == "LINE":
        return [entity.dxf.start, entity.dxf.end]
    if kind == "POLYLINE" and not (entity.is_2d_polyline or entity.is_3d_polyline):
        return []  # a surface
    if kind in ("LWPOLYLINE", "POLYLINE") and not entity.has_arc:
        points = list(entity.vertices_in_wcs()) if kind == "LWPOLYLINE" else _corners(entity)
        return points + points[:1] if entity.is_closed else points
    curve = make_path(entity)
    if not len(curve):
        return []
    size = float(np.ptp(np.array([point.xyz for point in curve.control_vertices()]), axis=0).max())
    if not np.isfinite(size):
        return [(size,) * 3] * 2  # refused by its handle, like any other bad coordinate
    return list(curve.flattening(max(min(0.01, size / 5000), size / 100_000, 1e-9)))


def _corners(polyline: Any) -> list[Any]:
    points = [vertex.dxf.location for vertex in polyline.vertices if not vertex.dxf.flags & _SPLINE_FRAME]
    if polyline.is_3d_polyline:
        return points
    height = polyline.dxf.elevation.z
    return list(polyline.ocs().points_to_wcs(point.replace(z=height) if height else point for point in points))
