"""The walls between the parts of a pit, moved a block or a square at a time until each part has its working width.

The parts are pushbacks, or the stages in which those advance. This is simulated annealing: a move gains what the block
is worth in its new part, less charges for rock that no square of the working width covers, for ragged edges, for
pieces that lie apart from the rest of their bench, and for parts that hold more than they have room for.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from pithaul.blocks.clusters import connected
from pithaul.blocks.cover import Cover, block_lists
from pithaul.compiling import compiled, compiled_within

AIR, STANDING = -1, -2  # cells of a bench that are in no part: air from the start, and rock that is never mined
_ROUNDS = 150  # of pricing, over one annealing
_NARROW_AT_FIRST = 0.3  # the share of the pit that may be narrow while the walls are hot
_LONGEST_PUSH = 48  # blocks that the slope may take along in one move
_FINAL_WALL = 0.3  # of the charge for a ragged side; in full it would shrink the pit for its looks
_DUES_STEP = 0.02  # of the charge for being over a limit, added to its price in each sweep
# In units of what a usual block loses by waiting for the next part:
_COLD = 0.05
_DEAREST_NARROW = 60.0
_STIFF = 0.05  # the charge for a block over a limit, for each block that it is over; five times this at the end


class Shape(NamedTuple):
    """What an annealing asks of the parts."""

    narrow: float  # the share of the pit that the charge on narrow rock steers toward
    ragged: float  # the charge for each side that a block shares with another part
    apart: float  # the charge for a block of a piece that is not its part's largest on the bench


@dataclass(frozen=True, eq=False)
class Benches:
    """The pit's blocks on its benches, with the working width of ground all round."""

    ground: np.ndarray  # by level, row and column: AIR or STANDING
    place: np.ndarray  # of each block in it, flat
    square: tuple[int, int]  # the working width in rows and in columns
    tonnes: np.ndarray

    def laid(self, part: np.ndarray) -> np.ndarray:
        laid = self.ground.copy()
        laid.ravel()[self.place] = part
        return laid

    def narrow(self, part: np.ndarray) -> np.ndarray:
        """Whether each block lies in no square of its own part and air. One that is STANDING is not narrow."""
        laid, size = self.laid(part), (1, *self.square)
        least = ndimage.minimum_filter(np.where(laid == AIR, np.iinfo(laid.dtype).max, laid), size)
        whole = (least >= 0) & (least == ndimage.maximum_filter(laid, size))
        back = [side % 2 - 1 for side in size]  # a window of even size is off centre, so the way back is mirrored
        return ~ndimage.maximum_filter(whole, size, origin=back).ravel()[self.place] & (part >= 0)

    def narrow_share(self, part: np.ndarray) -> float:
        return float(self.tonnes[self.narrow(part)].sum() / (self.tonnes[part >= 0].sum() or 1))


@dataclass(frozen=True, eq=False)
class Walls:
    """What the annealing needs to know of a pit."""

    benches: Benches
    cover: Cover
    amounts: np.ndarray  # by block: value, tonnes and ore

    @cached_property
    def level(self) -> np.ndarray:
        """Of each block, counted from the top."""
        return len(self.benches.ground) - 1 - self.benches.place // self.benches.ground[0].size

    @cached_property
    def _neighbours(self) -> np.ndarray:
        return self.cover.neighbours()

    @cached_property
    def _lists(self) -> tuple[np.ndarray, ...]:
        return block_lists(self.cover)

    def totals(self, part: np.ndarray, count: int) -> np.ndarray:
        """Value, tonnes and ore, each by part and level. Part `count` is what is left out of the pit."""
        levels = len(self.benches.ground)
        bench = part * levels + self.level
        sums = [np.bincount(bench, amount, (count + 1) * levels) for amount in self.amounts.T]
        return np.reshape(sums, (3, count + 1, levels))[:, :count]

    def annealed(
        self,
        part: np.ndarray,
        count: int,
        prices: Callable[[np.ndarray], np.ndarray],
        shape: Shape,
        *,
        may_shrink: bool = False,
        heat: float,
        sweeps: int,
        seed: int,
        room: np.ndarray | None = None,
    ) -> np.ndarray:
        """A better part for each block. `prices` turns `totals` into what a unit more of each would gain.

        `room` is the most of each amount, by part. If the pit `may_shrink`, blocks may be left out of it.
        """
        benches, part = self.benches, part.astype(np.int64)
        laid = benches.laid(part).ravel()
        rows, columns = benches.ground.shape[1:]
        square = (np.arange(benches.square[0])[:, None] * columns + np.arange(benches.square[1])).ravel()
        block_at, weight = np.full(len(laid), -1, np.int32), np.zeros(len(laid))
        block_at[benches.place], weight[benches.place] = (
            np.arange(len(part)),
            benches.tonnes / benches.tonnes.mean(),
        )
        needed = np.full(len(laid), len(square), np.int16)
        for step in square:
            needed[: len(laid) - step] -= laid[step:] == AIR
        squares = np.zeros((count, len(laid)), np.int16), needed, np.zeros(len(laid), np.int16), weight, square
        _lay(laid, *squares)
        around = np.array([1, -1, columns, -columns, rows * columns, -rows * columns])
        island = connected(np.zeros(len(part), np.int64), self._neighbours)
        price, charge, draw = np.zeros((count + 1, len(benches.ground), 3)), heat, seed + 1
        over, dues, stiff = np.zeros((3, count + 1, 3))
        if room is not None:
            usual = self.amounts.sum(axis=0) / np.maximum(np.count_nonzero(self.amounts, axis=0), 1)
            limited = np.isfinite(room) & (usual > 0)
            over[:count] = np.where(limited, self.totals(part, count).sum(axis=2).T - room, 0)
            stiff[:count] = limited / np.where(limited, usual, 1) ** 2
        for turn, done in enumerate(np.linspace(0, 1, _ROUNDS)):
            # Prices are averaged over rounds, or the walls would swing with them.
            price[:count] += (np.moveaxis(prices(self.totals(part, count)), 0, -1) - price[:count]) / min(turn + 1, 3)
            kept = benches.place[part < count]
            narrow = weight[kept[squares[2][kept] == 0]].sum() / max(weight[kept].sum(), 1)
            wanted = _NARROW_AT_FIRST * (shape.narrow / _NARROW_AT_FIRST) ** min(done / 0.85, 1)
            now = heat * (_COLD / heat) ** done
            charge = float(np.clip(charge * (1.12 if narrow > wanted else 0.92), now, _DEAREST_NARROW))
            apart = self._apart(part, island) & (part < count) if shape.apart else np.zeros(len(part), bool)
            draw = _sweep(
                *(
                    part,
                    apart,
                    benches.place,
                    self.level,
                    self.amounts,
                    price,
                    *self._lists,
                    laid,
                    block_at,
                    around,
                ),
                *(
                    *squares,
                    may_shrink,
                    now,
                    charge,
                    shape.ragged,
                    shape.apart * min(2 * done, 1),
                    over,
                    dues,
                    stiff * _STIFF * (1 + 4 * done),
                    *np.empty((2, len(square) + _LONGEST_PUSH), np.int64),
                    -(-sweeps // _ROUNDS),
                    draw,
                ),
            )
        return part

    def _apart(self, part: np.ndarray, island: np.ndarray) -> np.ndarray:
        """Blocks outside the largest piece that their part has on their `island`, a connected part of a bench."""
        piece = connected(part, self._neighbours)
        size, group = np.bincount(piece, self.benches.tonnes), np.zeros(piece.max() + 1, np.int64)
        group[piece] = island * (part.max() + 1) + part
        ranked = np.lexsort((-size, group))
        smaller = np.zeros(len(size), bool)
        smaller[ranked[1:]] = group[ranked[1:]] == group[ranked[:-1]]
        return smaller[piece]


@compiled
def _lay(
    laid: np.ndarray, own: np.ndarray, needed: np.ndarray, covered: np.ndarray, weight: np.ndarray, square: np.ndarray
) -> None:
    for cell in range(len(laid)):
        if laid[cell] >= 0:
            _count(cell, np.int64(laid[cell]), np.int64(1), own, needed, covered, weight, square)


@compiled_within
def _count(
    cell: int,
    part: int,
    change: int,
    own: np.ndarray,
    needed: np.ndarray,
    covered: np.ndarray,
    weight: np.ndarray,
    square: np.ndarray,
) -> float:
    """Add a cell to a part, or take it out, and return the weight that has become narrow.

    A square is whole when its `own` cells are as many as are `needed`; `covered` counts a cell's whole squares.
    """
    if part == len(own):
        return 0.0
    narrowed, edge = change * weight[cell], int(change > 0)
    for step in square:
        corner = cell - step
        own[part, corner] += change
        if own[part, corner] == needed[corner] - 1 + edge:
            for within in square:
                covered[corner + within] += change
                if covered[corner + within] == edge:
                    narrowed -= change * weight[corner + within]
    return narrowed


@compiled_within
def _load(
    block: int, own: int, sign: int, amounts: np.ndarray, over: np.ndarray, dues: np.ndarray, stiff: np.ndarray
) -> float:
    """Add a block to a part, or take it out, and return the charge for being further over the part's room."""
    charge = 0.0
    for kind in range(1, 3):
        if stiff[own, kind]:
            before = max(stiff[own, kind] * over[own, kind] + dues[own, kind], 0.0)
            over[own, kind] += sign * amounts[block, kind]
            after = max(stiff[own, kind] * over[own, kind] + dues[own, kind], 0.0)
            charge += (after * after - before * before) / stiff[own, kind] / 2
    return charge


@compiled
def _sweep(
    part: np.ndarray,
    apart: np.ndarray,
    place: np.ndarray,
    level: np.ndarray,
    amounts: np.ndarray,
    price: np.ndarray,
    above_at: np.ndarray,
    above: np.ndarray,
    below_at: np.ndarray,
    below: np.ndarray,
    laid: np.ndarray,
    block_at: np.ndarray,
    around: np.ndarray,
    own: np.ndarray,
    needed: np.ndarray,
    covered: np.ndarray,
    weight: np.ndarray,
    square: np.ndarray,
    may_shrink: bool,
    heat: float,
    narrow_charge: float,
    ragged: float,
    apart_charge: float,
    over: np.ndarray,
    dues: np.ndarray,
    stiff: np.ndarray,
    moving: np.ndarray,
    was: np.ndarray,
    sweeps: int,
    draw: int,
) -> int:
    """Offer each block, or now and then a whole square around it, the part of one of its six neighbours."""
    left_out, into, out = len(own), np.int64(1), np.int64(-1)  # each plain number would be compiled for

    def part_at(cell: int) -> int:
        return left_out if laid[cell] == STANDING else laid[cell]

    def edge(one: int, other: int) -> float:
        return 0.0 if one == other else _FINAL_WALL if left_out in (one, other) else 1.0

    def gathered(block: int, new: int, draw: int) -> int:
        """Give `new` to a block, or a square around it, and to all that the slope then takes along. Count them.

        Most moves may take few along, and are undone and counted as none if they need more.
        """
        moving[0], was[0], part[block], count = block, part[block], new, 1
        if draw // 6 % len(square) == 0:
            corner = place[block] - square[draw // 4096 % len(square)]
            for step in square:
                other = block_at[corner + step]
                if other >= 0 and part[other] != new:
                    moving[count], was[count], part[other] = other, part[other], new
                    count += 1
        most, done = count - 1 + min(512 // (1 + (draw >> 20) % 512), _LONGEST_PUSH), 0
        while done < count:
            sign, own = 1 if new < was[done] else -1, moving[done]
            starts, linked = (above_at, above) if sign > 0 else (below_at, below)
            for arc in range(starts[own], starts[own + 1]):
                other = linked[arc]
                if sign * (part[other] - new) > 0:
                    if count == most:
                        for at in range(count):
                            part[moving[at]] = was[at]
                        return 0
                    moving[count], was[count], part[other] = other, part[other], new
                    count += 1
            done += 1
        return count

    for _ in range(sweeps):
        for each in range(len(dues)):
            for kind in range(3):
                dues[each, kind] = max(dues[each, kind] + _DUES_STEP * stiff[each, kind] * over[each, kind], 0.0)
        for block in range(len(part)):
            draw = draw * 48271 % 2147483647  # Lehmer's generator, so that every machine draws alike
            side = draw % 6
            beside = place[block] + around[side]
            new = part_at(beside) if 0 <= beside < len(laid) else AIR
            if side >= 4 and new in (AIR, left_out) and not may_shrink:  # the next or the one before may begin here
                new = part[block] + 2 * side - 9
            if new == part[block] or new < 0 or (new == left_out and not may_shrink):
                continue
            count = gathered(block, new, draw)
            if count == 0:
                continue
            stray = new < left_out and side < 4 and apart[block_at[beside]]
            draw = draw * 48271 % 2147483647
            gain = -heat * np.log(draw / 2147483647)
            for at in range(count):
                other, old = moving[at], was[at]
                for kind in range(3):
                    gain += amounts[other, kind] * (price[new, level[other], kind] - price[old, level[other], kind])
                for step in around[:4]:
                    met = part_at(place[other] + step)
                    gain += ragged * (edge(met, old) - edge(met, new))
                gain -= apart_charge * (int(stray) - int(apart[other]))
                gain -= _load(other, old, out, amounts, over, dues, stiff) + _load(
                    other, new, into, amounts, over, dues, stiff
                )
                laid[place[other]] = new
            # Counting squares is the slow part, and is spared where no likely gain in width would pay for the move.
            counted = gain + 2 * narrow_charge * count > 0
            for at in range(count if counted else 0):
                gain -= narrow_charge * _count(place[moving[at]], was[at], out, own, needed, covered, weight, square)
                gain -= narrow_charge * _count(place[moving[at]], new, into, own, needed, covered, weight, square)
            for at in range(count):
                other = moving[at]
                if gain > 0:
                    apart[other] = stray
                    continue
                laid[place[other]] = part[other] = was[at]
                _load(other, new, out, amounts, over, dues, stiff)
                _load(other, was[at], into, amounts, over, dues, stiff)
                if counted:
                    _count(place[other], new, out, own, needed, covered, weight, square)
                    _count(place[other], was[at], into, own, needed, covered, weight, square)
    return draw
