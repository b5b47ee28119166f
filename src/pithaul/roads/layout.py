"""Roads, sites and destinations as they lie on the ground, whether or not the case is sound."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.case.checks import faults_in
from pithaul.case.settings.inputs import NetworkSettings
from pithaul.errors import Fault

SHAPE = pl.List(pl.Array(pl.Float64, 3))
PLACES = {"sites": "site", "destinations": "destination"}
HAS_POSITION = pl.col("x").is_not_null() & pl.col("y").is_not_null()


def road_lines(case: Case) -> dict[int, np.ndarray]:
    """The x, y and z along each road, by its number from 1."""
    nodes = {name: point for name, *point in case.nodes.select("id", "x", "y", "z").iter_rows()}
    rows = case.roads.select("from", "to", "shape").iter_rows()
    return {road: np.array(shape or (nodes[a], nodes[b]), float) for road, (a, b, shape) in enumerate(rows, 1)}


def offsets(points: np.ndarray, place: np.ndarray) -> np.ndarray:
    """Distances to a place; in plan where its z is NaN."""
    return np.sqrt(np.nansum((points - place) ** 2, axis=1))


def reaches(places: pl.DataFrame, reach: float) -> np.ndarray:
    """How far from its x and y each place may meet the roads. A dump's `reach` counts from its toe."""
    return reach + (places["spreads"].fill_null(0).to_numpy() if "spreads" in places.columns else np.zeros(len(places)))


def at_nearest_nodes(places: pl.DataFrame, nodes: pl.DataFrame, reach: float) -> pl.DataFrame:
    """Fill in `node` where coordinates are given in its place, and add `distance`."""
    nodes = nodes.drop_nulls(["id", "x", "y", "z"])
    points, ids = nodes["x", "y", "z"].to_numpy(), places["node"].to_list()
    distance: list[float | None] = [None] * len(places)
    farthest = reaches(places, reach)
    for row, place in enumerate(places["x", "y", "z"].to_numpy()):
        if ids[row] is None and len(nodes) and not np.isnan(place[:2]).any():
            distances = offsets(points, place)
            distance[row] = float(distances.min())
            ids[row] = nodes["id"][int(distances.argmin())] if distances.min() <= farthest[row] else None
    return places.with_columns(node=pl.Series(ids, dtype=pl.String), distance=pl.Series(distance, dtype=pl.Float64))


def stray_faults(file: str, noun: str, places: pl.DataFrame, settings: NetworkSettings, drawn: bool) -> list[Fault]:
    """Places that have no position, or one too far from the roads."""
    loose = places.filter(pl.col("node").is_null())
    needs = 'The roads are a drawing, so give its "x" and "y".' if drawn else 'Give its "node", or its "x" and "y".'
    in_metres = ", which are in metres on the mine's grid" if settings.units or settings.projection else ""
    faults = faults_in(file, loose.filter(~HAS_POSITION), lambda row: f"{noun} {row['id']} has no position. {needs}")
    return faults + faults_in(
        file,
        loose.filter(pl.col("distance") > settings.reach),
        lambda row: (
            f"{noun} {row['id']} at {where(row['x'], row['y'], row['z'])} is {row['distance']:,.0f} m from the "
            f"nearest {'road' if drawn else 'node'}, and network.reach allows {settings.reach:,g} m. "
            f"Correct its coordinates{in_metres}, add a road to it, or raise network.reach."
        ),
    )


def where(*coordinates: float | None) -> str:
    return f"({', '.join(f'{round(value, 1) + 0.0:.10g}' for value in coordinates if value is not None)})"


@dataclass(frozen=True, eq=False)
class Layout:
    tables: Mapping[str, pl.DataFrame]  # nodes and roads; sites and destinations if they could be read
    names: Mapping[str, str]  # of their files
    drawn: bool

    @cached_property
    def nodes(self) -> pl.DataFrame:
        return self.tables["nodes"].drop_nulls(["id", "x", "y", "z"]).unique("id", keep="first", maintain_order=True)

    @cached_property
    def spot(self) -> dict[str, tuple[float, float, float]]:
        return {node: (x, y, z) for node, x, y, z in self.nodes["id", "x", "y", "z"].rows()}

    @cached_property
    def roads(self) -> pl.DataFrame:
        """Those whose ends are known."""
        known = self.nodes["id"].to_list()
        return self.tables["roads"].filter(pl.col("from").is_in(known), pl.col("to").is_in(known))

    @cached_property
    def vertices(self) -> tuple[np.ndarray, np.ndarray]:
        """The points of every road in turn, and each point's place in `roads`."""
        if self.drawn:
            points, counts = self.roads["shape"].explode().to_numpy(), self.roads["shape"].list.len().to_numpy()
            return points, np.repeat(np.arange(len(counts)), counts)
        points = np.array([self.spot[end] for ends in self.roads["from", "to"].rows() for end in ends])
        return points.reshape(-1, 3), np.arange(len(self.roads)).repeat(2)

    @cached_property
    def places(self) -> list[dict]:
        """The rows of the sites and destinations, each with its `table` and `kind`."""
        present = (name for name in PLACES if name in self.tables)
        return [{"table": name, "kind": "site"} | row for name in present for row in self.tables[name].to_dicts()]
