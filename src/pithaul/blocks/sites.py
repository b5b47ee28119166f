"""How much of the pit each site should load, and which site loads each tree."""

from collections.abc import Mapping

import numpy as np

from pithaul.case.block_model import BlockModel
from pithaul.errors import Fault, raise_if_any, suggestion

_SAMPLE = 30_000  # blocks
_FULL = 0.8  # of a site's capacity over the horizon: its trees are not open in every period


def fair_shares(room: np.ndarray, tonnes: float) -> np.ndarray:
    """Shares of the pit, by each site's `room` over the horizon; alike for sites that could load it all."""
    useful = np.minimum(room, tonnes) if room.any() else np.ones(len(room))
    return useful / useful.sum()


def reaches(rock: BlockModel, tree: np.ndarray, sites: np.ndarray) -> np.ndarray:
    """Trees by sites: whether the site, given as x + iy, is the nearest to some part of the tree."""
    sample = np.random.default_rng(0).choice(len(rock), min(len(rock), _SAMPLE), replace=False)
    x, y, _ = rock.grid.centres(rock.i[sample], rock.j[sample], rock.k[sample])
    reached = np.zeros((tree.max() + 1, len(sites)), bool)
    reached[tree[sample], abs((x + 1j * y)[:, None] - sites).argmin(axis=1)] = True
    return reached


def homes_with_room(distance: np.ndarray, tonnes: np.ndarray, room: np.ndarray) -> np.ndarray:
    """For trees that were not grown for a site, largest first: the nearest with room, or else the one with most."""
    home = np.zeros(len(tonnes), np.int64)
    left = _FULL * room
    for tree in np.argsort(-tonnes, kind="stable"):
        fits = left >= tonnes[tree]
        nearest = np.where(fits, distance[tree], np.inf).argmin()
        home[tree] = nearest if fits.any() else np.where(room > 0, left, -np.inf).argmax()
        left[home[tree]] -= tonnes[tree]
    return home


def load_trees(
    distance: np.ndarray,
    reached: np.ndarray,
    tonnes: np.ndarray,
    home: np.ndarray,
    room: np.ndarray,
    mapped: Mapping[int, int],
) -> np.ndarray:
    """The site of each tree: the mapped one, or the nearest to its centre; `distance` is trees by sites.

    A tree goes instead to its `home`, the site that it was grown for, if it would overfill the nearest, or if it
    reaches its home and that would stand idle: late trees hold the middle of the pit, which draws their centres away.
    """
    site = np.where(room > 0, distance, np.inf).argmin(axis=1)
    reaches_home = reached[np.arange(len(home)), home]
    home = home.copy()
    # The second round leaves unmapped trees where they were, unless the mapping overfills their site.
    for chosen in ({}, mapped):
        site[list(chosen)] = home[list(chosen)] = list(chosen.values())
        while True:
            load = np.bincount(site, tonnes, len(room))
            wanted = reaches_home & (load[home] == 0) & (not chosen)
            moving = np.flatnonzero(((load > _FULL * room)[site] | wanted) & (site != home))
            if len(moving) == 0:
                break
            tree = moving[np.argmin(distance[moving, home[moving]] - distance[moving, site[moving]])]
            site[tree] = home[tree]
    return site


def mapped_sites(mapping: Mapping[str, str], trees: list[int], ids: list[str]) -> dict[int, int]:
    """`clustering.sites`, as places from 0. `trees` are their numbers, rising."""
    numbers = {str(number): tree for tree, number in enumerate(trees)}
    listed = f"1 to {len(trees)}" if trees[-1] == len(trees) else ", ".join(map(str, trees[:20]))
    faults = []
    for tree, site in mapping.items():
        if tree not in numbers:
            cause = f'clustering.sites names tree "{tree}", but the trees are numbered {listed}.'
            faults.append(Fault("", f"{cause} Run `pithaul sequence` without it to see them."))
        if site not in ids:
            cause = f'clustering.sites gives tree {tree} to "{site}", which is not a site.'
            faults.append(Fault("", cause + (suggestion(site, ids) or " Use an id from the sites table.")))
    raise_if_any(faults)
    return {numbers[tree]: ids.index(site) for tree, site in mapping.items()}
