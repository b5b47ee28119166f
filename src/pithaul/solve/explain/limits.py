"""How a solution stands against each limit, in the user's words: its price if it binds, its relief if it is broken."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl
from scipy import sparse

from pithaul.case.limits import by_whole_ramps, road_names
from pithaul.case.rules import Limit, limit_of
from pithaul.solve.clock import Clock
from pithaul.solve.model.program import Family, Program, sparse_of
from pithaul.solve.model.solution import Solution
from pithaul.solve.search.routed_lp import RoutedLP
from pithaul.words import capitalised, in_periods

NAMING = ("what", "id", "limit", "period", "amount")
_NAME = pl.selectors.by_name("name", require_all=False)  # only a laid network has names
_MOST_MEASURED = 200  # limits that are eased one by one, at a solve each
_CHOSEN = 0.05  # what it costs to ease a limit of the planner's own, beside the cheapest of the mine's
_NO_ROAD = ("needs", "stands_on")  # the ground is in the way, which no planner can grant
_LAST_RESORT = 100  # what that costs, beside the dearest of the other limits
_A_LITTLE = 20  # tolerances: enough of a step to stand clear of rounding


def limits_in(solution: Solution) -> pl.DataFrame:
    """A row for each limit and period.

    `row` is its place in the program, and `sign` +1 for a most and -1 for a least. `over` is how far the solution goes
    past it, in tonnes or their like, and `per_tonne` turns those into the limit's `unit`.
    """
    program, columns = solution.program, solution.columns.copy()
    columns[program.slacks] = 0
    if "relief" in program.columns:
        columns[program.columns["relief"].index] = 0
    used = program.matrix @ columns
    families = program.rows.values()
    limits = pl.concat(_of_family(solution, family, family.limit, used) for family in families if family.limit)
    if names := road_names(program.mine.case):
        name = pl.col("id").replace_strict(names, default=None)
        return limits.with_columns(name=pl.when(pl.col("what") == "road").then(name))
    return limits


def _of_family(solution: Solution, family: Family, limit: Limit, used: np.ndarray) -> pl.DataFrame:
    program, sign = solution.program, 1 if limit.most else -1
    *period, label = np.nonzero(family.index >= 0)
    rows = family.index[family.index >= 0]
    side = (program.upper if limit.most else program.lower)[rows] * program.mine.unit
    per_tonne = np.full(len(rows), float(family.per_tonne))
    amount = side * per_tonne
    if relative := family.relative:
        whole = np.broadcast_to(relative.tonnes(solution.columns), family.index.shape)[family.index >= 0]
        amount, per_tonne = relative.stated[label], relative.scale / np.maximum(whole, 1)
    table = {"id": pl.Series(family.labels, dtype=pl.String).gather(label), "row": rows, "amount": amount.round(6)}
    table |= {"over": (used[rows] * program.mine.unit - side) * sign, "side": side, "per_tonne": per_tonne}
    return pl.DataFrame(table).with_columns(
        what=pl.lit(limit.what),
        limit=pl.lit(limit.setting),
        period=pl.Series(period[0] + 1) if period else pl.lit(None, pl.Int64),
        unit=pl.lit(limit.unit),
        sign=sign,
        ban=limit.ban,
        chosen=limit.chosen,
    )


def bottlenecks(solution: Solution, clock: Clock) -> pl.DataFrame:
    """What each binding limit costs, with the order of mining fixed.

    If time runs out, the prices are those that the search ended with, and some are not measured alone.
    """
    program = solution.program
    prices, alone = solution.prices.copy(), np.full(len(solution.prices), np.nan)
    clock.supervise(lambda: _price(solution, clock, prices, alone))
    limits = limits_in(solution)
    rows, rate = limits["row"].to_numpy(), program.money / program.mine.unit / limits["per_tonne"].to_numpy()
    limits = limits.with_columns(
        price=(np.abs(prices[rows]) * rate).round(9),
        price_alone=pl.Series((alone[rows] * rate).round(9)).fill_nan(None),
    )
    binding = (pl.col("over") > -1 - 1e-6 * pl.col("side").abs()) & ((pl.col("side") != 0) | pl.col("chosen"))
    free = pl.col("price") == 0
    # A stockpile's band also sets what its ore counts as, so its row's dual price is only part of what it costs.
    case = program.mine.case
    piles = case.destinations.filter(kind="stockpile")["id"].to_list()
    band = pl.col("id").is_in(piles) & pl.col("unit").is_in(list(case.settings.qualities))
    limits = limits.filter(binding | ~free, ~pl.col("ban"), ~band)
    limits = limits.with_columns(price_alone=pl.when(free).then(0.0).otherwise("price_alone"))
    return limits.sort("price", descending=True, maintain_order=True).select(
        *NAMING, "price", "price_alone", "unit", _NAME
    )


def _price(solution: Solution, clock: Clock, prices: np.ndarray, alone: np.ndarray) -> None:
    # Where limits fit exactly, many dual prices are optimal. Easing all by a hair picks the lowest: what more saves.
    program = solution.program.loosened(solution.excess + 0.1 * solution.program.leniency)
    lp = RoutedLP(program, clock)
    lp.hold(np.flatnonzero(solution.prices))
    lp.allow(solution.windows)
    lp.switch(solution.switches)
    lp.offer(solution.hauls)
    lp.penalise(np.ones(len(program.soft), bool), 100)
    lp.solve()
    prices[:], before = lp.prices, lp.objective
    dearest = np.argsort(-np.abs(prices[program.soft]), kind="stable")[:_MOST_MEASURED]
    for row, step in zip(program.soft[dearest], _A_LITTLE * program.leniency[dearest], strict=True):
        if abs(prices[row]) > 1e-9:
            lp.ease(row, step)
            lp.solve()
            alone[row] = max(before - lp.objective, 0) / step
            lp.ease(row, 0)


def with_relief(program: Program) -> Program:
    """The program whose only cost is the easing of limits, each in per cent of itself.

    Counted in tonnes, the least relief would rather make a tiny dump fifty times larger than widen a ramp by a tenth.
    One easing serves a limit in all its periods, as one cell of a table does.
    """
    item, place = np.unique(program.row_item[program.soft], return_inverse=True)
    own, signs = len(program.cost) - len(program.soft), np.where(np.isfinite(program.upper[program.soft]), -1, 1)
    easing = sparse_of((len(program.lower), len(item)), (program.soft, place, signs))
    size = np.zeros(len(item))
    np.maximum.at(size, place, np.abs(np.where(signs < 0, program.upper[program.soft], program.lower[program.soft])))
    chosen, no_road = np.zeros((2, len(item)), bool)
    for family in program.rows.values():
        own_items = np.isin(item, program.row_item[family.index[family.index >= 0]])
        chosen |= own_items & bool(family.limit and family.limit.chosen)
        no_road |= own_items & bool(family.limit and family.limit.setting in _NO_ROAD)
        if family.limit and family.limit.ban:
            size[own_items] = 0
        if family.relative:  # its rows have no side: they count in shares of a period's ore
            size[own_items] = program.mine.ore_tonnes.sum() / program.mine.periods / program.mine.unit
    smallest = size[size > 0].min(initial=1.0)
    cost = smallest / np.maximum(size, smallest)
    cost[chosen] = _CHOSEN * cost.min(initial=1)
    cost[no_road] = _LAST_RESORT
    return replace(
        program,
        money=100 / smallest,
        cost=np.concatenate([np.zeros(own), cost, np.zeros(len(program.soft))]),
        matrix=sparse.hstack([program.matrix[:, :own], easing, program.matrix[:, own:]], format="csr"),
        columns=program.columns | {"relief": Family("relief", list(map(str, item)), own + np.arange(len(item)))},
    )


def relief_for(solution: Solution) -> pl.DataFrame:
    """The limits that a solution breaks, and what each would have to be."""
    broken = limits_in(solution).filter(pl.col("over") > 0.5)
    # The row that closes a road also holds it to its capacity while it is open. That excess is no ban broken.
    overload = (pl.col("over") * (pl.col("limit") == "capacity")).max().over("what", "id", "period")
    broken = broken.filter(~pl.col("ban") | (pl.col("what") != "road") | (pl.col("over") > overload + 0.5))
    change = pl.col("over") * pl.col("per_tonne")
    step = pl.when(pl.col("unit") == "t").then(1).otherwise(10 ** (change.log10().floor() - 2))
    needed = pl.col("amount") + pl.col("sign") * (change / step - 1e-3).ceil() * step
    return broken.with_columns(needed=needed.round(9)).select(*NAMING, "needed", "unit", _NAME)


def relief_in_words(relief: pl.DataFrame) -> Iterator[str]:
    """A sentence for each limit, largest change first, as its declaration words it."""
    change = pl.col("needed") - pl.col("amount")
    most = change.abs().arg_max()
    limits = (
        by_whole_ramps(relief)
        .group_by("what", "id", "limit", "unit", _NAME, maintain_order=True)
        .agg("period", pl.col("amount", "needed").get(most), change=change.get(most))
    )
    limits = limits.sort(pl.col("change").abs(), descending=True, maintain_order=True)
    # Rock with no way out would need every road on some way, and the busiest says it all.
    limits = limits.filter(~pl.col("limit").is_in(_NO_ROAD) | pl.col("limit").is_first_distinct())
    for limit in limits.iter_rows(named=True):
        place = capitalised(limit.get("name") or f"{limit['what']} {limit['id']}".strip())
        name, unit, when = limit["limit"], limit["unit"], in_periods(limit["period"])
        size, needed, amount = (
            f"{x:,.10g}" for x in (round(abs(limit["change"]), 8), limit["needed"], limit["amount"])
        )
        wants = f"needs {size} {unit} more" if limit["change"] > 0 else f"must do with {size} {unit} less"
        yield limit_of(limit["what"], name).relief.format(
            place=place, setting=name, when=when, wants=wants, size=size, needed=needed, amount=amount
        )
