"""Rows that several commands show."""

from typing import TYPE_CHECKING

from pithaul.words import in_periods

if TYPE_CHECKING:
    import polars as pl

    from pithaul.plans.plan import Cost, Pit


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def cost_rows(cost: "Cost") -> list[tuple[str, str]]:
    parts = {"Cost": cost.total, "  haul": cost.haul, "  lift": cost.lift}
    if cost.congestion:
        parts["  congestion"] = cost.congestion
    width = max(len(f"{amount:,.2f}") for amount in parts.values())
    return [(label, f"{amount:>{width},.2f}") for label, amount in parts.items()]


def bottleneck_rows(bottlenecks: "pl.DataFrame") -> list[tuple[str, str]]:
    from pithaul.plans.bottlenecks import dearest_limits

    saves = "{what} {id} {limit}: easing it by 1 t saves up to {price:,.4g}, {when}"
    rows = dearest_limits(bottlenecks).head(3).iter_rows(named=True)
    return [("Bottleneck", saves.format(**row, when=in_periods(row["period"]))) for row in rows]


def pit_rows(pit: "Pit") -> list[tuple[str, str]]:
    totals = pit.totals()
    value = "" if totals["value"] is None else f", worth {totals['value']:,.0f}"
    trees = counted(pit.clusters["tree"].n_unique(), "tree")
    return [
        ("Pit", f"{counted(len(pit.blocks), 'block')}, {totals['tonnes']:,.0f} t{value}"),
        ("Clusters", f"{len(pit.clusters):,} in {trees}, with {counted(len(pit.precedence), 'precedence')}"),
    ]
