"""How hard the trucks work, and what they burn and emit."""

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.case.limits import by_period, truck_hours
from pithaul.plans.plan import Result
from pithaul.report.figures.panels import Panel, bars, limit_line, side_by_side
from pithaul.report.figures.schedule import summed_by_period
from pithaul.report.figures.style import BLUE, GREEN, ORANGE, PINK, RED, SKY, Sketch, Trace, as_text

_COLOURS = (BLUE, GREEN, ORANGE, PINK, SKY, RED)
_ENERGY = {"litres": ("Diesel", "L"), "kwh": ("Electricity", "kWh"), "co2": ("CO2", "t")}


def fleet_hours(case: Case, result: Result) -> Sketch | None:
    """A chart for each type against its hours, and one of the trucks that those hours need."""
    if result.fleet is None:
        return None
    panels = []
    for worked, available in zip(_by_type(case, result.fleet, "hours", "h"), truck_hours(case).T, strict=True):
        limit = [limit_line("Available", available, "h")] if np.isfinite(available).any() else []
        panels.append(Panel(f"{worked['name']}: hours", "Worked (h)", [worked, *limit]))
    needed = _by_type(case, result.fleet, "trucks_needed", "trucks")
    for trace in needed:
        trace["hovertemplate"] = trace["hovertemplate"].replace("%{y:,.0f}", "%{y:,.2f}")
    return side_by_side([*panels, Panel("Trucks needed", "Trucks", needed)], case.periods)


def fleet_energy(case: Case, result: Result) -> Sketch | None:
    if result.fleet is None:
        return None
    panels, cap = [], case.settings.haulage.co2_cap
    for column, (name, unit) in _ENERGY.items():
        limit = [limit_line("CO2 cap", by_period(case, cap))] if column == "co2" and cap is not None else []
        if (total := result.fleet[column].sum()) or limit:
            used = _by_type(case, result.fleet, column, unit)
            panels.append(Panel(f"{name}: {total:,.0f} {unit}", f"{name} ({unit})", used + limit))
    return side_by_side(panels, case.periods) if panels else None


def _by_type(case: Case, fleet: pl.DataFrame, column: str, unit: str) -> list[Trace]:
    amounts = {name: summed_by_period(fleet.filter(truck=name), column, case.periods) for name in case.trucks["id"]}
    return [bars(as_text(name), amounts[name], _COLOURS[at % len(_COLOURS)], unit) for at, name in enumerate(amounts)]
