"""How much of the pit each site should load, and which site loads each tree."""

from collections.abc import Mapping

import numpy as np

from pithaul.errors import Fault, raise_if_any, suggestion
from pithaul.progress import log

_FULL = 0.8  # of a site's capacity over the horizon: its trees are not open in every period


def fair_shares(room: np.ndarray, tonnes: float) -> np.ndarray:
    """Shares of the pit, by each site's `room` over the horizon; alike for sites that could load it all."""
    useful = np.minimum(room, tonnes) if room.any() else np.ones(len(room))
    return useful / useful.sum()


def load_trees(
    distance: np.ndarray, tonnes: np.ndarray, home: np.ndarray, room: np.ndarray, mapped: Mapping[int, int]
) -> np.ndarray:
    """The site of each tree: the mapped one, or the nearest; `distance` is trees by sites.

    A tree that would overfill the nearest goes to its `home`, the site that it was sized for.
    """
    site = np.where(room > 0, distance, np.inf).argmin(axis=1)
    home = home.copy()
    for tree, chosen in mapped.items():
        site[tree] = home[tree] = chosen
    while True:
        load = np.bincount(site, tonnes, len(room))
        moving = np.flatnonzero((load > _FULL * room)[site] & (site != home))
        if len(moving) == 0:
            return site
        tree = moving[np.argmin(distance[moving, home[moving]] - distance[moving, site[moving]])]
        site[tree] = home[tree]
        log.info("Tree %d would overfill its nearest site, so another loads it", tree + 1)


def mapped_sites(mapping: Mapping[str, str], trees: int, ids: list[str]) -> dict[int, int]:
    """`clustering.sites`, as places from 0."""
    numbers = {str(tree + 1): tree for tree in range(trees)}
    faults = []
    for tree, site in mapping.items():
        if tree not in numbers:
            cause = f'clustering.sites names tree "{tree}", but the trees are numbered 1 to {trees}.'
            faults.append(Fault("", f"{cause} Run `pithaul sequence` without it to see them."))
        if site not in ids:
            cause = f'clustering.sites gives tree {tree} to "{site}", which is not a site.'
            faults.append(Fault("", cause + (suggestion(site, ids) or " Use an id from the sites table.")))
    raise_if_any(faults)
    return {numbers[tree]: ids.index(site) for tree, site in mapping.items()}
