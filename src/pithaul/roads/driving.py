"""How fast a truck drives each stretch, and how hard it pulls or brakes there."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from pithaul.case.settings import Haulage
from pithaul.roads.legs import Legs, numbers

GRAVITY = 9.81


@dataclass(frozen=True, eq=False)
class Drive:
    """One way, by type of truck and by stretch."""

    speed: np.ndarray  # km/h
    hours: np.ndarray
    work: np.ndarray  # kWh at the wheels; negative where it brakes


def drive(legs: Legs, trucks: pl.DataFrame, haulage: Haulage, *, loaded: bool) -> Drive:
    """Out with the payload, or back without it. Speed is steady on each stretch."""
    tonnes = by_type(trucks, "empty") + by_type(trucks, "payload") * loaded
    rolling = np.where(np.isnan(legs.rolling_resistance), haulage.rolling_resistance, legs.rolling_resistance) / 100
    pull = tonnes * GRAVITY * (rolling + (legs.grade if loaded else -legs.grade))  # kN
    power = np.maximum(by_type(trucks, "power"), by_type(trucks, "trolley_power", 0) * legs.trolley)
    climbing = np.divide(3.6 * power * haulage.efficiency, pull, out=np.full(pull.shape, np.inf), where=pull > 0)
    allowed = np.where(np.isnan(legs.speed_limit), haulage.speed_limit, legs.speed_limit)
    # A grade that just cancels the rolling resistance needs no brakes, however it is rounded.
    free = np.where(pull < -1e-9, by_type(trucks, "downhill_speed", haulage.downhill_speed), climbing)
    speed = np.minimum(free, np.minimum(allowed, by_type(trucks, "top_speed", np.inf)))
    return Drive(speed, legs.metres / 1000 / speed, pull * legs.metres / 3600)


def by_type(trucks: pl.DataFrame, column: str, empty: float = np.nan) -> np.ndarray:
    """A column of the trucks table, shaped to go with stretches or legs."""
    return numbers(trucks[column], empty)[:, None]
