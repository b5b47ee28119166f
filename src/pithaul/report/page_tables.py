"""The tables on the page, with every cell already in words."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from pithaul.case.case import Case
from pithaul.plans.plan import Provenance, Result
from pithaul.report.headline import money, price, validity
from pithaul.report.limit_words import changes_needed, limit_name, number, place_name, ranked
from pithaul.report.own_limits import limit_uses
from pithaul.words import in_periods

_MOST_ROWS = 15
_NOTHING = "\N{EN DASH}"


@dataclass(frozen=True)
class Table:
    title: str
    heads: tuple[str, ...]
    rows: list[tuple[str, ...]]
    numbers: tuple[int, ...] = ()  # the columns that are set to the right
    note: str = ""


def bottleneck_table(result: Result) -> Table | None:
    if result.bottlenecks is None or (limits := ranked(result.bottlenecks, result.case)).is_empty():
        return None
    mixed = bool((limits["unit"] != "t").any())  # else the heads can hold the unit
    rows: list[tuple[str, ...]] = [
        (
            place_name(what, name, result.case),
            limit_name(what, limit),
            _when(periods),
            _span(least, most, unit) + f" {unit}" * mixed,
            price(dual),
            _price(measured),
        )
        for what, name, limit, unit, periods, least, most, dual, measured in _first(limits)
    ]
    note = (
        f"The price is the most {'saved' if result.npv is None else 'NPV gained'} by easing the limit by one "
        f"{'of its own units' if mixed else 'tonne'} in each of those periods. It holds for a small "
        "change, in this order of mining. Limits that bind together share a price: one alone may save less. "
    )
    note += "Limits in unlike units are ranked by price times limit. " * (limits["unit"].n_unique() > 1)
    stands, per = ("Stands at", "currency/unit") if mixed else ("Stands at (t)", "currency/t")
    heads: tuple[str, ...] = ("Where", "Limit", "Binds", stands, f"Price ({per})", f"Alone ({per})")
    if all(row[-1] == _NOTHING for row in rows):  # there was no time to measure any
        heads, rows = heads[:-1], [row[:-1] for row in rows]
    return Table("Bottlenecks", heads, rows, (3, 4, 5), note + _rest(limits, "bottlenecks.csv"))


def own_limit_table(case: Case, result: Result) -> Table | None:
    """Every one of the planner's own limits, whether or not it binds."""
    rows: list[tuple[str, ...]] = []
    for use in limit_uses(case, result):
        periods, tonnes = use.limit.periods.nonzero()[0] + 1, use.tonnes[use.limit.periods]
        if len(periods):
            used = _span(tonnes.min(), tonnes.max(), "t") if use.limit.each else number(tonnes.sum(), "t")
            when = _when([*periods.tolist()]) + (", each" if use.limit.each else ", together") * (len(periods) > 1)
            least, most = (_NOTHING if end is None else number(end, "t") for end in (use.least, use.most))
            rows.append((use.limit.id, when, least, most, used, _price(use.price)))
    heads = ("Limit", "When", "Least (t)", "Most (t)", "Planned (t)", "Price (currency/t)")
    note = "A price of 0 says that easing the limit a little would not help, in this order of mining."
    return Table("Your limits", heads, rows, (2, 3, 4, 5), note) if rows else None


def relief_table(result: Result) -> Table | None:
    if result.relief is None or result.relief.is_empty():
        return None
    changes = changes_needed(result.relief, result.case)
    mixed = bool((changes["unit"] != "t").any())
    rows: list[tuple[str, ...]] = [
        (
            place_name(what, name, result.case),
            limit_name(what, limit),
            _when(periods),
            *(number(each, unit) + f" {unit}" * mixed for each in amounts),
        )
        for what, name, limit, *amounts, unit, periods in _first(changes)
    ]
    note = "Grant them all together: each alone may not be enough. " + _rest(changes, "relief.csv")
    heads = ("Stands at", "Needed") if mixed else ("Stands at (t)", "Needed (t)")
    return Table("Limits to ease", ("Where", "Limit", "When", *heads), rows, (3, 4), note)


def breach_table(result: Result) -> Table | None:
    if result.breaches is None or result.breaches.is_empty():
        return None
    # Some of every rule, so that hundreds of one kind do not hide another.
    shown = result.breaches.filter(pl.int_range(pl.len()).over("rule") < 5)
    rows: list[tuple[str, ...]] = [
        (str(rule or "record"), str(period or "all"), f"{place} {text}")
        for rule, period, place, text in shown["rule", "period", "place", "text"].rows()
    ]
    note = f"breaches.csv has all {len(result.breaches):,}." if len(shown) < len(result.breaches) else ""
    return Table("Breaches", ("Rule", "Period", "What is wrong"), rows, note=note)


def method_table(case: Case, results: Mapping[str, Result], table: pl.DataFrame) -> Table:
    rows: list[tuple[str, ...]] = []
    for row in table.iter_rows(named=True):
        costs = (_money(row[part]) for part in ("haul", "lift", "congestion", "total"))
        share = "" if row["saving_share"] is None else f" ({row['saving_share']:.1%})"
        status = validity(case, results[row["method"]]).value
        saving = _money(row["saving"]) + share
        rows.append((row["method"], status, *costs, saving, _money(row["free_flow"]), f"{row['seconds']:,.1f}"))
    heads = ("Method", "Status", "Haul", "Lift", "Congestion", "Total", "Saving on staged", "Free flow", "Time (s)")
    note = (
        "Costs are in the case's currency. Free flow is what the staged plan would cost if no road were ever full. "
        "Read a saving beside it: many schedules cost the same when roads are ignored, and their congestion differs."
    )
    return Table("Cost by method", heads, rows, tuple(range(2, 9)), note)


def provenance_tables(made: Provenance) -> list[Table]:
    inputs: list[tuple[str, ...]] = [(name, at["file"], at["sha256"] or _NOTHING) for name, at in made.inputs.items()]
    settings = [("version", made.version), *_flat(made.options), *_flat(made.settings)]
    tables = [Table("Inputs", ("Table", "File", "SHA-256"), inputs), Table("Settings", ("Key", "Value"), settings)]
    changed: list[tuple[str, ...]] = [(key, value or "(empty)") for key, value in made.overrides.items()]
    note = "Give the same to verify and report, with --set."
    return tables + [Table("Overrides", ("Key", "Value"), changed, note=note)] * bool(changed)


def _flat(settings: Mapping[str, Any], under: str = "") -> Iterator[tuple[str, ...]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{under}{key}.")
        elif value is not None:
            yield under + key, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _first(table: pl.DataFrame) -> list[tuple[Any, ...]]:
    return table.head(_MOST_ROWS).rows()


def _rest(table: pl.DataFrame, file: str) -> str:
    return f"These are {_MOST_ROWS} of {len(table):,}; {file} has them all." if len(table) > _MOST_ROWS else ""


def _when(periods: list[int | None]) -> str:
    return in_periods(periods).removeprefix("in ")


def _span(least: float, most: float, unit: str) -> str:
    low, high = number(least, unit), number(most, unit)
    return high if low == high else f"{low} to {high}"


def _money(amount: float | None) -> str:
    return _NOTHING if amount is None else money(amount)


def _price(amount: float | None) -> str:
    return _NOTHING if amount is None else price(amount)
