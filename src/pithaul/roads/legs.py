"""Roads and in-pit hauls, cut into stretches of one grade."""

from dataclasses import dataclass, fields

import numpy as np
import polars as pl

from pithaul.case.case import Case, places_in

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
        """In the order of `case.directions`."""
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
        """From each cluster up to its site."""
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
        """Types by stretches, to types by legs."""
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
