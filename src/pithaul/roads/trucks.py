"""What a trip takes, out loaded and back empty."""

from dataclasses import dataclass

import numpy as np

from pithaul.case.case import Case
from pithaul.case.limits import by_period
from pithaul.roads.driving import by_type, drive
from pithaul.roads.legs import Legs


@dataclass(frozen=True, eq=False)
class Running:
    """For one trip, by type of truck and by leg. Nothing is negative, so legs add up along a route."""

    hours: np.ndarray  # charging included
    litres: np.ndarray
    kwh: np.ndarray  # bought, for the charger or the trolley line
    drawn: np.ndarray  # kWh taken from the battery, with no credit for regeneration
    headway: np.ndarray  # hours for which the loaded truck and its gap hold the leg's slowest point

    def co2(self, case: Case) -> np.ndarray:
        """Tonnes."""
        haulage = case.settings.haulage
        return (self.litres * haulage.co2_per_litre + self.kwh * haulage.co2_per_kwh) / 1000

    def cost(self, case: Case) -> np.ndarray:
        """By period, type and leg."""
        haulage = case.settings.haulage
        priced = (
            (haulage.diesel_price, self.litres),
            (haulage.electricity_price, self.kwh),
            (haulage.carbon_price, self.co2(case)),
        )
        hourly = case.trucks["cost"].fill_null(0).to_numpy()[:, None] * self.hours
        return hourly + sum(by_period(case, price)[:, None, None] * used for price, used in priced)


def on_roads(case: Case) -> Running:
    """Types by `case.directions`."""
    return _round_trip(case, Legs.of_roads(case))


def in_pit(case: Case) -> Running:
    """Types by clusters: the haul from each up to its site."""
    return _round_trip(case, Legs.of_pit(case))


def at_ends(case: Case) -> Running:
    """Types by one leg: loading and tipping, which take time and no energy."""
    hours = np.full((len(case.trucks), 1), case.settings.haulage.stop_minutes / 60)
    return Running(hours, *np.zeros((4, *hours.shape)))


def _round_trip(case: Case, legs: Legs) -> Running:
    trucks, haulage = case.trucks, case.settings.haulage
    out, back = (drive(legs, trucks, haulage, loaded=loaded) for loaded in (True, False))
    pulling, braking = (legs.total(np.maximum(way * out.work, 0) + np.maximum(way * back.work, 0)) for way in (1, -1))
    battery = trucks["energy"].eq_missing("battery").to_numpy()[:, None]
    on_line = (by_type(trucks, "trolley_power", 0) > 0) & legs.most(legs.trolley[None, :])
    gross = pulling / haulage.efficiency
    # Braking is credited within its own leg: a leg that gained energy would pay trucks to drive in circles.
    net = np.maximum(pulling - battery * haulage.regeneration * braking, 0) / haulage.efficiency
    charger = by_type(trucks, "charger", 0)
    charging = np.divide(net, charger, out=np.zeros_like(net), where=battery & ~on_line & (charger > 0))
    spacing = 0 if haulage.gap is None else (by_type(trucks, "length", 0) + haulage.gap) / 1000
    return Running(
        hours=legs.total(out.hours + back.hours) + charging,
        litres=gross * haulage.litres_per_kwh * ~(battery | on_line),
        kwh=net * (battery | on_line),
        drawn=gross * (battery & ~on_line),
        headway=spacing * legs.most((legs.metres > 0) / out.speed),
    )
