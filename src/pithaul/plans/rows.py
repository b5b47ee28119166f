"""Rows of a plan that cannot belong to the case. They are reported and set aside, so that the rules see none."""

from collections.abc import Iterator

import polars as pl

from pithaul.case.case import Case
from pithaul.case.columns import Column
from pithaul.case.result_columns import PLAN_TABLES
from pithaul.plans.plan import Breach
from pithaul.plans.tally import origins

_TYPES = {"period": pl.Float64, "amount": pl.Float64}


def sound_rows(case: Case, name: str, table: pl.DataFrame) -> tuple[pl.DataFrame, list[Breach]]:
    """The usable rows of the `schedule` or the `routes`, and a breach for each unusable value."""
    columns = PLAN_TABLES[name]
    table = with_columns_of(name, table)
    breaches: list[Breach] = []
    for column in columns:
        for sound, cause in _demands(case, column):
            sound = sound.fill_null(False)
            unsound = table.filter(~sound).group_by(value=column.name, maintain_order=True)
            for value, period, tonnes in unsound.agg(pl.first("period"), pl.sum("tonnes")).rows():
                shown = "empty" if value is None else f"{value:g}" if isinstance(value, float) else f'"{value}"'
                when = int(period) if period is not None and 1 <= period <= case.periods else None
                text = f"has rows whose {column.name} is {shown}, {cause}."
                breaches.append(Breach(0, when, f"{name}.csv", tonnes, text))
            table = table.filter(sound)
    return table.cast({"period": pl.Int64}), breaches


def with_columns_of(name: str, table: pl.DataFrame) -> pl.DataFrame:
    """Exactly the declared columns, as numbers or text; what is missing or does not fit is null."""
    return pl.DataFrame(
        table.get_column(column.name, default=pl.Series(column.name, [None] * len(table))).cast(
            _TYPES.get(column.kind, pl.String), strict=False
        )
        for column in PLAN_TABLES[name]
    )


def _demands(case: Case, column: Column) -> Iterator[tuple[pl.Expr, str]]:
    value = pl.col(column.name)
    if column.kind == "period":
        whole = value.is_between(1, case.periods) & (value == value.floor())
        yield whole, f"but the case has periods 1 to {case.periods}"
    elif column.kind == "amount":
        yield value.is_finite() & (value >= 0), "but it must be a number, and not negative"
    elif column.name == "truck" and len(case.trucks):
        yield value.is_not_null(), "but it must be given, as the case has a trucks table"
        yield value.is_in(case.trucks["id"].to_list()), "which the case does not have"
    elif column.name == "truck":
        yield value.is_null(), "but the case has no trucks table"
    elif column.name == "site":
        yield value.is_in(origins(case)["id"].to_list()), "which the case does not have"
    elif column.refers:
        yield value.is_in(getattr(case, column.refers)["id"].to_list()), "which the case does not have"
    elif column.choices:
        yield value.is_in(column.choices), f"but it must be {' or '.join(column.choices)}"
    elif column.required:
        yield value.is_not_null(), "but it must be given"
