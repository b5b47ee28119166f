"""Map layers as a GeoPackage, through GDAL."""

import shutil
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pyogrio
import shapely

from pithaul.plans.plan import Result
from pithaul.writers.exports.layers import Layer, MapGrid, layers_of


def write(result: Result, path: Path) -> None:
    assert result.case is not None
    grid = MapGrid.of(result.case)
    # Built aside: GDAL reads meaning into some paths, and SQLite's locks fail on some shared drives.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")  # a mine's local grid has none
        package = Path(folder) / "plan.gpkg"
        try:
            for layer in layers_of(result, grid):
                _add(package, layer, grid.crs)
        except RuntimeError as error:  # how GDAL reports a full disk
            raise OSError(str(error)) from error
        shutil.copyfile(package, path)


def _add(package: Path, layer: Layer, crs: str | None) -> None:
    lines = layer.kind == "line"
    shapes = [shapely.LineString(points) if lines else shapely.Point(points[0]) for points in layer.shapes]
    pyogrio.raw.write(
        str(package),
        shapely.to_wkb(np.array(shapes, dtype=object), flavor="iso"),
        [column.to_numpy() for column in layer.table],
        layer.table.columns,
        layer=layer.name,
        driver="GPKG",
        geometry_type="LineString Z" if lines else "Point Z",
        crs=crs,
        dataset_options={"VERSION": "1.2"},  # older GIS programs warn of later ones
    )
