"""DXF. Each block is read once, in its own coordinates, and then moved to wherever it is inserted."""

import io
import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import ezdxf
import numpy as np
from ezdxf.path import make_path
from ezdxf.tools.text import fast_plain_mtext, plain_text

from pithaul.progress import log
from pithaul.readers.drawings.drawing import NOT_A_LINE, Drawing, folded, printable
from pithaul.readers.drawings.dxf_text import Plain, dxf_text, polyline, sifted, stray, unescaped

MOST_NESTING = 16
MOST_INSERTED = 200_000  # inserts and the entities in them, counted each time that they appear
_MANY = 10_000  # entities; enough to tell of progress
# By $INSUNITS, from 1.
_UNITS = (
    *("in", "ft", "mi", "mm", "cm", "m", "km", "microinches", "mils", "yd", "angstroms", "nanometres", "microns", "dm"),
    *("dam", "hm", "gigametres", "astronomical units", "light years", "parsecs", "us-ft", "us-in", "us-yd", "us-mi"),
)
_CURVES = ("LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "HELIX", "MLINE")
_NOTES = ("DIMENSION", "ARC_DIMENSION", "LEADER", "MULTILEADER", "ATTDEF", "IMAGE", "WIPEOUT", "ACAD_TABLE", "VIEWPORT")
_AREAS = ("3DFACE", "HATCH", "SOLID", "MESH", "3DSOLID", "REGION", "MPOLYGON", "POLYLINE")
_HIDDEN = "layer {} is off or frozen: name it in network.layers to use it"
_SPLINE_FRAME = 16  # flags a vertex that steers a smoothed polyline, and is not on it

logging.getLogger("ezdxf").addHandler(logging.NullHandler())


@dataclass(frozen=True, eq=False)
class _Item:
    kind: str
    points: np.ndarray
    layer: str
    handle: str
    text: str | None = None  # None for a line
    unread: str = ""  # why it is left out


_NOWHERE = np.zeros((0, 3))


def read(path: Path, drawing: Drawing) -> None:
    data = path.read_bytes()  # outside the `try`, as ezdxf raises OSError for a damaged file too
    try:
        plain: list[Plain] = []
        if data.startswith(b"AutoCAD Binary DXF"):
            document = ezdxf.readfile(path)
        else:
            text, plain = sifted(dxf_text(data, drawing))
            document = ezdxf.read(io.StringIO(text))
        if (count := len(plain) + len(document.modelspace())) > _MANY:
            log.info("%s: tracing %s entities", drawing.name, f"{count:,}")
        drawing.units = dict(enumerate(_UNITS, 1)).get(document.header.get("$INSUNITS", 0))
        blocks = _Blocks(drawing, document)
        if sum(blocks.size(insert, ()) for insert in document.modelspace().query("INSERT")) > MOST_INSERTED:
            raise drawing.error(f"its inserts expand to more than {MOST_INSERTED:,} entities. Export the roads alone.")
        for kind, layer, handle, points in plain:
            item = _Item(kind, _NOWHERE if points is None else points, layer, handle)
            _add(drawing, replace(item, unread=NOT_A_LINE) if points is None else item, blocks.hidden)
        for item in blocks.items(document.modelspace()):
            _add(drawing, item, blocks.hidden)
        for sheet in document.layouts:
            for entity in () if sheet.is_modelspace else sheet.query("* !VIEWPORT"):
                drawing.passed_over["in paper space", entity.dxftype()] += 1
    except (ezdxf.DXFError, OSError, StopIteration, ArithmeticError, LookupError, TypeError, ValueError) as error:
        if hasattr(error, "faults"):
            raise
        detail = printable(error)[:120] or "it ends too soon"
        raise drawing.error(f"is cut off, damaged or not DXF ({detail}). Export it again.") from error


def _add(drawing: Drawing, item: _Item, hidden: set[str]) -> None:
    if item.text is not None:
        drawing.add_mark(item.text, item.layer, item.points[0], item.kind)
    elif unread := item.unread or (_HIDDEN.format(item.layer) if folded(item.layer) in hidden else ""):
        drawing.leave_out(item.kind, item.layer, unread, harmless=item.kind in _NOTES)
    else:
        place = f"the {item.kind} with handle {item.handle}" if item.handle else f"a {item.kind} on layer {item.layer}"
        drawing.add_line(item.points, item.layer, place, kind=item.kind)


class _Blocks:
    def __init__(self, drawing: Drawing, document: Any) -> None:
        layers = {folded(unescaped(layer.dxf.name)): layer for layer in document.layers}
        self._frozen = {name for name, layer in layers.items() if layer.is_frozen() and not drawing.names(name)}
        self.hidden = self._frozen | {
            name for name, layer in layers.items() if layer.is_off() and not drawing.names(name)
        }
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
            known = entity.dxf if entity.dxf.is_supported("layer") else None  # ezdxf keeps other kinds as bare tags
            layer = unescaped(known.layer if known else entity.graphic_properties().get("layer", "0"))
            item = _Item(kind, _NOWHERE, layer, entity.dxf.handle)
            surface = kind == "POLYLINE" and not (entity.is_2d_polyline or entity.is_3d_polyline)
            if known and known.invisible:
                yield replace(item, unread="invisible")
            elif kind == "INSERT" and folded(layer) in self._frozen:
                yield replace(item, unread=_HIDDEN.format(layer))
            elif kind == "INSERT":
                yield from self._inserted(entity, item)
            elif kind in _CURVES and not surface:
                yield replace(item, points=np.array(_vertices(entity), dtype=float).reshape(-1, 3))
            elif kind == "POINT":
                yield replace(item, points=np.array([entity.dxf.location.xyz]), text="")
            elif kind in ("TEXT", "MTEXT"):
                at = entity.ocs().to_wcs(entity.get_placement()[1]) if kind == "TEXT" else entity.dxf.insert
                text = entity.dxf.text if kind == "TEXT" else entity.text
                plain = (plain_text if kind == "TEXT" else fast_plain_mtext)(unescaped(text))
                yield replace(item, points=np.array([at.xyz]), text=str(plain))
            else:
                yield replace(item, unread=NOT_A_LINE if kind in (*_AREAS, *_NOTES) else "of a kind that is not read")

    def _inserted(self, insert: Any, whole: _Item) -> Iterator[_Item]:
        name, block = insert.dxf.name, insert.block()
        if name not in self._items:
            self._items[name] = list(self.items(block))
            if block.block.is_xref:
                self._drawing.warnings.append(f'the linked drawing "{name}" is not read. Bind it if it holds roads.')
        if insert.attribs:
            at = insert.ocs().to_wcs(insert.dxf.insert)
            yield replace(whole, points=np.array([at.xyz]), text=unescaped(insert.attribs[0].dxf.text))
        for copy in insert.multi_insert() if insert.mcount > 1 else (insert,):
            matrix = np.array(list(copy.matrix44().rows()))
            for item in self._items[name]:
                points = item.points @ matrix[:3, :3] + matrix[3, :3]
                yield replace(item, points=points, layer=whole.layer if item.layer == "0" else item.layer)


def _vertices(entity: Any) -> Any:
    """In world coordinates, with curves as chords."""
    kind = entity.dxftype()
    if kind == "LINE":
        return [entity.dxf.start.xyz, entity.dxf.end.xyz]
    if kind == "MLINE":
        corners = [(*point.xyz, 0) for point in entity.get_locations()]
        return polyline(np.array(corners, dtype=float).reshape(-1, 4), entity.is_closed)
    if kind in ("LWPOLYLINE", "POLYLINE"):
        points = polyline(np.array(_corners(entity), dtype=float).reshape(-1, 4), entity.is_closed)
        if kind == "POLYLINE" and entity.is_3d_polyline:
            return points
        frame = entity.ocs()
        return points @ np.array([frame.ux.xyz, frame.uy.xyz, frame.uz.xyz])
    curve = make_path(entity)
    if not len(curve):
        return []
    size = float(np.ptp(np.array([point.xyz for point in curve.control_vertices()]), axis=0).max())
    if not np.isfinite(size):
        return [(size,) * 3] * 2  # refused by its handle, like any other bad coordinate
    return [point.xyz for point in curve.flattening(stray(size))]


def _corners(line: Any) -> list[tuple[float, ...]]:
    """A polyline's x, y, z and bulge, in its own frame. An old-style one may have heights on its vertices."""
    if line.dxftype() == "LWPOLYLINE":
        return [(x, y, line.dxf.elevation, bulge) for x, y, bulge in line.get_points("xyb")]
    corners = [vertex.dxf for vertex in line.vertices if not vertex.dxf.flags & _SPLINE_FRAME]
    if line.is_3d_polyline:
        return [(*at.location.xyz, 0) for at in corners]
    return [(at.location.x, at.location.y, line.dxf.elevation.z or at.location.z, at.bulge) for at in corners]
