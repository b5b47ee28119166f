"""Logged trips, put on the roads: the route of each pair, and how long the formula says that it takes."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import sparse

from pithaul.case.case import Case, places_in
from pithaul.case.settings import Haulage
from pithaul.roads.driving import drive
from pithaul.roads.legs import Legs
from pithaul.roads.network import Network


@dataclass(frozen=True, eq=False)
class LoggedRoutes:
    """A pair is a start, an end and a type of truck. Its trucks are taken to drive the shortest route."""

    legs: Legs  # only the stretches that some pair drives
    driven: sparse.csr_matrix  # pairs by those stretches
    trucks: pl.DataFrame
    truck: np.ndarray  # each pair's place in `trucks`

    @classmethod
    def of(cls, case: Case, trucks: pl.DataFrame, pairs: pl.DataFrame) -> "LoggedRoutes":
        network, legs = Network.of(case), Legs.of_roads(case)
        ends, which = np.unique(places_in(case.nodes, pairs["end"]), return_inverse=True)
        trees = network.paths_to(ends, network.length)
        on_route = sparse.lil_matrix((len(pairs), len(network.length)))
        for pair, (end, start) in enumerate(zip(which, places_in(case.nodes, pairs["start"]), strict=True)):
            on_route[pair, list(trees.path(end, start))] = 1
        driven = on_route.tocsr()[:, legs.leg]
        used = np.unique(driven.indices)
        return cls(legs.only(used), driven[:, used], trucks, places_in(trucks, pairs["truck"]))

    @property
    def metres(self) -> np.ndarray:
        """0 for a pair that no roads join."""
        return self.driven @ self.legs.metres

    def seconds(self, haulage: Haulage) -> np.ndarray:
        hours = self.driven @ drive(self.legs, self.trucks, haulage, loaded=True).hours.T
        return 3600 * hours[np.arange(len(self.truck)), self.truck]
