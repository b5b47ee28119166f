"""Fit the settings that decide a loaded truck's speed to logged trips, and test the fit on trips left out of it."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import ndimage, sparse
from scipy.optimize import least_squares

from pithaul.case.case import Case, places_in
from pithaul.case.settings import Haulage
from pithaul.roads.network import Network
from pithaul.roads.trucks import Legs, drive

# Common haul trucks, from published figures, for a log that comes without a trucks table.
KNOWN_TRUCKS = pl.DataFrame(
    [
        ("Cat 785C", 136.0, 100.0, 1082.0, 54.8),
        ("Cat 793F", 227.0, 160.0, 1976.0, 60.0),
        ("Komatsu 930E-5", 290.0, 231.0, 2014.0, 64.5),
    ],
    ["id", "payload", "empty", "power", "top_speed"],
    orient="row",
).with_columns(downhill_speed=pl.lit(None, pl.Float64), trolley_power=pl.lit(None, pl.Float64))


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


# What a real truck on a real haul road can have.
BOUNDS = {
    "efficiency": (0.5, 0.95),
    "rolling_resistance": (1.0, 10.0),
    "speed_limit": (10.0, 65.0),
    "downhill_speed": (8.0, 50.0),
}
USUAL_ERROR = 0.05  # a pair that is further off than this counts less and less
ANCHOR = 0.02  # the pull towards the case's own settings: enough to hold one of which the log says nothing


def fitted(routes: LoggedRoutes, seconds: np.ndarray, weight: np.ndarray, given: Haulage) -> Haulage:
    """Return `given`, fitted to each pair's median `seconds`. A pair of no `weight` has no say."""
    low, high = np.log(list(BOUNDS.values())).T
    own = np.log([getattr(given, name) for name in BOUNDS]).clip(low, high)
    counted = weight > 0

    def with_values(values: np.ndarray) -> Haulage:
        return given.model_copy(update=dict(zip(BOUNDS, values.tolist(), strict=True)))

    def misfit(logs: np.ndarray) -> np.ndarray:
        off = np.log(routes.seconds(with_values(np.exp(logs)))[counted] / seconds[counted])
        softened = off * np.sqrt(2 / (1 + np.hypot(1, off / USUAL_ERROR)))  # its square is the pseudo-Huber loss
        return np.concatenate([softened * np.sqrt(weight[counted]), ANCHOR * (logs - own)])

    # A limit that no truck reaches has no slope to follow, so the search also starts from lower ones.
    starts = (np.clip(own + np.log([1, 1, share, share]), low, high) for share in (1, 0.7, 0.45))
    best = min((least_squares(misfit, start, bounds=(low, high), ftol=1e-5) for start in starts), key=lambda f: f.cost)
    return with_values(np.array([float(f"{value:.3g}") for value in np.exp(best.x)]))


LEAST_TRIPS = 10  # of a pair whose error is measured
FOLDS = 5  # each fit still sees four fifths of the log


@dataclass(frozen=True, eq=False)
class Sample:
    """The logged times. Medians are used, since a log has trips with a breakdown, or a button pressed late."""

    routes: LoggedRoutes
    pair: np.ndarray  # by trip, as is the next
    seconds: np.ndarray
    trusted: np.ndarray  # by pair: whether it may steer a fit

    def fitted(self, given: Haulage, seen: np.ndarray | slice = slice(None)) -> Haulage:
        pair = self.pair[seen]
        # A median of one or two trips may be an outlier itself; beyond ten, the route's own error outweighs the log's.
        weight = np.minimum(self._counts(pair) / LEAST_TRIPS, 1) ** 2 * self.trusted
        return fitted(self.routes, self._medians(self.seconds[seen], pair), weight, given)

    def folds_of_trips(self, random: np.random.Generator) -> np.ndarray:
        """Each trip's fold, dealt evenly within every pair."""
        return np.lexsort((random.random(len(self.pair)), self.pair)).argsort() % FOLDS

    def folds_of_pairs(self, random: np.random.Generator) -> np.ndarray:
        """The same with each pair kept whole, and the busy ones dealt evenly."""
        busy = (self._counts(self.pair) >= LEAST_TRIPS) & self.trusted
        return (np.lexsort((random.random(len(busy)), busy)).argsort() % FOLDS)[self.pair]

    def foretold(self, given: Haulage, folds: np.ndarray) -> np.ndarray:
        """Each trip's seconds, by a fit to the other folds alone."""
        by_fold = np.array([self.routes.seconds(self.fitted(given, folds != fold)) for fold in range(FOLDS)])
        return by_fold[folds, self.pair]

    def error(self, foretold: np.ndarray) -> float:
        """The median over the busy pairs, as a share of the logged time."""
        ratio = self._medians(self.seconds / foretold, self.pair)[self._counts(self.pair) >= LEAST_TRIPS]
        return float(np.median(np.abs(1 / ratio - 1)))

    def _counts(self, pair: np.ndarray) -> np.ndarray:
        return np.bincount(pair, minlength=len(self.trusted))

    def _medians(self, values: np.ndarray, pair: np.ndarray) -> np.ndarray:
        medians, present = np.full(len(self.trusted), np.nan), np.unique(pair)
        medians[present] = ndimage.median(values, pair, present)
        return medians
