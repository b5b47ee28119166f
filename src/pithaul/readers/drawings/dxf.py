"""Read a DXF drawing.

Plain lines and faces are the bulk of a large file, and ezdxf is slow to load them, so a quick pass over the text takes
them out first. All else, and whatever is mirrored, hidden or smoothed, is left to ezdxf. Each DXF block is read once,
in its own coordinates, and then moved to wherever it is inserted.
"""

import codecs
import io
import logging
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import ezdxf
import numpy as np
from ezdxf.lldxf.encoding import decode_dxf_unicode, decode_mif_to_unicode
from ezdxf.path import make_path
from ezdxf.tools.text import fast_plain_mtext, plain_text

from pithaul.progress import log
from pithaul.readers.drawings.drawing import NOT_A_LINE, Drawing, name_key, printable
from pithaul.readers.table.encoding import encoding_of

MOST_NESTING = 16  # of blocks within blocks, which bounds the recursion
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

_NOWHERE = np.zeros((0, 3))

_PLAIN = ("LINE", "LWPOLYLINE", "POLYLINE", "3DFACE")
_USUAL = {60: 0, 67: 0, 210: 0, 220: 0, 230: 1}  # by group code: visible, in model space, and seen from above
_CLOSED, _SPATIAL, _DASHES = 1, 8, 128  # a polyline's flags
_STRAY = 0.01  # how far a chord may lie from its curve


@dataclass(frozen=True, eq=False)
class _Item:
    kind: str
    points: np.ndarray
    layer: str
    handle: str
    text: str | None = None  # None for a line
    unread: str = ""  # why it is left out


def read_dxf(path: Path, drawing: Drawing) -> None:
    data = path.read_bytes()  # outside the `try`, as ezdxf raises OSError for a damaged file too
    try:
        plain: list[Plain] = []
        if data.startswith(b"AutoCAD Binary DXF"):
            document = ezdxf.readfile(path)
        else:
            text, plain = _sifted(dxf_text(data, drawing))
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
    elif unread := item.unread or (_HIDDEN.format(item.layer) if name_key(item.layer) in hidden else ""):
        drawing.leave_out(item.kind, item.layer, unread, harmless=item.kind in _NOTES)
    else:
        place = f"the {item.kind} with handle {item.handle}" if item.handle else f"a {item.kind} on layer {item.layer}"
        drawing.add_line(item.points, item.layer, place, kind=item.kind)


class _Blocks:
    def __init__(self, drawing: Drawing, document: Any) -> None:
        layers = {name_key(unescaped(layer.dxf.name)): layer for layer in document.layers}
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
            elif kind == "INSERT" and name_key(layer) in self._frozen:
                yield replace(item, unread=_HIDDEN.format(layer))
            elif kind == "INSERT":
                yield from self._inserted(entity, item)
            elif kind in _CURVES and not surface:
                yield replace(item, points=np.array(points_along(entity), dtype=float).reshape(-1, 3))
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


def points_along(entity: Any) -> Any:
    """In world coordinates, with curves as chords."""
    kind = entity.dxftype()
    if kind == "LINE":
        return [entity.dxf.start.xyz, entity.dxf.end.xyz]
    if kind == "MLINE":
        corners = [(*point.xyz, 0) for point in entity.get_locations()]
        return _polyline(np.array(corners, dtype=float).reshape(-1, 4), entity.is_closed)
    if kind in ("LWPOLYLINE", "POLYLINE"):
        points = _polyline(np.array(_corners(entity), dtype=float).reshape(-1, 4), entity.is_closed)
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
    return [point.xyz for point in curve.flattening(_stray(size))]


def _corners(line: Any) -> list[tuple[float, ...]]:
    """A polyline's x, y, z and bulge, in its own frame. An old-style one may have heights on its vertices."""
    if line.dxftype() == "LWPOLYLINE":
        return [(x, y, line.dxf.elevation, bulge) for x, y, bulge in line.get_points("xyb")]
    corners = [vertex.dxf for vertex in line.vertices if not vertex.dxf.flags & _SPLINE_FRAME]
    if line.is_3d_polyline:
        return [(*at.location.xyz, 0) for at in corners]
    return [(at.location.x, at.location.y, line.dxf.elevation.z or at.location.z, at.bulge) for at in corners]


class Plain(NamedTuple):
    kind: str
    layer: str
    handle: str
    points: np.ndarray | None  # None for a face


def dxf_text(data: bytes, drawing: Drawing) -> str:
    """Decode a DXF. Before 2007 it names its code page, but many programs name the Western one whatever they write."""
    with suppress(UnicodeError):
        return data.decode("utf-8-sig")
    stated = re.search(rb"\$DWGCODEPAGE\s+3\s+(?:ANSI_|DOS)(\d+)", data, re.IGNORECASE)
    encoding = "cp1252"
    with suppress(LookupError):
        encoding = codecs.lookup(f"cp{int(stated[1])}").name if stated else encoding
    if encoding == "cp1252" and re.search(rb"[\xa1-\xff]{4}", data):  # no Western word has four accents in a row
        encoding = encoding_of(data) or "windows-1251"
        drawing.warnings.append(f"its names are read as {encoding}. If they look wrong, save it as DXF 2007 or later.")
    return data.decode(encoding, "replace")


def unescaped(text: str) -> str:
    r"""Return text with its letters restored: DXF writes those outside its code page as `\U+0414`."""
    return printable(decode_mif_to_unicode(decode_dxf_unicode(text)) if "\\" in text else text)


def _sifted(text: str) -> tuple[str, list[Plain]]:
    """The text without its plain entities, and those entities."""
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    values = lines[1::2]
    end = next((tag for tag in range(len(values) - 1, -1, -1) if values[tag].strip() == "EOF"), len(values) - 1) + 1
    codes = np.fromiter(map(int, lines[: 2 * end : 2]), np.int64, end)
    kept, plain = np.ones(end, bool), []
    for kind, start, stop in _entities(codes, values):
        if kind in _PLAIN and (entity := _plain(kind, codes[start:stop].tolist(), values[start:stop])):
            plain.append(entity)
            kept[start:stop] = False
    return "".join(f"{lines[2 * tag]}\n{values[tag]}\n" for tag in np.flatnonzero(kept).tolist()), plain


def _entities(codes: np.ndarray, values: list[str]) -> Iterator[tuple[str, int, int]]:
    """The kind and the span of tags of each entity in the ENTITIES section, a polyline's vertices included."""
    starts = [tag for tag in np.flatnonzero(codes == 0).tolist() if values[tag] not in ("VERTEX", "SEQEND")]
    inside = False
    for start, stop in pairwise(starts):
        if values[start] in ("SECTION", "ENDSEC"):
            inside = values[start] == "SECTION" and values[start + 1] == "ENTITIES"
        elif inside:
            yield values[start], start, stop


def _plain(kind: str, codes: list[int], values: list[str]) -> Plain | None:
    own = [*codes, 0].index(0, 1)
    tags = dict(zip(codes[:own], values, strict=False))
    flags = int(tags.get(70, 0))
    if any(float(tags[code]) != usual for code, usual in _USUAL.items() if code in tags):
        return None
    points = None
    if kind == "LINE":
        points = np.array([float(tags.get(code, 0)) for code in (10, 20, 30, 11, 21, 31)]).reshape(2, 3)
    elif kind != "3DFACE":
        if flags & ~(_CLOSED | _SPATIAL | _DASHES):
            return None
        first, height = (0, tags.get(38, 0)) if kind == "LWPOLYLINE" else (own, tags.get(30, 0))
        rows: list[list[float]] = []
        for code, value in zip(codes[first:], values[first:], strict=True):
            if code == 10:
                rows.append([float(value), 0.0, 0.0, 0.0])
            elif rows and code in (20, 30, 42):
                rows[-1][code // 10 - 1] = float(value)
        corners = np.array(rows).reshape(-1, 4)
        if flags & _SPATIAL:
            corners[:, 3] = 0
        elif float(height):
            corners[:, 2] = float(height)
        points = _polyline(corners, bool(flags & _CLOSED))
    return Plain(kind, unescaped(tags.get(8, "0")), tags.get(5, "").strip(), points)


def _stray(size: float) -> float:
    """How far chords may stray from a curve: a centimetre, less on a small one, and 1/100,000 of a long one's size."""
    return max(min(_STRAY, size / 5000), size / 100_000, 1e-9)


def _polyline(corners: np.ndarray, closed: bool) -> np.ndarray:
    """Points along rows of x, y, z and bulge. A bulge is the tangent of a quarter of the arc to the next corner."""
    corners = np.vstack([corners, corners[:1]]) if closed else corners
    points, bulges = corners[:, :3], corners[:-1, 3]
    if not (np.abs(bulges) > 1e-6).any():
        return points
    if not np.abs(corners).max() < 1e12:
        return np.full((2, 3), np.inf)  # refused by its handle, like any other bad coordinate
    plan = points[:, 0] + 1j * points[:, 1]
    chord, angle = np.diff(plan), 4 * np.arctan(np.where(np.abs(bulges) > 1e-6, bulges, 1e-12))
    radius = np.abs(chord / (2 * np.sin(angle / 2)))
    size = max(np.ptp(points, axis=0).max(), np.abs(chord * bulges).max() / 2)
    pieces = np.ceil(np.abs(angle) * np.sqrt(radius / (8 * _stray(size)))).clip(1, 1000).astype(int)
    arc = np.repeat(np.arange(len(chord)), pieces)
    share = (np.arange(len(arc)) - (pieces.cumsum() - pieces)[arc]) / pieces[arc]
    at = plan[arc] + chord[arc] * np.expm1(1j * angle[arc] * share) / np.expm1(1j * angle[arc])
    heights = points[arc, 2] + share * np.diff(points[:, 2])[arc]
    return np.vstack([np.column_stack([at.real, at.imag, heights]), points[-1:]])
