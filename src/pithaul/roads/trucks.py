"""Truck physics: roads cut into stretches of one grade, the speed on each, and what a round trip uses."""

from dataclasses import dataclass, fields

import numpy as np
import polars as pl

from pithaul.case.case import Case, places_in
from pithaul.case.limits import by_period
from pithaul.case.settings import Haulage

_STRETCHINGS = 8  # each leaves an error of about the square of the grade


@dataclass(frozen=True, eq=False)
class Legs:
    """An entry for each stretch, in the loaded direction. Every leg has at least one, and they stand in order."""

    leg: np.ndarray
    metres: np.ndarray
    grade: np.ndarray  # rise over length
    speed_limit: np.ndarray  # km/h; this and the next are NaN where the road gives none of its own
    rolling_resistance: np.ndarray  # %
    trolley: np.ndarray

    @classmethod
    def of_roads(cls, case: Case) -> "Legs":
        """A leg for each of `case.directions`, in order."""
        ways, heights = case.directions, case.nodes["z"].to_numpy()
        drawn = ways["shape"].list.len().fill_null(0).to_numpy() > 1
        leg, metres = np.flatnonzero(~drawn), ways["length"].to_numpy()[~drawn]
        rise = (heights[places_in(case.nodes, ways["to"])] - heights[places_in(case.nodes, ways["from"])])[~drawn]
        if drawn.any():
            shapes = ways["shape"].filter(drawn)
            owner = np.repeat(np.flatnonzero(drawn), shapes.list.len().to_numpy())
            within = owner[1:] == owner[:-1]
            steps = np.diff(shapes.explode().to_numpy(), axis=0)[within]
            steps = on_the_ground(steps, owner[1:][within], ways["length"].to_numpy())
            leg = np.concatenate([leg, owner[1:][within]])
            metres = np.concatenate([metres, np.linalg.norm(steps, axis=1)])
            rise = np.concatenate([rise, steps[:, 2]])
        order = np.argsort(leg, kind="stable")
        leg = leg[order]
        limit, rolling = (numbers(ways[name])[leg] for name in ("speed_limit", "rolling_resistance"))
        trolley = ways["trolley"].fill_null(False).to_numpy()[leg]
        return cls(leg, *_sloped(metres[order], rise[order]), limit, rolling, trolley)

    @classmethod
    def of_pit(cls, case: Case) -> "Legs":
        """A leg from each cluster up to its site."""
        count = len(case.clusters)
        metres, rise = (
            numbers(case.clusters.get_column(name, default=pl.Series([None] * count)), 0)
            for name in ("pit_length", "pit_lift")
        )
        unset = np.full(count, np.nan)
        return cls(np.arange(count), *_sloped(metres, rise), unset, unset, np.zeros(count, bool))

    def only(self, stretches: np.ndarray) -> "Legs":
        return Legs(*(getattr(self, field.name)[stretches] for field in fields(self)))

    def total(self, by_stretch: np.ndarray) -> np.ndarray:
        """Sum an array of types by stretches into one of types by legs."""
        return np.add.reduceat(by_stretch, self._starts(), axis=1)

    def most(self, by_stretch: np.ndarray) -> np.ndarray:
        return np.maximum.reduceat(by_stretch, self._starts(), axis=1)

    def _starts(self) -> np.ndarray:
        return np.flatnonzero(np.diff(self.leg, prepend=-1))


def numbers(column: pl.Series, empty: float = np.nan) -> np.ndarray:
    return column.cast(pl.Float64).fill_null(empty).to_numpy()


def _sloped(metres: np.ndarray, rise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A stretch is at least as long as it is high, so that a wrong length never makes a climb free."""
    metres = np.maximum(metres, np.abs(rise))
    return metres, rise / np.where(metres > 0, metres, 1)


def on_the_ground(steps: np.ndarray, road: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Steps of drawn roads, stretched in plan to add up to each road's length, as on a map that is not to scale."""
    steps = steps.copy()
    for _ in range(_STRETCHINGS):
        drawn = np.bincount(road, np.linalg.norm(steps, axis=1), len(lengths))
        short = lengths[road] / np.maximum(drawn[road], 1e-9)
        if not (np.abs(short - 1) > 1e-9).any():
            break
        steps[:, :2] *= short[:, None]
    return steps


GRAVITY = 9.81


@dataclass(frozen=True, eq=False)
class Drive:
    """One way, by type of truck and by stretch."""

    speed: np.ndarray  # km/h
    hours: np.ndarray
    work: np.ndarray  # kWh at the wheels; negative where it brakes


def drive(legs: Legs, trucks: pl.DataFrame, haulage: Haulage, *, loaded: bool) -> Drive:
    """Out with the payload, or back without it. Speed is steady on each stretch."""
    tonnes = by_type(trucks, "empty") + by_type(trucks, "payload") * loaded
    rolling = np.where(np.isnan(legs.rolling_resistance), haulage.rolling_resistance, legs.rolling_resistance) / 100
    pull = tonnes * GRAVITY * (rolling + (legs.grade if loaded else -legs.grade))  # kN
    power = np.maximum(by_type(trucks, "power"), by_type(trucks, "trolley_power", 0) * legs.trolley)
    climbing = np.divide(3.6 * power * haulage.efficiency, pull, out=np.full(pull.shape, np.inf), where=pull > 0)
    allowed = np.where(np.isnan(legs.speed_limit), haulage.speed_limit, legs.speed_limit)
    # A grade that just cancels the rolling resistance needs no brakes, however it is rounded.
    free = np.where(pull < -1e-9, by_type(trucks, "downhill_speed", haulage.downhill_speed), climbing)
    speed = np.minimum(free, np.minimum(allowed, by_type(trucks, "top_speed", np.inf)))
    return Drive(speed, legs.metres / 1000 / speed, pull * legs.metres / 3600)


def by_type(trucks: pl.DataFrame, column: str, empty: float = np.nan) -> np.ndarray:
    """A column of the trucks table, shaped to go with stretches or legs."""
    return numbers(trucks[column], empty)[:, None]


@dataclass(frozen=True, eq=False)
class Running:
    """For one trip, by type of truck and by leg. Nothing is negative, so legs add up along a route."""

    hours: np.ndarray  # charging included
    litres: np.ndarray
    kwh: np.ndarray  # bought, for the charger or the trolley line
    drawn: np.ndarray  # kWh taken from the battery, with no credit for regeneration
    headway: np.ndarray  # hours for which the loaded truck and its gap hold the leg's slowest point

    def co2(self, case: Case) -> np.ndarray:
        """Tonnes of CO2 from one trip, by type of truck and leg."""
        haulage = case.settings.haulage
        return (self.litres * haulage.co2_per_litre + self.kwh * haulage.co2_per_kwh) / 1000

    def cost(self, case: Case) -> np.ndarray:
        """The cost of one trip, by period, type of truck and leg."""
        haulage = case.settings.haulage
        priced = (
            (haulage.diesel_price, self.litres),
            (haulage.electricity_price, self.kwh),
            (haulage.carbon_price, self.co2(case)),
        )
        hourly = case.trucks["cost"].fill_null(0).to_numpy()[:, None] * self.hours
        return hourly + sum(by_period(case, price)[:, None, None] * used for price, used in priced)


def on_roads(case: Case) -> Running:
    """What a round trip over each road uses, as types of truck by `case.directions`."""
    return _round_trip(case, Legs.of_roads(case))


def in_pit(case: Case) -> Running:
    """What a round trip between each cluster and its site uses, as types of truck by clusters."""
    return _round_trip(case, Legs.of_pit(case))


def at_ends(case: Case) -> Running:
    """What loading and tipping use, as types of truck by one leg: time, and no energy."""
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
