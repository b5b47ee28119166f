"""Rule 5, in two forms: a variable for each route, or for each arc and destination."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pithaul.roads.network import Path
from pithaul.solve.model.block import Block, sparse_of
from pithaul.solve.model.program import Program


class Haul(NamedTuple):
    period: int
    lane: int
    path: Path


def as_routes(program: Program, hauls: Sequence[Haul]) -> sparse.csc_array:
    """What a unit on each route adds to its lane's shipment and to its arcs' flows."""
    period, lane, steps = np.array([(t, lane, len(path)) for t, lane, path in hauls], int).reshape(-1, 3).T
    arcs, haul = np.fromiter(chain.from_iterable(haul.path for haul in hauls), int), np.arange(len(hauls))
    return sparse_of(
        (len(program.cost), len(hauls)),
        (program.ship[period, lane], haul, 1),
        (program.flow[period.repeat(steps), arcs], haul.repeat(steps), 1),
    )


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
        self.block = Block(stands_for, *free, matrix.tocsr(), balanced, balanced)

    def values(self, hauls: Sequence[Haul], amounts: np.ndarray) -> np.ndarray:
        values = np.zeros(len(self.block.lower))
        for (period, lane, path), amount in zip(hauls, amounts, strict=True):
            values[self.ship[period, lane]] += amount
            values[self.flow[period, self._end_of[lane], list(path)]] += amount
        return values
