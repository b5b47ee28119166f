"""What a plan makes of the planner's own limits: the tonnes that each counts, and its price."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.case.limits import OwnLimit, own_limits
from pithaul.plans.plan import Result


@dataclass(frozen=True, eq=False)
class LimitUse:
    limit: OwnLimit
    least: float | None
    most: float | None
    tonnes: np.ndarray  # by period, whether or not the limit holds in it
    price: float | None  # summed over the periods in which it binds; None where limits were not priced


def limit_uses(case: Case, result: Result) -> list[LimitUse]:
    if result.schedule is None or case.limits.is_empty():
        return []
    schedule, uses = result.schedule.filter(pl.col("period").is_between(1, case.periods)), []
    for limit, (least, most) in zip(own_limits(case), case.limits["min", "max"].rows(), strict=True):
        clusters = case.clusters["id"].filter(limit.clusters).implode()
        rows = schedule.filter(pl.col("cluster").is_in(clusters), pl.col("material").is_in(limit.materials))
        if limit.destinations is not None:
            rows = rows.filter(
                pl.col("destination").is_in(case.destinations["id"].filter(limit.destinations).implode())
            )
        tonnes = np.bincount(rows["period"].to_numpy() - 1, rows["tonnes"].to_numpy(), case.periods).astype(float)
        priced = result.bottlenecks
        price = None if priced is None else float(priced.filter(what="limit", id=limit.id)["price"].sum())
        uses.append(LimitUse(limit, least, most, tonnes, price))
    return uses


def use_by_period(case: Case, result: Result) -> pl.DataFrame | None:
    """A row for each limit, for the workbook. Periods in which it does not hold are empty."""
    rows = [
        {"limit": use.limit.id, "over": "each" if use.limit.each else "all", "min (t)": use.least, "max (t)": use.most}
        | {"price (currency/t)": use.price, "Total (t)": float(use.tonnes[use.limit.periods].sum())}
        | {f"Period {t + 1} (t)": float(use.tonnes[t]) if use.limit.periods[t] else None for t in range(case.periods)}
        for use in limit_uses(case, result)
    ]
    if not rows:
        return None
    return pl.DataFrame(rows, {name: pl.String if name in ("limit", "over") else pl.Float64 for name in rows[0]})
