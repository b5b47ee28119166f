"""Read drawings of road centre lines. To add a format, write a function `(path, drawing)` and list it here."""

from importlib import import_module
from pathlib import Path

from pithaul.case.settings import NetworkSettings
from pithaul.errors import Fault, InputError
from pithaul.progress import announce
from pithaul.readers.drawings.drawing import MOST_BYTES, Drawing, tally
from pithaul.readers.table import unreadable

# The module and function that read each suffix. They are imported on use, since their libraries are slow to load.
FORMATS = {
    ".dxf": ("dxf", "read_dxf"),
    ".geojson": ("gis", "read_geojson"),
    ".json": ("gis", "read_geojson"),
    ".gpkg": ("gis", "read_gdal"),
    ".shp": ("gis", "read_gdal"),
    ".str": ("surpac", "read_surpac"),
    ".gpx": ("gis", "read_gpx"),
}
# Drawings too, and so not to be tried as tables.
_CLOSED_FORMATS = (".dwg", ".dgn", ".kml", ".kmz", ".gml", ".osm", ".tab", ".mif", ".fgb", ".arch_d", ".dxb", ".pdf")
_SURFACES = (".dtm", ".00t", ".obj", ".stl", ".ply", ".msh", ".tridb")
_SLOW_BYTES = 2_000_000  # enough to tell of progress


def is_drawing(path: str | Path) -> bool:
    return Path(path).suffix.lower() in (*FORMATS, *_CLOSED_FORMATS, *_SURFACES)


def read_drawing(path: Path, settings: NetworkSettings) -> Drawing:
    """The lines and points of a file, in its own coordinates."""
    drawing = Drawing(path.name, settings)
    if path.is_dir():
        raise InputError(Fault(str(path), "this is a folder. Name a file."))
    if path.suffix.lower() in _SURFACES:
        cure = "Export the roads' centre lines as DXF, or as a Surpac string file (.str) in text."
        raise drawing.error(f"is a surface of triangles, and holds no centre lines. {cure}")
    if path.suffix.lower() not in FORMATS:
        raise drawing.error(f"is not in a format that can be read. Export it as one of {', '.join(FORMATS)}.")
    try:
        size = path.stat().st_size
        if not size:
            raise drawing.error("is empty. Export the roads again.")
        if size > MOST_BYTES:
            raise drawing.error(f"is larger than {MOST_BYTES // 10**6} MB. Export the roads' centre lines alone.")
        if size > _SLOW_BYTES:
            announce("Reading %s (%.0f MB)", path.name, size / 1e6)
        module, function = FORMATS[path.suffix.lower()]
        getattr(import_module(f"{__name__}.{module}"), function)(path, drawing)
    except OSError as error:
        raise unreadable(path, error) from error
    if not drawing.line_counts:
        held = f", only {tally(rest)}" if (rest := drawing.left_out + drawing.passed_over) else ""
        raise drawing.error(f"has no lines{held}. Export the roads' centre lines as lines or polylines.")
    if drawing.left_out:
        cure = "If any is a road, make it a visible line or polyline."
        drawing.warnings.append(f"left out: {tally(drawing.left_out)}. {cure}")
    if drawing.passed_over:
        drawing.assumptions.append(f"not taken as roads: {tally(drawing.passed_over)}.")
    return drawing
