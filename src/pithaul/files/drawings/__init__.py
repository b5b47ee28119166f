"""Drawings of road centre lines. To add a format, write a module with `read(path, drawing)` and list it here."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from pithaul.errors import Fault, InputError

if TYPE_CHECKING:
    from pithaul.case.settings.network import NetworkSettings
    from pithaul.files.drawings.drawing import Drawing
    from pithaul.files.drawings.survey import Survey

FORMATS = {".dxf": "dxf", ".geojson": "geojson", ".json": "geojson", ".gpkg": "gis", ".shp": "gis", ".str": "surpac"}
_CLOSED_FORMATS = (".dwg", ".dgn", ".kml", ".kmz")  # drawings too, and so not to be tried as tables


def is_drawing(path: str | Path) -> bool:
    return Path(path).suffix.lower() in (*FORMATS, *_CLOSED_FORMATS)


def read_drawing(path: Path, settings: "NetworkSettings") -> "Drawing":
    """The lines and points of a file, in its own coordinates."""
    from pithaul.files.drawings.drawing import MOST_BYTES, Drawing

    drawing = Drawing(path.name, settings)
    if path.is_dir():
        raise InputError(Fault(str(path), "this is a folder. Name a file."))
    if path.suffix.lower() not in FORMATS:
        raise drawing.error(f"is not in a format that can be read. Export it as one of {', '.join(FORMATS)}.")
    try:
        size = path.stat().st_size
        if not size:
            raise drawing.error("is empty. Export the roads again.")
        if size > MOST_BYTES:
            raise drawing.error(f"is larger than {MOST_BYTES // 10**6} MB. Export the roads' centre lines alone.")
        import_module(f"{__name__}.{FORMATS[path.suffix.lower()]}").read(path, drawing)
    except OSError as error:
        cause = f"cannot be read ({error.strerror}). Check the name and the folder."
        raise InputError(Fault(str(path), cause)) from error
    if not drawing.line_counts:
        raise drawing.error("has no lines. Export the roads' centre lines as lines or polylines.")
    return drawing


def survey_drawing(path: str | Path, settings: "NetworkSettings | None" = None) -> "Survey":
    """What a drawing holds, and where its roads end once they are joined."""
    from pithaul.case.settings.network import NetworkSettings
    from pithaul.files.drawings.survey import survey

    return survey(read_drawing(Path(path), settings or NetworkSettings()))
