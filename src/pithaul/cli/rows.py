"""Rows that several commands show."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pithaul.plans.plan import Cost, Pit


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def cost_rows(cost: "Cost") -> list[tuple[str, str]]:
    parts = {"Cost": cost.total, "  haul": cost.haul, "  lift": cost.lift}
    if cost.congestion:
        parts["  congestion"] = cost.congestion
    width = max(len(f"{amount:,.2f}") for amount in parts.values())
    return [(label, f"{amount:>{width},.2f}") for label, amount in parts.items()]


def pit_rows(pit: "Pit") -> list[tuple[str, str]]:
    totals = pit.totals()
    value = "" if totals["value"] is None else f", worth {totals['value']:,.0f}"
    trees = counted(pit.clusters["tree"].n_unique(), "tree")
    return [
        ("Pit", f"{counted(len(pit.blocks), 'block')}, {totals['tonnes']:,.0f} t{value}"),
        ("Clusters", f"{len(pit.clusters):,} in {trees}, with {counted(len(pit.precedence), 'precedence')}"),
    ]
