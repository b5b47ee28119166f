"""Schedule and road flows as one MILP. It alone can prove more than the linear relaxation does."""

from dataclasses import dataclass

import numpy as np

from pithaul.solve.highs import Answer, BranchAndBound, Linear
from pithaul.solve.model.block import Block, assemble, themselves
from pithaul.solve.model.order import Windows
from pithaul.solve.model.order_rows import Sequencing
from pithaul.solve.model.program import Program
from pithaul.solve.model.routing import ArcFlows
from pithaul.solve.model.solution import Solution
from pithaul.solve.search.descent import settle
from pithaul.solve.search.record import Record
from pithaul.solve.search.routed_lp import RoutedLP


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
        blocks = [sequencing.block, flows.block, Block.plain(themselves(program, program.others))]
        every_row = np.arange(len(program.lower))
        return cls(sequencing, flows, *assemble(program, program.cost, sequencing.fixed, blocks, every_row))

    def values(self, solution: Solution) -> np.ndarray:
        ordered, routed = self.sequencing.values(solution.mined), self.flows.values(solution.hauls, solution.amounts)
        return np.concatenate([ordered, routed, solution.columns[solution.program.others]])


def solve_whole(lp: RoutedLP, record: Record) -> None:
    """Branch and bound from the best plan so far, until the gap is closed or time is up."""
    program = lp.program
    answer = _branch(program, lp, record)
    if answer.finished and answer.values is None and record.best is None:
        # Presolve has been known to be wrong about this, and limits hold only to a tolerance.
        answer = _branch(program.loosened(0.8 * program.leniency), lp, record, presolve="off")
        record.infeasible = answer.finished and answer.values is None


def _branch(program: Program, lp: RoutedLP, record: Record, **options: str) -> Answer:
    model = WholeModel.of(program)
    solver = BranchAndBound(model.linear, record.clock, mip_rel_gap=0.9 * record.wanted_gap, mip_abs_gap=0.0, **options)

    def route(values: np.ndarray) -> None:
        # The order is all that is taken. Solving for it again turns arc flows into whole routes.
        dug = Windows.of(model.sequencing.mined(values))
        if record.clock.left:
            record.offer(lp.within_limits(settle(lp, dug)))

    def prove(bound: float) -> None:
        if bound < np.inf:
            record.prove(bound * program.money)

    solver.watch(route, prove)
    answer = solver.solve(model.values(record.best) if record.best else None)
    prove(answer.bound)
    if answer.values is not None:
        route(answer.values)
    return answer
