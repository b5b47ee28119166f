"""What a tonne costs on each lane and arc, and a cluster to mine: by period, undiscounted, with earnings negative."""

import numpy as np
import polars as pl

from pithaul.case import economics
from pithaul.case.case import Case
from pithaul.case.columns import quality_column
from pithaul.case.limits import by_period
from pithaul.roads.network import Network
from pithaul.solve.model.fleet import Fleet


def arc_costs(case: Case, network: Network, fleet: Fleet | None) -> np.ndarray:
    if fleet and case.settings.costs.basis == "trucks":
        return fleet.on_arcs(lambda running: running.cost(case))
    return by_period(case, case.settings.costs.haul)[:, None] / 1000 * network.length


def lane_costs(case: Case, lanes: pl.DataFrame, fleet: Fleet | None) -> np.ndarray:
    if fleet and case.settings.costs.basis == "trucks":
        cost = fleet.on_lanes(lanes, lambda running: running.cost(case))
    else:
        start, end = (lanes[side].to_numpy() % len(case.nodes) for side in ("start", "end"))
        height = case.nodes["z"].to_numpy()
        cost = _lift(case, height[end] - height[start])
    rehandle = case.destinations["rehandle"].fill_null(0).to_numpy()
    cost = cost + np.where(lanes["reclaim"], rehandle[pile_of(case, lanes)], 0)
    if economics.is_priced(case.settings):
        lowest = {name: lane_qualities(case, lanes, name)[0] for name in case.settings.qualities}
        cost -= (
            economics.net_a_tonne(case, lanes["destination"].to_numpy(), lowest) * (lanes["kind"] == "plant").to_numpy()
        )
    return cost


def cluster_costs(case: Case) -> np.ndarray:
    settings, clusters = case.settings, case.clusters
    length, lift, value = (clusters[name].fill_null(0).to_numpy() for name in ("pit_length", "pit_lift", "value"))
    a_tonne = np.zeros((case.periods, len(clusters)))
    if settings.costs.basis == "distance":
        a_tonne += by_period(case, settings.costs.haul)[:, None] / 1000 * length + _lift(case, lift)
    if economics.is_priced(settings):
        a_tonne += by_period(case, settings.economics.mining_cost)[:, None]
    valued = economics.wants_npv(settings) and not economics.is_priced(settings)
    tonnes = clusters["tonnes"].to_numpy()
    return a_tonne * tonnes - value * valued * (tonnes > 0)


def lane_qualities(case: Case, lanes: pl.DataFrame, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The least and the most that each lane's ore can have. They differ only for reclaimed ore."""
    own = case.clusters[quality_column(name)].gather(lanes["own"]).fill_null(0).to_numpy()
    low, high = (
        np.where(lanes["reclaim"], end[pile_of(case, lanes)], own) for end in economics.stockpile_band(case, name)
    )
    return low, high


def pile_of(case: Case, lanes: pl.DataFrame) -> np.ndarray:
    """For lanes that reclaim, their stockpile's place among the destinations."""
    return (lanes["site"].to_numpy() - len(case.sites)).clip(0)


def _lift(case: Case, climb: np.ndarray) -> np.ndarray:
    costs = case.settings.costs
    charged = {"absolute": np.abs(climb), "uphill": np.maximum(climb, 0), "signed": climb}[costs.lift_mode]
    return by_period(case, costs.lift)[:, None] * charged
