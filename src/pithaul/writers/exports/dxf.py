"""DXF: map layers as 3D polylines and labelled points, with attributes as extended data; a surface as 3D faces."""

import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import ezdxf
import numpy as np
import polars as pl
from ezdxf.entities import DXFGraphic

from pithaul.plans.plan import Result
from pithaul.writers.exports.layers import MapGrid, layers_of
from pithaul.writers.exports.surface import Mesh

APPLICATION = "PITHAUL"

_INSUNITS = {1.0: 6, 1000.0: 7, 0.01: 5, 0.001: 4, 0.3048: 2, 1200 / 3937: 21, 0.0254: 1}  # by metres in the unit
_GREY, _RED, _ORANGE, _BLUE, _INK = 8, 1, 30, 150, 7
_FACES_AT_ONCE = 100_000
_PIECE = 36  # characters: a string may have 255 bytes, and an escaped character takes up to 7


def write(result: Result, path: Path) -> None:
    assert result.case is not None
    grid = MapGrid.of(result.case)
    units = next((code for metres, code in _INSUNITS.items() if math.isclose(metres, grid.plan, rel_tol=1e-7)), 0)
    document = ezdxf.new("R2018", units=units)  # UTF-8, so any name fits
    document.appids.add(APPLICATION)
    space, layers = document.modelspace(), list(layers_of(result, grid))
    points = np.concatenate([shape for layer in layers for shape in layer.shapes])
    low, high = points.min(0), points.max(0)
    span = float((high - low)[:2].max()) or 100.0
    document.header["$PDMODE"], document.header["$PDSIZE"] = 34, span / 150  # a ringed cross; a dot cannot be seen
    document.set_modelspace_vport(1.2 * span, tuple((low + high)[:2] / 2))
    for layer in layers:
        entry = document.layers.add(layer.name, color=_GREY if layer.name == "roads" else _INK)
        if (layer.period or 1) > 1:  # all periods at once would hide one another
            entry.off()
        for row, shape in zip(layer.table.iter_rows(named=True), layer.shapes, strict=True):
            style: dict[str, Any] = {"layer": layer.name}
            entity: DXFGraphic
            if layer.kind == "line":
                corners = shape[:-1] if layer.closed else shape
                entity = space.add_polyline3d(
                    corners.tolist(), close=layer.closed, dxfattribs=style | {"color": _colour(row)}
                )
            else:
                entity = space.add_point(shape[0].tolist(), dxfattribs=style)
                space.add_mtext(_label(row["id"]), style | {"insert": shape[0].tolist(), "char_height": span / 80})
            entity.set_xdata(APPLICATION, list(_attributes(row)))
    document.saveas(path)


def write_surface(mesh: Mesh, path: Path) -> None:
    """As release 12, which needs only the entities: ezdxf takes too long over so many."""
    points = pl.DataFrame(mesh.points, ["x", "y", "z"], orient="row")
    corners = [points.select(pl.format(f"1{n}\n{{}}\n2{n}\n{{}}\n3{n}\n{{}}", *"xyz")).to_series() for n in range(4)]
    with path.open("wb") as file:
        file.write(b"0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1009\n0\nENDSEC\n0\nSECTION\n2\nENTITIES\n")
        for start in range(0, len(mesh.faces), _FACES_AT_ONCE):
            faces = mesh.faces[start : start + _FACES_AT_ONCE]
            # A triangle repeats its last corner.
            table = pl.DataFrame({str(n): corners[n].gather(faces[:, min(n, 2)]) for n in range(4)})
            table = table.select(pl.lit(f"0\n3DFACE\n8\n{mesh.name}"), pl.all())
            table.write_csv(file, include_header=False, separator="\n", quote_style="never")
        file.write(b"0\nENDSEC\n0\nEOF\n")


def _colour(row: Mapping[str, Any]) -> int:
    if "use" in row:
        use = row["use"] or (math.inf if row["capacity"] == 0 else 0)
        return _RED if use > 1.0001 else _ORANGE if use >= 0.9 else _BLUE
    return {"ore": _ORANGE, "waste": _BLUE}.get(row.get("material", ""), ezdxf.const.BYLAYER)


def _attributes(row: Mapping[str, Any]) -> Iterator[tuple[int, Any]]:
    """Each name, and then its value. A long text comes in pieces between braces."""
    for name, value in row.items():
        if value is None:
            continue
        yield 1000, name
        if not isinstance(value, str):
            yield (1040, value) if isinstance(value, float) else (1071, int(value))
        elif len((whole := _stored(value)).encode()) <= 255:
            yield 1000, whole
        else:
            yield 1002, "{"
            yield from ((1000, _stored(value[at : at + _PIECE])) for at in range(0, len(value), _PIECE))
            yield 1002, "}"


def _stored(text: str) -> str:
    r"""A line break would end the value, and `^` and `\U+` start codes: DXF has an escape for each."""
    text = re.sub(r"\\(?=[UuMm]\+)", r"\\U+005C", text.replace("^", "^ "))
    return re.sub(r"[\x00-\x1f]", lambda found: f"^{chr(ord(found[0]) + 64)}", text)


def _label(name: str) -> str:
    r"""MTEXT that shows the name as it is. An empty group parts `%%d`, `%<` and `\U+`, which would be codes."""
    text = re.sub(r"[\\{}]", r"\\\g<0>", re.sub(r"[\x00-\x1f]", " ", name))
    return re.sub(r"%(?=[%<])|\\(?=[UuMm]\+)", r"\g<0>{}", text).replace("^", "^ ")
