"""Which blocks are mined, and the nested pits within them: the best at each price on the mine's limits."""

import heapq
from collections.abc import Iterator

import numpy as np

from pithaul.blocks.closure import best_closure
from pithaul.blocks.cover import Steps, cover_of
from pithaul.case.block_model import BlockModel
from pithaul.case.settings import PitSettings
from pithaul.errors import Fault, InputError, raise_if_any
from pithaul.progress import log

_DIRECTIONS = 8
_TILTS = (0.3, 1.0)  # of the shell's usual value, for each standard deviation of distance
_MOST_CLOSURES = 800
_NOISE = 1e-9


def select_pit(model: BlockModel, pit: PitSettings) -> np.ndarray:
    """Whether each block is mined. The pit may be empty."""
    raise_if_any([Fault("", cause) for cause in pit.misfits(model)])
    if pit.select == "all" or len(model) == 0:
        return np.ones(len(model), bool)
    cover = cover_of(model, pit)
    if pit.select == "ore":
        return cover.covering(model.ore_tonnes > 0)
    if pit.select == "phase" and model.phase is not None:
        mined = cover.covering(model.phase > 0)
        if (added := mined & (model.phase <= 0)).any():
            log.warning(
                "The phases are steeper than the slope. Blocks in no phase that cover them are mined too: %s (%s t).",
                f"{added.sum():,}",
                f"{model.tonnes[added].sum():,.0f}",
            )
        return mined
    if model.value is None:
        raise InputError(Fault("", 'pit.select = "value" needs block values. Give blocks.columns.value.'))
    return best_closure(cover, model.value)


def nested_pits(
    cover: Steps, value: np.ndarray, use: np.ndarray, step: float, places: np.ndarray | None = None
) -> np.ndarray:
    """The shell of each block, from 0. Shells are divided until they `use` no more than `step`, where they can be.

    Each pit is the best at some price on `use`, which is positive. Such pits can lie far apart: with `places`, as
    x + iy, a shell that no price divides is divided by favouring one side of it.
    """
    shell = np.zeros(len(value), np.int64)  # until the end: how many blocks lie in earlier shells
    waiting, closures = [(-float(use.sum()), 0)], 0
    while waiting and -waiting[0][0] > step and closures < _MOST_CLOSURES:
        start = heapq.heappop(waiting)[1]
        blocks = np.flatnonzero(shell == start)
        own = use[blocks]
        # At the price where the whole shell breaks even, any part that still pays is a pit between its two.
        gain = value[blocks] - own * value[blocks].sum() / own.sum()
        first = _best_part(cover, blocks, gain - _NOISE * np.abs(value[blocks]).mean())
        closures += 1
        if not _divides(first) and places is not None:
            sides = [_best_part(cover, blocks, gain + tilt) for tilt in _tilts(places[blocks], value[blocks], own)]
            closures += len(sides)
            first = max(filter(_divides, sides), key=lambda side: _lead(side, gain, own), default=first)
        if _divides(first):
            shell[blocks[~first]] = later = start + int(first.sum())
            heapq.heappush(waiting, (-float(own[first].sum()), start))
            heapq.heappush(waiting, (-float(own[~first].sum()), later))
    return np.unique(shell, return_inverse=True)[1]


def _best_part(cover: Steps, blocks: np.ndarray, gain: np.ndarray) -> np.ndarray:
    """Other shells count as air: the earlier ones are gone, and the later ones cover nothing here."""
    everywhere = np.zeros(len(cover.cells))
    everywhere[blocks] = gain
    part: np.ndarray = best_closure(cover, everywhere)[blocks]
    return part


def _divides(part: np.ndarray) -> bool:
    return bool(part.any() and not part.all())


def _tilts(places: np.ndarray, value: np.ndarray, use: np.ndarray) -> Iterator[np.ndarray]:
    """Bonuses that add up to nothing: toward each point of the compass, and toward the middle."""
    offset = places - np.average(places, weights=use)
    usual = np.abs(value).sum() / use.sum() or 1.0
    turns = np.exp(2j * np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS)
    for toward in (*((offset * turn).real for turn in turns), -np.abs(offset)):
        toward = toward - np.average(toward, weights=use)
        if spread := np.sqrt(np.average(toward**2, weights=use)):
            yield from (strength * usual * use * toward / spread for strength in _TILTS)


def _lead(first: np.ndarray, gain: np.ndarray, use: np.ndarray) -> float:
    """How much richer the first part is than the rest."""
    return float(gain[first].sum() / use[first].sum() - gain[~first].sum() / use[~first].sum())
