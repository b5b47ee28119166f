"""Which cluster comes after which, from their blocks."""

from collections.abc import Iterator

import numpy as np

from pithaul.blocks.arcs import ArcCover
from pithaul.blocks.compiling import compiled
from pithaul.blocks.cover import Cover


def cluster_precedence(cover: Cover, cluster: np.ndarray) -> np.ndarray:
    """Rows of (cluster, after), less those that others imply. A cluster's number must be above those that cover it."""
    count = int(cluster.max()) + 1
    covering = _by_arcs(cover, cluster, count) if isinstance(cover, ArcCover) else _by_slope(cover, cluster, count)
    pairs = []
    ahead: list[int] = []  # for each cluster, a bit for itself and for each that goes before it
    for below, flags in enumerate(covering):
        direct = int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")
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
