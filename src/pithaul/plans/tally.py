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
    """The schedule with each cluster's `site`. A written cluster table may name an unknown one; those rows go."""
    sites = case.clusters.select("site", cluster="id").filter(pl.col("site").is_in(case.sites["id"].to_list()))
    return schedule.join(sites, on="cluster", maintain_order="left")


def of_clusters(case: Case, column: str) -> np.ndarray:
    """An optional column of the clusters, with 0 where it is not given."""
    if column not in case.clusters.columns:
        return np.zeros(len(case.clusters))
    return case.clusters[column].cast(pl.Float64, strict=False).fill_null(0).to_numpy()


def stockpiles(case: Case) -> pl.DataFrame:
    return case.destinations.filter(pl.col("kind") == "stockpile")


def origins(case: Case) -> pl.DataFrame:
    """The id and node of every place where a route may start."""
    return pl.concat([case.sites["id", "node"], stockpiles(case)["id", "node"]])


def road_name(case: Case, direction: int) -> str:
    return f"road {case.directions['from'][direction]}>{case.directions['to'][direction]}"


def figure(amount: float) -> str:
    """A number for a message, with decimals where a reader would otherwise see no difference."""
    return f"{amount:,.2f}".rstrip("0").rstrip(".")


def weight(tonnes: float) -> str:
    return f"{figure(tonnes)} t"
