"""Read the drawings of GIS programs and satellite receivers: GeoJSON, GeoPackage, Shapefile and GPX."""

import json
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import shapely

from pithaul.readers.drawings.drawing import NEEDS_GIS, NOT_A_LINE, Drawing, printable, text_of

_AREAS = ("Polygon", "MultiPolygon")

_SIGNATURES = {".gpkg": b"SQLite format 3\0", ".shp": b"\0\0\x27\x0a"}


def read_geojson(path: Path, drawing: Drawing) -> None:
    """GeoJSON, read without GDAL."""
    try:
        document = json.loads(text_of(path))
    except (ValueError, RecursionError) as error:
        raise drawing.error(f"is cut off or not valid JSON ({printable(error)[:120]}). Export it again.") from error
    if not isinstance(document, dict) or "type" not in document:
        raise drawing.error('is JSON but not GeoJSON: it has no "type". Export the roads as GeoJSON.')
    match document.get("crs"):
        case {"properties": {"name": str(name)}}:
            drawing.crs = printable(name)
    features = document.get("features") if document["type"] == "FeatureCollection" else [document]
    if not isinstance(features, list):
        raise drawing.error('has no list of "features". Export it again.')
    owned = (feature.get("properties") or {} for feature in features if isinstance(feature, dict))
    drawing.look_for_levels(own for own in owned if isinstance(own, dict))
    for number, feature in enumerate(features, 1):
        try:
            _add_feature(drawing, feature, f"feature {number}", printable(path.stem))
        except (AttributeError, KeyError, OverflowError, RecursionError, TypeError, ValueError) as error:
            if hasattr(error, "faults"):
                raise
            cause = "is not a GeoJSON geometry with positions of two or three numbers. Correct or remove it."
            raise drawing.error(f"feature {number} {cause}") from error


def _add_feature(drawing: Drawing, feature: Any, place: str, stem: str) -> None:
    """Add a feature's lines and points, and count its polygons."""
    attributes = {printable(name): value for name, value in (feature.get("properties") or {}).items()}
    layer = drawing.layer_of(attributes, stem)
    for kind, positions in _geojson_parts(feature["geometry"] if feature["type"] == "Feature" else feature):
        if kind == "LineString":
            drawing.add_line(_geojson_points(positions), layer, place, attributes)
        elif kind is None or (kind == "Point" and not positions):
            drawing.leave_out("feature", layer, "no geometry")
        elif kind == "Point":
            drawing.add_feature_mark(attributes, layer, _geojson_points([positions])[0])
        elif kind in _AREAS:
            drawing.leave_out("polygon", layer, NOT_A_LINE)
        else:
            cause = f'{place} has the type "{printable(kind)[:40]}", which GeoJSON does not have.'
            raise drawing.error(f'{cause} A road is a "LineString", and the feature around it a "Feature".')


def _geojson_parts(geometry: Any) -> Iterator[tuple[str | None, Any]]:
    if geometry is None or geometry.get("coordinates") == []:
        yield None, None
    elif geometry["type"] == "GeometryCollection":
        for part in geometry["geometries"]:
            yield from _geojson_parts(part)
    elif geometry["type"] in ("MultiLineString", "MultiPoint"):
        yield from ((geometry["type"].removeprefix("Multi"), part) for part in geometry["coordinates"])
    else:
        yield geometry["type"], geometry.get("coordinates")


def _geojson_points(positions: Any) -> np.ndarray:
    sizes = {min(len(position), 3) for position in positions}
    if sizes - {3} and sizes != {2}:  # heights for only some would make a cliff of the rest
        raise ValueError(sizes)
    rows = [[*position, 0.0][:3] for position in positions]
    if any(type(number) not in (int, float) for row in rows for number in row):
        raise TypeError
    return np.array(rows, dtype=float).reshape(-1, 3)


def read_gdal(path: Path, drawing: Drawing) -> None:
    """GeoPackage and Shapefile, through GDAL."""
    try:
        import pyogrio
    except ImportError as error:
        raise drawing.error(f"reading this format {NEEDS_GIS}") from error
    _check_whole(path, drawing)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL's remarks on measures and versions
            layers = [name for name, kind in pyogrio.list_layers(path.absolute()) if kind]
            tables = [(name, pyogrio.raw.read(path.absolute(), layer=name)) for name in layers]
        for name, (meta, _, shapes, fields) in tables:
            _add_table(drawing, printable(name), meta, shapes, fields)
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


def _add_table(drawing: Drawing, table: str, meta: Any, shapes: np.ndarray, fields: list[np.ndarray]) -> None:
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
        for part in _gdal_parts(shape):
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


def _gdal_parts(shape: Any) -> Iterator[Any]:
    if hasattr(shape, "geoms"):
        for part in shape.geoms:
            yield from _gdal_parts(part)
    elif shape is not None and not shape.is_empty:
        yield shape


def read_gpx(path: Path, drawing: Drawing) -> None:
    """GPX, as a satellite receiver records it: tracks and routes are lines, and waypoints are labels."""
    drawing.crs = "EPSG:4326"
    try:
        root = ElementTree.parse(path).getroot()
        for tag, layer in (("trkseg", "tracks"), ("rte", "routes")):
            for number, line in enumerate(root.iterfind(f".//{{*}}{tag}"), 1):
                points = _gpx_points([*line.iterfind("{*}trkpt"), *line.iterfind("{*}rtept")])
                drawing.add_line(points, layer, f"line {number} of the {layer}")
        for point in root.iterfind("{*}wpt"):
            drawing.add_mark(point.findtext("{*}name", ""), "waypoints", _gpx_points([point])[0])
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        if hasattr(error, "faults"):
            raise
        raise drawing.error(f"is cut off, damaged or not GPX ({printable(error)[:120]}). Export it again.") from error


def _gpx_points(fixes: list[ElementTree.Element]) -> np.ndarray:
    """A fix without a height takes one from its neighbours."""
    rows = [(fix.attrib["lon"], fix.attrib["lat"], fix.findtext("{*}ele") or "nan") for fix in fixes]
    points = np.array(rows, dtype=float).reshape(-1, 3)
    known = np.flatnonzero(~np.isnan(points[:, 2]))
    points[:, 2] = np.interp(np.arange(len(points)), known, points[known, 2]) if len(known) else 0
    return points
