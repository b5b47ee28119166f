"""Settings of how trucks run, and what their energy costs."""

from pithaul.case.settings.section import PerPeriod, Section, key


class Haulage(Section):
    hours: float | None = key(None, "How long a truck works in a period; needed with a trucks table", "h", gt=0)
    stop_minutes: float = key(5.0, "Loading and tipping, on each trip", "min", ge=0)
    efficiency: float = key(0.8, "Share of a truck's power that reaches the wheels", gt=0, le=1)
    rolling_resistance: float = key(3.0, "On roads that give none of their own", "%", gt=0, le=30)
    speed_limit: float = key(40.0, "On roads that give none of their own", "km/h", gt=0)
    downhill_speed: float = key(25.0, "Where a truck must brake, unless its type gives its own", "km/h", gt=0)
    gap: float | None = key(None, "Distance kept between trucks; limits each road by speed and spacing", "m", ge=0)
    litres_per_kwh: float = key(0.25, "Diesel burnt for the engine's work", "L per kWh", ge=0)
    regeneration: float = key(0.6, "Share of braking energy that a battery returns to the wheels", ge=0, le=1)
    diesel_price: PerPeriod = key(0.0, "Price of diesel", "per L")
    electricity_price: PerPeriod = key(0.0, "Price of electricity, for chargers and trolley lines", "per kWh")
    carbon_price: PerPeriod = key(0.0, "Price of CO2", "per t")
    co2_per_litre: float = key(2.68, "From burning diesel", "kg per L", ge=0)
    co2_per_kwh: float = key(0.0, "From making electricity", "kg per kWh", ge=0)
    co2_cap: PerPeriod | None = key(None, "Most CO2 from haulage", "t a period")
