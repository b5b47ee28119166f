"""Which site loads each tree, and the haul from each cluster up to it."""

import math
from collections.abc import Mapping

import numpy as np
import polars as pl

from pithaul.case.block_model import BlockModel
from pithaul.errors import Fault, raise_if_any, suggestion

_SAMPLE = 30_000  # blocks
_FULL = 0.8  # of a site's capacity over the horizon: its trees are not open in every period
_SECTOR_FULL = 0.6  # of a site's capacity: a plan may need a shell sooner than its usual pace
_OVER_SHARE = 1.5  # more would crowd the roads of the sites that a pushback faces
_BEARINGS = 360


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


def exits(
    centre: np.ndarray, tonnes: np.ndarray, tree: np.ndarray, sites: np.ndarray, shares: np.ndarray
) -> np.ndarray:
    """The site of each cluster of a pushback: the nearest that has not yet had well over its share of that pushback."""
    distance, site = abs(centre[:, None] - sites), np.zeros(len(centre), np.int64)
    left = _OVER_SHARE * np.bincount(tree, tonnes)[:, None] * shares
    for cluster in np.argsort(distance.min(axis=1) - distance.mean(axis=1), kind="stable").tolist():
        site[cluster] = np.where(left[tree[cluster]] > 0, distance[cluster], np.inf).argmin()
        left[tree[cluster], site[cluster]] -= tonnes[cluster]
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


def sector_trees(
    rock: BlockModel, shell: np.ndarray, sites: np.ndarray, room: np.ndarray, shares: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The tree of each block, from 0, and each tree's site.

    `sites` are x + iy, `room` is what each can load while one shell is mined, and `shares` its part of the pit.
    """
    x, y, _ = rock.grid.centres(rock.i, rock.j, rock.k)
    places, tonnes = x + 1j * y, np.bincount(shell, rock.tonnes)
    centres = (np.bincount(shell, rock.tonnes * x) + 1j * np.bincount(shell, rock.tonnes * y)) / tonnes
    bearing = (np.angle(places - centres[shell]) / (2 * np.pi) * _BEARINGS // 1).astype(np.int64) % _BEARINGS
    wedge = shell.astype(np.int64) * _BEARINGS + bearing
    wedges = np.bincount(wedge, rock.tonnes, len(tonnes) * _BEARINGS).reshape(-1, _BEARINGS)
    working = np.flatnonzero(shares > 0)
    load = np.zeros(len(sites))
    site_of = np.zeros(wedges.shape, np.int64)
    for turn, centre in enumerate(centres):
        idle = np.count_nonzero(load[working] == 0)
        # The sites that are furthest behind their shares, and of those the nearest; as few as have room.
        due = working[np.lexsort((abs(sites[working] - centre), load[working] / shares[working]))]
        enough = int(np.searchsorted(_SECTOR_FULL * room[due].cumsum(), tonnes[turn])) + 1
        chosen = due[: max(enough, math.ceil(idle / (len(centres) - turn)))]
        site_of[turn] = chosen[_facing(wedges[turn], sites[chosen] - centre, shares[chosen])]
        load += np.bincount(site_of[turn], wedges[turn], len(sites))
    tree = (np.arange(len(tonnes))[:, None] * len(sites) + site_of).ravel()[wedge]
    held = np.bincount(tree) > 0
    return (held.cumsum() - 1)[tree], np.flatnonzero(held) % len(sites)


def _facing(wedges: np.ndarray, sites: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The site of each wedge: one run of wedges to each site, by its share, turned so as to face the sites best."""
    order = np.argsort(np.angle(sites), kind="stable")
    ends = shares[order].cumsum()[:-1] / shares.sum() * wedges.sum()
    rounds = (np.arange(_BEARINGS)[:, None] + np.arange(_BEARINGS)) % _BEARINGS  # from each starting wedge
    tonnes = wedges[rounds]
    site = order[np.searchsorted(ends, tonnes.cumsum(axis=1) - tonnes / 2)]
    best = (tonnes * np.cos(2 * np.pi * rounds / _BEARINGS - np.angle(sites)[site])).sum(axis=1).argmax()
    return np.roll(site[best], best)


def with_pit_legs(clusters: pl.DataFrame, sites: pl.DataFrame, ramp_grade: float) -> pl.DataFrame:
    """Adds `pit_length` and `pit_lift`. `sites` has the x, y and z of their nodes, and the grade is in per cent."""
    east, north, lift = (
        pl.col("site").replace_strict(sites["id"], sites[axis], return_dtype=pl.Float64) - pl.col(axis)
        for axis in "xyz"
    )
    run = pl.max_horizontal((east**2 + north**2).sqrt(), lift.abs() * 100 / ramp_grade)
    return clusters.with_columns(pit_length=(run**2 + lift**2).sqrt(), pit_lift=lift)
