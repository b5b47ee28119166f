"""The page's first screen: is the plan valid, what it costs, how far it is from the best, and what limits it."""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil

import polars as pl

from pithaul.case.case import Case
from pithaul.plans.plan import Result
from pithaul.report.figures.road_use import OVER, fullest_first, road_use
from pithaul.report.hauls import has_ramps, mean_haul, names_by_road
from pithaul.report.limit_words import OF_THE_MEAN, changes_needed, limit_name, measure, place_name, ranked
from pithaul.words import in_periods

_STOPS = {"time_limit": " The time limit ended the search.", "ctrl_c": " Ctrl-C ended the search.", None: ""}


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


def left_in_ground(case: Case, schedule: pl.DataFrame) -> float:
    """Tonnes of the pit's clusters that the plan does not mine."""
    return max(float(case.clusters["tonnes"].sum()) - float(schedule["tonnes"].sum()), 0.0)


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


def _npv(case: Case, result: Result) -> Tile | None:
    if result.npv is None:
        return None
    rate = 100 * (case.settings.economics.discount or 0)
    return Tile("Net present value", money(result.npv), f"After haulage, discounted at {rate:g}% a period.")


def _cost(case: Case, result: Result) -> Tile | None:
    if (cost := result.cost) is None:
        return None
    by_trucks = case.settings.costs.basis == "trucks"
    note = (
        f"Truck time and energy {money(cost.haul)}"
        if by_trucks
        else f"Haul {money(cost.haul)}, lift {money(cost.lift)}"
    )
    note += f", rehandling {money(cost.rehandle)}" if cost.rehandle else ""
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
    if result.npv is not None:
        return Tile(label, gap, f"Proved: no plan of these clusters is worth more than {money(result.bound)}.{stop}")
    return Tile(label, gap, f"The bound proved for these clusters is {money(result.bound)}.{stop}")


def _tightest(case: Case, result: Result) -> Tile | None:
    label = "What limits it most"
    if result.relief is not None and len(result.relief):
        changes = changes_needed(result.relief, case)
        what, name, limit, amount, needed, unit, periods = changes.row(0)
        note = f"Its {limit_name(what, limit)} must be {measure(needed, unit)} in place of {measure(amount, unit)} "
        note += in_periods(periods)
        together = ", with the other changes below" if len(changes) > 1 else ""
        return Tile("Largest change needed", place_name(what, name, case), f"{note}{together}.")
    if result.bottlenecks is not None and len(dearest := ranked(result.bottlenecks, case)):
        most = dearest.row(0, named=True)
        name = limit_name(most["what"], most["limit"])
        step = 0.01 if most["unit"] == OF_THE_MEAN else 1
        note = f"Easing its {name} by {measure(step, most['unit'])} {in_periods(most['period'])} "
        note += "saves up to " if result.npv is None else "gains up to "
        return Tile(label, place_name(most["what"], most["id"], case), f"{note}{price(step * most['price'])}.")
    if result.road_loads is None:
        return None
    if result.bottlenecks is not None:
        return Tile(label, "No single limit", "Easing any one by a little saves nothing, in this order of mining.")
    loads = fullest_first(road_use(case, result).drop_nulls("share"))
    if loads.is_empty():
        return Tile(label, "Not known", "Limits were not priced, and no road that is driven has one.")
    most = loads.row(0, named=True)
    road = names_by_road(case).get(most["road"]) or place_name("road", f"{most['from']}>{most['to']}", None)
    label = "Worst overload" if most["use"] == OVER else "Fullest road"
    return Tile(label, road, f"{most['words']} in period {most['period']}.")


# The headline figures, left to right. Each gives None where it does not apply.
TILES: tuple[Callable[[Case, Result], Tile | None], ...] = (validity, _npv, _cost, _distance, _tightest)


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
    if case.settings.rules.leave_in_ground:
        found.append(("Left in the ground", f"{left_in_ground(case, result.schedule):,.0f} t"))
    if result.stocks is not None:
        found.append(("Reclaimed", f"{result.stocks['reclaimed'].sum():,.0f} t"))
    if result.fleet is not None:
        found.append(("CO2", f"{result.fleet['co2'].sum():,.0f} t"))
    if carried := float(result.routes["tonnes"].sum()):
        metres = float((result.routes["tonnes"] * result.routes["length_m"]).sum()) / carried
        haul = f"{mean_haul(case, result):,.2f} km from the face" if has_ramps(case) else f"{metres:,.0f} m"
        found += [("Mean haul", haul), ("Cost a tonne", price(result.cost.total / carried))]
    places = "Loading points" if has_ramps(case) else "Sites"
    return [*found, ("Clusters", f"{len(case.clusters):,}"), (places, f"{len(case.loading_points):,}")]
