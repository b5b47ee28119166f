"""The verifier: a plan against every rule, and what its files say of it against what is worked out afresh.

It shares no code with the solver or with what makes the pit.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.case.economics import wants_npv
from pithaul.case.limits import fine_tolerance, tolerance
from pithaul.case.rules import ROAD_CAPACITY_RULE
from pithaul.plans import (
    block_rules,
    fleet,
    laid_roads,
    lifts,
    mining,
    on_the_ground,
    ore,
    own_limits,
    pace,
    parcels,
    traffic,
    width,
    workings,
)
from pithaul.plans.costs import cash_table, cost_parts
from pithaul.plans.movements import Movements, movements, stockpiles, weight, with_columns_of
from pithaul.plans.plan import Breach, Cost, Pit, Plan, Status, Verdict

# A rule's check is one function, listed here. It yields nothing for a case that does not use its rule.
CHECKS: tuple[Callable[[Case, Movements], Iterable[Breach]], ...] = (
    mining.mined_in_full,
    mining.mined_in_proportion,
    parcels.parcels_in_proportion,
    parcels.parcels_match_blocks,
    mining.mined_in_order,
    mining.right_material,
    mining.reclaimed_to_plants,
    mining.allowed_destination,
    mining.site_limits,
    mining.destination_limits,
    traffic.every_tonne_routed,
    traffic.routes_on_roads,
    traffic.roads_open,
    traffic.within_capacity,
    fleet.within_truck_hours,
    fleet.within_co2_cap,
    fleet.within_battery,
    ore.within_quality,
    ore.within_stock,
    block_rules.on_the_blocks,
    width.wide_enough,
    pace.trees_and_heights_match,
    pace.sinking_and_leads,
    pace.few_trees_at_once,
    pace.steady_rates,
    laid_roads.roads_as_allowed,
    laid_roads.places_as_given,
    on_the_ground.roads_on_the_ground,
    on_the_ground.loaded_where_it_lies,
    lifts.lifts_in_order,
    lifts.tips_on_their_lifts,
    own_limits.within_own_limits,
)


def judge(case: Case, plan: Plan, pit: Pit | None = None) -> Verdict:
    """Run every check, and work out the cost, the NPV, the road loads and the side tables afresh.

    A block case must already hold the pit's clusters and precedence.
    """
    cluster_faults = list(_cluster_table_breaches(case))
    case = replace(case, clusters=case.clusters.unique("id", keep="first", maintain_order=True))
    moved = movements(case, plan, pit)
    breaches = [*cluster_faults, *moved.unsound, *(breach for check in CHECKS for breach in check(case, moved))]
    road_limits, tables = traffic.road_limits(case, moved), _feature_tables(case, moved)
    costs = cost_parts(case, moved, road_limits)
    if wants_npv(case.settings):
        tables["cash"] = cash_table(case, moved, np.sum(list(costs.values()), 0))
    mineability = None
    if case.blocks is not None and moved.blocks is not None:
        tables["workings"] = workings.workings_table(case, case.blocks, moved.blocks, moved.mined)
        mineability = workings.mineability(case, case.blocks, moved.blocks, tables["workings"])
    return Verdict(
        breaches=tuple(sorted(breaches, key=lambda breach: (breach.rule, breach.period or 0))),
        cost=Cost(**{name: float(part.sum()) for name, part in costs.items()}),
        road_loads=traffic.load_table(case, moved.loads),
        overloaded=traffic.overloaded_roads(case, road_limits),
        npv=float(tables["cash"]["discounted"].sum()) if "cash" in tables else None,
        tables=tables,
        mineability=mineability,
    )


def _feature_tables(case: Case, moved: Movements) -> dict[str, pl.DataFrame]:
    tables = {}
    if moved.trips is not None:
        tables["fleet"] = fleet.fleet_table(case, moved.trips)
    if case.settings.qualities:
        tables["blends"] = ore.blend_table(case, ore.ore_intake(case, moved))
    if case.parcels is not None:
        tables["cutoffs"] = parcels.cutoff_table(case, moved)
    if len(stockpiles(case)):
        tables["stocks"] = ore.stock_table(ore.stocks_of(case, moved))
    if case.dumps:
        tables["lifts"] = lifts.lift_table(case, moved)
    return tables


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


def status_of(verdict: Verdict) -> Status:
    """What the rules alone say of a plan; only a bound can make it `optimal`."""
    if any(breach.rule != ROAD_CAPACITY_RULE for breach in verdict.breaches):
        return "invalid"
    return "overloaded" if verdict.overloaded else "feasible"


def record_breaches(verdict: Verdict, summary: Mapping[str, Any], road_loads: pl.DataFrame) -> list[Breach]:
    """Where summary.json and road_loads.csv disagree with the verdict."""
    return [
        *_money_breaches(verdict, summary),
        *_status_breaches(verdict, summary),
        *_bound_breaches(verdict, summary),
        *_load_breaches(verdict.road_loads, with_columns_of("road_loads", road_loads)),
    ]


def _money_breaches(verdict: Verdict, summary: Mapping[str, Any]) -> Iterator[Breach]:
    cost = summary["cost"] if isinstance(summary.get("cost"), dict) else {}
    parts = ("haul", "lift", "congestion", *(["rehandle"] if "rehandle" in cost else []), "total")
    amounts = [(f"cost.{part}", _number(cost.get(part)), getattr(verdict.cost, part)) for part in parts]
    for name, stated, worked in (*amounts, ("npv", _number(summary.get("npv")), verdict.npv)):
        if worked is None:
            if summary.get("npv") is not None:
                yield _in_summary(abs(stated or 0), 'gives an npv, but economics.objective is not "npv".')
        elif stated is None:
            yield _in_summary(abs(worked), f"gives no number for {name}, which comes to {worked:,.2f}.")
        elif abs(stated - worked) > fine_tolerance(worked):
            yield _in_summary(abs(stated - worked), f"gives {name} as {stated:,.2f}, but it comes to {worked:,.2f}.")


def _status_breaches(verdict: Verdict, summary: Mapping[str, Any]) -> Iterator[Breach]:
    count, status = verdict.overloaded, summary.get("status")
    if (stated := summary.get("overloaded")) != count:
        text = f"gives the number of overloaded roads as {stated}, but it is {count}."
        yield _in_summary(abs((_number(stated) or 0) - count), text)
    fitting: tuple[str, ...] = ("overloaded",) if count else ("optimal", "feasible")
    # No method writes an invalid plan. If one was edited since, its breaches already say all there is to say.
    if status_of(verdict) == "invalid" and (status == "invalid" or summary.get("method") == "given"):
        fitting = ("invalid",)
    if status not in fitting:
        yield _in_summary(count, f'gives the status "{status}", but this plan is {" or ".join(fitting)}.')
    elif count and summary.get("method") == "joint":
        yield _in_summary(count, 'gives the method "joint", which may not overload a road.')


def _bound_breaches(verdict: Verdict, summary: Mapping[str, Any]) -> Iterator[Breach]:
    bound, total = _number(summary.get("bound")), verdict.cost.total
    if bound is None:
        if summary.get("status") == "optimal":
            yield _in_summary(0, "calls the plan optimal, but gives no bound.")
    elif verdict.overloaded:  # bounds hold for valid plans only
        return
    elif summary.get("npv") is not None:
        # An NPV near 0 is the difference of large sums, and has their rounding.
        if (npv := verdict.npv) is not None and bound < npv - fine_tolerance(abs(npv) + abs(total)):
            yield _in_summary(npv - bound, f"gives a bound of {bound:,.2f}, below the plan's npv of {npv:,.2f}.")
    elif bound > total + fine_tolerance(total):
        yield _in_summary(bound - total, f"gives a bound of {bound:,.2f}, above the plan's cost of {total:,.2f}.")


def _load_breaches(worked: pl.DataFrame, stated: pl.DataFrame) -> Iterator[Breach]:
    numbered = not stated["road"].has_nulls()  # without numbers, parallel roads can only be judged together
    keys = ["period", "from", "to", *(["road"] if numbered else [])]
    worked, stated = (
        table.group_by(keys).agg(pl.sum("tonnes"), pl.col("capacity").fill_null(np.inf).max())
        for table in (with_columns_of("road_loads", worked), stated)
    )
    both = worked.join(stated, on=keys, how="full", coalesce=True, suffix="_stated").sort(keys)
    for row in both.iter_rows(named=True):
        period = int(row["period"]) if _number(row["period"]) else None
        road = f"road {row['from']}>{row['to']}"
        load, given = row["tonnes"] or 0.0, row["tonnes_stated"] or 0.0
        if not abs(load - given) <= tolerance(load):
            text = f"gives {road} {weight(given)}, but the routes put {weight(load)} on it."
            yield Breach(0, period, "road_loads.csv", abs(load - given), text)
        capacity, given = row["capacity"], row["capacity_stated"]
        if None not in (capacity, given) and not math.isclose(capacity, given, rel_tol=1e-6, abs_tol=1):
            text = f"gives {road} {_limit(given)}, but it has {_limit(capacity)}."
            yield Breach(0, period, "road_loads.csv", min(capacity, given), text)


def _limit(capacity: float) -> str:
    return "no limit" if capacity == np.inf else f"a capacity of {weight(capacity)}"


def _in_summary(amount: float, text: str) -> Breach:
    return Breach(0, None, "summary.json", amount, text)


def _number(value: object) -> float | None:
    return float(value) if isinstance(value, int | float) and math.isfinite(value) else None
