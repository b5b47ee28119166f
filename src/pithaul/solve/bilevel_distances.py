"""What the lower level hands back up: the distance between each site and destination, driven or penalised."""

import numpy as np
import polars as pl

from pithaul.case.case import Case, places_in


def haulage_tasks(routes: pl.DataFrame) -> pl.DataFrame:
    """Algorithm 2: site, destination, tonnes and mean metres of each pair that hauls, the heaviest first."""
    tonnes = pl.col("tonnes")
    pairs = routes.filter(tonnes > 0).group_by("site", "destination")
    tasks = pairs.agg(tonnes.sum().round(2), metres=(tonnes * pl.col("length_m")).sum() / tonnes.sum())
    return tasks.sort("tonnes", "site", "destination", descending=[True, False, False])


def as_driven(case: Case, distances: np.ndarray, tasks: pl.DataFrame) -> np.ndarray:
    """Algorithm 3 and equation 10. A pair that hauled nothing keeps its distance."""
    driven = distances.copy()
    driven[_pairs(case, tasks)] = tasks["metres"].to_numpy()
    return driven


def penalised(case: Case, distances: np.ndarray, tasks: pl.DataFrame) -> tuple[np.ndarray, str]:
    """The heaviest pair made longer and the median pair shorter, and that in words."""
    penalty, changed, words = case.settings.bilevel.penalty, distances.copy(), []
    sites, destinations = _pairs(case, tasks)
    # A lone pair is its own median, and the two penalties would cancel.
    for task, metres in ((0, penalty), (len(tasks) // 2, -penalty))[: len(tasks)]:
        pair = sites[task], destinations[task]
        changed[pair] = max(distances[pair] + metres, 0)
        words.append(f"{tasks['site'][task]}>{tasks['destination'][task]} {changed[pair] - distances[pair]:+.0f} m")
    return changed, ", ".join(words)


def _pairs(case: Case, tasks: pl.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    return places_in(case.sites, tasks["site"]), places_in(case.destinations, tasks["destination"])
