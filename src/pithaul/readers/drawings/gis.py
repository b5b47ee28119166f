"""GeoPackage and Shapefile, through GDAL."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from pithaul.readers.drawings.drawing import NOT_A_LINE, Drawing, printable

_SIGNATURES = {".gpkg": b"SQLite format 3\0", ".shp": b"\0\0\x27\x0a"}
EXTRA = 'needs the extra "gis". Install it with: pip install "pithaul[gis]"'


def read(path: Path, drawing: Drawing) -> None:
    try:
        import pyogrio
    except ImportError as error:
        raise drawing.error(f"reading this format {EXTRA}") from error
    _check_whole(path, drawing)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL's remarks on measures and versions
            layers = [name for name, kind in pyogrio.list_layers(path.absolute()) if kind]
            tables = [(name, pyogrio.raw.read(path.absolute(), layer=name)) for name in layers]
        for name, (meta, _, shapes, fields) in tables:
            _add(drawing, printable(name), meta, shapes, fields)
    except (RuntimeError, UnicodeError, shapely.errors.ShapelyError) as error:
        raise drawing.error(f"is cut off or damaged ({printable(error)[:160]}). Export it again.") from error


def _check_whole(path: Path, drawing: Drawing) -> None:
    """GDAL goes by content, not by name, and reads a cut-off Shapefile as one with fewer lines."""
    with path.open("rb") as file:
        head = file.read(28)
    suffix = path.suffix.lower()
    if not head.startswith(_SIGNATURES[suffix]):
        raise drawing.error(f"is not a {suffix} file, or is damaged. Export it again.")
    if suffix == ".shp":
        if len(head) < 28 or 2 * int.from_bytes(head[24:], "big") > path.stat().st_size:
            raise drawing.error("is cut off. Copy or export it again.")
        for part in (".shx", ".dbf"):
            if not (path.with_suffix(part).exists() or path.with_suffix(part.upper()).exists()):
                raise drawing.error(f"needs {path.with_suffix(part).name} beside it. Copy all the Shapefile's parts.")


def _add(drawing: Drawing, table: str, meta: Any, shapes: np.ndarray, fields: list[np.ndarray]) -> None:
    """Add a table's lines and points, and count its polygons."""
    before = len(drawing.lines)
    columns = {str(name): column.tolist() for name, column in zip(meta["fields"], fields, strict=True)}
    # An empty number arrives as NaN, which alone differs from itself.
    features = [
        {name: cells[row] if cells[row] == cells[row] else None for name, cells in columns.items()}
        for row in range(len(shapes))
    ]
    drawing.look_for_levels(features)
    for row, (shape, attributes) in enumerate(zip(shapely.from_wkb(shapes), features, strict=True)):
        layer = drawing.layer_of(attributes, table)
        if shape is None or shape.is_empty:
            drawing.leave_out("feature", layer, "no geometry")
        for part in _parts(shape):
            points = shapely.get_coordinates(part, include_z=True)
            if not part.has_z:
                points[:, 2] = 0.0
            if part.geom_type == "Point":
                drawing.add_feature_mark(attributes, layer, points[0])
            elif part.geom_type == "Polygon":
                drawing.leave_out("polygon", layer, NOT_A_LINE)
            else:
                drawing.add_line(points, layer, f"feature {row + 1} of {table}", attributes)
    if len(drawing.lines) > before and meta["crs"] and "Undefined" not in meta["crs"][:40]:
        if drawing.crs not in (None, meta["crs"]):
            raise drawing.error("its layers are on different grids. Name those of one grid in network.layers.")
        drawing.crs = meta["crs"]


def _parts(shape: Any) -> Iterator[Any]:
    if hasattr(shape, "geoms"):
        for part in shape.geoms:
            yield from _parts(part)
    elif shape is not None and not shape.is_empty:
        yield shape
