"""Connected pieces of a bench, and the merging of those that are too small."""

import heapq

import numpy as np

from pithaul.blocks.compiling import compiled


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
