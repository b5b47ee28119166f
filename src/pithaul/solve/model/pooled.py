"""A light relaxation, for finding an order by value: no routes, and each kind of destination pooled into one."""

import numpy as np

from pithaul.case import limits
from pithaul.case.economics import discounts
from pithaul.solve.model import labels
from pithaul.solve.model.constraints import mine_capacity, mine_in_full, site_capacity
from pithaul.solve.model.mine import Mine
from pithaul.solve.model.program import Builder, Limit, Program


def pooled(program: Program) -> Program:
    """Every tonne goes by its best lane and route, however full they are."""
    mine = program.mine
    if "stock" in program.columns:  # ore on a pile earns later, so no one lane is its best
        return program.without("road_capacity")
    model, nothing = Builder(mine), np.zeros((mine.periods, 0))
    model.add_columns("mined", labels.clusters(mine), _costs(mine) * discounts(mine.case)[:, None])
    model.add_columns("ship", [], nothing)
    model.add_columns("flow", [], nothing)
    for family in (mine_in_full, site_capacity, mine_capacity):
        family(model, mine)
    case = mine.case
    plant, most = (case.destinations["kind"] == "plant").to_numpy(), limits.destination_capacity(case)
    takes_ore, fed = plant | case.settings.rules.ore_to_dump, limits.destination_minimum(case)[:, plant].sum(axis=1)
    for limit, amount, tonnes in (
        (Limit("ore", "capacity"), most[:, takes_ore].sum(axis=1), mine.ore_tonnes),
        (Limit("ore", "min_per_period", most=False), np.where(fed > 0, fed, -np.inf), mine.ore_tonnes),
        (Limit("waste", "capacity"), most[:, ~plant].sum(axis=1), mine.tonnes - mine.ore_tonnes),
    ):
        model.add(model.add_limits(limit, [""], amount[:, None]), model["mined"], tonnes / mine.unit)
    return model.finish(program.money)


def _costs(mine: Mine) -> np.ndarray:
    start, end = (mine.lanes[side].to_numpy() for side in ("start", "end"))
    hauls = mine.lane_cost + [mine.network.distances(start, end, arcs) for arcs in mine.arc_cost]
    return mine.cluster_cost + [mine.on_best_lanes(a_tonne) for a_tonne in hauls]
