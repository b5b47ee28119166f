"""A plan as map layers, whatever the format: lines and points with attributes, in the roads' own coordinates."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.case.settings.inputs import METRES
from pithaul.errors import Fault, InputError
from pithaul.plans.plan import Result
from pithaul.readers.drawings import is_drawing, read_drawing
from pithaul.readers.drawings.drawing import DEGREES
from pithaul.writers.exports.outlines import outlines_of

_MAY_NAME_A_GRID = (".gpkg", ".shp", ".geojson", ".json")
_OWN_LAYERS = {"ramp": "ramps", "dump": "dump_roads"}  # by kind of road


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
        return cls(unit, unit, None if crs and crs.endswith(DEGREES) else crs)


@dataclass(frozen=True, eq=False)
class Layer:
    name: str  # never holds a user's text, so every format can take it
    kind: Literal["line", "point"]
    table: pl.DataFrame
    shapes: list[np.ndarray]  # for each row, its points by x, y and z
    period: int | None = None
    closed: bool = False  # each line ends where it starts


def layers_of(result: Result, grid: MapGrid) -> Iterator[Layer]:
    case, routes, loads = result.case, result.routes, result.road_loads
    assert case is not None and routes is not None and loads is not None
    unit = np.array([grid.plan, grid.plan, grid.height])
    ways = _Ways(case, unit)
    of_laid = [] if case.as_read is None else ["kind", "name"]
    roads = case.directions.unique("road", keep="first", maintain_order=True)
    roads = roads.select("road", "from", "to", pl.col("length").alias("length_m"), "capacity", "oneway", *of_laid)
    yield Layer("roads", "line", roads, ways.of_roads(roads))
    for kind, name in _OWN_LAYERS.items():
        if of_laid and len(own := roads.filter(kind=kind)):
            yield Layer(name, "line", own, ways.of_roads(own))
    for pushback, table, rings in outlines_of(result):
        yield Layer(f"pushback_{pushback:02}", "line", table, [ring / unit for ring in rings], closed=True)
    sites = case.sites
    if case.loading is not None:
        sites = case.located(case.loading).with_columns(capacity=pl.lit(None, pl.Float64))
    for name, places, more in (("sites", sites, []), ("destinations", case.destinations, ["kind"])):
        points = case.standing(places)["x", "y", "z"].to_numpy() / unit
        yield Layer(name, "point", places.select("id", *more, "node", "capacity"), list(points[:, None]))

    if "via" not in routes.columns:  # no two roads join the same nodes
        routes = routes.with_columns(via=pl.lit(None, pl.String))
    truck = ["truck"] if "truck" in routes.columns else []
    routes = routes.select("period", "site", "destination", "material", "tonnes", "length_m", "nodes", "via", *truck)
    use = pl.when(pl.col("capacity") > 0).then(pl.col("tonnes") / pl.col("capacity"))
    loads = loads.select("period", "road", "from", "to", "tonnes", "capacity", use=use)
    for period in range(1, case.periods + 1):
        number = str(period).zfill(max(2, len(str(case.periods))))
        hauls, loaded = (table.filter(pl.col("period") == period) for table in (routes, loads))
        lines = [ways.of_route(*row) for row in hauls["nodes", "via"].rows()]
        yield Layer(f"routes_{number}", "line", hauls.drop("via"), lines, period)
        yield Layer(f"road_loads_{number}", "line", loaded, ways.of_roads(loaded), period)


class _Ways:
    """The shape of each road, in each direction that it may be driven."""

    def __init__(self, case: Case, unit: np.ndarray) -> None:
        self._nodes = dict(zip(case.nodes["id"], case.nodes["x", "y", "z"].to_numpy() / unit, strict=True))
        self._between: dict[tuple[str, str], dict[str, np.ndarray]] = {}
        # Shortest first: that is the road meant where none is named.
        ways = case.directions.sort("length", maintain_order=True)
        for start, end, road, shape in ways["from", "to", "road", "shape"].rows():
            points = np.array(shape) / unit if shape else np.array([self._nodes[start], self._nodes[end]])
            self._between.setdefault((start, end), {}).setdefault(str(road), points)

    def of_roads(self, table: pl.DataFrame) -> list[np.ndarray]:
        return [self._leg(start, end, str(road or "")) for start, end, road in table["from", "to", "road"].rows()]

    def of_route(self, path: str, via: str | None) -> np.ndarray:
        nodes = [node.strip() for node in path.split(">")]
        if len(nodes) == 1 and nodes[0] in self._nodes:  # the site is at the destination, but a line needs two points
            return np.array([self._nodes[nodes[0]]] * 2)
        roads = [road.strip() for road in via.split(">")] if via else [""] * (len(nodes) - 1)
        if not roads or len(roads) != len(nodes) - 1:
            raise _off_road(f"takes the route {path}")
        legs = [self._leg(start, end, road) for (start, end), road in zip(pairwise(nodes), roads, strict=True)]
        return np.concatenate([legs[0][:1], *(leg[1:] for leg in legs)])

    def _leg(self, start: str, end: str, road: str) -> np.ndarray:
        choices = self._between.get((start, end), {})
        shape = choices.get(road) if road else next(iter(choices.values()), None)
        if shape is None:
            raise _off_road(f"drives from {start} to {end}")
        return shape


def _off_road(deed: str) -> InputError:
    cure = "Give the case and --set that it was planned with; `pithaul verify` lists what differs."
    return InputError(Fault("", f"the plan {deed}, which the case's roads do not allow. {cure}"))
