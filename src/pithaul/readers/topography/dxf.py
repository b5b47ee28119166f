"""Surfaces in DXF: faces and meshes, or else contours and spot heights."""

import io
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import ezdxf
import numpy as np
import polars as pl
from ezdxf.render import MeshBuilder

from pithaul.case.settings import NetworkSettings
from pithaul.progress import assumed, log
from pithaul.readers.drawings.drawing import Drawing
from pithaul.readers.drawings.dxf import MOST_INSERTED, dxf_text, points_along, unescaped
from pithaul.readers.table import Source, read_bytes
from pithaul.readers.topography.triangles import Layers, Mesh, chosen, joined, of_lines

_LINES = ("LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE")


def read_dxf(source: Source, layers: Layers) -> Mesh:
    data, lines = read_bytes(source.path), defaultdict(list)
    faces: dict[str, list[Mesh]] = defaultdict(list)
    try:
        if data.startswith(b"AutoCAD Binary DXF"):
            document = ezdxf.readfile(source.path)
        else:
            document = ezdxf.read(io.StringIO(_sifted(dxf_text(data, Drawing(source.name, NetworkSettings())), faces)))
        for count, (layer, entity) in enumerate(_exploded(document.modelspace(), "0")):
            if count > len(document.entitydb) + MOST_INSERTED:
                raise ValueError
            if (mesh := _mesh(entity)) is not None:
                faces[layer].append(mesh)
            elif len(line := [entity.dxf.location.xyz] if entity.dxftype() == "POINT" else points_along(entity)):
                lines[layer].append(np.array(line, float))
    except (
        *(ezdxf.DXFError, pl.exceptions.PolarsError, OSError, StopIteration, RuntimeError),
        *(ArithmeticError, LookupError, TypeError, ValueError, AttributeError),
    ) as error:
        raise source.error("is cut off, damaged or not DXF. Export it again.") from error
    held = sorted({*faces, *lines})
    hidden = {unescaped(each.dxf.name).casefold() for each in document.layers if each.is_off() or each.is_frozen()}
    wanted = chosen(source, held, layers) if layers else [name for name in held if name.casefold() not in hidden]
    if not wanted:
        raise source.error("shows no faces, lines or points. Export the surface, or name blocks.topography_layers.")
    meshed = [name for name in wanted if name in faces]
    if len(held) > 1:
        what, taken = "faces" if meshed else "lines and points", ", ".join((meshed or wanted)[:12])
        assumed("%s: taking the %s on %s. blocks.topography_layers can say otherwise", source.name, what, taken)
    if meshed:
        return joined([mesh for name in meshed for mesh in faces[name]])
    return of_lines(source, _with_heights(source, [line for name in wanted for line in lines[name]]))


def _with_heights(source: Source, lines: list[np.ndarray]) -> list[np.ndarray]:
    """Frames and grids are drawn at 0. A contour at 0 is told from them by the next being near."""
    if not (raised := [line for line in lines if line[:, 2].any()]):
        raise source.error("has no heights: every line is at 0. Export the contours in 3D.")
    heights = np.unique(np.vstack(raised)[:, 2])
    if len(raised) == len(lines) or abs(heights).min() <= 2 * np.diff(heights).max(initial=0):
        return lines
    log.warning("%s: left out %s lines and points that have no height", source.name, f"{len(lines) - len(raised):,}")
    return raised


def _exploded(entities: Iterable[Any], outer: str) -> Iterator[tuple[str, Any]]:
    for entity in entities:
        if entity.dxftype() in (*_LINES, "POINT", "3DFACE", "MESH", "INSERT"):
            layer = outer if entity.dxf.layer == "0" else unescaped(entity.dxf.layer)
            if entity.dxftype() != "INSERT":
                yield layer, entity
                continue
            for copy in entity.multi_insert() if entity.mcount > 1 else (entity,):
                yield from _exploded(copy.virtual_entities(), layer)


def _mesh(entity: Any) -> Mesh | None:
    if entity.dxftype() == "3DFACE":
        return _halved(np.array([[entity.dxf.get(f"vtx{n}", entity.dxf.vtx2).xyz for n in range(4)]]))
    if entity.dxftype() == "MESH":
        mesh = MeshBuilder.from_mesh(entity)
    elif entity.dxftype() == "POLYLINE" and (entity.is_poly_face_mesh or entity.is_polygon_mesh):
        mesh = MeshBuilder.from_polyface(entity)
    else:
        return None
    fans = [(face[0], face[n - 1], face[n]) for face in mesh.faces for n in range(2, len(face))]
    return np.array([point.xyz for point in mesh.vertices]).reshape(-1, 3), np.array(fans, int).reshape(-1, 3)


def _halved(quads: np.ndarray) -> Mesh:
    """A 3DFACE has four corners. A triangle repeats its last, and so its second half has no area."""
    first = 4 * np.arange(len(quads))[:, None]
    return quads.reshape(-1, 3), np.vstack([first + np.arange(3), first + np.array([0, 2, 3])])


def _sifted(text: str, faces: dict[str, list[Mesh]]) -> str:
    """Move the 3DFACEs of the model into `faces`, and return the rest. ezdxf takes minutes over a million."""
    lines = pl.Series([text.rstrip("\0\x1a \r\n") + "\n"]).str.split("\n").explode().head(-1).str.strip_chars()
    tags = pl.DataFrame({"code": lines.gather_every(2).cast(pl.Int16), "value": lines.gather_every(2, 1)})
    code, value = tags["code"].to_numpy(), tags["value"]
    starts = np.flatnonzero(code == 0)
    kinds = value.gather(starts)
    sections = starts[(kinds == "SECTION").to_numpy()]
    inside = (value.gather(sections + 1) == "ENTITIES").to_numpy()[np.searchsorted(sections, starts, "right") - 1]
    is_face = (kinds == "3DFACE").to_numpy() & inside
    of_face = np.repeat(np.append(False, is_face), np.diff(starts, prepend=0, append=len(code)))
    face = np.cumsum(of_face & (code == 0), dtype=np.int32) - 1
    quads = np.full((is_face.sum(), 4, 3), np.nan)
    at = np.flatnonzero(of_face & np.isin(code, np.add.outer([10, 20, 30], range(4))))
    quads[face[at], code[at] % 10, code[at] // 10 - 1] = value.gather(at).cast(pl.Float64).to_numpy()
    quads[:, 3] = np.where(np.isnan(quads[:, 3]), quads[:, 2], quads[:, 3])
    at = np.flatnonzero(of_face & (code == 8))
    layer = pl.repeat("0", len(quads), eager=True)
    layer = layer.scatter(face[at], value.gather(at)) if len(at) else layer
    for name in layer.unique():
        faces[unescaped(name)].append(_halved(quads[(layer == name).to_numpy()]))
    return "".join(f"{number}\n{said}\n" for number, said in tags.filter(~of_face).iter_rows())
