"""GPX, as a satellite receiver records it: tracks and routes are lines, and waypoints are labels."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from pithaul.readers.drawings.drawing import Drawing, printable


def read(path: Path, drawing: Drawing) -> None:
    drawing.crs = "EPSG:4326"
    try:
        root = ElementTree.parse(path).getroot()
        for tag, layer in (("trkseg", "tracks"), ("rte", "routes")):
            for number, line in enumerate(root.iterfind(f".//{{*}}{tag}"), 1):
                points = _points([*line.iterfind("{*}trkpt"), *line.iterfind("{*}rtept")])
                drawing.add_line(points, layer, f"line {number} of the {layer}")
        for point in root.iterfind("{*}wpt"):
            drawing.add_mark(point.findtext("{*}name", ""), "waypoints", _points([point])[0])
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        if hasattr(error, "faults"):
            raise
        raise drawing.error(f"is cut off, damaged or not GPX ({printable(error)[:120]}). Export it again.") from error


def _points(fixes: list[ElementTree.Element]) -> np.ndarray:
    """A fix without a height takes one from its neighbours."""
    rows = [(fix.attrib["lon"], fix.attrib["lat"], fix.findtext("{*}ele") or "nan") for fix in fixes]
    points = np.array(rows, dtype=float).reshape(-1, 3)
    known = np.flatnonzero(~np.isnan(points[:, 2]))
    points[:, 2] = np.interp(np.arange(len(points)), known, points[known, 2]) if len(known) else 0
    return points
