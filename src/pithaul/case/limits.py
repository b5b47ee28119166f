"""Limits period by period. No limit is infinity."""

import numpy as np
import polars as pl

from pithaul.case.case import Case


def tolerance(limit: np.ndarray | float) -> np.ndarray:
    """Limits hold to within 1 t plus a millionth."""
    return 1.0 + 1e-6 * np.abs(limit)


def _by_period(case: Case, column: pl.Series, empty: float) -> np.ndarray:
    return np.tile(column.fill_null(empty).to_numpy(), (case.periods, 1))


def road_capacity(case: Case) -> np.ndarray:
    """Periods by `case.directions`."""
    return _by_period(case, case.directions["capacity"], np.inf)


def site_capacity(case: Case) -> np.ndarray:
    return _by_period(case, case.sites["capacity"], np.inf)


def destination_capacity(case: Case) -> np.ndarray:
    return _by_period(case, case.destinations["capacity"], np.inf)


def destination_minimum(case: Case) -> np.ndarray:
    return _by_period(case, case.destinations["min_per_period"], 0.0)
