"""Read a surface of the ground. To add a format, write a function `(source, layers) -> Mesh` and list it here."""

from importlib import import_module

import numpy as np

from pithaul.case.settings import Blocks
from pithaul.case.settings.inputs import METRES
from pithaul.case.topography import Topography
from pithaul.progress import announce, assumed, log
from pithaul.readers.table import Source, open_bytes

# The module and function that read each suffix. They are imported on use, since their libraries are slow to load.
FORMATS = {
    ".dxf": ("dxf", "read_dxf"),
    ".omf": ("meshes", "read_omf"),
    ".dtm": ("meshes", "read_dtm"),
    ".str": ("meshes", "read_strings"),
    **dict.fromkeys((".obj", ".stl", ".ply"), ("meshes", "read_mesh")),
    **dict.fromkeys((".tif", ".tiff"), ("heights", "read_geotiff")),
    **dict.fromkeys((".xyz", ".csv", ".txt", ".pts", ".dat", ".xlsx", ".parquet", ".gz"), ("heights", "read_points")),
}
_LAYERED = (".dxf", ".omf", ".str")
_FARTHEST = 1e10


def read_topography(source: Source, settings: Blocks) -> Topography:
    """The surface in metres. Raises `InputError` for its faults."""
    with open_bytes(source.path) as file:
        if not file.read(1):
            raise source.error("is empty. Export the surface again.")
    if (suffix := source.path.suffix.lower()) not in FORMATS:
        raise source.error(f"is not a surface that can be read. Export it as one of {', '.join(FORMATS)}.")
    if settings.topography_layers and suffix not in _LAYERED:
        raise source.error("is read whole, since only DXF, OMF and .str have layers. Remove blocks.topography_layers.")
    announce("Reading %s", source.name)
    if settings.depth_below is not None:
        assumed("%s: its z is taken as a height, though the blocks give depths", source.name)
    module, function = FORMATS[suffix]
    points, triangles = getattr(import_module(f"{__name__}.{module}"), function)(source, settings.topography_layers)
    if triangles.size and not 0 <= triangles.min() <= triangles.max() < len(points):
        raise source.error(
            f"has triangles with corners that are not among its {len(points):,} points. Export it again."
        )
    sound = (np.abs(points) < _FARTHEST).all(axis=1) & ~np.isin(points[:, 2], settings.missing)
    if not sound.all():
        log.warning("%s: %s of its points have no height or place, and leave holes", source.name, f"{(~sound).sum():,}")
    points = np.where(sound[:, None], points, 0) * METRES[settings.topography_unit or settings.length_unit]
    try:
        return Topography(points, triangles[sound[triangles].all(axis=1)])
    except ValueError as error:
        raise source.error("holds no surface that covers any ground. Export it again, with z upward.") from error
