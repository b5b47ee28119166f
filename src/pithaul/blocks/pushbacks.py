"""Pushbacks: nested pits, each about a period's work, in the order that brings value soonest."""

import math
from dataclasses import dataclass

import numpy as np

from pithaul.blocks.annealing import annealed
from pithaul.blocks.arcs import cover_of
from pithaul.blocks.coarse import coarsened, occupied
from pithaul.blocks.cover import UNREACHED, Cover
from pithaul.blocks.nested import nested_pits
from pithaul.blocks.pieces import connected
from pithaul.case.block_model import BlockModel
from pithaul.case.settings import Clustering, PitSettings

FEWEST, MOST = 6, 30
_SKETCH_CELLS = 100_000
_SHELLS_A_PUSHBACK = 3
_LEAST_DISCOUNT = 0.01  # without any, every order would be as good as another
_MIX = 0.05  # of tonnes into the binding limit, so that no block is free of the price
_SLIVER = 1 / 5000  # of the pit
_MOST_PIECES = 2000
_TIDYINGS = 12


@dataclass(frozen=True)
class Pace:
    """What the mine can do in a usual period, with infinity for no limit, and what waiting a period costs."""

    tonnes: float
    ore_tonnes: float
    discount: float


def pushbacks(
    rock: BlockModel, cover: Cover, pit: PitSettings, clustering: Clustering, pace: Pace
) -> tuple[np.ndarray, float]:
    """The pushback of each block, from 0 and never before what covers it; and the periods that one takes."""
    coarse = math.ceil((len(rock) / _SKETCH_CELLS) ** (1 / 3))
    coarse = max(coarse, math.ceil(min((clustering.width or 0) / min(rock.grid.size[:2]), max(rock.grid.shape))))
    axes = tuple((axis - axis.min()) // coarse for axis in (rock.i, rock.j, rock.k))
    cell_of, cells = occupied(axes, tuple(int(axis.max()) + 1 for axis in axes))
    value = rock.ore_tonnes if rock.value is None else rock.value
    tonnes, ore, value = (np.bincount(cell_of, amount) for amount in (rock.tonnes, rock.ore_tonnes, value))
    sketch = cover_of(coarsened(rock, cell_of, cells, tonnes), pit)

    use = np.stack([tonnes / (pace.tonnes or np.inf), ore / (pace.ore_tonnes or np.inf)])
    if not use.any():
        use[0] = tonnes / tonnes.sum()
    life = float(use.sum(axis=1).max())
    # Whole periods to a pushback, or whole pushbacks to a period, so that their walls are where periods end.
    periods = math.ceil(life / MOST) if life > FEWEST else 1 / math.ceil(FEWEST / life)
    if clustering.trees:
        periods = life / min(clustering.trees, len(tonnes))
    use /= periods

    binding = use[use.sum(axis=1).argmax()]
    weight = (1 - _MIX) * binding + _MIX * tonnes * binding.sum() / tonnes.sum()
    places = rock.grid.size[0] * cells[0] + 1j * rock.grid.size[1] * cells[1]
    shell = nested_pits(sketch, value, weight, 1 / _SHELLS_A_PUSHBACK, places)
    pushback = sketch.least_below(_filled(np.lexsort((-cells[2], shell)), use, clustering.trees))
    discount = min((1 + max(pace.discount, _LEAST_DISCOUNT)) ** min(periods, MOST) - 1, 1)
    pushback = annealed(sketch, pushback, value, use, max(discount, _LEAST_DISCOUNT))
    pushback = pushback[cell_of]
    if coarse > 1:  # the walls are drawn afresh from the ore, as the sketch's steps would strip too much
        is_ore = rock.ore_tonnes > 0
        pushback = np.where(is_ore | ~cover.covering(is_ore), pushback, UNREACHED)
    pushback = _tidied(cover.least_below(pushback), rock.tonnes, cover)
    return (np.cumsum(np.bincount(pushback) > 0) - 1)[pushback], periods


def _tidied(pushback: np.ndarray, tonnes: np.ndarray, cover: Cover) -> np.ndarray:
    """Slivers of a bench join the latest of the earlier pushbacks beside them, and bring their cover along.

    That costs value, so it is done only where the benches are in more pieces than can be scheduled with ease.
    """
    neighbours = cover.neighbours()
    if connected(pushback, neighbours).max() < _MOST_PIECES:
        return pushback
    for _ in range(_TIDYINGS):
        piece = connected(pushback, neighbours)
        sliver = np.bincount(piece, tonnes) < _SLIVER * tonnes.sum()
        side, block = np.nonzero((neighbours >= 0) & (pushback[neighbours] != pushback))
        ends = np.stack([block, neighbours[side, block]])
        early, late = np.where(pushback[block] < pushback[ends[1]], ends, ends[::-1])
        host = np.full(len(sliver), -1)
        np.maximum.at(host, piece[late], pushback[early])
        moves = sliver & (host >= 0)
        if not moves.any():
            break
        pushback = cover.least_below(np.where(moves[piece], host[piece], pushback))
    return pushback


def _filled(order: np.ndarray, use: np.ndarray, most: int | None) -> np.ndarray:
    """Blocks taken in `order`, with a new pushback begun whenever a limit is reached."""
    used = use[:, order].cumsum(axis=1)
    ends = [0]
    while ends[-1] < len(order) and len(ends) != most:
        before = used[:, ends[-1] - 1] if ends[-1] else np.zeros(len(use))
        full = min(
            int(np.searchsorted(row, start + 1 + 1e-9, "right")) for row, start in zip(used, before, strict=True)
        )
        ends.append(max(full, ends[-1] + 1))
    pushback = np.empty(len(order), np.int32)
    pushback[order] = np.searchsorted(ends[1:], np.arange(len(order)), "right")
    return pushback
