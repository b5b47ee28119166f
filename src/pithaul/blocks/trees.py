"""Mining trees: the planner's own phases, or grown from panels of ore with all that covers them."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from pithaul.blocks.cover import UNREACHED, Cover, coarsened, cover_of, occupied
from pithaul.case.block_model import BlockModel
from pithaul.case.settings import Clustering, PitSettings
from pithaul.progress import log

FEWEST_TREES = 6  # so that a mine with one site still has pushbacks to choose among
WORKING_WIDTH = 30.0  # m
_PANELS_A_TREE = 16
_SKETCH_CELLS = 60_000


@dataclass(frozen=True, eq=False)
class _Sketch:
    """The pit in coarser cells. Sizing a tree takes a pass over it; the blocks take one pass for all trees."""

    cover: Cover
    tonnes: np.ndarray
    seed: np.ndarray
    panel: np.ndarray  # of each cell
    centre: np.ndarray  # of each panel, as x + iy
    merit: np.ndarray  # each panel's value, or else its ore
    weight: np.ndarray  # each panel's tonnes

    def grow(self, panels: np.ndarray, left: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Open `panels` in turn: the turn that takes each cell, and the tonnes of `left` taken by each turn's end."""
        turn_of = np.full(len(self.centre), len(panels))
        turn_of[panels] = np.arange(len(panels))
        turn = self.cover.least_below(np.where(self.seed & (left > 0), turn_of[self.panel], UNREACHED))
        turn = np.minimum(turn, len(panels))
        return turn, np.bincount(turn, left, len(panels) + 1)[:-1].cumsum()


def grow_trees(
    rock: BlockModel, cover: Cover, pit: PitSettings, clustering: Clustering, sites: np.ndarray, shares: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The tree of each block, from 0, and the site that each tree was grown for. `sites` are x + iy."""
    working = np.flatnonzero(shares > 0)
    trees = min(clustering.trees or len(working) * math.ceil(FEWEST_TREES / len(working)), len(rock))
    ore = rock.ore_tonnes > 0
    seed = ore | ~cover.covering(ore)  # waste that covers no ore needs a tree too
    sketch, panel = _sketch(rock, seed, pit, clustering.width, trees)
    order = working[_best_first(sketch, sites[working])[:trees]]
    tree_of = np.full(len(sketch.centre), -1)
    left = sketch.tonnes.copy()
    homes: list[int] = []
    for place, site in enumerate(order):
        free, later = np.flatnonzero(tree_of < 0), order[place + 1 :]
        if len(free) == 0:
            break
        if len(later):
            # Take first the ground that suits the sites still to come least.
            rival = np.min([abs(sketch.centre[free] - other) for other in sites[later]], axis=0)
            free = free[np.argsort(abs(sketch.centre[free] - sites[site]) - rival, kind="stable")]
            due = left.sum() * shares[site] / shares[order[place:]].sum()
            free = free[: np.abs(sketch.grow(free, left)[1] - due).argmin() + 1]
        # A site's trees widen outward from its best ore.
        best = free[np.argmax(sketch.merit[free] / sketch.weight[free])]
        free = free[np.argsort(abs(sketch.centre[free] - sketch.centre[best]), kind="stable")]
        turn, taken = sketch.grow(free, left)
        count = trees // len(order) + (place < trees % len(order))
        middles = taken - np.diff(taken, prepend=0) / 2
        tree_of[free] = len(homes) + np.searchsorted(taken[-1] * np.arange(1, count) / count, middles)
        homes += [site] * count
        left[turn < len(free)] = 0
    return cover.least_below(np.where(seed, tree_of[panel], UNREACHED)), np.array(homes)


def _best_first(sketch: _Sketch, sites: np.ndarray) -> np.ndarray:
    """Sites, by how rich the ground nearest to each is. Those that are nearest to none come last."""
    nearest = np.argmin([abs(sketch.centre - site) for site in sites], axis=0)
    merit, weight = (np.bincount(nearest, amount, len(sites)) for amount in (sketch.merit, sketch.weight))
    return np.argsort(-np.divide(merit, weight, out=np.full(len(sites), -np.inf), where=weight > 0), kind="stable")


def _sketch(
    rock: BlockModel, seed: np.ndarray, pit: PitSettings, width: float | None, trees: int
) -> tuple[_Sketch, np.ndarray]:
    """The sketch, and the panel of each block; that is 0 outside the panels, where no seed lies."""
    dx, dy, _ = rock.grid.size
    coarse = math.ceil((len(rock) / _SKETCH_CELLS) ** (1 / 3))
    i, j, k = ((axis - axis.min()) // coarse for axis in (rock.i, rock.j, rock.k))
    shape = tuple(int(axis.max()) + 1 for axis in (i, j, k))
    cell_of, (ci, cj, ck) = occupied((i, j, k), shape)
    if width is None:
        area = shape[0] * shape[1] * coarse**2 * dx * dy
        width = min(WORKING_WIDTH, math.sqrt(area / (_PANELS_A_TREE * trees)))
    wide, long = (min(math.ceil(width / (coarse * side)), max(shape)) for side in (dx, dy))
    square, _ = occupied((ci // wide, cj // long), shape[:2])
    tonnes = np.bincount(cell_of, rock.tonnes)
    seeded = np.bincount(cell_of, seed) > 0
    panels = np.flatnonzero(np.bincount(square, seeded))
    panel_of = np.zeros(square.max() + 1, np.int32)
    panel_of[panels] = np.arange(len(panels))

    def by_panel(amount: np.ndarray) -> np.ndarray:
        return np.bincount(square, np.bincount(cell_of, amount))[panels]

    blocks = np.bincount(square, np.bincount(cell_of))[panels]
    x, y, _ = rock.grid.centres(by_panel(rock.i) / blocks, by_panel(rock.j) / blocks, blocks)
    sketch = _Sketch(
        cover=cover_of(coarsened(rock, cell_of, (ci, cj, ck), tonnes), pit),
        tonnes=tonnes,
        seed=seeded,
        panel=panel_of[square],
        centre=x + 1j * y,
        merit=by_panel(rock.ore_tonnes if rock.value is None else rock.value),
        weight=by_panel(rock.tonnes),
    )
    return sketch, sketch.panel[cell_of]


def phase_trees(rock: BlockModel, phase: np.ndarray, cover: Cover, last: int) -> tuple[np.ndarray, np.ndarray]:
    """The tree of each block, from 0, and each tree's phase number. What no phase needs follows phase `last`."""
    numbers, own = np.unique(np.where(phase > 0, phase.astype(np.int64), last + 1), return_inverse=True)
    tree = cover.least_below(np.where(phase > 0, own, UNREACHED))
    tree = np.minimum(tree, own)
    if (moved := (phase > 0) & (tree < own)).any():
        log.warning(
            "Phases are steeper than the slope. Blocks of a later phase that cover an earlier one join it: %s (%s t).",
            f"{moved.sum():,}",
            f"{rock.tonnes[moved].sum():,.0f}",
        )
    held = np.bincount(tree, minlength=len(numbers)) > 0
    return (held.cumsum() - 1)[tree], numbers[held]


def within_trees(neighbours: np.ndarray, tree: np.ndarray) -> np.ndarray:
    """Neighbours that a phase's edge does not part, so that no sliver leaves the phase it was designed in."""
    return np.where(tree[neighbours] == tree, neighbours, -1)


def touching_next(rock: BlockModel, tree: np.ndarray) -> np.ndarray:
    """For each tree, from 0: whether a block of it meets one of the next tree, at a side, an edge or a corner."""
    axes = tuple(axis - axis.min() for axis in (rock.k, rock.j, rock.i))
    laid = np.full([int(axis.max()) + 1 for axis in axes], -1, np.int16)
    laid[axes] = tree
    # Near a block of the next tree there may be later ones too, so each tree is looked at apart.
    return np.array([(laid[ndimage.maximum_filter(laid == own + 1, 3)] == own).any() for own in range(tree.max() + 1)])
