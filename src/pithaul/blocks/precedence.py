"""Which cluster comes after which, from their blocks."""

import numpy as np
from numba import njit

from pithaul.blocks.cover import GridCover


def cluster_precedence(cover: GridCover, cluster: np.ndarray) -> np.ndarray:
    """Rows of (cluster, after), less those that others imply. Clusters must be numbered from the top bench down."""
    count = int(cluster.max()) + 1
    cluster_at = cover.on_cells(cluster, -1)
    waiting = np.zeros(len(cluster_at), np.uint64)
    pairs = []
    ahead: list[int] = []  # for each cluster, a bit for itself and for each that goes before it
    for first in range(0, count, 64):
        covers = np.zeros(count, np.uint64)
        _mark_cover(first, cluster_at, waiting, covers, cover.kind, cover.starts, cover.steps)
        for below in range(first, min(first + 64, count)):
            flags = (covers & np.uint64(1 << (below - first))) != 0
            direct = int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")
            reached = 1 << below
            while direct:
                lowest = direct.bit_length() - 1  # no cluster that remains can come after it
                pairs.append((below, lowest))
                reached |= ahead[lowest]
                direct &= ~reached
            ahead.append(reached)
    return np.array(sorted(pairs), np.int64).reshape(-1, 2)


@njit(cache=True, nogil=True)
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
