"""Rule 2, as whole numbers.

`done[t, c]` is the share of cluster c mined by the end of period t, and `open[t, g]` says whether gate g has opened:
done[t, behind] <= open[t, g] <= done[t, before]. Variables exist only where the windows leave a choice.
"""

import numpy as np

from pithaul.solve.model.block import Block, sparse_of
from pithaul.solve.model.order import TRACE, Windows
from pithaul.solve.model.program import Program


class Sequencing:
    """Places `share` of each cluster within `windows`. The program's `mined` columns are `fixed` plus the block."""

    def __init__(self, program: Program, windows: Windows, share: np.ndarray) -> None:
        self._order, self._share = program.mine.order, share
        periods, active = len(program.mined), share > TRACE
        # A cluster with nothing to place is given a window that asks nothing of any gate.
        first, last = np.where(active, windows.first, periods), np.where(active, windows.last, -1)
        self._windows = Windows(first, last)
        self.done = _numbered(Windows(first, last - 1).mask(periods), 0)
        finished, started = self._order.leeway(self._windows)
        self.open = _numbered(Windows(started, finished - 1).mask(periods), int((self.done >= 0).sum()))
        self.fixed = np.zeros(len(program.cost))
        self.fixed[program.mined[last[active], active]] = share[active]
        self.block = self._block(program)

    def _block(self, program: Program) -> Block:
        size = int((self.done >= 0).sum() + (self.open >= 0).sum())
        period, cluster = np.nonzero(self.done >= 0)
        done, share = self.done[period, cluster], self._share[cluster]
        now, later = program.mined[period, cluster], program.mined[period + 1, cluster]
        lower, upper = np.zeros(size), np.ones(size)
        behind, before, (first, last) = self._order.behind, self._order.before, self._windows
        held, holding = self.open[:, behind.gate], self.open[:, before.gate]
        each = np.arange(len(program.mined))[:, None]
        active = self._share > TRACE
        lower[held[(held >= 0) & active[behind.cluster] & (each >= last[behind.cluster])]] = 1
        upper[holding[(holding >= 0) & active[before.cluster] & (each < first[before.cluster])]] = 0
        pairs = [
            (self.done[:-1], self.done[1:]),
            (self.done[:, behind.cluster], held),
            (holding, self.done[:, before.cluster]),
        ]
        less, more = np.concatenate([np.stack(pair)[:, np.minimum(*pair) >= 0] for pair in pairs], axis=1)
        row = np.arange(len(less))
        return Block(
            stands_for=sparse_of((len(program.cost), size), (now, done, share), (later, done, -share)),
            lower=lower,
            upper=upper,
            integer=np.arange(size) >= len(done),
            matrix=sparse_of((len(row), size), (row, less, 1), (row, more, -1)).tocsr(),
            row_lower=np.full(len(row), -np.inf),
            row_upper=np.zeros(len(row)),
        )

    def values(self, mined: np.ndarray) -> np.ndarray:
        """The block's variables for shares that lie within the windows."""
        placed = mined * self._windows.mask(len(mined))
        done = np.minimum(placed.cumsum(axis=0) / np.maximum(self._share, TRACE), 1)
        opens, _ = self._order.leeway(Windows.of(mined))
        is_open = np.arange(len(mined))[:, None] >= opens
        return np.concatenate([done[self.done >= 0], is_open[self.open >= 0]]).clip(self.block.lower, self.block.upper)

    def mined(self, values: np.ndarray) -> np.ndarray:
        """Shares by period and cluster. A solver's rounding is cut away, so that the order holds exactly."""
        padded = np.append(values[: len(self.block.lower)], 0)
        period = np.arange(len(self.done))[:, None]
        is_open = np.where(self.open >= 0, padded[self.open] > 0.5, False)
        finished, _ = self._order.leeway(self._windows)
        opens = np.where(is_open.any(axis=0), is_open.argmax(axis=0), finished)
        first, last = self._order.windows(opens, opens, len(self.done))
        done = np.where(period >= np.minimum(self._windows.last, last), 1, padded[self.done] * (period >= first))
        return np.maximum(np.diff(done, axis=0, prepend=0), 0) * self._share * (self._share > TRACE)


def _numbered(wanted: np.ndarray, start: int) -> np.ndarray:
    index = np.full(wanted.shape, -1)
    index[wanted] = start + np.arange(wanted.sum())
    return index
