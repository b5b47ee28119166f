"""A DXF's text, and a quick first pass over it. Plain lines and faces are the bulk of a large file, and ezdxf is slow
to load them, so they are taken out here. All else, and whatever is mirrored, hidden or smoothed, is left to ezdxf.
"""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from ezdxf.lldxf.encoding import decode_dxf_unicode, decode_mif_to_unicode

from pithaul.readers.drawings.drawing import Drawing, printable
from pithaul.readers.table.encoding import encoding_of

_PLAIN = ("LINE", "LWPOLYLINE", "POLYLINE", "3DFACE")
_USUAL = {60: 0, 67: 0, 210: 0, 220: 0, 230: 1}  # by group code: visible, in model space, and seen from above
_CLOSED, _SPATIAL, _DASHES = 1, 8, 128  # a polyline's flags
_STRAY = 0.01  # how far a chord may lie from its curve


class Plain(NamedTuple):
    kind: str
    layer: str
    handle: str
    points: np.ndarray | None  # None for a face


def dxf_text(data: bytes, drawing: Drawing) -> str:
    """Before 2007 a DXF names its code page, but many programs name the Western one whatever they write."""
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
    r"""Letters outside the code page are written as `\U+0414`."""
    return printable(decode_mif_to_unicode(decode_dxf_unicode(text)) if "\\" in text else text)


def sifted(text: str) -> tuple[str, list[Plain]]:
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
        points = polyline(corners, bool(flags & _CLOSED))
    return Plain(kind, unescaped(tags.get(8, "0")), tags.get(5, "").strip(), points)


def stray(size: float) -> float:
    """How far chords may stray from a curve: a centimetre, less on a small one, and 1/100,000 of a long one's size."""
    return max(min(_STRAY, size / 5000), size / 100_000, 1e-9)


def polyline(corners: np.ndarray, closed: bool) -> np.ndarray:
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
    pieces = np.ceil(np.abs(angle) * np.sqrt(radius / (8 * stray(size)))).clip(1, 1000).astype(int)
    arc = np.repeat(np.arange(len(chord)), pieces)
    share = (np.arange(len(arc)) - (pieces.cumsum() - pieces)[arc]) / pieces[arc]
    at = plan[arc] + chord[arc] * np.expm1(1j * angle[arc] * share) / np.expm1(1j * angle[arc])
    heights = points[arc, 2] + share * np.diff(points[:, 2])[arc]
    return np.vstack([np.column_stack([at.real, at.imag, heights]), points[-1:]])
