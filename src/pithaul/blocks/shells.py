"""Shells: nested pits, each about a period's work, with their walls moved so that value comes soonest."""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl

from pithaul.blocks.clusters import connected
from pithaul.blocks.cover import UNREACHED, Cover, block_lists, coarsened, cover_of, lists_of, occupied
from pithaul.blocks.pit import nested_pits
from pithaul.case.block_model import BlockModel
from pithaul.case.settings import Clustering, PitSettings
from pithaul.compiling import compiled

FEWEST, MOST = 6, 30
_SKETCH_CELLS = 100_000
_CHARTED, _CHART_CELLS = 20, 30_000  # nested pits in the report, and the cells that they are found on
_NESTED_A_SHELL = 3
_LEAST_DISCOUNT = 0.01  # without any, every order would be as good as another
_MIX = 0.05  # of tonnes into the binding limit, so that no block is free of the price
_SLIVER = 1 / 5000  # of the pit
_MOST_PIECES = 2000
_TIDYINGS = 12
_SWEEPS = 12_000
_MOST_MOVES = 100_000_000
# In units of what a usual block loses by waiting for one more shell:
_HOT, _COLD = 1.0, 0.03
_RAGGED = 0.3  # the charge for each side that a block shares with another shell
_STIFF = 0.2  # the charge for a block over a limit, for each block that it is over


@dataclass(frozen=True)
class Rates:
    """What the mine can do in a usual period, with infinity for no limit, and what waiting a period costs."""

    tonnes: float
    ore_tonnes: float
    discount: float

    def use(self, tonnes: np.ndarray, ore: np.ndarray) -> np.ndarray:
        """Each block's share of the limit that binds, with a little for its tonnes so that none is free."""
        binding = max(tonnes / (self.tonnes or np.inf), ore / (self.ore_tonnes or np.inf), key=np.sum)
        use = (1 - _MIX) * binding / (binding.sum() or 1) + _MIX * tonnes / tonnes.sum()
        return np.asarray(use / use.sum())


def shells(
    rock: BlockModel, cover: Cover, pit: PitSettings, clustering: Clustering, rates: Rates
) -> tuple[np.ndarray, float]:
    """The shell of each block, from 0 and never before what covers it; and the periods that one takes."""
    coarse = math.ceil((len(rock) / _SKETCH_CELLS) ** (1 / 3))
    coarse = max(coarse, math.ceil(min((clustering.width or 0) / min(rock.grid.size[:2]), max(rock.grid.shape))))
    sketch, cell_of, cells, (tonnes, ore, value) = _sketch(rock, pit, coarse)

    use = np.stack([tonnes / (rates.tonnes or np.inf), ore / (rates.ore_tonnes or np.inf)])
    if not use.any():
        use[0] = tonnes / tonnes.sum()
    life = float(use.sum(axis=1).max())
    # Whole periods to a shell, or whole shells to a period, so that their walls are where periods end.
    periods = math.ceil(life / MOST) if life > FEWEST else 1 / math.ceil(FEWEST / life)
    if clustering.trees:
        periods = life / min(clustering.trees, len(tonnes))
    use /= periods

    weight = rates.use(tonnes, ore) * life / periods
    places = rock.grid.size[0] * cells[0] + 1j * rock.grid.size[1] * cells[1]
    nest = nested_pits(sketch, value, weight, 1 / _NESTED_A_SHELL, places)
    shell = sketch.least_below(_filled(np.lexsort((-cells[2], nest)), use, clustering.trees))
    discount = min((1 + max(rates.discount, _LEAST_DISCOUNT)) ** min(periods, MOST) - 1, 1)
    shell = annealed(sketch, shell, value, use, max(discount, _LEAST_DISCOUNT))
    shell = shell[cell_of]
    if coarse > 1:  # the walls are drawn afresh from the ore, as the sketch's steps would strip too much
        is_ore = rock.ore_tonnes > 0
        shell = np.where(is_ore | ~cover.covering(is_ore), shell, UNREACHED)
    shell = _tidied(cover.least_below(shell), rock.tonnes, cover)
    return (np.cumsum(np.bincount(shell) > 0) - 1)[shell], periods


def nested_pit_table(rock: BlockModel, pit: PitSettings, rates: Rates) -> pl.DataFrame:
    """The tonnes, ore and value of some nested pits, each with those inside it. The last is the whole pit."""
    sketch, _, _, (tonnes, ore, value) = _sketch(rock, pit, math.ceil((len(rock) / _CHART_CELLS) ** (1 / 3)))
    use = rates.use(tonnes, ore)
    nest = nested_pits(sketch, value, use, 1 / _CHARTED)
    amounts = {"tonnes": tonnes, "ore_tonnes": ore, "value": value}
    table = pl.DataFrame({name: np.bincount(nest, amount).cumsum() for name, amount in amounts.items()})
    return table.select(pl.int_range(1, pl.len() + 1).alias("pit"), pl.all())


def _sketch(
    rock: BlockModel, pit: PitSettings, scale: int
) -> tuple[Cover, np.ndarray, tuple[np.ndarray, ...], list[np.ndarray]]:
    """The pit in cells of `scale` blocks a side: its cover, each block's cell, their places, and what they hold."""
    axes = tuple((axis - axis.min()) // scale for axis in (rock.i, rock.j, rock.k))
    cell_of, cells = occupied(axes, tuple(int(axis.max()) + 1 for axis in axes))
    value = rock.ore_tonnes if rock.value is None else rock.value
    amounts = [np.bincount(cell_of, amount) for amount in (rock.tonnes, rock.ore_tonnes, value)]
    return cover_of(coarsened(rock, cell_of, cells, amounts[0]), pit), cell_of, cells, amounts


def _tidied(shell: np.ndarray, tonnes: np.ndarray, cover: Cover) -> np.ndarray:
    """Slivers of a bench join the latest of the earlier shells beside them, and bring their cover along.

    That costs value, so it is done only where the benches are in more pieces than can be scheduled with ease.
    """
    neighbours = cover.neighbours()
    if connected(shell, neighbours).max() < _MOST_PIECES:
        return shell
    for _ in range(_TIDYINGS):
        piece = connected(shell, neighbours)
        sliver = np.bincount(piece, tonnes) < _SLIVER * tonnes.sum()
        side, block = np.nonzero((neighbours >= 0) & (shell[neighbours] != shell))
        ends = np.stack([block, neighbours[side, block]])
        early, late = np.where(shell[block] < shell[ends[1]], ends, ends[::-1])
        host = np.full(len(sliver), -1)
        np.maximum.at(host, piece[late], shell[early])
        moves = sliver & (host >= 0)
        if not moves.any():
            break
        shell = cover.least_below(np.where(moves[piece], host[piece], shell))
    return shell


def _filled(order: np.ndarray, use: np.ndarray, most: int | None) -> np.ndarray:
    """Blocks taken in `order`, with a new shell begun whenever a limit is reached."""
    used = use[:, order].cumsum(axis=1)
    ends = [0]
    while ends[-1] < len(order) and len(ends) != most:
        before = used[:, ends[-1] - 1] if ends[-1] else np.zeros(len(use))
        full = min(
            int(np.searchsorted(row, start + 1 + 1e-9, "right")) for row, start in zip(used, before, strict=True)
        )
        ends.append(max(full, ends[-1] + 1))
    shell = np.empty(len(order), np.int32)
    shell[order] = np.searchsorted(ends[1:], np.arange(len(order)), "right")
    return shell


def annealed(cover: Cover, shell: np.ndarray, value: np.ndarray, use: np.ndarray, discount: float) -> np.ndarray:
    """A better shell for each block. `use` is limits by blocks, as shares of what one shell may hold."""
    block, side = np.nonzero((neighbours := cover.neighbours().T) >= 0)
    beside = neighbours[block, side]
    count = len(value)
    usual = use.sum(axis=1) / np.maximum(np.count_nonzero(use, axis=1), 1)
    usual[usual == 0] = 1
    shell = shell.astype(np.int64)
    _anneal(
        shell,
        value / (np.abs(value).mean() or 1),
        np.ascontiguousarray(use.T / usual),
        1 / usual,
        (1 + discount) ** -np.arange(shell.max() + 1.0),
        *np.zeros((2, shell.max() + 1, len(use))),
        *block_lists(cover),
        *lists_of(count, np.r_[block, beside], np.r_[beside, block]),
        min(_SWEEPS, _MOST_MOVES // count),
    )
    return shell


@compiled
def _anneal(
    shell: np.ndarray,
    value: np.ndarray,
    use: np.ndarray,
    limit: np.ndarray,
    worth: np.ndarray,
    load: np.ndarray,
    price: np.ndarray,
    above_at: np.ndarray,
    above: np.ndarray,
    below_at: np.ndarray,
    below: np.ndarray,
    beside_at: np.ndarray,
    beside: np.ndarray,
    sweeps: int,
) -> None:
    """Limits are held by an augmented Lagrangian: a limit's `price` rises while it is broken, and acts as more load."""
    count, limits = len(worth), len(limit)
    for block in range(len(value)):
        for held in range(limits):
            load[shell[block], held] += use[block, held]
    draw = 1  # Lehmer's generator, so that every machine draws alike
    for sweep in range(sweeps):
        heat = _HOT * (_COLD / _HOT) ** (sweep / sweeps)
        for block in range(len(value)):
            draw = draw * 48271 % 2147483647
            old = shell[block]
            new = old + 1 if draw & 1024 else old - 1
            if new < 0 or new == count:
                continue
            free = True
            if new < old:
                for arc in range(above_at[block], above_at[block + 1]):
                    if shell[above[arc]] >= old:
                        free = False
                        break
            else:
                for arc in range(below_at[block], below_at[block + 1]):
                    if shell[below[arc]] <= old:
                        free = False
                        break
            if not free:
                continue
            gain = value[block] * (worth[new] - worth[old]) / (worth[0] - worth[1])
            for held in range(limits):
                for place, change in ((old, -use[block, held]), (new, use[block, held])):
                    over = load[place, held] - limit[held] + price[place, held]
                    gain -= _STIFF * worth[place] * (max(over + change, 0) ** 2 - max(over, 0) ** 2) / 2
            scale = worth[min(old, new)]
            for arc in range(beside_at[block], beside_at[block + 1]):
                other = shell[beside[arc]]
                gain += _RAGGED * scale * (int(other == new) - int(other == old))
            if gain > 0 or gain > heat * scale * np.log(draw / 2147483647):
                shell[block] = new
                for held in range(limits):
                    load[old, held] -= use[block, held]
                    load[new, held] += use[block, held]
        for place in range(count):
            for held in range(limits):
                price[place, held] = max(price[place, held] + 0.1 * (load[place, held] - limit[held]), 0)
