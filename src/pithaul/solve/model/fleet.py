"""What trucks use, for a tonne on each lane and on each arc of their copies of the roads."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.roads import trucks
from pithaul.roads.trucks import Running


@dataclass(frozen=True, eq=False)
class Fleet:
    case: Case
    payload: np.ndarray
    roads: Running
    pit: Running
    ends: Running

    @classmethod
    def of(cls, case: Case) -> "Fleet":
        payload = case.trucks["payload"].to_numpy()
        return cls(case, payload, trucks.on_roads(case), trucks.in_pit(case), trucks.at_ends(case))

    @property
    def arc_truck(self) -> np.ndarray:
        return np.arange(len(self.payload)).repeat(len(self.case.directions))

    def on_arcs(self, measure: Callable[[Running], np.ndarray]) -> np.ndarray:
        amounts = measure(self.roads) / self.payload[:, None]
        return amounts.reshape(*amounts.shape[:-2], -1)

    def on_lanes(self, lanes: pl.DataFrame, measure: Callable[[Running], np.ndarray]) -> np.ndarray:
        """The part of a trip that is the same by every route: the stops, and the leg in the pit."""
        truck, own = lanes["truck"].to_numpy(), lanes["own"].fill_null(-1).to_numpy()
        in_pit = np.where(own >= 0, measure(self.pit)[..., truck, own], 0)
        return (measure(self.ends)[..., truck, 0] + in_pit) / self.payload[truck]

    def charge_for_roads(self, lanes: pl.DataFrame) -> np.ndarray:
        """What a battery has left for the route, a tonne; no limit for other trucks."""
        types = self.case.trucks.select(pl.when(pl.col("energy") == "battery").then("battery").fill_null(np.inf))
        whole = (types.to_series().to_numpy() / self.payload)[lanes["truck"].to_numpy()]
        return whole - self.on_lanes(lanes, lambda running: running.drawn)
