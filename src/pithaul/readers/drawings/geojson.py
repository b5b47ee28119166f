"""GeoJSON, read without GDAL."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pithaul.readers.drawings.drawing import NOT_A_LINE, Drawing, printable, text_of

_AREAS = ("Polygon", "MultiPolygon")


def read(path: Path, drawing: Drawing) -> None:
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
            _add(drawing, feature, f"feature {number}", printable(path.stem))
        except (AttributeError, KeyError, OverflowError, RecursionError, TypeError, ValueError) as error:
            if hasattr(error, "faults"):
                raise
            cause = "is not a GeoJSON geometry with positions of two or three numbers. Correct or remove it."
            raise drawing.error(f"feature {number} {cause}") from error


def _add(drawing: Drawing, feature: Any, place: str, stem: str) -> None:
    """Add a feature's lines and points, and count its polygons."""
    attributes = {printable(name): value for name, value in (feature.get("properties") or {}).items()}
    layer = drawing.layer_of(attributes, stem)
    for kind, positions in _parts(feature["geometry"] if feature["type"] == "Feature" else feature):
        if kind == "LineString":
            drawing.add_line(_points(positions), layer, place, attributes)
        elif kind is None or (kind == "Point" and not positions):
            drawing.leave_out("feature", layer, "no geometry")
        elif kind == "Point":
            drawing.add_feature_mark(attributes, layer, _points([positions])[0])
        elif kind in _AREAS:
            drawing.leave_out("polygon", layer, NOT_A_LINE)
        else:
            cause = f'{place} has the type "{printable(kind)[:40]}", which GeoJSON does not have.'
            raise drawing.error(f'{cause} A road is a "LineString", and the feature around it a "Feature".')


def _parts(geometry: Any) -> Iterator[tuple[str | None, Any]]:
    if geometry is None or geometry.get("coordinates") == []:
        yield None, None
    elif geometry["type"] == "GeometryCollection":
        for part in geometry["geometries"]:
            yield from _parts(part)
    elif geometry["type"] in ("MultiLineString", "MultiPoint"):
        yield from ((geometry["type"].removeprefix("Multi"), part) for part in geometry["coordinates"])
    else:
        yield geometry["type"], geometry.get("coordinates")


def _points(positions: Any) -> np.ndarray:
    sizes = {min(len(position), 3) for position in positions}
    if sizes - {3} and sizes != {2}:  # heights for only some would make a cliff of the rest
        raise ValueError(sizes)
    rows = [[*position, 0.0][:3] for position in positions]
    if any(type(number) not in (int, float) for row in rows for number in row):
        raise TypeError
    return np.array(rows, dtype=float).reshape(-1, 3)
