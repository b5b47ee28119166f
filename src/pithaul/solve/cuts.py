"""Cuts: rows that no valid plan breaks, but a relaxation that mines a slice of every bench at once does.

Each is a capacity over some periods, multiplied by whether one gate opens within them. If it does not, what lies behind
the gate is not yet begun, or what lies before it is long gone. These include the variable right-hand-side and hourglass
cuts of Rivera Letelier, Espinoza, Goycoolea, Moreno and Muñoz (2020).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pithaul.case import limits
from pithaul.solve.clock import Clock
from pithaul.solve.highs import CuttingPlanes, Linear
from pithaul.solve.model.milp import Sequencing, Variables, WholeModel, assemble
from pithaul.solve.model.pooled import route_costs
from pithaul.solve.model.program import Program, sparse_of

_SPANS = 3  # a cut covers at most so many periods, or else all from the first
_A_PERIOD = 4  # cuts in a round, for each capacity and period
_LEAST_BREACH = 1e-3  # of a period's capacity
_A_PIVOT_ROW = 2.5e-8  # effort, in rough seconds


class Capacity(NamedTuple):
    """Something that clusters use up, in the model's units. Its `room` is by period."""

    whole: np.ndarray  # the most that each cluster uses
    room: np.ndarray
    lanes: np.ndarray | None = None  # those that use it, if the plan chooses; else a cluster's share uses its share


def capacities(program: Program) -> list[Capacity]:
    """Of the sites, the mine, and what takes its ore and its waste. A search for relief may pass them all."""
    if "relief" in program.columns:
        return []
    mine, case = program.mine, program.mine.case
    taken, sites = limits.destination_capacity(case), limits.site_capacity(case)
    plant, dump = ((case.destinations["kind"] == kind).to_numpy() for kind in ("plant", "dump"))
    rock = np.minimum(np.minimum(sites.sum(axis=1), taken.sum(axis=1)), case.settings.rules.mine_capacity or np.inf)
    found = [Capacity(mine.tonnes, rock)]
    found += [
        Capacity(mine.tonnes * (mine.site == site), room) for site, room in enumerate(sites.T) if (room < rock).any()
    ]
    for kinds in (plant, dump):
        inside = kinds[mine.lanes["destination"].to_numpy()]
        found.append(Capacity(mine.bound_for(inside), taken[:, kinds].sum(axis=1)))
    fed = (mine.lanes["kind"] == "plant").to_numpy() & mine.lanes["own"].is_not_null().to_numpy()
    if program.ship.size and fed.any() and ((most := mine.tonnes - mine.bound_for(~fed)) > found[-2].whole + 1).any():
        found.append(Capacity(most, found[-2].room, np.flatnonzero(fed)))
    return [
        Capacity(whole / mine.unit, (room + limits.tolerance(room)).clip(max=whole.sum()) / mine.unit, lanes)
        for whole, room, lanes in found
        if room.min() < whole.sum()
    ]


def earliest_starts(program: Program) -> np.ndarray:
    """The first period, from 0, by whose end all that lies above each cluster can have been mined."""
    order, first = program.order, program.order.widest.first
    for whole, room, lanes in capacities(program):
        if lanes is None:
            above = order.with_all_above(whole) - whole
            first = np.maximum(first, np.searchsorted(room.cumsum() * (1 + 1e-9), above))
    return order.no_sooner_than(first).clip(max=order.slots - 1)


@dataclass(frozen=True, eq=False)
class Cuts:
    """Rows that are at most `upper`, on the program's columns and on the variables of `Sequencing`."""

    on_columns: sparse.csr_array
    on_order: sparse.csr_array
    upper: np.ndarray

    def __getitem__(self, rows: np.ndarray) -> "Cuts":
        return Cuts(self.on_columns[rows], self.on_order[rows], self.upper[rows])

    def __add__(self, more: "Cuts") -> "Cuts":
        on_columns = sparse.vstack([self.on_columns, more.on_columns], format="csr")
        return Cuts(
            on_columns, sparse.vstack([self.on_order, more.on_order], format="csr"), np.append(self.upper, more.upper)
        )

    def rows(self, fixed: np.ndarray, stands_for: sparse.csc_array) -> tuple[sparse.csr_array, np.ndarray]:
        """In a model whose variables start with those of `Sequencing`, and make the columns with `fixed`."""
        on_columns, on_order = self.on_columns.copy(), self.on_order.copy()
        on_columns.resize(len(self.upper), len(fixed))  # a pooled program's first columns are those of the whole
        on_order.resize(len(self.upper), stands_for.shape[1])
        matrix = (on_columns @ stands_for + on_order).tocsr()
        matrix.data[abs(matrix.data) < 1e-12] = 0
        matrix.eliminate_zeros()
        return matrix, self.upper - on_columns @ fixed


class Separator:
    """Finds the cuts that a solution of the relaxation breaks most."""

    def __init__(self, program: Program, sequencing: Sequencing) -> None:
        self._program, self._sequencing, order = program, sequencing, program.order
        self._capacities = capacities(program)
        self._before, self._behind = np.zeros((2, order.gates, program.mined.shape[1]), bool)
        for cluster, gate in zip(*order.before[:2], strict=True):
            self._before[gate] |= order.above(cluster)
        for cluster, gate in zip(*order.behind[:2], strict=True):
            self._behind[gate] |= order.below(cluster)

    def broken_by(self, values: np.ndarray, columns: np.ndarray) -> Cuts:
        """`values` are of the order's variables, and `columns` of the program's."""
        done, opened = (
            np.pad(values[index], ((1, 0), (0, 0))) for index in (self._sequencing.done, self._sequencing.open)
        )
        terms: tuple[list, list] = ([], [])
        upper: list[float] = []
        for capacity in self._capacities:
            cluster, index, rate = self._uses(capacity)
            used = np.array([np.bincount(cluster, rate * columns[own], len(capacity.whole)) for own in index])
            used = np.pad(used.cumsum(axis=0), ((1, 0), (0, 0)))
            for last in range(1, len(done)):
                found = {round(cut[0], 7): cut for cut in self._ending_in(last, capacity, used, done, opened)}
                for depth in sorted(found, reverse=True)[:_A_PERIOD]:
                    upper.append(self._write(len(upper), capacity, last, *found[depth][1:], terms))
        widths, none = (len(columns), len(values)), (np.zeros(0, int), np.zeros(0, int), 0)
        on_columns, on_order = (
            sparse_of((len(upper), n), none, *own).tocsr() for n, own in zip(widths, terms, strict=True)
        )
        return Cuts(on_columns, on_order, np.array(upper))

    def _uses(self, capacity: Capacity) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The columns that use a capacity, by period: between each one's cluster and its rate."""
        program, lanes = self._program, capacity.lanes
        if lanes is None:
            return np.arange(len(capacity.whole)), program.mined[: program.mine.periods], capacity.whole
        return program.mine.lanes["own"].gather(lanes).to_numpy(), program.ship[:, lanes], np.ones(len(lanes))

    def _ending_in(
        self, last: int, capacity: Capacity, used: np.ndarray, done: np.ndarray, opened: np.ndarray
    ) -> Iterator[tuple[float, int, int, bool, bool, np.ndarray]]:
        """Each gate's deepest cut on the periods after some `start` up to `last`, and the clusters that count in it.

        Its multiplier asks that the gate is `shut` at the start, or `opens` by the end, or both.
        """
        whole = capacity.whole
        best: dict[int, tuple[float, int, int, bool, bool, np.ndarray]] = {}
        for start, (shut, opens) in product(
            {0, *range(max(last - _SPANS, 0), last)}, ((False, True), (True, False), (True, True))
        ):
            was, is_now = opened[start] * shut, opened[last] if opens else np.ones(opened.shape[1])
            gates = np.flatnonzero((is_now > 1e-4) & (was < 1 - 1e-4) & (is_now - was < 1 - 1e-4))
            within, room = (is_now - was)[gates], capacity.room[start:last].sum()
            # The most of each cluster that can come out in these periods if the gate does not open within them.
            otherwise = np.where(
                self._before[gates],
                opens * (done[last] - opened[last, gates, None]),
                np.where(self._behind[gates], shut * (opened[start, gates, None] - done[start]), 1 - within[:, None]),
            )
            terms = (used[last] - used[start] - whole * otherwise).clip(0) * (whole > 0)
            breach, counted = terms.sum(axis=1) - room * within, terms > 1e-9
            depth = breach / np.sqrt(counted @ whole**2 + room**2)
            for place in np.flatnonzero(breach > _LEAST_BREACH * capacity.room.max()).tolist():
                if depth[place] > best.get(gate := int(gates[place]), (0,))[0]:
                    best[gate] = depth[place], gate, start, shut, opens, counted[place]
        yield from best.values()

    def _write(
        self,
        row: int,
        capacity: Capacity,
        last: int,
        gate: int,
        start: int,
        shut: bool,
        opens: bool,
        counted: np.ndarray,
        terms: tuple[list, list],
    ) -> float:
        """Add a cut's terms on the columns and on the order, and return its side."""
        (done, opened), scale = (self._sequencing.done, self._sequencing.open[:, gate]), 1 / capacity.room.max()
        cluster, index, rate = self._uses(capacity)
        terms[0].append((row, index[start:last, counted[cluster]], scale * rate[counted[cluster]]))
        before, behind = (scale * capacity.whole * (counted & side[gate]) for side in (self._before, self._behind))
        beside = scale * capacity.whole @ counted - before.sum() - behind.sum()
        within = beside - scale * capacity.room[start:last].sum()
        if opens:
            terms[1].extend([(row, done[last - 1], -before), (row, opened[last - 1], before.sum() + within)])
        if shut and start:
            terms[1].extend([(row, done[start - 1], behind), (row, opened[start - 1], -behind.sum() - within)])
        return float(beside - within * (not opens))


class Tightening:
    """The linear relaxation with every tonne on its best route, to which cuts are added a round at a time."""

    def __init__(self, program: Program, clock: Clock) -> None:
        self._program, self._sequencing = program, Sequencing(program)
        self._plain = np.concatenate([program.ship.ravel(), program.others])
        self._separator, self._clock = Separator(program, self._sequencing), clock
        self._values = np.zeros(0)
        on_order = sparse.csr_array((0, len(self._sequencing.variables.lower)))
        self.cuts = Cuts(sparse.csr_array((0, len(program.cost))), on_order, np.zeros(0))
        self.bounds: list[float] = []

    @cached_property
    def _groups(self) -> list[Variables]:
        return [
            self._sequencing.from_period(earliest_starts(self._program)),
            Variables.plain(self._program, self._plain),
        ]

    @cached_property
    def _linear(self) -> Linear:
        program, cost = self._program, self._program.cost.copy()
        if program.ship.size:
            cost[program.ship] += route_costs(program.mine, program.cost[program.flow])
        eased = np.isfinite(program.lower) * abs(program.matrix[:, program.flow.ravel()]).sum(axis=1)
        eased += (program.matrix[:, program.flow.ravel()] < 0).sum(axis=1)  # no flow at all would make these harder
        linear, _ = assemble(program, cost, self._sequencing.fixed, self._groups, np.flatnonzero(eased == 0))
        return replace(linear, integer=np.zeros_like(linear.integer))

    @cached_property
    def _lp(self) -> CuttingPlanes:
        return CuttingPlanes(self._linear, self._clock)

    @cached_property
    def _stands_for(self) -> sparse.csc_array:
        return sparse.hstack([group.stands_for for group in self._groups], format="csc")

    @property
    def mined(self) -> np.ndarray:
        """The last solution's shares, by period and cluster."""
        return np.asarray((self._sequencing.fixed + self._stands_for @ self._values)[self._program.mined].clip(0))

    @property
    def next_effort(self) -> float:
        """About what the next few rounds will take. The first starts from nothing."""
        rows = len(self._linear.row_lower)
        return _A_PIVOT_ROW * rows**2 * (0.1 if self.bounds else 0.3)

    def in_whole(self, model: WholeModel) -> Linear:
        """The whole model, with these cuts and the earliest starts."""
        linear, upper = model.linear, model.linear.upper.copy()
        upper[: len(self._groups[0].upper)] = self._groups[0].upper
        matrix, sides = self.cuts.rows(model.sequencing.fixed, model.stands_for)
        return replace(
            linear,
            upper=upper,
            matrix=sparse.vstack([linear.matrix, matrix], format="csc"),
            row_lower=np.append(linear.row_lower, np.full(len(sides), -np.inf)),
            row_upper=np.append(linear.row_upper, sides),
        )

    def play(self) -> bool:
        """Add cuts, and solve again. Says whether that gave a bound."""
        fixed = self._sequencing.fixed
        if self.bounds:
            ordering = self._values[: self.cuts.on_order.shape[1]]
            new = self._separator.broken_by(ordering, fixed + self._stands_for @ self._values)
            if not len(new.upper):
                return False
            self.cuts = self.cuts[self._lp.drop_idle()] + new
            self._lp.add(*new.rows(fixed, self._stands_for))
        answer = self._lp.solve()
        if answer.values is not None:
            self._values = answer.values
            self.bounds.append(answer.objective * self._program.money)
        return answer.values is not None
