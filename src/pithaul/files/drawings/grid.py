"""A drawing's coordinates to metres on the mine's grid."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from pithaul.case.settings.network import METRES
from pithaul.files.drawings.drawing import Drawing

Conversion = Callable[[np.ndarray], np.ndarray]

_WIDEST_MINE = 2.0  # degrees; and no network of roads is this few metres across
_DEGREES = ("CRS84", ":4326", ":4979")


def conversion(drawing: Drawing, points: np.ndarray) -> Conversion:
    """Nothing is rescaled or projected unless a setting says so. `points` are all the roads' vertices."""
    settings = drawing.settings
    in_range = bool((np.abs(points[:, :2]) <= (360, 90)).all())
    said = drawing.crs is not None and drawing.crs.endswith(_DEGREES)
    degrees = in_range and (said or np.ptp(points[:, :2], axis=0).max() < _WIDEST_MINE)
    if settings.projection:
        return _projection(drawing, degrees, None if said and not in_range else drawing.crs)
    if degrees and settings.units is None:
        raise drawing.error(
            f"its coordinates, such as ({points[0, 0]:.6g}, {points[0, 1]:.6g}), are longitude and latitude. Name the "
            f'mine\'s grid, as network.projection = "{_utm_zone(points[0])}". If they are lengths, set network.units.'
        )
    drawing.units = drawing.units or _grid_units(drawing.crs)
    if settings.units is None and drawing.units not in (None, "m"):
        drawing.warnings.append(
            f'it declares its units as "{drawing.units}", but is read as metres. '
            'Set network.units: "m" if that is right, or the true unit to rescale it.'
        )
    return lambda points: points * METRES[settings.units or "m"]


def _utm_zone(point: np.ndarray) -> str:
    return f"EPSG:{(32601 if point[1] >= 0 else 32701) + int((point[0] + 180) % 360 // 6)}"


def _grid_units(crs: str | None) -> str | None:
    if crs:
        with suppress(ImportError, RuntimeError, IndexError):
            import pyproj

            factor = pyproj.CRS(crs).axis_info[0].unit_conversion_factor
            return next((name for name, metres in METRES.items() if abs(factor - metres) < 1e-9), None)
    return None


def _projection(drawing: Drawing, degrees: bool, source: str | None) -> Conversion:
    grid = drawing.settings.projection
    if not degrees and source is None:
        raise drawing.error("is not in longitude and latitude, and names no grid. Remove network.projection.")
    try:
        import pyproj
    except ImportError as error:
        cure = 'Install it with: pip install "pithaul[gis]"'
        raise drawing.error(f'network.projection needs the extra "gis". {cure}') from error
    try:
        target = pyproj.CRS(grid)
        transformer = pyproj.Transformer.from_crs(source or "EPSG:4326", target, always_xy=True)
    except RuntimeError as error:
        cause = f'cannot be projected from {(source or "longitude and latitude")[:60]} to "{grid}".'
        raise drawing.error(f'{cause} Give network.projection as a known grid, such as "EPSG:32750".') from error
    if not target.is_projected:
        raise drawing.error(f'network.projection is "{grid}", which is not a flat grid. Name one, such as a UTM zone.')
    plan, height = target.axis_info[0].unit_conversion_factor, METRES[drawing.settings.units or "m"]

    def project(points: np.ndarray) -> np.ndarray:
        x, y = transformer.transform(points[:, 0].tolist(), points[:, 1].tolist())
        return np.column_stack([x, y, points[:, 2]]) * (plan, plan, height)

    return project
