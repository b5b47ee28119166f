"""Each bench of each tree cut into connected clusters of like size, and which cluster comes after which."""

import heapq
import math
from collections.abc import Iterable, Iterator

import numpy as np

from pithaul.blocks.birch import birch
from pithaul.blocks.cover import ArcCover, Cover
from pithaul.case.block_model import BlockModel
from pithaul.case.settings import Clustering
from pithaul.compiling import compiled
from pithaul.errors import Fault, InputError

USUAL_COUNT = 300
USUAL_COUNT_FOR_NPV = 600
CLUSTERS_A_PERIOD = 10
MOST_CLUSTERS = 50_000
_SLIVER = 1 / 3  # of the usual cluster
_STAGE_SLIVER = 0.2  # of a sliver: a smaller piece of a stage joins another stage
_SUBCLUSTERS = 24  # to a cluster: enough to deal them out evenly


def cut_clusters(
    rock: BlockModel,
    tree: np.ndarray,
    neighbours: np.ndarray,
    clustering: Clustering,
    periods: int,
    usual: int = USUAL_COUNT,
    stage: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """The cluster of each block, and its tree, which changes where a sliver joins a cluster of another.

    Benches that advance by a `stage` are cut where each ends. Large pieces are then divided by BIRCH.
    """
    total = rock.tonnes.sum()
    asked = max(1, round(min(total / clustering.tonnes, len(rock)))) if clustering.tonnes else clustering.count
    size = total / (asked or max(usual, CLUSTERS_A_PERIOD * periods))
    _check_count(asked or 0)
    piece = connected(tree if stage is None else tree * (stage.max() + 1) + stage, neighbours)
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
    if stage is not None:  # joining two stages ties their periods, so slivers first look within their own
        within = np.where(stage[neighbours] == stage, neighbours, -1)
        piece, size = merge_small(piece, tree, rock.tonnes, within, _SLIVER * size, asked)[0], _STAGE_SLIVER * size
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


def connected(label: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    """The piece of each block, from 0: blocks of one label that are joined by their sides."""
    piece = np.arange(len(label), dtype=np.int64)
    _join(piece, label.astype(np.int64, copy=False), neighbours)
    return piece


@compiled
def _join(first: np.ndarray, label: np.ndarray, neighbours: np.ndarray) -> None:
    """Union-find in which a block always points to an earlier one, so that one more pass numbers the pieces."""
    for block in range(len(label)):
        for side in range(2):
            a, b = block, neighbours[side, block]
            if b >= 0 and label[a] == label[b]:
                while first[a] != first[b]:
                    if first[a] < first[b]:
                        a, b = b, a
                    onward = first[a]
                    first[a] = first[b]
                    a = onward
    pieces = 0
    for block in range(len(label)):
        if first[block] == block:
            first[block] = pieces
            pieces += 1
        else:
            first[block] = first[first[block]]


def merge_small(
    piece: np.ndarray, tree: np.ndarray, tonnes: np.ndarray, neighbours: np.ndarray, sliver: float, most: int | None
) -> tuple[np.ndarray, np.ndarray]:
    """Each block's cluster and tree, once no sliver has a neighbour and, if they can be, clusters are `most`.

    The smallest piece joins its smallest neighbour: one of its own tree if there is one, or else it changes tree.
    """
    weight = np.bincount(piece, tonnes).tolist()
    tree_of = np.zeros(len(weight), np.int64)
    tree_of[piece] = tree
    touching = _touching(piece, neighbours, len(weight))
    joined = np.arange(len(weight))
    count = len(weight)
    waiting = [(size, small) for small, size in enumerate(weight)]
    heapq.heapify(waiting)
    while waiting:
        size, small = heapq.heappop(waiting)
        if size >= sliver and (most is None or count <= most):
            break
        if size != weight[small] or not touching[small]:
            continue
        _, _, host = min((tree_of[other] != tree_of[small], weight[other], other) for other in touching[small])
        for other in touching[small]:
            touching[other].remove(small)
            if other != host:
                touching[other].add(host)
                touching[host].add(other)
        touching[small] = set()
        joined[small] = host
        weight[host] += size
        count -= 1
        heapq.heappush(waiting, (weight[host], host))
    while (joined != joined[joined]).any():
        joined = joined[joined]
    return np.unique(joined, return_inverse=True)[1][piece], tree_of[joined][piece]


def _touching(piece: np.ndarray, neighbours: np.ndarray, pieces: int) -> list[set[int]]:
    touching: list[set[int]] = [set() for _ in range(pieces)]
    for beside in neighbours:
        other = piece[beside]
        border = (beside >= 0) & (other != piece)
        for pair in np.unique(piece[border] * pieces + other[border]).tolist():
            a, b = divmod(pair, pieces)
            touching[a].add(b)
            touching[b].add(a)
    return touching


def cluster_precedence(cover: Cover, cluster: np.ndarray) -> np.ndarray:
    """Rows of (cluster, after), less those that others imply. A cluster's number must be above those that cover it."""
    count = int(cluster.max()) + 1
    covering = _by_arcs(cover, cluster, count) if isinstance(cover, ArcCover) else _by_slope(cover, cluster, count)
    return fewest_pairs(int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little") for flags in covering)


def fewest_pairs(waits_for: Iterable[int]) -> np.ndarray:
    """Rows of (cluster, after) that imply the rest, from a bit for every earlier cluster that each waits for."""
    pairs = []
    ahead: list[int] = []  # for each cluster, a bit for itself and for each that goes before it
    for below, direct in enumerate(waits_for):
        reached = 1 << below
        while direct:
            lowest = direct.bit_length() - 1  # no cluster that remains can come after it
            pairs.append((below, lowest))
            reached |= ahead[lowest]
            direct &= ~reached
        ahead.append(reached)
    return np.array(sorted(pairs), np.int64).reshape(-1, 2)


def _by_arcs(cover: ArcCover, cluster: np.ndarray, count: int) -> Iterator[np.ndarray]:
    """For each cluster in turn, which ones cover it."""
    below, above = np.divmod(np.unique(cluster[cover.below].astype(np.int64) * count + cluster[cover.above]), count)
    for firsts in np.split(above, np.searchsorted(below, np.arange(1, count))):
        yield np.bincount(firsts, minlength=count) > 0


def _by_slope(cover: Cover, cluster: np.ndarray, count: int) -> Iterator[np.ndarray]:
    cluster_at = cover.on_cells(cluster, -1)
    waiting = np.zeros(len(cluster_at), np.uint64)
    for first in range(0, count, 64):
        covers = np.zeros(count, np.uint64)
        _mark_cover(first, cluster_at, waiting, covers, cover.kind, cover.starts, cover.steps)
        for bit in range(min(64, count - first)):
            yield (covers & np.uint64(1 << bit)) != 0


@compiled
def _mark_cover(
    first: int,
    cluster_at: np.ndarray,
    waiting: np.ndarray,
    covers: np.ndarray,
    kind: np.ndarray,
    starts: np.ndarray,
    steps: np.ndarray,
) -> None:
    """Set bit n of `covers[c]` where cluster c covers cluster `first` + n. Air passes bits on, and rock keeps them."""
    for cell in range(len(kind)):
        bits, cluster = waiting[cell], cluster_at[cell]
        if bits:
            waiting[cell] = 0
        if cluster >= 0:
            if bits:
                covers[cluster] |= bits
            bits = np.uint64(1) << np.uint64(cluster - first) if first <= cluster < first + 64 else np.uint64(0)
        if bits:
            for arc in range(starts[kind[cell]], starts[kind[cell] + 1]):
                above = np.uint64(cell + steps[arc])
                if above < np.uint64(len(kind)):
                    waiting[above] |= bits
