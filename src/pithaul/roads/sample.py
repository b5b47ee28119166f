"""Logged times, and how well a fit foretells those that it has not seen."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from pithaul.case.settings import Haulage
from pithaul.roads.fitting import fitted
from pithaul.roads.logged_routes import LoggedRoutes

LEAST_TRIPS = 10  # of a pair whose error is measured
FOLDS = 5


@dataclass(frozen=True, eq=False)
class Sample:
    """It works in medians, since a log has trips with a breakdown in them, or a button pressed late."""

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
