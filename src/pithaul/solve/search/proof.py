"""The last stage: branch and bound on one thread, while the rounds go on beside it."""

import numpy as np

from pithaul.solve.clock import Clock, in_parallel
from pithaul.solve.search.record import Record
from pithaul.solve.search.rounds import Rounds
from pithaul.solve.search.routed_lp import RoutedLP
from pithaul.solve.search.whole import solve_whole


def prove(rounds: Rounds, record: Record, tries: int) -> None:
    """Which thread ends the search must not depend on which is faster.

    So the rounds have a set number of `tries` to close the gap. After that they only serve a run that ends by its time.
    """
    if record.clock.threads == 1:
        solve_whole(RoutedLP(rounds.current.program, record.clock), record)
        return
    proof, rounds.record = record.branch(Clock(np.inf, within=record.clock)), record.branch()
    relaxation, lp = record.bound, RoutedLP(rounds.current.program, proof.clock)

    def keep_improving() -> bool:
        left = tries
        while not rounds.record.settled:
            out_of_reach = proof.infeasible or proof.bound - relaxation > record.wanted_gap * abs(proof.bound) * 1.01
            if not proof.clock.left and (left <= 0 or out_of_reach):
                return False
            rounds.play()
            left -= 1
        if left > 0:
            proof.clock.stop()
        return left > 0

    def branch_and_bound() -> bool:
        proof.clock.supervise(lambda: solve_whole(lp, proof))
        proof.clock.stop()
        return proof.settled

    closed, proved = in_parallel([keep_improving, branch_and_bound], 2)
    if closed or proved:
        record.conclude(rounds.record if closed else proof)
