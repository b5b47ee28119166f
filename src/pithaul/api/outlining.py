"""Guess a whole mine around a block model that has no roads: its cut-off, life, capacities, plant and dump."""

import math
from collections.abc import Callable

import numpy as np
import polars as pl

from pithaul.api.heaping import clearance
from pithaul.api.proposing import span_of
from pithaul.case.block_model import BlockModel
from pithaul.writers.draft import GRADE, Entry

_TAYLOR = 0.2  # years of life for the fourth root of the tonnes of ore
_FEWEST_PERIODS, _MOST_PERIODS = 3, 20
_SPARE = 1.15  # times the rates that just mine the pit, bench by bench
_WIDTHS_A_PUSHBACK, _MOST_PUSHBACKS = 4, 6  # of the pit's span: two widths on each side
_MOST_ACROSS = 120  # places that are tried, each way
_OFF_MODEL = 100.0  # m of haul, as a charge on ground that the model does not show


def guessed_cutoff(model: BlockModel) -> Entry:
    """The grade that best parts the blocks into poor and rich (Otsu's method), with the few richest capped."""
    grade = model.qualities[GRADE]
    cap = np.quantile(grade[grade > 0], 0.99) if (grade > 0).any() else 1.0
    counts, edges = np.histogram(grade.clip(0, cap), 100, (0, cap))
    poor = counts.cumsum()[:-1] / counts.sum()
    lack = (counts * (edges[:-1] - np.average(edges[:-1], weights=counts))).cumsum()[:-1]
    apart = lack**2 / np.maximum(poor * (1 - poor), 1e-12)
    cutoff = _two_figures(float(np.median(edges[1:-1][apart == apart.max()])), math.floor)
    note = "A guess that knows no prices, and only parts poor blocks from rich. Give the least grade that is ore."
    return Entry(cutoff, note)


def guessed_pace(
    pit: BlockModel, periods: int | None, intake: float | None, rate: float | None
) -> tuple[int, float, float]:
    """The periods, the plant's intake and the rate of mining: those given, and others that mine the whole pit."""
    rock, ore = (np.bincount(pit.k, tonnes) for tonnes in (pit.tonnes, pit.ore_tonnes))
    all_rock, all_ore = float(rock.sum()), float(ore.sum()) or float(rock.sum())

    def lasts(intake: float, rate: float) -> float:
        return _SPARE * float(np.maximum(ore / intake, rock / rate).sum())

    if periods is None and (intake or rate):
        intake = intake or (rate or 0) * all_ore / all_rock
        rate = rate or intake * all_rock / all_ore
        periods = math.ceil(lasts(intake, rate))
    periods = periods or min(max(round(_TAYLOR * all_ore**0.25), _FEWEST_PERIODS), _MOST_PERIODS)
    share = lasts(all_ore, all_rock) / periods
    return periods, intake or _two_figures(share * all_ore), rate or _two_figures(share * all_rock)


def guessed_pushbacks(pit: BlockModel, width: float) -> Entry:
    count = min(max(round(span_of(pit) / width / _WIDTHS_A_PUSHBACK), 1), _MOST_PUSHBACKS)
    return Entry(count, "A guess, from the pit's span. Without it, `plan` chooses.")


def placed_destinations(model: BlockModel, pit: BlockModel, grade: float, radius: float) -> pl.DataFrame:
    """A plant and a dump on level ground, a short haul from the pit's lowest crest. `radius` is the dump's."""
    from scipy import ndimage

    from pithaul.ground.surface import near, nearest
    from pithaul.ground.terrain import Terrain

    terrain = Terrain.of(model, np.where(np.isin(model.row, pit.row), 0, -1), np.zeros(1, int))
    ground, mined = terrain.surface(0), terrain.surface(1) < terrain.surface(0)
    rim = mined & ~ndimage.binary_erosion(mined)
    crest, lowest = terrain.centres(*np.nonzero(rim)), ground[rim].min()
    exits = near(crest[ground[rim] == lowest])
    clear = clearance(model)

    rows, columns = (
        np.arange(axis.min() - reach, axis.max() + reach + 1, math.ceil((np.ptp(axis) + 2 * reach) / _MOST_ACROSS))
        for axis, side in zip(np.nonzero(mined), model.grid.size[1::-1], strict=True)
        for reach in [math.ceil((radius + 3 * clear) / side)]
    )
    at = terrain.centres(rows[:, None], columns)
    z = ground[np.ix_(rows.clip(0, ground.shape[0] - 1), columns.clip(0, ground.shape[1] - 1))]
    z = np.where(np.isnan(surveyed := terrain.beyond(at)), z, surveyed)
    to_crest, to_exit = (nearest(ends, at.ravel(), 1)[0].reshape(at.shape) for ends in (near(crest), exits))
    room = np.where(terrain.sampled(mined, at, False), 0, to_crest)
    haul = np.maximum(to_exit, abs(z - lowest) / grade) + _OFF_MODEL * ~terrain.sampled(terrain.modelled, at, False)
    haul += ndimage.morphological_gradient(z, 5) / grade  # the road that it takes to climb the ground close by

    places = []
    for kind, toe in (("plant", 0.0), ("dump", radius)):
        best = np.unravel_index(np.where(room >= clear + toe, haul, np.inf).argmin(), at.shape)
        spot, room = complex(terrain.world(at[best])), np.minimum(room, abs(at - at[best]) - toe)
        place = {"x": f"{spot.real:.2f}", "y": f"{spot.imag:.2f}", "z": f"{z[best]:.2f}"}
        places.append({"id": kind.title(), **place, "kind": kind})
    return pl.DataFrame(places)


def _two_figures(number: float, rounded: Callable[[float], int] = math.ceil) -> float:
    power = math.floor(math.log10(number)) - 1
    return round(rounded(number / 10**power) * 10**power, max(-power, 0))
