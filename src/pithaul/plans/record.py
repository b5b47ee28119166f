"""What a plan's files say about it, against what the verifier worked out."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import polars as pl

from pithaul.case.limits import tolerance
from pithaul.case.rules import ROAD_CAPACITY_RULE
from pithaul.plans.plan import Breach, Status, Verdict
from pithaul.plans.rows import with_columns_of
from pithaul.plans.tally import weight


def status_of(verdict: Verdict) -> Status:
    """What the rules alone say of a plan; only a bound can make it `optimal`."""
    if any(breach.rule != ROAD_CAPACITY_RULE for breach in verdict.breaches):
        return "invalid"
    return "overloaded" if verdict.overloaded else "feasible"


def record_breaches(verdict: Verdict, summary: Mapping[str, Any], road_loads: pl.DataFrame) -> list[Breach]:
    """Where summary.json and road_loads.csv disagree with the verdict."""
    return [
        *_cost_breaches(verdict, summary),
        *_npv_breaches(verdict, summary),
        *_status_breaches(verdict, summary),
        *_bound_breaches(verdict, summary),
        *_load_breaches(verdict.road_loads, with_columns_of("road_loads", road_loads)),
    ]


def _cost_breaches(verdict: Verdict, summary: Mapping[str, Any]) -> Iterator[Breach]:
    cost = summary.get("cost")
    rehandle = ["rehandle"] if isinstance(cost, dict) and "rehandle" in cost else []
    for part in ("haul", "lift", "congestion", *rehandle, "total"):
        stated, worked = _number(cost.get(part) if isinstance(cost, dict) else None), getattr(verdict.cost, part)
        if stated is None:
            yield _in_summary(abs(worked), f"gives no number for cost.{part}, which comes to {worked:,.2f}.")
        elif abs(stated - worked) > _money_tolerance(worked):
            text = f"gives cost.{part} as {stated:,.2f}, but it comes to {worked:,.2f}."
            yield _in_summary(abs(stated - worked), text)


def _npv_breaches(verdict: Verdict, summary: Mapping[str, Any]) -> Iterator[Breach]:
    stated, worked = _number(summary.get("npv")), verdict.npv
    if worked is None:
        if summary.get("npv") is not None:
            yield _in_summary(abs(stated or 0), 'gives an npv, but economics.objective is not "npv".')
    elif stated is None:
        yield _in_summary(abs(worked), f"gives no number for npv, which comes to {worked:,.2f}.")
    elif abs(stated - worked) > _money_tolerance(worked):
        yield _in_summary(abs(stated - worked), f"gives npv as {stated:,.2f}, but it comes to {worked:,.2f}.")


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
        if (npv := verdict.npv) is not None and bound < npv - _money_tolerance(abs(npv) + abs(total)):
            yield _in_summary(npv - bound, f"gives a bound of {bound:,.2f}, below the plan's npv of {npv:,.2f}.")
    elif bound > total + _money_tolerance(total):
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


def _money_tolerance(amount: float) -> float:
    return 0.01 + 1e-6 * abs(amount)
