"""Pushbacks divided among the sites. Each sector is a mining tree."""

import math

import numpy as np

from pithaul.case.block_model import BlockModel

_FULL = 0.6  # of a site's capacity: a plan may need a pushback sooner than its usual pace
_BEARINGS = 360


def sector_trees(
    rock: BlockModel, pushback: np.ndarray, sites: np.ndarray, room: np.ndarray, shares: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The tree of each block, from 0, and each tree's site.

    `sites` are x + iy, `room` is what each can load while one pushback is mined, and `shares` its part of the pit.
    """
    x, y, _ = rock.grid.centres(rock.i, rock.j, rock.k)
    places, tonnes = x + 1j * y, np.bincount(pushback, rock.tonnes)
    centres = (np.bincount(pushback, rock.tonnes * x) + 1j * np.bincount(pushback, rock.tonnes * y)) / tonnes
    bearing = (np.angle(places - centres[pushback]) / (2 * np.pi) * _BEARINGS // 1).astype(np.int64) % _BEARINGS
    wedge = pushback.astype(np.int64) * _BEARINGS + bearing
    wedges = np.bincount(wedge, rock.tonnes, len(tonnes) * _BEARINGS).reshape(-1, _BEARINGS)
    working = np.flatnonzero(shares > 0)
    load = np.zeros(len(sites))
    site_of = np.zeros(wedges.shape, np.int64)
    for turn, centre in enumerate(centres):
        idle = np.count_nonzero(load[working] == 0)
        # The sites that are furthest behind their shares, and of those the nearest; as few as have room.
        due = working[np.lexsort((abs(sites[working] - centre), load[working] / shares[working]))]
        enough = int(np.searchsorted(_FULL * room[due].cumsum(), tonnes[turn])) + 1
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
