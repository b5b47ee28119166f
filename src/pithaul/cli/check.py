"""`pithaul check`: show what a case holds, or every fault in it."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pithaul.cli.arguments import CaseFile, Changes, overrides_in
from pithaul.cli.console import say_table
from pithaul.cli.rows import note_rows
from pithaul.words import counted, listed

if TYPE_CHECKING:
    from pithaul.api.checking import Description

NetworkOut = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Write the roads as they were understood: tables, and network.svg."),
]


def check(case_file: CaseFile, out: NetworkOut = None, changes: Changes = None) -> None:
    """Show what a case holds, or every fault in it.

    Compare the totals with your own before you plan: a wrong unit or column shows here. Each fault names its file,
    row and cause, and the exit status is then 2. With --out the network is drawn even so.

    \b
      pithaul check mine/case.toml
      pithaul check mine/case.toml --out mine/network
    """
    from pithaul.api import checking

    case = checking.check(case_file, overrides_in(changes), out=out)
    mine = checking.describe(case)
    if case.blocks is None:
        rock = ("Clusters", f"{mine.clusters:,}, with {counted(mine.precedences, 'precedence')}")
    else:
        rock = ("Blocks", f"{mine.blocks:,}, before the pit is chosen; each {case.blocks.grid.sides}")
    roads = f"{mine.roads:,} between {counted(mine.nodes, 'node')}, {mine.road_metres / 1000:,.1f} km"
    roads += f"; {mine.limited_roads:,} with a capacity, {mine.oneway_roads:,} one-way"
    say_table(
        [
            ("Case", mine.name or str(case_file)),
            ("Periods", str(mine.periods)),
            rock,
            ("Rock", f"{mine.tonnes:,.0f} t"),
            ("Ore", f"{mine.ore_tonnes:,.0f} t"),
            ("Waste", f"{mine.tonnes - mine.ore_tonnes:,.0f} t"),
            ("Roads", roads if mine.roads else "none given"),
            ("Sites", f"{mine.sites:,}, {_limit(mine.site_capacity)}" if mine.sites else "none given"),
            ("Plants", f"{mine.plants:,}, {_limit(mine.plant_capacity)}"),
            ("Dumps", f"{mine.dumps:,}, {_limit(mine.dump_capacity)}"),
            ("Whole mine", _limit(mine.mine_capacity)),
            *_feature_rows(mine),
            *note_rows(case),
            ("Faults", "none"),
        ]
    )


def _feature_rows(mine: "Description") -> Iterator[tuple[str, str]]:
    if mine.stockpiles:
        yield "Stockpiles", f"{mine.stockpiles:,}, opening with {mine.opening_stock:,.0f} t"
    if mine.calendar_changes or mine.gated_roads:
        yield "Calendar", f"{counted(mine.calendar_changes, 'change')}, {counted(mine.gated_roads, 'gated road')}"
    if mine.trucks:
        yield "Trucks", f"{', '.join(mine.trucks)}; {mine.battery_trucks:,} on batteries; costs by {mine.cost_basis}"
    if mine.qualities:
        yield "Qualities", ", ".join(mine.qualities)
    if mine.objective == "npv":
        source = "prices" if mine.priced else "the value column"
        yield "Objective", f"NPV from {source}, discounted {100 * (mine.discount or 0):g}% a period"
    if mine.width or mine.pushbacks:
        count = f"about {counted(mine.pushbacks, 'pushback')}" if mine.pushbacks else "pushbacks"
        yield "Design", count + (f" with a width of {mine.width:g} m" if mine.width else "")
    if mine.ramps:
        yield "Ramps", "to be laid down each pushback" if mine.ramps == "auto" else "as drawn among the roads"
    if mine.pace:
        units = {"max_active": "", "max_change": " of the mean"}
        yield "Pace", ", ".join(f"{name} {amount:g}{units.get(name, ' m')}" for name, amount in mine.pace.items())
    if mine.limits:
        yield "Your own", listed("limit", mine.limits)
    if mine.leave_in_ground:
        yield "Mining", "clusters may be left in the ground"


def _limit(tonnes: float | None) -> str:
    return "no overall limit" if tonnes is None else f"up to {tonnes:,.0f} t a period"
