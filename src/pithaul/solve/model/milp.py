"""The program as one mixed-integer model, for branch and bound and for MPS files.

The search fixes the order of mining and lists routes one by one. Here both are variables instead: `done[t, c]` is the
share of cluster c mined by the end of period t, `open[t, g]` says whether gate g has opened, and flow on the roads is
conserved at every node.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from urllib.parse import quote

import numpy as np
from scipy import sparse

from pithaul.solve.highs import Linear
from pithaul.solve.model.mine import cluster_labels, node_labels
from pithaul.solve.model.order import TRACE, Windows
from pithaul.solve.model.program import Family, Program, sparse_of, themselves
from pithaul.solve.model.solution import Haul, Solution


@dataclass(frozen=True, eq=False)
class Variables:
    """Variables, what one unit of each adds to the program's columns, and rows among the variables alone."""

    stands_for: sparse.csc_array
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    matrix: sparse.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray

    @classmethod
    def plain(cls, stands_for: sparse.csc_array) -> "Variables":
        size, none = stands_for.shape[1], np.zeros(0)
        free = np.zeros(size), np.full(size, np.inf), np.zeros(size, bool)
        return cls(stands_for, *free, sparse.csr_array((0, size)), none, none)


def assemble(
    program: Program, cost: np.ndarray, fixed: np.ndarray, blocks: Sequence[Variables], rows: np.ndarray
) -> tuple[Linear, np.ndarray]:
    """The model in which the program's columns are `fixed` plus the blocks, and those of `rows` that it holds."""
    stands_for = sparse.hstack([block.stands_for for block in blocks], format="csc")
    matrix, used = program.matrix[rows] @ stands_for, program.matrix[rows] @ fixed
    matrix.eliminate_zeros()
    lower, upper = program.lower[rows] - used, program.upper[rows] - used
    kept = (np.diff(matrix.tocsr().indptr) > 0) | (lower > 1e-6) | (upper < -1e-6)
    own = sparse.block_diag([block.matrix for block in blocks], format="csr")
    linear = Linear(
        cost=stands_for.T @ cost,
        offset=float(cost @ fixed),
        lower=np.concatenate([block.lower for block in blocks]),
        upper=np.concatenate([block.upper for block in blocks]),
        integer=np.concatenate([block.integer for block in blocks]),
        matrix=sparse.vstack([matrix.tocsr()[kept], own], format="csc"),
        row_lower=np.concatenate([lower[kept], *(block.row_lower for block in blocks)]),
        row_upper=np.concatenate([upper[kept], *(block.row_upper for block in blocks)]),
    )
    return linear, rows[kept]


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

    def _block(self, program: Program) -> Variables:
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
        return Variables(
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


class ArcFlows:
    """Flow is conserved at every node, for each period and each node that is a destination's. No route is left out."""

    def __init__(self, program: Program) -> None:
        network, lanes = program.mine.network, program.mine.lanes
        self.ends, self._end_of = np.unique(lanes["end"].to_numpy(), return_inverse=True)
        periods, ends = len(program.ship), len(self.ends)
        self.ship = np.arange(program.ship.size).reshape(program.ship.shape)
        shape = (periods, ends, len(network.length))
        self.flow = self.ship.size + np.arange(np.prod(shape)).reshape(shape)
        self.balance = np.arange(periods * ends * network.nodes).reshape(periods, ends, network.nodes)
        size, balanced = self.ship.size + self.flow.size, np.zeros(self.balance.size)
        matrix = sparse_of(
            (self.balance.size, size),
            (self.balance[:, :, network.tail], self.flow, 1),
            (self.balance[:, :, network.head], self.flow, -1),
            (self.balance[:, self._end_of, lanes["start"].to_numpy()], self.ship, -1),
            (self.balance[:, self._end_of, lanes["end"].to_numpy()], self.ship, 1),
        )
        stands_for = sparse_of(
            (len(program.cost), size), (program.ship, self.ship, 1), (program.flow[:, None, :], self.flow, 1)
        )
        free = np.zeros(size), np.full(size, np.inf), np.zeros(size, bool)
        self.block = Variables(stands_for, *free, matrix.tocsr(), balanced, balanced)

    def values(self, hauls: Sequence[Haul], amounts: np.ndarray) -> np.ndarray:
        values = np.zeros(len(self.block.lower))
        for (period, lane, path), amount in zip(hauls, amounts, strict=True):
            values[self.ship[period, lane]] += amount
            values[self.flow[period, self._end_of[lane], list(path)]] += amount
        return values


@dataclass(frozen=True, eq=False)
class WholeModel:
    sequencing: Sequencing
    flows: ArcFlows
    linear: Linear
    rows: np.ndarray  # the program's rows, which come first in `linear`

    @classmethod
    def of(cls, program: Program) -> "WholeModel":
        periods, clusters = program.mined.shape
        sequencing = Sequencing(program, Windows.any_time(clusters, periods), np.ones(clusters))
        flows = ArcFlows(program)
        blocks = [sequencing.block, flows.block, Variables.plain(themselves(program, program.others))]
        every_row = np.arange(len(program.lower))
        return cls(sequencing, flows, *assemble(program, program.cost, sequencing.fixed, blocks, every_row))

    def values(self, solution: Solution) -> np.ndarray:
        ordered, routed = self.sequencing.values(solution.mined), self.flows.values(solution.hauls, solution.amounts)
        return np.concatenate([ordered, routed, solution.columns[solution.program.others]])


_LONGEST_LABEL = 80  # a row of the order holds two labels, and some solvers refuse names beyond 255 characters


def names_of(program: Program, model: WholeModel) -> tuple[list[str], list[str]]:
    """Row names and column names, as `family(period,label)`: unique, in ASCII, and without spaces."""
    order = program.mine.order
    sequencing, flows = model.sequencing, model.flows
    clusters, nodes = cluster_labels(program.mine), node_labels(program.mine)
    first_behind = dict(zip(order.behind.gate[::-1], order.behind.cluster[::-1], strict=True))
    gates = [clusters[first_behind[gate]] for gate in range(order.gates)]
    ordering = _named(
        len(sequencing.block.lower), [Family("done", clusters, sequencing.done), Family("open", gates, sequencing.open)]
    )
    arcs = program.columns["flow"].labels
    routing = [Family("ship", program.columns["ship"].labels, flows.ship)]
    balances = []
    for place, end in enumerate(_safe(nodes[node] for node in flows.ends)):
        routing.append(Family(f"flow_to_{end}", arcs, flows.flow[:, place]))
        balances.append(Family(f"balance_to_{end}", nodes, flows.balance[:, place]))
    sides = sequencing.block.matrix.tocoo()
    less, more = (sides.col[side][np.argsort(sides.row[side])] for side in (sides.data > 0, sides.data < 0))
    rows = [
        *_named(len(program.lower), program.rows.values())[model.rows],
        *("order:" + ordering[less] + "<=" + ordering[more]),
        *_named(flows.balance.size, balances),
    ]
    others = _named(len(program.cost), program.columns.values())[program.others]
    return rows, [*ordering, *_named(len(flows.block.lower), routing), *others]


def _named(size: int, families: Iterable[Family]) -> np.ndarray:
    names = np.full(size, "", object)
    for family in families:
        safe = np.array([f"{label})" for label in _safe(family.labels)], object)
        for period, index in enumerate(np.atleast_2d(family.index), 1):
            when = f"{period}," if family.index.ndim == 2 else ""
            names[index[index >= 0]] = f"{family.name}({when}" + safe[index >= 0]
    return names


def _safe(names: Iterable[str]) -> Iterator[str]:
    """Escaped as in a URL. That escapes `#` too, so a label that is numbered as a repeat meets no other."""
    seen: Counter[str] = Counter()
    for label in names:
        safe = quote(label, safe=">")[:_LONGEST_LABEL]
        seen[safe] += 1
        yield safe if seen[safe] == 1 else f"{safe}#{seen[safe]}"
