"""Tonnes summed by period and place."""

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


def weight(tonnes: float) -> str:
    """Tonnes for a message, with decimals where a reader would otherwise see no difference."""
    return f"{tonnes:,.2f}".rstrip("0").rstrip(".") + " t"
