"""What a plan costs, by period and part."""

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.case.limits import road_capacity
from pithaul.plans.plan import Cost, Plan
from pithaul.plans.routes import drive
from pithaul.plans.rows import sound_rows
from pithaul.plans.traffic import overloads


def costs_by_period(case: Case, plan: Plan) -> pl.DataFrame:
    """A row for every period: period, haul, lift, congestion, total."""
    routes, _ = sound_rows(case, "routes", plan.routes)
    loads, _ = drive(case, routes)
    haul, lift, congestion = _parts(case, routes, loads)
    parts = {"haul": haul, "lift": lift, "congestion": congestion, "total": haul + lift + congestion}
    return pl.DataFrame({"period": np.arange(1, case.periods + 1)} | parts)


def cost_of(case: Case, routes: pl.DataFrame, loads: np.ndarray) -> Cost:
    """The cost of routes that have been driven already."""
    return Cost(*(float(part.sum()) for part in _parts(case, routes, loads)))


def _parts(case: Case, routes: pl.DataFrame, loads: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    # Lengths come from the roads, so a wrong length_m cannot make a plan look cheap.
    haul = loads * case.directions["length"].to_numpy() / 1000 * case.settings.costs.haul
    return haul.sum(1), _lift(case, routes), (haul * _congestion_share(case, loads)).sum(1)


def _lift(case: Case, routes: pl.DataFrame) -> np.ndarray:
    sites = case.located(case.sites).select(site="id", start="z")
    destinations = case.located(case.destinations).select(destination="id", end="z")
    hauls = routes.join(sites, on="site", maintain_order="left")
    hauls = hauls.join(destinations, on="destination", maintain_order="left")
    rise = (hauls["end"] - hauls["start"]).to_numpy()
    height = {"absolute": np.abs(rise), "uphill": rise.clip(0), "signed": rise}[case.settings.costs.lift_mode]
    work = np.bincount(hauls["period"].to_numpy() - 1, hauls["tonnes"].to_numpy() * height, case.periods)
    return work * case.settings.costs.lift


def _congestion_share(case: Case, loads: np.ndarray) -> np.ndarray:
    """alpha x (load / capacity)^beta where a road is overloaded. A closed road has no price: it is a breach."""
    capacity, costs = road_capacity(case), case.settings.costs
    charged = overloads(case, loads) & (capacity > 0)
    share = np.zeros_like(loads)
    share[charged] = costs.alpha * (loads[charged] / capacity[charged]) ** costs.beta
    return share
