"""The verifier: a plan against every rule. It shares no code with the solver or with what makes the pit."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from pithaul.case.block_model import BlockModel
from pithaul.case.case import Case
from pithaul.plans import block_rules, deliveries, mining, traffic
from pithaul.plans.block_list import FILE, mined_blocks
from pithaul.plans.costs import cost_of
from pithaul.plans.plan import Breach, Pit, Plan, Verdict
from pithaul.plans.record import record_breaches
from pithaul.plans.routes import drive, every_tonne_routed
from pithaul.plans.rows import sound_rows

__all__ = ["judge", "record_breaches"]


def judge(case: Case, plan: Plan, pit: Pit | None = None) -> Verdict:
    """Check rules 1 to 7, and work out the cost and road loads afresh.

    A block case must already hold the pit's clusters and precedence.
    """
    cluster_faults = list(_cluster_table_breaches(case))
    case = replace(case, clusters=case.clusters.unique("id", keep="first", maintain_order=True))
    schedule, schedule_faults = sound_rows(case, "schedule", plan.schedule)
    routes, route_faults = sound_rows(case, "routes", plan.routes)
    mined, ore = mining.mined_by_period(case, schedule)
    loads, off_road = drive(case, routes)
    breaches = [
        *cluster_faults,
        *schedule_faults,
        *route_faults,
        *mining.mined_in_full(case, mined, ore),
        *mining.mined_in_proportion(case, mined, ore),
        *mining.mined_in_order(case, mined),
        *deliveries.right_material(case, schedule),
        *deliveries.allowed_destination(case, schedule),
        *deliveries.site_limits(case, schedule),
        *deliveries.destination_limits(case, schedule),
        *every_tonne_routed(case, schedule, routes),
        *off_road,
        *traffic.within_capacity(case, loads),
    ]
    if case.blocks is not None:
        breaches += _block_breaches(case, case.blocks, pit, mined)
    return Verdict(
        breaches=tuple(sorted(breaches, key=lambda breach: (breach.rule, breach.period or 0))),
        cost=cost_of(case, routes, loads),
        road_loads=traffic.load_table(case, loads),
        overloaded=traffic.overloaded_roads(case, loads),
    )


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
        yield from block_rules.blocks_match_schedule(case, model, mined, dug)
        yield from block_rules.blocks_within_cluster_periods(case, model, mined, dug)
        yield from block_rules.no_undercut(case, model, mined)
        yield from block_rules.pit_as_selected(case, model, mined)
