"""BIRCH (Zhang, Ramakrishnan and Livny, 1996) on the points of a plane."""

import numpy as np

from pithaul.compiling import compiled, compiled_within

# A clustering feature: a count, a centre, and the sum of squared distances from it, which unlike the sum of squares
# loses no digits far from the origin.
_COUNT, _X, _Y, _SPREAD = range(4)
# An entry's first child, which a subcluster lacks; the next entry of its node; and how many children it has.
_CHILD, _NEXT, _CHILDREN = range(3)


def birch(x: np.ndarray, y: np.ndarray, threshold: float, branching: int) -> np.ndarray:
    """The subcluster of each point, from 0. Subclusters grow to a root-mean-square radius of `threshold`."""
    # In file order, subclusters would stretch along the rows.
    order = np.argsort(np.arange(len(x)) * 0.6180339887498949 % 1, kind="stable")
    room = 2 * len(x) + 2
    while True:
        features, links = np.zeros((room, 4)), np.zeros((room, 3), np.int64)
        leaf = np.zeros(len(x), np.int64)
        if _fit(x[order], y[order], threshold**2, branching, features, links, np.zeros(room, np.int64), leaf):
            return np.unique(leaf, return_inverse=True)[1][np.argsort(order)]
        room *= 2


@compiled_within
def _nearest(features: np.ndarray, links: np.ndarray, node: int, x: float, y: float, sign: float) -> int:
    """The entry of `node` that is nearest to a point, or farthest when `sign` is -1."""
    best, least, entry = 0, np.inf, links[node, _CHILD]
    while entry:
        distance = sign * ((features[entry, _X] - x) ** 2 + (features[entry, _Y] - y) ** 2)
        if distance < least:
            best, least = entry, distance
        entry = links[entry, _NEXT]
    return best


@compiled_within
def _absorb(features: np.ndarray, entry: int, count: float, x: float, y: float) -> None:
    dx, dy, share = x - features[entry, _X], y - features[entry, _Y], count / (features[entry, _COUNT] + count)
    features[entry, _SPREAD] += features[entry, _COUNT] * share * (dx * dx + dy * dy)
    features[entry, _COUNT] += count
    features[entry, _X] += share * dx
    features[entry, _Y] += share * dy


@compiled_within
def _adopt(links: np.ndarray, node: int, entry: int) -> None:
    links[entry, _NEXT], links[node, _CHILD] = links[node, _CHILD], entry
    links[node, _CHILDREN] += 1


@compiled_within
def _split(features: np.ndarray, links: np.ndarray, node: int, twin: int) -> None:
    """Share the entries of `node` with `twin`, around two that lie far apart."""
    a = _nearest(features, links, node, features[node, _X], features[node, _Y], -1.0)
    b = _nearest(features, links, node, features[a, _X], features[a, _Y], -1.0)
    entry = links[node, _CHILD]
    links[node, _CHILD] = links[node, _CHILDREN] = 0
    features[node, _COUNT] = 0
    while entry:
        following, x, y = links[entry, _NEXT], features[entry, _X], features[entry, _Y]
        to_a = (features[a, _X] - x) ** 2 + (features[a, _Y] - y) ** 2
        to_b = (features[b, _X] - x) ** 2 + (features[b, _Y] - y) ** 2
        home = twin if to_b < to_a or (following == 0 and links[twin, _CHILD] == 0) else node
        _adopt(links, home, entry)
        _absorb(features, home, features[entry, _COUNT], x, y)
        entry = following


@compiled
def _fit(
    xs: np.ndarray,
    ys: np.ndarray,
    most_spread: float,
    branching: int,
    features: np.ndarray,
    links: np.ndarray,
    path: np.ndarray,
    leaf: np.ndarray,
) -> bool:
    """Build the tree, then pass each point down it to its `leaf`. False if the arrays are too short."""
    root, used, height = np.int64(1), np.int64(2), 1  # a plain number would have each step compiled once more, for it
    for point in range(len(xs)):
        if used + height + 2 > len(links):
            return False
        x, y, entry = xs[point], ys[point], root
        for depth in range(height):
            path[depth] = entry
            _absorb(features, entry, 1.0, x, y)
            entry = _nearest(features, links, entry, x, y, 1.0)
        count = features[entry, _COUNT]
        added = count / (count + 1) * ((features[entry, _X] - x) ** 2 + (features[entry, _Y] - y) ** 2)
        if entry == 0 or features[entry, _SPREAD] + added > most_spread * (count + 1):
            entry, used = used, used + 1
            _adopt(links, path[height - 1], entry)
        _absorb(features, entry, 1.0, x, y)
        for depth in range(height - 1, -1, -1):
            if links[path[depth], _CHILDREN] <= branching:
                break
            if depth == 0:
                _absorb(features, used, features[root, _COUNT], features[root, _X], features[root, _Y])
                _adopt(links, used, root)
                root, used, height = used, used + 1, height + 1
            _split(features, links, path[depth], used)
            _adopt(links, path[depth - 1] if depth else root, used)
            used += 1
    for point in range(len(xs)):
        entry = root
        for _ in range(height):
            entry = _nearest(features, links, entry, xs[point], ys[point], 1.0)
        leaf[point] = entry
    return True
