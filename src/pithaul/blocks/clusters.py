"""Each bench of each tree, cut into connected clusters of like size."""

import math

import numpy as np

from pithaul.blocks.birch import birch
from pithaul.blocks.pieces import connected, merge_small
from pithaul.case.block_model import BlockModel
from pithaul.case.settings import Clustering
from pithaul.errors import Fault, InputError

USUAL_COUNT = 300
USUAL_COUNT_FOR_NPV = 600
CLUSTERS_A_PERIOD = 10
MOST_CLUSTERS = 50_000
_SLIVER = 1 / 3  # of the usual cluster
_SUBCLUSTERS = 24  # to a cluster: enough to deal them out evenly


def cut_clusters(
    rock: BlockModel,
    tree: np.ndarray,
    neighbours: np.ndarray,
    clustering: Clustering,
    periods: int,
    usual: int = USUAL_COUNT,
) -> tuple[np.ndarray, np.ndarray]:
    """The cluster of each block, and its tree, which changes where a sliver joins a cluster of another."""
    total = rock.tonnes.sum()
    asked = max(1, round(min(total / clustering.tonnes, len(rock)))) if clustering.tonnes else clustering.count
    size = total / (asked or max(usual, CLUSTERS_A_PERIOD * periods))
    _check_count(asked or 0)
    piece = connected(tree, neighbours)
    parts = np.rint(np.bincount(piece, rock.tonnes) / size).astype(int)
    dx, dy, _ = rock.grid.size
    if clustering.threshold:
        dx, dy = (1 / (axis.std() or 1) for axis in (rock.i, rock.j))
    part = np.zeros(len(rock), np.int64)
    by_piece = np.argsort(piece.astype(np.min_scalar_type(len(parts))), kind="stable")  # a radix sort, when narrow
    for blocks, count in zip(np.split(by_piece, np.bincount(piece).cumsum()[:-1]), parts, strict=True):
        if clustering.threshold:
            part[blocks] = birch(dx * rock.i[blocks], dy * rock.j[blocks], clustering.threshold, clustering.branching)
        elif count > 1:
            x, y, tonnes = dx * rock.i[blocks], dy * rock.j[blocks], rock.tonnes[blocks]
            radius = math.sqrt(len(blocks) * dx * dy / (2 * math.pi * _SUBCLUSTERS * count))
            sub = birch(x, y, radius, clustering.branching)
            members = np.bincount(sub)
            centres = np.stack([np.bincount(sub, x) / members, np.bincount(sub, y) / members])
            part[blocks] = _deal(centres, np.bincount(sub, tonnes), count)[sub]
    piece = connected(piece * len(rock) + part, neighbours)
    if clustering.threshold:
        asked, size = None, total / (piece.max() + 1)
        _check_count(piece.max() + 1)
    elif asked is None:
        # Where trees are many, whole benches of them are small, and must not all pass for slivers.
        levels = int(rock.k.max()) + 1
        size = min(size, 2 * total / np.count_nonzero(np.bincount(tree.astype(np.int64) * levels + rock.k)))
    return merge_small(piece, tree, rock.tonnes, neighbours, _SLIVER * size, asked)


def _check_count(count: int) -> None:
    if count > MOST_CLUSTERS:
        cause = f"the pit would have {count:,} clusters, and {MOST_CLUSTERS:,} is the most."
        raise InputError(Fault("", f"{cause} Raise clustering.tonnes or clustering.threshold."))


def _deal(centres: np.ndarray, tonnes: np.ndarray, count: int) -> np.ndarray:
    """BIRCH's global step: group subclusters into `count` of like tonnage, by cuts across the longer side."""
    group = np.zeros(len(tonnes), np.int64)
    if count > 1 and len(tonnes) > 1:
        order = np.argsort(centres[centres.var(axis=1).argmax()], kind="stable")
        half = count // 2
        cut = np.abs(tonnes[order].cumsum()[:-1] - tonnes.sum() * half / count).argmin() + 1
        near, far = order[:cut], order[cut:]
        group[near] = _deal(centres[:, near], tonnes[near], half)
        group[far] = half + _deal(centres[:, far], tonnes[far], count - half)
    return group
