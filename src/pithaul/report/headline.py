"""The page's first screen: is the plan valid, what it costs, how far it is from the best, and what limits it."""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil

import polars as pl

from pithaul.case.case import Case
from pithaul.plans.bottlenecks import dearest_limits
from pithaul.plans.plan import Result
from pithaul.report.figures.road_use import OVER, fullest_first, with_use
from pithaul.words import in_periods

_STOPS = {"time_limit": " The time limit ended the search.", "ctrl_c": " Ctrl-C ended the search.", None: ""}
_LIMITS = {
    "min_per_period": "minimum a period",
    "min_total": "total minimum",
    "max_total": "total maximum",
    "mine_capacity": "capacity",
}


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    note: str = ""
    tone: str = ""  # "good", "warn" or "bad"


def money(amount: float) -> str:
    return f"{amount:,.0f}" if abs(amount) >= 1000 or not amount else f"{amount:,.2f}"


def price(amount: float) -> str:
    return f"{amount:,.2f}" if amount >= 1 or not amount else f"{amount:.3g}"


def place_name(what: str, name: str | None) -> str:
    return f"{what.title()} {name.replace('>', ' → ')}" if name else f"The {what}"


def limit_name(limit: str) -> str:
    return _LIMITS.get(limit, limit)


def changes_needed(relief: pl.DataFrame) -> pl.DataFrame:
    """The relief, largest change first, with the periods that need the same one in one row."""
    alike = relief.group_by("what", "id", "limit", pl.col("amount", "needed").round(), maintain_order=True)
    return alike.agg("period").sort((pl.col("needed") - pl.col("amount")).abs(), descending=True, maintain_order=True)


def validity(case: Case, result: Result) -> Tile:
    if result.status == "infeasible":
        return Tile("Status", "No plan exists", "Proved: the limits cannot all be kept.", "bad")
    if result.status == "no_plan":
        return Tile(
            "Status", "No plan found", "This does not prove that none exists." + _STOPS[result.stopped_by], "warn"
        )
    if result.status == "invalid":
        count = 0 if result.breaches is None else len(result.breaches)
        return Tile("Status", "Not valid", f"{count:,} breach{'es' * (count != 1)} of the rules, listed below.", "bad")
    if result.status == "overloaded":
        roads = "1 road is" if result.overloaded == 1 else f"{result.overloaded:,} roads are"
        return Tile("Status", "Roads overloaded", f"Not valid: {roads} over capacity. Every other rule holds.", "warn")
    return Tile("Status", "Valid plan", "Verified: every rule and limit holds in every period.", "good")


def _cost(case: Case, result: Result) -> Tile | None:
    if (cost := result.cost) is None:
        return None
    note = f"Haul {money(cost.haul)}, lift {money(cost.lift)}"
    note += f", congestion {money(cost.congestion)}." if cost.congestion else "."
    if result.status == "invalid":
        note += " A plan that breaks rules can cost less than any valid one."
    return Tile("Haulage cost", money(cost.total), note)


def _distance(case: Case, result: Result) -> Tile | None:
    label = "Distance from the best"
    if result.cost is None:
        return None
    if result.bound is None or result.gap is None:
        free = "" if result.free_flow is None else f" With no road ever full it would cost {money(result.free_flow)}."
        return Tile(label, "Not known", f"No bound was proved.{free}{_STOPS[result.stopped_by]}")
    most = ceil(round(result.gap * 1e4, 6)) / 1e4  # rounded up, or "at most" would not be true
    gap = "Under 0.01%" if result.gap < 1e-4 else f"At most {most:.2%}"
    stop = "" if result.status == "optimal" else _STOPS[result.stopped_by]
    return Tile(label, gap, f"The bound proved for these clusters is {money(result.bound)}.{stop}")


def _tightest(case: Case, result: Result) -> Tile | None:
    label = "What limits it most"
    if result.relief is not None and len(result.relief):
        changes = changes_needed(result.relief)
        what, name, limit, amount, needed, periods = changes.row(0)
        note = f"Its {limit_name(limit)} must be {needed:,.0f} t in place of {amount:,.0f} t {in_periods(periods)}"
        together = ", with the other changes below" if len(changes) > 1 else ""
        return Tile("Largest change needed", place_name(what, name), f"{note}{together}.")
    if result.bottlenecks is not None and len(dearest := dearest_limits(result.bottlenecks)):
        most = dearest.row(0, named=True)
        note = f"Easing its {limit_name(most['limit'])} by 1 t {in_periods(most['period'])} saves up to "
        return Tile(label, place_name(most["what"], most["id"]), f"{note}{price(most['price'])}.")
    if result.road_loads is None:
        return None
    if result.bottlenecks is not None:
        return Tile(label, "No single limit", "Easing any one by a little saves nothing, in this order of mining.")
    loads = fullest_first(with_use(result.road_loads.drop_nulls("capacity")))
    if loads.is_empty():
        return Tile(label, "Not known", "Limits were not priced, and no road that is driven has one.")
    most = loads.row(0, named=True)
    road = place_name("road", f"{most['from']}>{most['to']}")
    label = "Worst overload" if most["use"] == OVER else "Fullest road"
    return Tile(label, road, f"{most['words']} in period {most['period']}.")


# The headline figures, left to right. Each gives None where it does not apply.
TILES: tuple[Callable[[Case, Result], Tile | None], ...] = (validity, _cost, _distance, _tightest)


def tiles(case: Case, result: Result) -> list[Tile]:
    return [tile for make in TILES if (tile := make(case, result))]


def facts(case: Case, result: Result) -> list[tuple[str, str]]:
    """The size of the job, in a line under the tiles."""
    if result.schedule is None or result.routes is None or result.cost is None:
        return []
    ore, waste = (float(result.schedule.filter(material=kind)["tonnes"].sum()) for kind in ("ore", "waste"))
    found = [("Ore", f"{ore:,.0f} t"), ("Waste", f"{waste:,.0f} t")]
    if ore:
        found.append(("Strip ratio", f"{waste / ore:,.2f} t/t"))
    if carried := float(result.routes["tonnes"].sum()):
        metres = float((result.routes["tonnes"] * result.routes["length_m"]).sum()) / carried
        found += [("Mean haul", f"{metres:,.0f} m"), ("Cost a tonne", price(result.cost.total / carried))]
    return [*found, ("Clusters", f"{len(case.clusters):,}"), ("Sites", f"{len(case.sites):,}")]
