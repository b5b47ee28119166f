"""Metres on the mine's grid back to the coordinates in which its roads came."""

from dataclasses import dataclass

from pithaul.case.case import Case
from pithaul.case.settings.inputs import METRES
from pithaul.readers.drawings import is_drawing, read_drawing

_DEGREES = ("CRS84", ":4326", ":4979")
_MAY_NAME_A_GRID = (".gpkg", ".shp", ".geojson", ".json")


@dataclass(frozen=True)
class MapGrid:
    plan: float = 1.0  # metres in a unit of x and y
    height: float = 1.0
    crs: str | None = None

    @classmethod
    def of(cls, case: Case) -> "MapGrid":
        settings, roads = case.settings.network, case.files.get("roads")
        if roads is None or not is_drawing(roads):
            return cls()
        unit = METRES[settings.units or "m"]
        if settings.projection:
            import pyproj  # the case could not have been read without it

            return cls(pyproj.CRS(settings.projection).axis_info[0].unit_conversion_factor, unit, settings.projection)
        crs = read_drawing(roads, settings).crs if roads.suffix.lower() in _MAY_NAME_A_GRID else None
        # Unprojected, the coordinates were read as lengths, whatever the file declares.
        return cls(unit, unit, None if crs and crs.endswith(_DEGREES) else crs)
