"""Sites and destinations that are given by coordinates, and the roads' shapes that they are measured against."""

import numpy as np
import polars as pl

from pithaul.case.checks import faults_in
from pithaul.case.settings.inputs import NetworkSettings
from pithaul.errors import Fault

SHAPE = pl.List(pl.Array(pl.Float64, 3))
PLACES = {"sites": "site", "destinations": "destination"}
HAS_POSITION = pl.col("x").is_not_null() & pl.col("y").is_not_null()


def offsets(points: np.ndarray, place: np.ndarray) -> np.ndarray:
    """Distances to a place; in plan where its z is NaN."""
    return np.sqrt(np.nansum((points - place) ** 2, axis=1))


def at_nearest_nodes(places: pl.DataFrame, nodes: pl.DataFrame, reach: float) -> pl.DataFrame:
    """Fill in `node` where coordinates are given in its place, and add `distance`."""
    nodes = nodes.drop_nulls(["id", "x", "y", "z"])
    points, ids = nodes["x", "y", "z"].to_numpy(), places["node"].to_list()
    distance: list[float | None] = [None] * len(places)
    for row, place in enumerate(places["x", "y", "z"].to_numpy()):
        if ids[row] is None and len(nodes) and not np.isnan(place[:2]).any():
            gaps = offsets(points, place)
            distance[row] = float(gaps.min())
            ids[row] = nodes["id"][int(gaps.argmin())] if gaps.min() <= reach else None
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
