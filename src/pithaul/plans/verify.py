"""The verifier: a plan against every rule. It shares no code with the solver or with what makes the pit."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from pithaul.case.block_model import BlockModel
from pithaul.case.block_values import block_values
from pithaul.case.case import Case
from pithaul.case.economics import wants_npv
from pithaul.plans import blends, block_rules, deliveries, fleet, mining, stocks, traffic
from pithaul.plans.batteries import within_battery
from pithaul.plans.block_list import FILE, mined_blocks
from pithaul.plans.block_qualities import qualities_and_legs_match
from pithaul.plans.cash import cash_table
from pithaul.plans.closures import roads_open
from pithaul.plans.costs import cost_parts
from pithaul.plans.movements import Movements, movements
from pithaul.plans.plan import Breach, Cost, Pit, Plan, Verdict
from pithaul.plans.record import record_breaches
from pithaul.plans.routes import every_tonne_routed
from pithaul.plans.tally import stockpiles

__all__ = ["judge", "record_breaches"]


def judge(case: Case, plan: Plan, pit: Pit | None = None) -> Verdict:
    """Check rules 1 to 10, and work out the cost, the NPV, the road loads and the side tables afresh.

    A block case must already hold the pit's clusters and precedence.
    """
    cluster_faults = list(_cluster_table_breaches(case))
    case = replace(case, clusters=case.clusters.unique("id", keep="first", maintain_order=True))
    moved = movements(case, plan)
    road_limits = traffic.road_limits(case, moved)
    feature_breaches, tables = _optional_features(case, moved)
    breaches = [
        *cluster_faults,
        *_rock_breaches(case, moved),
        *traffic.within_capacity(case, road_limits),
        *feature_breaches,
    ]
    if case.blocks is not None:
        breaches += _block_breaches(case, case.blocks, pit, moved.mined)
    costs = cost_parts(case, moved, road_limits)
    if wants_npv(case.settings):
        tables["cash"] = cash_table(case, moved, np.sum(list(costs.values()), 0))
    return Verdict(
        breaches=tuple(sorted(breaches, key=lambda breach: (breach.rule, breach.period or 0))),
        cost=Cost(**{name: float(part.sum()) for name, part in costs.items()}),
        road_loads=traffic.load_table(case, moved.loads),
        overloaded=traffic.overloaded_roads(case, road_limits),
        npv=float(tables["cash"]["discounted"].sum()) if "cash" in tables else None,
        tables=tables,
    )


def _rock_breaches(case: Case, moved: Movements) -> Iterator[Breach]:
    """Unsound rows, and rules 1 to 5."""
    yield from moved.unsound
    yield from mining.mined_in_full(case, moved.mined, moved.ore)
    yield from mining.mined_in_proportion(case, moved.mined, moved.ore)
    yield from mining.mined_in_order(case, moved.mined)
    yield from deliveries.right_material(case, moved.schedule)
    yield from deliveries.reclaimed_to_plants(case, moved.reclaim)
    yield from deliveries.allowed_destination(case, moved.schedule)
    yield from deliveries.site_limits(case, moved.schedule)
    yield from deliveries.destination_limits(case, moved.schedule, moved.reclaim)
    yield from every_tonne_routed(case, moved.schedule, moved.routes)
    yield from moved.off_road
    yield from roads_open(case, moved.mined, moved.loads)


def _optional_features(case: Case, moved: Movements) -> tuple[list[Breach], dict[str, pl.DataFrame]]:
    """Rules 8 to 10, each with its table, where the case has the feature."""
    breaches: list[Breach] = []
    tables = {}
    if (trips := moved.trips) is not None:
        breaches += fleet.within_truck_hours(case, trips)
        breaches += fleet.within_co2_cap(case, trips)
        breaches += within_battery(case, moved, trips)
        tables["fleet"] = fleet.fleet_table(case, trips)
    if case.settings.qualities:
        intake = blends.ore_intake(case, moved)
        breaches += blends.within_quality(case, intake)
        tables["blends"] = blends.blend_table(case, intake)
    if len(stockpiles(case)):
        held = stocks.stocks_of(case, moved)
        breaches += stocks.within_stock(held)
        tables["stocks"] = stocks.stock_table(held)
    return breaches, tables


def _cluster_table_breaches(case: Case) -> Iterator[Breach]:
    """A block case's cluster tables come with the plan, so nothing has checked them yet."""
    clusters = case.clusters["id", "site", "tonnes"]
    for name, _, tonnes in clusters.filter(~pl.col("id").is_first_distinct()).rows():
        yield Breach(0, None, f"cluster {name}", tonnes, "is listed more than once.")
    at_known_site = pl.col("site").is_in(case.sites["id"].to_list()).fill_null(False)
    for name, site, tonnes in clusters.filter(~at_known_site).rows():
        yield Breach(0, None, f"cluster {name}", tonnes, f'is loaded at "{site}", which is not among the sites.')
    for name in sorted({*case.precedence["cluster"], *case.precedence["after"]} - {*clusters["id"]}, key=str):
        yield Breach(0, None, "precedence.csv", 0.0, f'names "{name}", which is not among the clusters.')


def _block_breaches(case: Case, model: BlockModel, pit: Pit | None, dug: np.ndarray) -> Iterator[Breach]:
    if pit is None:
        yield Breach(0, None, FILE, 0.0, "is missing, so rule 7 cannot be checked.")
        return
    mined, faults = mined_blocks(case, model, pit.blocks)
    yield from faults
    if mined is not None:
        yield from block_rules.clusters_match_blocks(case, model, mined)
        yield from block_rules.values_match_blocks(case, model, mined)
        yield from qualities_and_legs_match(case, model, mined)
        yield from block_rules.blocks_match_schedule(case, model, mined, dug)
        yield from block_rules.blocks_within_cluster_periods(case, model, mined, dug)
        yield from block_rules.no_undercut(case, model, mined)
        valued = replace(model, value=block_values(case, model))
        if case.settings.rules.leave_in_ground:
            yield from block_rules.clusters_hold_the_pit(case, valued)
        else:
            yield from block_rules.pit_as_selected(case, valued, mined)
