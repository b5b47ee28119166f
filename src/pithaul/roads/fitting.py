"""Fit the settings that decide a loaded truck's speed to logged times."""

import numpy as np
from scipy.optimize import least_squares

from pithaul.case.settings import Haulage
from pithaul.roads.logged_routes import LoggedRoutes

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
    """`seconds` and `weight` are by pair. A pair of no weight has no say."""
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
