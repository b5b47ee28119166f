"""What a plan costs and earns, by period and part."""

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.case.economics import discounts, is_priced, net_a_tonne
from pithaul.case.limits import by_period
from pithaul.plans.movements import Movements, movements, of_clusters, origins, stockpiles, tally
from pithaul.plans.ore import ore_intake
from pithaul.plans.plan import Plan
from pithaul.plans.traffic import RoadLimit, crowding, road_limits


def costs_by_period(case: Case, plan: Plan) -> pl.DataFrame:
    """A row for every period: period, haul, lift, congestion, rehandle (if the case has a stockpile), total."""
    moved = movements(case, plan)
    parts = cost_parts(case, moved, road_limits(case, moved))
    return pl.DataFrame({"period": np.arange(1, case.periods + 1)} | parts | {"total": sum(parts.values())})


def cost_parts(case: Case, moved: Movements, limits: list[RoadLimit]) -> dict[str, np.ndarray]:
    """By period, under the names that `Cost` gives them."""
    costs = case.settings.costs
    if costs.basis == "trucks" and moved.trips is not None:
        on_roads = moved.trips.roads.used(lambda trip: trip.cost(case)).sum(1)
        haul, lift = moved.trips.used(lambda trip: trip.cost(case)).sum(1), np.zeros(case.periods)
    else:
        # Lengths come from the roads, so a wrong length_m cannot make a plan look cheap.
        rate = by_period(case, costs.haul)
        on_roads = moved.loads * case.directions["length"].to_numpy() / 1000 * rate[:, None]
        haul = on_roads.sum(1) + (moved.mined * of_clusters(case, "pit_length")).sum(1) / 1000 * rate
        lift = _tonne_metres(case, moved) * by_period(case, costs.lift)
    crowded = crowding(limits)
    congestion = (on_roads * np.where(crowded > 0, costs.alpha * crowded**costs.beta, 0)).sum(1)
    parts = {"haul": haul, "lift": lift, "congestion": congestion}
    if len(piles := stockpiles(case)):
        parts["rehandle"] = tally(case, moved.reclaim, "site", piles) @ piles["rehandle"].fill_null(0).to_numpy()
    return parts


def _tonne_metres(case: Case, moved: Movements) -> np.ndarray:
    """The height that is charged for, in the pit and between the ends of each route."""
    starts = case.located(origins(case)).select(site="id", start="z")
    destinations = case.located(case.destinations).select(destination="id", foot="z")
    hauls = moved.routes.join(starts, on="site", maintain_order="left")
    hauls = hauls.join(destinations, on="destination", maintain_order="left")
    hauls = hauls.join(case.tips.select(end="id", top="z"), on="end", how="left", maintain_order="left")
    height = _charged(case, (hauls["top"].fill_null(hauls["foot"]) - hauls["start"]).to_numpy())
    on_routes = np.bincount(hauls["period"].to_numpy() - 1, hauls["tonnes"].to_numpy() * height, case.periods)
    return on_routes + (moved.mined * _charged(case, of_clusters(case, "pit_lift"))).sum(1)


def _charged(case: Case, rise: np.ndarray) -> np.ndarray:
    return {"absolute": np.abs(rise), "uphill": rise.clip(0), "signed": rise}[case.settings.costs.lift_mode]


def cash_table(case: Case, moved: Movements, haulage: np.ndarray) -> pl.DataFrame:
    """A row for every period. `discounted` sums to the NPV."""
    value = _by_prices(case, moved) if is_priced(case.settings) else _by_clusters(case, moved)
    net = value - haulage
    flows = {"value": value, "haulage": haulage, "net": net, "discounted": net * discounts(case)}
    return pl.DataFrame({"period": np.arange(1, case.periods + 1)} | flows)


def _by_clusters(case: Case, moved: Movements) -> np.ndarray:
    tonnes = of_clusters(case, "tonnes")
    share = np.divide(moved.mined, tonnes, out=np.zeros_like(moved.mined), where=tonnes > 0)
    return share @ of_clusters(case, "value")


def _by_prices(case: Case, moved: Movements) -> np.ndarray:
    """Revenue is linear in quality, so a plant's intake earns what its average does."""
    intake, plants = ore_intake(case, moved), np.flatnonzero(case.destinations["kind"] == "plant")
    qualities = {name: intake.average(content)[:, plants] for name, content in intake.low.items()}
    earned = (intake.tonnes[:, plants] * net_a_tonne(case, plants, qualities)).sum(1)
    return earned - by_period(case, case.settings.economics.mining_cost) * moved.mined.sum(1)
