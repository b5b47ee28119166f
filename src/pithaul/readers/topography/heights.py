"""Surfaces that are heights alone: XYZ points and GeoTIFFs."""

import logging
import math
import re

import numpy as np
import polars as pl

from pithaul.progress import assumed
from pithaul.readers.table import ROW, Source, read_header, read_numbers
from pithaul.readers.topography.triangles import Layers, Mesh, of_grid, of_points

_AXES = ("x|east|easting|este", "y|north|northing|norte", "z|rl|elev|elevation|height|level|cota")
_MOST_CELLS, _MOST_READ = 2_000_000, 500_000_000  # of a raster: as triangles, and in the file
_SCALE, _TIE, _MATRIX, _NO_DATA = 33550, 33922, 34264, 42113  # TIFF tags
_DEGREES, _AT_POINTS = 2, 2  # a GeoTIFF's model type and raster type

logging.getLogger("tifffile").addHandler(logging.NullHandler())


def read_points(source: Source, layers: Layers) -> Mesh:
    headers = read_header(source).cells.columns
    found = (
        next((name for name in headers if re.fullmatch(rf"\W*({usual})([\W_].*)?", name, re.IGNORECASE)), "")
        for usual in _AXES
    )
    if not all(names := list(found)):
        if len(names := headers) != 3:
            raise source.error(f"has the columns {', '.join(headers[:12])}. Head three of them x, y and z.")
        assumed("%s: taking its three columns as x, y and z", source.name)
    if not (batches := list(read_numbers(source, names))):
        raise source.error("has no points. Export the surface again.")
    table = pl.concat(batches)
    points = table.select(names).to_numpy()
    if (bad := ~np.isfinite(points).all(axis=1)).any():
        cause = f"x, y and z must be numbers. Correct or remove each such row ({bad.sum():,} in all)."
        raise source.error(cause, table[ROW][int(bad.argmax())])
    return of_points(source, points)


def read_geotiff(source: Source, layers: Layers) -> Mesh:
    import tifffile

    try:
        with tifffile.TiffFile(source.path) as file:
            page = file.pages.first
            tags, keys = {tag.code: tag.value for tag in page.tags.values()}, page.geotiff_tags or {}
            z = page.asarray() if len(page.shape) == 2 and page.size <= _MOST_READ else None
        no_data = float(tags.get(_NO_DATA, "nan"))
        if _MATRIX in tags:
            frame = np.reshape(tags[_MATRIX], (4, 4))[:2, [0, 1, 3]]
        elif _SCALE in tags and _TIE in tags:
            (dx, dy), (column, row, _, x, y) = tags[_SCALE][:2], tags[_TIE][:5]
            frame = np.array([[dx, 0, x - column * dx], [0, -dy, y + row * dy]])
        else:
            frame = None
    except Exception as error:  # each codec has errors of its own
        raise source.error("is cut off, damaged or not a TIFF. Export it again.") from error
    if z is None:
        raise source.error(f"must have one band, of at most {_MOST_READ:,} heights. Export the elevation model alone.")
    if frame is None:
        raise source.error("does not say where it lies. Export it as a GeoTIFF, with its coordinates inside.")
    if keys.get("GTModelTypeGeoKey") == _DEGREES:
        raise source.error("is in longitude and latitude. Project it to the block model's grid.")
    if (stride := math.ceil(math.sqrt(z.size / _MOST_CELLS))) > 1:
        assumed("%s: taking one cell in %s each way. Crop it to have them all", source.name, stride)
    # The outer cells reach to their edges, half a cell past their centres.
    rows, columns = (np.r_[-0.5, np.arange(0, count - 1, stride), count - 1, count - 0.5] for count in z.shape)
    cells = z[np.ix_(*(along.clip(0).astype(int) for along in (rows, columns)))]
    with np.errstate(over="ignore"):
        heights = np.where((cells == no_data) | (np.abs(cells) > 1e20), np.nan, cells)
    centre = 0 if keys.get("GTRasterTypeGeoKey") == _AT_POINTS else 0.5
    x, y = (a * (columns + centre) + b * (rows[:, None] + centre) + c for a, b, c in frame)
    return of_grid(np.dstack([x, y, heights]))
