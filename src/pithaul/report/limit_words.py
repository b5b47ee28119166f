"""Limits in words, each in its own unit."""

import polars as pl

from pithaul.case.case import Case
from pithaul.case.limits import by_whole_ramps, road_names
from pithaul.case.rules import LIMITS, limit_of
from pithaul.words import capitalised

_ONE = {"truck hours": "truck hour", "hours": "hour", "trucks an hour": "truck an hour"}
_OF_PACE = {"max_change": "allowed change between periods", "max_active": "allowance beyond rules.max_active"}
OF_THE_MEAN = "of the mean"  # the unit of `max_change`, a share


def place_name(what: str, name: str | None, case: Case | None = None) -> str:
    if what == "road" and name and (called := road_names(case).get(name) if ">" in name else name):
        return capitalised(called)
    return f"{what.title()} {name.replace('>', ' → ')}" if name else f"The {what}"


def limit_name(what: str, setting: str) -> str:
    noun = limit_of(what, setting).noun
    return _OF_PACE.get(setting, noun) if (what, setting) in LIMITS else noun


def with_units(limits: pl.DataFrame, case: Case | None) -> pl.DataFrame:
    """A quality's limit takes the unit that the case declares. A table with no `unit` is in tonnes."""
    if "unit" not in limits.columns:
        return limits.with_columns(unit=pl.lit("t"))
    qualities = case.settings.qualities if case else {}
    own = {f"{end}_{name}": each.unit for name, each in qualities.items() if each.unit for end in ("min", "max")}
    units = [own.get(limit) or unit or "t" for limit, unit in limits["limit", "unit"].rows()]
    return limits.with_columns(unit=pl.Series(units, dtype=pl.String))


def ranked(bottlenecks: pl.DataFrame, case: Case | None) -> pl.DataFrame:
    """Each priced limit, dearest first. Prices in unlike units cannot be compared, so those go by price x limit."""
    priced = with_units(bottlenecks.filter(pl.col("price") > 0), case)
    price, alone = pl.col("price"), pl.col("price_alone")
    worth = price if priced["unit"].n_unique() <= 1 else price * pl.col("amount").abs()
    limits = priced.group_by("what", "id", "limit", "unit", maintain_order=True).agg(
        "period",
        pl.min("amount").alias("least"),
        pl.max("amount"),
        price.sum(),
        pl.when(alone.is_not_null().all()).then(alone.sum()),
        worth=worth.sum(),
    )
    return limits.sort("worth", descending=True, maintain_order=True).drop("worth")


def number(amount: float, unit: str) -> str:
    """Tonnes are whole, but a grade lives in its decimals."""
    return f"{amount:,.0f}" if unit == "t" or abs(amount) >= 1000 else f"{amount:.4g}"


def measure(amount: float, unit: str) -> str:
    if unit == OF_THE_MEAN:
        return f"{100 * amount:.3g}% {unit}"
    return f"{number(amount, unit)} {_ONE.get(unit, unit) if amount == 1 else unit}"


def changes_needed(relief: pl.DataFrame, case: Case | None = None) -> pl.DataFrame:
    """The relief, largest change first, with the periods that need the same one in one row."""
    amounts = pl.col("amount", "needed")
    shown = pl.when(pl.col("unit") == "t").then(amounts.round()).otherwise(amounts.round_sig_figs(6))
    alike = with_units(by_whole_ramps(relief), case).group_by("what", "id", "limit", shown, "unit", maintain_order=True)
    return alike.agg("period").sort((pl.col("needed") - pl.col("amount")).abs(), descending=True, maintain_order=True)
