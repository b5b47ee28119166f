"""Tonnes summed by period and place, and how messages put them."""

import numpy as np
import polars as pl

from pithaul.case.case import Case, places_in


def tally(case: Case, rows: pl.DataFrame, column: str, places: pl.DataFrame) -> np.ndarray:
    """Periods by `places`: the tonnes of the rows whose `column` names each."""
    tonnes = np.zeros((case.periods, len(places)))
    if len(rows):
        np.add.at(tonnes, (rows["period"].to_numpy() - 1, places_in(places, rows[column])), rows["tonnes"].to_numpy())
    return tonnes


def with_sites(case: Case, schedule: pl.DataFrame) -> pl.DataFrame:
    """The schedule with the `site` that limits each cluster. Rows of a cluster whose site is unknown go."""
    return _with_places(case, schedule, case.clusters["site"], case.sites)


def with_loading_points(case: Case, schedule: pl.DataFrame) -> pl.DataFrame:
    """The schedule with each cluster's loading point as `site`, which is what routes call it."""
    return _with_places(case, schedule, case.loaded_at, case.loading_points)


def _with_places(case: Case, schedule: pl.DataFrame, of_clusters: pl.Series, known: pl.DataFrame) -> pl.DataFrame:
    places = case.clusters.select(site=of_clusters, cluster="id").filter(pl.col("site").is_in(known["id"].to_list()))
    return schedule.join(places, on="cluster", maintain_order="left")


def of_clusters(case: Case, column: str) -> np.ndarray:
    """An optional column of the clusters, with 0 where it is not given."""
    if column not in case.clusters.columns:
        return np.zeros(len(case.clusters))
    return case.clusters[column].cast(pl.Float64, strict=False).fill_null(0).to_numpy()


def stockpiles(case: Case) -> pl.DataFrame:
    return case.destinations.filter(pl.col("kind") == "stockpile")


def origins(case: Case) -> pl.DataFrame:
    """The id and node of every place where a route may start."""
    return pl.concat([case.loading_points["id", "node"], stockpiles(case)["id", "node"]])


def road_name(case: Case, direction: int) -> str:
    return f"road {case.directions['from'][direction]}>{case.directions['to'][direction]}"


def figure(amount: float) -> str:
    """A number for a message, with decimals where a reader would otherwise see no difference."""
    return f"{amount:,.2f}".rstrip("0").rstrip(".")


def weight(tonnes: float) -> str:
    return f"{figure(tonnes)} t"
