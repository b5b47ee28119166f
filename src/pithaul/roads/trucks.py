"""What a trip takes, out loaded and back empty."""

from dataclasses import dataclass

import numpy as np

from pithaul.case.case import Case
from pithaul.case.limits import by_period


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
