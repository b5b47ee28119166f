"""Faults in the table of trucks."""

from collections.abc import Mapping

import polars as pl

from pithaul.case.checks import faults_where
from pithaul.case.settings import Settings
from pithaul.errors import Fault

ROAD_COLUMNS = ("trucks_per_hour", "speed_limit", "rolling_resistance", "trolley")  # only trucks give them a meaning

_POSITIVE = ("payload", "empty", "power", "top_speed", "downhill_speed", "length", "battery", "charger")
_ON_BATTERY = pl.col("energy").fill_null("diesel") == "battery"
_ON_DIESEL = pl.col("energy").fill_null("diesel") == "diesel"


def truck_faults(tables: Mapping[str, pl.DataFrame], names: Mapping[str, str], settings: Settings) -> list[Fault]:
    if "trucks" not in tables:
        return []
    wrong = [(pl.col(name) == 0, f'"{name}" is 0, but must be more. Correct it.') for name in _POSITIVE]
    for name in ("battery", "charger"):
        given = pl.col(name).is_not_null()
        wrong += [
            (_ON_BATTERY & ~given, f'"energy" is "battery", which needs "{name}". Fill it in.'),
            (_ON_DIESEL & given, f'"{name}" is given for a diesel truck. Empty it, or set "energy" to "battery".'),
        ]
    if settings.haulage.gap is not None:
        wrong.append((pl.col("length").is_null(), 'haulage.gap needs the truck\'s "length". Fill it in.'))
    faults = faults_where(names["trucks"], tables["trucks"], wrong)
    if "roads" in tables and "speed_limit" in tables["roads"].columns:
        stopped = '"speed_limit" is 0, but must be more. Leave it empty, or close the road with a "capacity" of 0.'
        faults += faults_where(names["roads"], tables["roads"], [(pl.col("speed_limit") == 0, stopped)])
    return faults
