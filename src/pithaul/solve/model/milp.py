"""The program as one mixed-integer model, for branch and bound and for MPS files.

The search fixes the order of mining and lists routes one by one. Here both are variables instead: `done[t, c]` is the
share of cluster c mined by the end of period t, `open[t, g]` says whether gate g has opened, and flow on the roads is
conserved at every node.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from urllib.parse import quote

import numpy as np
from scipy import sparse

from pithaul.solve.highs import Linear
from pithaul.solve.model.mine import cluster_labels, node_labels
from pithaul.solve.model.order import Windows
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
    def plain(cls, program: Program, columns: np.ndarray) -> "Variables":
        """Some of the program's columns as they are."""
        size, none = len(columns), np.zeros(0)
        free = np.zeros(size), np.full(size, np.inf), np.isin(columns, program.switches)
        return cls(themselves(program, columns), *free, sparse.csr_array((0, size)), none, none)


def assemble(
    program: Program, cost: np.ndarray, fixed: np.ndarray, groups: Sequence[Variables], rows: np.ndarray
) -> tuple[Linear, np.ndarray]:
    """The model in which the program's columns are `fixed` plus the groups, and those of `rows` that it holds."""
    stands_for = sparse.hstack([group.stands_for for group in groups], format="csc")
    matrix, used = program.matrix[rows] @ stands_for, program.matrix[rows] @ fixed
    matrix.eliminate_zeros()
    lower, upper = program.lower[rows] - used, program.upper[rows] - used
    kept = (np.diff(matrix.tocsr().indptr) > 0) | (lower > 1e-6) | (upper < -1e-6)
    own = sparse.block_diag([group.matrix for group in groups], format="csr")
    linear = Linear(
        cost=stands_for.T @ cost,
        offset=float(cost @ fixed),
        lower=np.concatenate([group.lower for group in groups]),
        upper=np.concatenate([group.upper for group in groups]),
        integer=np.concatenate([group.integer for group in groups]),
        matrix=sparse.vstack([matrix.tocsr()[kept], own], format="csc"),
        row_lower=np.concatenate([lower[kept], *(group.row_lower for group in groups)]),
        row_upper=np.concatenate([upper[kept], *(group.row_upper for group in groups)]),
    )
    return linear, rows[kept]


class Sequencing:
    """The order of mining: done[t, behind] <= open[t, g] <= done[t - lag, before].

    All is done and open in the last slot, which has no variables: the program's `mined` columns are `fixed` plus these.
    """

    def __init__(self, program: Program) -> None:
        self._order = order = program.order
        steps, clusters = order.slots - 1, program.mined.shape[1]
        self.done = done = np.arange(steps * clusters).reshape(steps, clusters)
        self.open = done.size + np.arange(steps * order.gates).reshape(steps, order.gates)
        self.fixed = np.zeros(len(program.cost))
        self.fixed[program.mined[-1]] = 1
        size, period, before = done.size + self.open.size, np.arange(steps)[:, None], order.before
        lower, upper = np.zeros(size), np.ones(size)
        lower[done[period >= order.widest.last]] = 1
        holding, in_time = self.open[:, before.gate], period >= before.lag
        upper[holding[~in_time]] = 0
        pairs = [
            (done[:-1], done[1:]),
            (done[:, order.behind.cluster], self.open[:, order.behind.gate]),
            (holding[in_time], done[(period - before.lag).clip(0), before.cluster][in_time]),
        ]
        less, more = (np.concatenate([side.ravel() for side in sides]) for sides in zip(*pairs, strict=True))
        row, now, later = np.arange(len(less)), program.mined[:-1], program.mined[1:]
        self.variables = Variables(
            stands_for=sparse_of((len(program.cost), size), (now, done, 1), (later, done, -1)),
            lower=lower,
            upper=upper,
            integer=np.arange(size) >= done.size,
            matrix=sparse_of((len(row), size), (row, less, 1), (row, more, -1)).tocsr(),
            row_lower=np.full(len(row), -np.inf),
            row_upper=np.zeros(len(row)),
        )

    def from_period(self, first: np.ndarray) -> Variables:
        """The variables, where no cluster can start before its `first` period, and so no gate open."""
        upper, period, behind = self.variables.upper.copy(), np.arange(len(self.done))[:, None], self._order.behind
        upper[self.done[period < first]] = upper[self.open[:, behind.gate][period < first[behind.cluster]]] = 0
        variables = self.variables
        needed = (variables.matrix > 0) @ upper > 0
        sides = {name: getattr(variables, name)[needed] for name in ("matrix", "row_lower", "row_upper")}
        return replace(variables, upper=upper, **sides)

    def values(self, mined: np.ndarray) -> np.ndarray:
        """The variables for shares by period and cluster."""
        is_open = np.arange(len(self.open))[:, None] >= self._order.leeway(Windows.of(mined))[0]
        values = np.concatenate([mined.cumsum(axis=0)[:-1].ravel(), is_open.ravel()])
        return values.clip(self.variables.lower, self.variables.upper)

    def mined(self, values: np.ndarray) -> np.ndarray:
        """Shares by period and cluster. A solver's rounding is cut away, so that the order holds exactly."""
        opens = np.vstack([values[self.open] > 0.5, np.ones(self._order.gates, bool)]).argmax(axis=0)
        (first, last), period = self._order.windows(opens), np.arange(self._order.slots)[:, None]
        done = np.where(period >= last, 1, np.pad(values[self.done], ((0, 1), (0, 0))) * (period >= first))
        return np.maximum(np.diff(done, axis=0, prepend=0), 0)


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
        self.variables = Variables(stands_for, *free, matrix.tocsr(), balanced, balanced)

    def values(self, hauls: Sequence[Haul], amounts: np.ndarray) -> np.ndarray:
        values = np.zeros(len(self.variables.lower))
        for (period, lane, path), amount in zip(hauls, amounts, strict=True):
            values[self.ship[period, lane]] += amount
            values[self.flow[period, self._end_of[lane], list(path)]] += amount
        return values


@dataclass(frozen=True, eq=False)
class WholeModel:
    """Schedule and road flows as one MILP. It alone can prove more than the linear relaxation does."""

    sequencing: Sequencing
    flows: ArcFlows
    linear: Linear
    rows: np.ndarray  # the program's rows, which come first in `linear`
    stands_for: sparse.csc_array  # what each variable adds to the program's columns

    @classmethod
    def of(cls, program: Program) -> "WholeModel":
        sequencing, flows = Sequencing(program), ArcFlows(program)
        groups = [sequencing.variables, flows.variables, Variables.plain(program, program.others)]
        every_row = np.arange(len(program.lower))
        linear, rows = assemble(program, program.cost, sequencing.fixed, groups, every_row)
        return cls(sequencing, flows, linear, rows, sparse.hstack([group.stands_for for group in groups], format="csc"))

    def values(self, solution: Solution) -> np.ndarray:
        ordered, routed = self.sequencing.values(solution.mined), self.flows.values(solution.hauls, solution.amounts)
        return np.concatenate([ordered, routed, solution.columns[solution.program.others]])


_LONGEST_LABEL = 80  # a row of the order holds two labels, and some solvers refuse names beyond 255 characters


def names_of(program: Program, model: WholeModel) -> tuple[list[str], list[str]]:
    """Row names and column names, as `family(period,label)`: unique, in ASCII, and without spaces."""
    order = program.order
    sequencing, flows = model.sequencing, model.flows
    clusters, nodes = cluster_labels(program.mine), node_labels(program.mine)
    first_behind = dict(zip(order.behind.gate[::-1], order.behind.cluster[::-1], strict=True))
    gates = [clusters[first_behind[gate]] for gate in range(order.gates)]
    ordering = _named(
        len(sequencing.variables.lower),
        [Family("done", clusters, sequencing.done), Family("open", gates, sequencing.open)],
    )
    arcs = program.columns["flow"].labels
    routing = [Family("ship", program.columns["ship"].labels, flows.ship)]
    balances = []
    for place, end in enumerate(_safe(nodes[node] for node in flows.ends)):
        routing.append(Family(f"flow_to_{end}", arcs, flows.flow[:, place]))
        balances.append(Family(f"balance_to_{end}", nodes, flows.balance[:, place]))
    sides = sequencing.variables.matrix.tocoo()
    less, more = (sides.col[side][np.argsort(sides.row[side])] for side in (sides.data > 0, sides.data < 0))
    rows = [
        *_named(len(program.lower), program.rows.values())[model.rows],
        *("order:" + ordering[less] + "<=" + ordering[more]),
        *_named(flows.balance.size, balances),
    ]
    others = _named(len(program.cost), program.columns.values())[program.others]
    return rows, [*ordering, *_named(len(flows.variables.lower), routing), *others]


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
