"""A drawing's coordinates to metres on the mine's grid."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from pithaul.case.settings.inputs import METRES
from pithaul.readers.drawings.drawing import DEGREES, NEEDS_GIS, Drawing

Conversion = Callable[[np.ndarray], np.ndarray]

_WIDEST_MINE = 2.0  # degrees; and no network of roads is this few metres across
_WEB_MERCATOR = re.compile(r":(3857|900913|102100|102113|3785)$|Pseudo.Mercator|Web.Mercator", re.IGNORECASE)
_UTM = re.compile(r":32[67]\d\d$")
_EARTH_RADIUS = 6_378_137.0
_TRUE_SCALE = 0.005  # a grid this near to true scale is left as it is; UTM strays by 0.001


def conversion(drawing: Drawing, points: np.ndarray, places: np.ndarray | None = None) -> Conversion:
    """Return the function that turns a drawing's points into metres on the mine's grid.

    `points` are all the roads' vertices, and `places` the sites and destinations, which may confirm a unit.
    """
    settings = drawing.settings
    in_range = bool((np.abs(points[:, :2]) <= (360, 90)).all())
    said = drawing.crs is not None and drawing.crs.endswith(DEGREES)
    degrees = in_range and (said or np.ptp(points[:, :2], axis=0).max() < _WIDEST_MINE)
    if settings.projection:
        return _projection(drawing, degrees, None if said and not in_range else drawing.crs, bool(points[:, 2].any()))
    if degrees and settings.units is None:
        raise drawing.error(
            f"its coordinates, such as ({points[0, 0]:.6g}, {points[0, 1]:.6g}), are longitude and latitude. Name the "
            f'mine\'s grid, as network.projection = "{_utm_zone(points[0])}". If they are lengths, set network.units.'
        )
    drawing.units = drawing.units or _grid_units(drawing.crs)
    plan = METRES[settings.units or "m"]
    if settings.units is None and drawing.units not in (None, "m"):
        declared, reach = METRES.get(drawing.units or "", 1.0), settings.reach
        if not drawing.crs and _among(places, points * declared, reach) and not _among(places, points, reach):
            plan = declared
            drawing.assumptions.append(f'read in "{drawing.units}", as it declares and as the sites bear out.')
        else:
            true = f'"{drawing.units}"' if drawing.units in METRES else "the true unit"
            drawing.warnings.append(
                f'it declares its units as "{drawing.units}", but is read as metres, heights too. '
                f'Set network.units: "m" if that is right, or {true} to rescale it.'
            )
    height = plan
    if len(axes := _axes(drawing.crs)) > 2 and not said and abs(axes[2] / axes[0] - 1) > 1e-3:
        height = axes[2]
        drawing.assumptions.append(f"a unit of height is {height:.6g} m, as its grid declares.")
    return lambda points: points * (plan, plan, height)


def _among(places: np.ndarray | None, points: np.ndarray, reach: float) -> bool:
    if places is None or not len(places):
        return False
    return bool(((places >= points.min(axis=0) - reach) & (places <= points.max(axis=0) + reach))[:, :2].all())


def ground_scale(drawing: Drawing, points: np.ndarray) -> np.ndarray:
    """A matrix that turns a step on the grid into one on the ground. `points` are the roads', in the grid's metres."""
    grid, scale = drawing.settings.projection or drawing.crs, np.eye(3)
    if not grid or grid.endswith(DEGREES):
        return scale
    middle = (points.min(axis=0) + points.max(axis=0))[:2] / 2
    if _WEB_MERCATOR.search(grid):  # the commonest, and it needs no pyproj
        scale[:2, :2] /= np.cosh(min(abs(middle[1]) / _EARTH_RADIUS, 10))
    else:
        try:
            scale[:2, :2] = _measured_scale(grid, middle)
        except ImportError:
            if not _UTM.search(grid):
                cure = 'Install the extra "gis" to have it checked: pip install "pithaul[gis]"'
                drawing.warnings.append(f"the scale of its projection, {grid[:60]}, is taken as true. {cure}")
    least, most = np.sort(np.linalg.svd(scale[:2, :2], compute_uv=False))
    if max(1 - least, most - 1) <= _TRUE_SCALE:
        return np.eye(3)
    span = " to ".join(dict.fromkeys(f"{each:.3g}" for each in (least, most)))
    drawing.warnings.append(
        f"the scale of its projection is not true here: a map metre is {span} m on the ground. Roads' lengths are "
        "corrected. Coordinates are not, so sites, destinations and blocks are taken to be on the same map."
    )
    return scale


def _measured_scale(grid: str, middle: np.ndarray) -> np.ndarray:
    """A metre east and a metre north on the grid, measured on the ellipsoid."""
    import pyproj

    with suppress(RuntimeError):
        crs: Any = pyproj.CRS(grid)
        if crs.is_projected:
            x, y = (middle + np.array([[0, 0], [1, 0], [0, 1]])).T / crs.axis_info[0].unit_conversion_factor
            to_globe = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
            degrees = np.degrees(crs.geodetic_crs.axis_info[0].unit_conversion_factor)  # some count in grads
            east, north = np.array(to_globe.transform(x, y)) * degrees
            bearing, _, metres = crs.get_geod().inv(east[[0, 0]], north[[0, 0]], east[1:], north[1:])
            if np.isfinite(metres).all() and metres.all():
                return np.column_stack([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))]) * metres[:, None]
    return np.eye(2)


def _utm_zone(point: np.ndarray) -> str:
    return f"EPSG:{(32601 if point[1] >= 0 else 32701) + int((point[0] + 180) % 360 // 6)}"


def _axes(crs: str | None) -> list[float]:
    """The metres in a unit of each of a grid's axes, as far as that can be told."""
    if crs:
        with suppress(ImportError, RuntimeError):
            import pyproj

            return [axis.unit_conversion_factor for axis in pyproj.CRS(crs).axis_info]
    return []


def _grid_units(crs: str | None) -> str | None:
    return next((name for factor in _axes(crs)[:1] for name in METRES if abs(factor - METRES[name]) < 1e-9), None)


def _projection(drawing: Drawing, degrees: bool, source: str | None, has_heights: bool) -> Conversion:
    grid = drawing.settings.projection
    if not degrees and source is None:
        raise drawing.error("is not in longitude and latitude, and names no grid. Remove network.projection.")
    try:
        import pyproj
    except ImportError as error:
        raise drawing.error(f"network.projection {NEEDS_GIS}") from error
    try:
        target = pyproj.CRS(grid)
        transformer = pyproj.Transformer.from_crs(source or "EPSG:4326", target, always_xy=True)
    except RuntimeError as error:
        cause = f'cannot be projected from {(source or "longitude and latitude")[:60]} to "{grid}".'
        raise drawing.error(f'{cause} Give network.projection as a known grid, such as "EPSG:32750".') from error
    if not target.is_projected:
        raise drawing.error(f'network.projection is "{grid}", which is not a flat grid. Name one, such as a UTM zone.')
    plan, height = target.axis_info[0].unit_conversion_factor, METRES[drawing.settings.units or "m"]
    if has_heights and drawing.settings.units is None:
        axes = _axes(source)
        height = axes[2] if len(axes) > 2 else METRES[_grid_units(source) or "m"]
        if len(axes) > 2 and height != 1:
            drawing.assumptions.append(f"a unit of height is {height:.6g} m, as its grid declares.")
        elif len(axes) < 3 and (height != 1 or plan != 1):
            taken = f'its heights are taken as "{_grid_units(source) or "m"}"'
            cure = 'Set network.units to their unit, such as "ft" or "m".'
            drawing.warnings.append(f"{taken}, but a grid that is not in metres leaves that in doubt. {cure}")

    def project(points: np.ndarray) -> np.ndarray:
        x, y = transformer.transform(points[:, 0].tolist(), points[:, 1].tolist())
        return np.column_stack([x, y, points[:, 2]]) * (plan, plan, height)

    return project
