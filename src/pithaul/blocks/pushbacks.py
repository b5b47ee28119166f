"""A few nested pushbacks with a working width (rule 11), chosen by the plan that they give.

Each design starts from nested pits, has its walls annealed, and is then mined bench by bench in a trial. Large pits
are designed on coarser cells first. The benches are then divided into the stages by which they advance.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from operator import itemgetter

import numpy as np

from pithaul.blocks.cover import UNREACHED, Cover, coarsened, cover_of, occupied
from pithaul.blocks.pit import nested_pits
from pithaul.blocks.shells import Rates
from pithaul.blocks.walls import AIR, STANDING, Benches, Shape, Walls
from pithaul.case.block_model import BlockModel
from pithaul.case.rules import MOST_NARROW
from pithaul.case.settings import PitSettings
from pithaul.errors import Fault, InputError
from pithaul.progress import announce

_COUNTS = (4, 6, 8)  # of pushbacks that are tried; planners work from three to eight
_COUNT_FOR_COST = 5  # no plan earns more with other numbers, so one is enough
_WORTH_ONE_MORE = 0.001  # of the NPV: a pushback that gains less is only more to manage
_SAFE_NARROW = 0.6 * MOST_NARROW  # a plan that leaves rock in the ground can have more than its pit has
_FEWEST_CELLS, _SKETCH_CELLS, _FINE_CELLS = 3_000, 30_000, 150_000
_CELLS_A_WIDTH = 3  # in a sketch; with many more, single cells cannot move a wall
_MOVES, _MOST_SWEEPS = 25_000_000, 3000  # of one annealing
_HOT, _WARM = 1.5, 0.3  # to begin a sketch, and to refine one
_PUSHBACK, _STAGE = Shape(narrow=0.005, ragged=0.25, apart=0.7), Shape(narrow=0.2, ragged=0.25, apart=0.0)
_WISHED_NARROW = 0.008  # a design loses its narrow share beyond this, of its NPV, against its rivals
_MOST_STAGES = 30
_MEAN_WORTH = 0.6  # about what discounting leaves of a usual block's value
_ASTRAY = 2.0  # the charge for a block, and a period, by which a stage strays from the trial
_SMALLEST = 0.2  # of the mean pushback, or twice that where their number is given: below it one is paid to grow
_WELCOME, _ASKED_FOR = 3.0, 60.0  # that pay, for a block


@dataclass(frozen=True)
class Brief:
    """What pushbacks are designed for. Infinity is no limit."""

    width: float
    count: int | None
    rates: Rates
    periods: int
    sinking: float
    max_active: float
    for_value: bool  # else they are to give ore early and evenly
    may_leave: bool  # the plan need not mine the whole pit
    has_ramps: bool = False


def square_of(model: BlockModel, width: float) -> tuple[int, int]:
    """A width in whole rows and columns of the grid."""
    rows, columns = (max(math.ceil(width / side - 1e-9), 1) for side in model.grid.size[1::-1])
    return rows, columns


def benches_of(model: BlockModel, rock: BlockModel, width: float) -> Benches:
    """The pit's `rock` in the ground of the whole `model`. Beyond the model's edge the ground is taken to stand."""
    square = tuple(
        min(side, cells + 1) for side, cells in zip(square_of(model, width), model.grid.shape[1::-1], strict=True)
    )
    axes = (rock.k, rock.j, rock.i)
    low = [int(axis.min()) - margin for axis, margin in zip(axes, (0, *square), strict=True)]
    high = [int(axis.max()) + 1 + margin for axis, margin in zip(axes, (0, *square), strict=True)]
    whole = np.full(model.grid.shape[::-1], AIR, np.int8)
    whole[model.k, model.j, model.i] = STANDING
    beyond = [(max(-start, 0), max(end - size, 0)) for start, end, size in zip(low, high, whole.shape, strict=True)]
    box = whole[tuple(slice(max(start, 0), end) for start, end in zip(low, high, strict=True))]
    ground = np.pad(box, beyond, constant_values=STANDING)
    place = np.ravel_multi_index(tuple(axis - start for axis, start in zip(axes, low, strict=True)), ground.shape)
    return Benches(ground, place, (square[0], square[1]), rock.tonnes)


def design_pushbacks(model: BlockModel, rock: BlockModel, cover: Cover, pit: PitSettings, brief: Brief) -> np.ndarray:
    """The pushback of each block of the pit, from 0 and never before what covers it; STANDING if it is left out."""
    benches, may_shrink = benches_of(model, rock, brief.width), pit.select == "value"
    whole = np.zeros(len(rock), np.int64)
    if not may_shrink and benches.narrow_share(whole) > MOST_NARROW:
        raise _too_narrow(model, rock, brief.width, may_shrink=False)
    # A design for least cost knows no values, so it gives up no rock of a pit that is wide enough as it is.
    may_shrink &= brief.for_value or benches.narrow_share(whole) > _WISHED_NARROW
    brief, value = _for_this_pit(brief, rock)
    counts, scales = _counts(brief, rock), _scales(len(rock), max(benches.square))
    margin = 0  # coarse walls lose some width to the true slope, and may need a cell more
    while counts[0]:
        sketches = [_Sketch.of(rock, benches, value, pit, scale, margin) for scale in scales]
        pushback = _best_design(sketches, counts, brief, may_shrink=may_shrink and (scales[-1] == 1 or margin > 0))
        pushback = cover.least_below(np.where(pushback < 0, UNREACHED, pushback))
        kept = pushback != UNREACHED
        pushback[kept], pushback[~kept] = np.unique(pushback[kept], return_inverse=True)[1], STANDING
        if kept.any() and benches.narrow_share(pushback) <= (_SAFE_NARROW if pushback.max() else MOST_NARROW):
            return pushback
        if margin or scales[-1] == 1:
            counts = [max(int(pushback.max()) + 1, 0) * 3 // 4]
        margin = int(scales[-1] > 1)
    if benches.narrow_share(whole) > MOST_NARROW:
        raise _too_narrow(model, rock, brief.width, may_shrink=may_shrink)
    return whole


def _too_narrow(model: BlockModel, rock: BlockModel, width: float, *, may_shrink: bool) -> InputError:
    def narrow(width: float) -> float:
        return benches_of(model, rock, width).narrow_share(np.zeros(len(rock), np.int64))

    step = min(model.grid.size[:2])
    fits, fails = 1, min(math.ceil(width / step), max(model.grid.shape[:2]) + 1)
    while fails - fits > 1:
        middle = (fits + fails) // 2
        fits, fails = (middle, fails) if narrow(middle * step) <= MOST_NARROW else (fits, middle)
    cause = f"design.width is {width:g} m, but {narrow(width):.0%} of the pit is narrower even as one pushback"
    other = "" if may_shrink else ', or set pit.select = "value" so that narrow rock may be left'
    return InputError(Fault("", f"{cause}, and {MOST_NARROW:.0%} is the most. Use {fits * step:g} m or less{other}."))


def _for_this_pit(brief: Brief, rock: BlockModel) -> tuple[Brief, np.ndarray]:
    """Finite rates, and each block's value. Under the cost objective ore is what pays, at the even rates."""
    tonnes, ore, rates = float(rock.tonnes.sum()), float(rock.ore_tonnes.sum()), brief.rates
    if brief.for_value and rock.value is not None:
        unlimited = math.isinf(rates.tonnes) and (math.isinf(rates.ore_tonnes) or not ore)
        rates = replace(rates, tonnes=tonnes / brief.periods) if unlimited else rates
        return replace(brief, rates=replace(rates, discount=max(rates.discount, 0.01))), rock.value
    even = Rates(1.2 * tonnes / brief.periods, ore / brief.periods or math.inf, 1.5 / brief.periods)
    return replace(brief, rates=even, may_leave=False), rock.ore_tonnes - 0.3 * ore / tonnes * rock.tonnes


def _counts(brief: Brief, rock: BlockModel) -> list[int]:
    """How many pushbacks to try. Each takes some periods to sink, and only so many are worked at once."""
    if brief.count:
        return [brief.count]
    depth = (int(rock.k.max()) - int(rock.k.min()) + 1) * rock.grid.size[2]
    most = min(brief.max_active * brief.periods / (math.ceil(depth / brief.sinking) + 1), brief.periods + 2)
    return sorted({int(max(min(count, most), 1)) for count in (_COUNTS if brief.for_value else [_COUNT_FOR_COST])})


def _sweeps(cells: int, brief: Brief) -> int:
    """Value rewards a long annealing. For the rest a short one will do."""
    return int(min(_MOVES / cells, _MOST_SWEEPS) * (1 if brief.for_value else 0.4))


def _scales(blocks: int, wide: int) -> list[int]:
    """Blocks to a cell's side: for the sketch, and then for its refinement if that is finer."""

    def at_most(cells: int) -> float:
        return float((blocks / cells) ** (1 / 3))

    sketch = max(min(round(wide / _CELLS_A_WIDTH), int(at_most(_FEWEST_CELLS))), math.ceil(at_most(_SKETCH_CELLS)))
    return sorted({sketch, math.ceil(at_most(_FINE_CELLS))}, reverse=True)


@dataclass(frozen=True, eq=False)
class _Sketch:
    """The pit in cells of some blocks a side."""

    walls: Walls
    cell_of: np.ndarray  # for each block
    places: np.ndarray  # of each cell, as x + iy
    height: float  # of a level

    @classmethod
    def of(
        cls, rock: BlockModel, fine: Benches, value: np.ndarray, pit: PitSettings, scale: int, margin: int
    ) -> "_Sketch":
        square = tuple(-(-side // scale) + margin for side in fine.square)
        whole = np.pad(fine.ground, [(0, -side % scale) for side in fine.ground.shape], mode="edge")
        ground = whole.reshape([size for side in whole.shape for size in (side // scale, scale)]).min(axis=(1, 3, 5))
        ground = np.pad(ground, [(0, 0), *((side, side) for side in square)], constant_values=STANDING)
        k, j, i = (axis // scale for axis in np.unravel_index(fine.place, fine.ground.shape))
        cell_of, (i, j, k) = occupied((i + square[1], j + square[0], k), ground.shape[::-1])
        amounts = np.column_stack([np.bincount(cell_of, each) for each in (value, rock.tonnes, rock.ore_tonnes)])
        benches = Benches(ground, np.ravel_multi_index((k, j, i), ground.shape), (square[0], square[1]), amounts[:, 1])
        cover, (dx, dy, dz) = cover_of(coarsened(rock, cell_of, (i, j, k), amounts[:, 1]), pit), rock.grid.size
        return cls(Walls(benches, cover, amounts), cell_of, dx * i + 1j * dy * j, dz * scale)

    def designed(self, start: np.ndarray, brief: Brief, heat: float, seed: int, *, may_shrink: bool) -> np.ndarray:
        count, (value, tonnes, ore) = int(start.max()) + 1, self.walls.amounts.T
        life = max(tonnes.sum() / brief.rates.tonnes, ore.sum() / brief.rates.ore_tonnes)
        kept = (1 + brief.rates.discount) ** -min(life, brief.periods)  # of a value, over the mine's life
        waiting = (np.abs(value).mean() or 1) * (1 - kept) / max(count, _COUNTS[0])
        pushback = self.walls.annealed(
            np.where(start < 0, count, start),
            count,
            partial(_prices, brief=brief, height=self.height, waiting=waiting, usual=tonnes.mean()),
            _PUSHBACK,
            may_shrink=may_shrink,
            heat=heat,
            sweeps=int(_sweeps(len(start), brief) * heat / _HOT),
            seed=seed,
        )
        held = np.bincount(pushback, minlength=count + 1)[:count] > 0
        return np.append(held.cumsum() - 1, STANDING)[pushback]


def _best_design(sketches: list[_Sketch], counts: list[int], brief: Brief, *, may_shrink: bool) -> np.ndarray:
    sketch = sketches[0]
    walls, (value, tonnes, ore) = sketch.walls, sketch.walls.amounts.T
    use = brief.rates.use(tonnes, ore)
    order = np.lexsort((walls.level, nested_pits(walls.cover, value, use, 1 / (3 * max(counts)), sketch.places)))
    before = np.empty(len(use))
    before[order] = use[order].cumsum() - use[order]

    def tried(start: np.ndarray, seed: int) -> tuple[float, np.ndarray]:
        pushback = sketch.designed(walls.cover.least_below(start), brief, _HOT, seed, may_shrink=may_shrink)
        made = max(int(pushback.max()) + 1, 0)
        worth = _trial(walls.totals(np.where(pushback < 0, made, pushback), made), brief, sketch.height)[0]
        narrow = walls.benches.narrow_share(pushback)
        faults = (narrow > _SAFE_NARROW) + max(narrow - _WISHED_NARROW, 0) + 1 - made / (brief.count or made or 1)
        return worth - abs(worth) * (_WORTH_ONE_MORE * made + faults), pushback

    starts = [(before * count).astype(np.int32) for count in counts]
    starts += [starts[len(counts) // 2]] * (len(counts) % 2)  # for two threads
    with ThreadPoolExecutor(2) as threads:
        best = max(threads.map(tried, starts, range(len(starts))), key=itemgetter(0))
        while (
            brief.count and 0 < (made := best[1].max() + 1) < counts[0]
        ):  # one that vanished cannot come back by itself
            halves = [_halved(best[1], tonnes, across) for across in (sketch.places.real, sketch.places.imag)]
            best = max(best, *threads.map(tried, halves, range(2)), key=itemgetter(0))
            if best[1].max() + 1 <= made:
                break
    pushback = best[1]
    for finer in sketches[1:] if pushback.max() >= 0 else []:
        start = np.full(len(finer.places), UNREACHED)
        np.minimum.at(start, finer.cell_of, np.where(pushback < 0, UNREACHED, pushback)[sketch.cell_of])
        start = finer.walls.cover.least_below(start)
        pushback = finer.designed(np.where(start == UNREACHED, STANDING, start), brief, _WARM, 0, may_shrink=may_shrink)
    return pushback[sketches[-1].cell_of]


def _halved(pushback: np.ndarray, tonnes: np.ndarray, across: np.ndarray) -> np.ndarray:
    """The design with its largest pushback cut in two, and what was left out as part of the last."""
    pushback = np.where(pushback < 0, pushback.max(), pushback)
    largest = np.bincount(pushback, tonnes).argmax()
    later = (pushback == largest) & (across > np.median(across[pushback == largest]))
    return np.asarray(pushback + (later | (pushback > largest)))


def advance(
    model: BlockModel, rock: BlockModel, cover: Cover, pit: PitSettings, brief: Brief, tree: np.ndarray
) -> np.ndarray:
    """The stage of each block: about the period in which it would be dug, as its pushback's benches advance.

    Each tree is laid on benches of its own, so that a stage finds its width within one tree.
    """
    announce("Dividing the benches into stages")
    (brief, value), fine = _for_this_pit(brief, rock), benches_of(model, rock, brief.width)
    trees = int(tree.max()) + 1
    sketch = _Sketch.of(rock, fine, value, pit, _scales(len(rock) * -(-trees // _COUNTS[-1]), 1)[-1], 0)
    own, flat = np.full(len(sketch.places), UNREACHED), sketch.walls.benches
    np.minimum.at(own, sketch.cell_of, tree)
    stacked = replace(
        flat, ground=np.tile(flat.ground, (trees, 1, 1)), place=flat.place + (trees - 1 - own) * flat.ground.size
    )
    walls, rates = replace(sketch.walls, benches=stacked), brief.rates
    first, last = _trial(sketch.walls.totals(own, trees), brief, sketch.height)[1].reshape(2, -1)
    periods = -(-brief.periods // _MOST_STAGES)  # to a stage
    count = min(int(last.max()), brief.periods - (not brief.may_leave)) // periods + 1
    begins = periods * np.arange(count)[:, None]
    worth = (1 + rates.discount) ** -begins * (begins < brief.periods)
    price = np.zeros((3, count, len(first)))
    waiting = (np.abs(walls.amounts[:, 0]).mean() or 1) * (1 - (1 + rates.discount) ** -periods) * _MEAN_WORTH
    price[0] = worth / waiting
    if math.isfinite(min(brief.sinking, brief.max_active)):  # the trial keeps these rules, and the stages stay near it
        price[1] = -_ASTRAY / flat.tonnes.mean() * np.maximum(first - begins - periods + 1, begins - last).clip(0)
    room = np.where(worth > 0, periods * np.array([np.inf, rates.tonnes, rates.ore_tonnes]), np.inf)
    across = (sketch.places.imag - sketch.places.imag.min()) / (np.ptp(sketch.places.imag) + 1)
    start = (first[walls.level] + across * (last + 1 - first)[walls.level]).astype(np.int32) // periods
    start = walls.cover.least_below(start.clip(max=count - 1))
    sweeps = 2 * _sweeps(len(start), brief) if sketch.height == rock.grid.size[2] else _sweeps(len(start), brief)
    stage = walls.annealed(start, count, lambda _: price, _STAGE, heat=_HOT, sweeps=sweeps, seed=0, room=room)
    return cover.least_below(stage[sketch.cell_of])


def _prices(totals: np.ndarray, brief: Brief, height: float, waiting: float, usual: float) -> np.ndarray:
    """What a unit more of value, of rock and of ore on each bench of each pushback adds to the NPV, over `waiting`.

    The benches are taken in turn. Each ends when the plant has had its ore, unless the rock so far or the sinking to
    its depth takes longer.
    """
    value, tonnes, ore = totals.reshape(3, -1)
    rates, bench = brief.rates, np.arange(len(value))
    fed, dug = ore.cumsum() / rates.ore_tonnes, tonnes.cumsum() / rates.tonnes
    sunk = (totals[1] > 0).cumsum(axis=1).ravel() * height / brief.sinking
    late = np.maximum(dug, sunk) - fed
    delay = np.maximum.accumulate(late.clip(0))
    cause = np.maximum.accumulate(np.where(late >= delay, bench, -1))  # the bench that last held the plant up
    middle = fed + delay - np.diff(fed + delay, prepend=0) / 2
    in_time = 1 / (1 + np.exp((middle - brief.periods).clip(-40, 40))) if brief.may_leave else np.ones(len(bench))
    worth = (1 + rates.discount) ** -middle * in_time
    loss = value * worth * (math.log1p(rates.discount) + 1 - in_time)  # from a period's wait
    loss = (loss + np.append(loss[1:], 0)) / 2

    def from_each_on(amount: np.ndarray) -> np.ndarray:
        return amount[::-1].cumsum()[::-1]

    caused = np.bincount(cause + 1, loss, len(bench) + 1)[1:]
    of_rock, of_ore = (
        from_each_on(caused * (dug >= sunk)) / rates.tonnes,
        from_each_on(loss - caused) / rates.ore_tonnes,
    )
    prices = np.reshape([worth, -of_rock, -of_ore], totals.shape) / waiting
    size = totals[1].sum(axis=1, keepdims=True)
    short = (1 - size / max(_SMALLEST * size.mean() * (2 if brief.count else 1), usual)).clip(0)
    prices[1] += short * (_ASKED_FOR if brief.count else _WELCOME) / usual
    return prices


def _trial(totals: np.ndarray, brief: Brief, height: float) -> tuple[float, np.ndarray]:
    """Mine the pushbacks bench by bench, each as soon as the limits and the one before it allow.

    Returns the NPV, and the first and the last period of each pushback's benches.
    """
    value, tonnes, ore = totals
    left, rates, worth = (tonnes > 0) * 1.0, brief.rates, [0.0]
    levels = math.ceil(min(brief.sinking / height, left.shape[1]))
    spans = np.zeros((2, *left.shape), np.int64)
    for period in range(brief.periods if brief.may_leave else 3 * brief.periods):
        rock, feed, active, earned = rates.tonnes, rates.ore_tonnes, 0, 0.0
        for own, pushback in ((own, pushback) for pushback, own in enumerate(left) if own.any()):
            top, room = int((own > 0).argmax()), rock
            for level in range(top, min(top + levels, len(own)) if active < brief.max_active else 0):
                if own[:level].any() or left[:pushback, :level].any():
                    break
                needs = ((rock, tonnes[pushback, level]), (feed, ore[pushback, level]))
                share = min([own[level], *(most / need for most, need in needs if need > 0)])
                own[level] -= share
                rock, feed = rock - share * tonnes[pushback, level], feed - share * ore[pushback, level]
                earned += share * value[pushback, level]
            active += rock < room
        worth.append(worth[-1] + earned / (1 + rates.discount) ** period)
        spans += [left == 1, left > 0]
    return max(worth) if brief.may_leave else worth[-1], spans
