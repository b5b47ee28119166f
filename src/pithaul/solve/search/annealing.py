"""An order of mining by simulated annealing, which sees further than linear programs where ore lies under deep cover.

It works on a program that has only the shares mined. Clusters are cut into parts that are small beside every limit, and
each part has one period. A move shifts a part by a period, with all that the order forces along. Limits are held by
an augmented Lagrangian: a limit's price rises while it is broken.
"""

import numpy as np
from scipy import sparse

from pithaul.compiling import compiled
from pithaul.solve.clock import Clock
from pithaul.solve.model.order import Windows
from pithaul.solve.model.program import Program

_PARTS_A_LIMIT, _MOST_PARTS = 20, 12  # a part is about a twentieth of a limit, and a cluster has at most a dozen
_MOVES = 10_000_000  # of one annealing
_ROUNDS, _MOST_SWEEPS = 100, 60  # between looks at the clock; and of all parts, in each
_LONGEST_PUSH = 128  # parts in one move
# In units of what a usual part loses by waiting for a period:
_HEATS, _COLD = (0.5, 5.0), 0.01
_SOFT, _STIFF = 0.03, 1.5  # the charge for a part over a limit, for each part that it is over: at first and at last
_PRICE_STEP = 0.02  # of the charge, added to a limit's price in each sweep


class Annealer:
    """`program` has `mined` columns and limits on them. Limits named in `wishes` give way at a low price."""

    def __init__(self, program: Program, wishes: tuple[str, ...] = (), moves: int = _MOVES) -> None:
        self._moves = moves
        self._order, mine, rows = program.order, program.mine, program.soft
        slots, sign = program.order.slots, np.where(np.isfinite(program.upper[rows]), 1.0, -1.0)
        side = np.where(sign > 0, program.upper[rows], -program.lower[rows])
        use = (sparse.diags_array(sign) @ program.matrix[rows][:, program.mined.ravel()]).tocsc()
        share = abs(sparse.diags_array(np.divide(1, side, out=np.zeros(len(side)), where=side != 0)) @ use)
        largest = (
            share.max(axis=0).toarray().reshape(slots, -1).max(axis=0) if len(rows) else np.zeros(len(mine.tonnes))
        )
        parts = np.ceil(largest * _PARTS_A_LIMIT).clip(1, _MOST_PARTS).astype(np.int64)
        self._cluster, self._last = np.repeat(np.arange(len(parts)), parts), parts.cumsum() - 1
        self._first = self._last - parts + 1
        use = (use @ sparse.diags_array(np.tile(1 / parts, slots))).tocsr()
        usual = np.maximum(abs(use).sum(axis=1) / np.maximum(np.diff(use.indptr), 1), 1e-12)
        self._use, self._side = (sparse.diags_array(1 / usual) @ use).tocsc(), side / usual
        cost = program.cost[program.mined] / parts
        waiting = np.abs(np.diff(cost[: mine.periods, self._cluster], axis=0))
        self._cost = cost / (waiting.mean() if waiting.any() else 1)
        wished = [program.rows[name].index.ravel() for name in wishes]
        self._dearest = np.where(np.isin(rows, np.concatenate([[-1], *wished])), 3.0, np.inf)
        inner = np.setdiff1d(np.arange(len(self._cluster)), self._first)
        handovers = np.vstack([mine.handovers, np.full(mine.handovers.shape[1], -1)])
        cluster, after, lag = np.hstack([program.order.rock_links(len(mine.case.clusters)), handovers])
        late, early = np.r_[self._first[cluster], inner], np.r_[self._last[after], inner - 1]
        self._pairs = late, early, lag = late, early, np.r_[lag, 0 * inner]
        self._links = _by_part(len(self._cluster), np.r_[2 * late, 2 * early + 1], np.r_[early, late], np.tile(lag, 2))
        self._rock = len(mine.case.clusters)
        self._most_active = mine.case.settings.rules.max_active or 0
        self._tree = mine.tree if self._most_active else np.zeros(len(parts), np.int64)
        self._weight = mine.tonnes / parts / (mine.tonnes.sum() / parts.sum() or 1)

    def annealed(self, start: Windows, random: np.random.Generator, clock: Clock, heat: float = 0) -> Windows:
        """Another order. The greater the heat, which is random unless given, the more of `start` is forgotten."""
        heat, seed = heat or np.exp(random.uniform(*np.log(_HEATS))), int(random.integers(2**30))
        order, cluster, use = self._order, self._cluster, self._use
        along = (np.arange(len(cluster)) - self._first[cluster] + 0.5) / np.bincount(cluster)[cluster]
        period = (start.first[cluster] + along * (start.last - start.first + 1)[cluster]).astype(np.int64)
        late, early, lag = self._pairs
        while (sooner := period[early] + lag > period[late] + (period[late] >= order.never) * order.slots).any():
            before = period.copy()  # a start may not keep the handovers
            np.maximum.at(period, late[sooner], (period[early] + lag)[sooner].clip(max=order.slots - 1))
            if (period == before).all():
                break
        load = use @ np.bincount(period * len(self._first) + cluster, minlength=use.shape[1]) - self._side
        worked = np.zeros((order.slots, self._tree.max() + 1))
        np.add.at(worked, (period, self._tree[cluster]), self._weight[cluster])
        price, crowding, draw = np.zeros(len(load)), np.ones(order.slots), seed + 1
        crowding[order.never :] = 0
        pushes, largest = np.empty((3, _LONGEST_PUSH), np.int64), np.empty(self._most_active + 1)
        for done in np.linspace(0, 1, _ROUNDS):
            clock.check()
            draw = _sweep(
                *(period, cluster, self._cost, use.indptr, use.indices, use.data, load, price, self._dearest),
                *(*self._links, order.never, self._tree, self._weight, worked, crowding, self._most_active),
                *(*pushes, largest),
                *(
                    heat * (_COLD / heat) ** done,
                    _SOFT * (_STIFF / _SOFT) ** done,
                    int(np.clip(self._moves // _ROUNDS // len(period), 1, _MOST_SWEEPS)),
                    draw,
                ),
            )
            crowded = (worked > 1e-9).sum(axis=1) > self._most_active
            crowding *= np.where(crowded, 1.15, 0.97)
        return order.with_events(Windows(period[self._first], period[self._last]), self._rock)


def _by_part(parts: int, owner: np.ndarray, other: np.ndarray, lag: np.ndarray) -> tuple[np.ndarray, ...]:
    """List 2p has what part p waits for, and list 2p + 1 what waits for it."""
    ranked = np.argsort(owner, kind="stable")
    return np.searchsorted(owner[ranked], np.arange(2 * parts + 1)), other[ranked], lag[ranked]


@compiled
def _sweep(
    period: np.ndarray,
    cluster: np.ndarray,
    cost: np.ndarray,
    use_at: np.ndarray,
    use_row: np.ndarray,
    use: np.ndarray,
    over: np.ndarray,
    price: np.ndarray,
    dearest: np.ndarray,
    links_at: np.ndarray,
    linked: np.ndarray,
    lags: np.ndarray,
    never: int,
    tree: np.ndarray,
    weight: np.ndarray,
    worked: np.ndarray,
    crowding: np.ndarray,
    most_active: int,
    pushed: np.ndarray,
    was: np.ndarray,
    now: np.ndarray,
    largest: np.ndarray,
    heat: float,
    stiff: float,
    sweeps: int,
    draw: int,
) -> int:
    """Offer each part a move. `over` is each limit's load less its side, and `worked` the rock by period and tree."""
    slots, clusters = cost.shape

    def beyond_the_largest(slot: int) -> float:
        largest[:] = 0
        rest = 0.0
        for rock in worked[slot]:
            for place in range(most_active):
                if rock > largest[place]:
                    rock, largest[place] = largest[place], rock
            rest += rock
        return rest

    def put(own: int, slot: int, sign: int) -> float:
        """Add a part of a cluster to a period, or take it out, and return what that costs."""
        change, column = sign * cost[slot, own], slot * clusters + own
        for entry in range(use_at[column], use_at[column + 1]):
            row = use_row[entry]
            before = max(stiff * over[row] + price[row], 0.0)
            over[row] += sign * use[entry]
            after = max(stiff * over[row] + price[row], 0.0)
            change += (after - before) / stiff * min((after + before) / 2, dearest[row])
        if most_active:
            change -= crowding[slot] * beyond_the_largest(slot)
            worked[slot, tree[own]] += sign * weight[own]
            change += crowding[slot] * beyond_the_largest(slot)
        return change

    for _ in range(sweeps):
        for part in range(len(period)):
            draw = draw * 48271 % 2147483647  # Lehmer's generator, so that every machine draws alike
            later = draw >> 8 & 1
            longest = min(1024 // (1 + (draw >> 9) % 1024), _LONGEST_PUSH)  # half are of one part, and few are long
            pushed[0], was[0], now[0] = part, period[part], period[part] + 2 * later - 1
            if not 0 <= now[0] < slots:
                continue
            period[part], count, done, fits = now[0], 1, 0, True
            while fits and done < count:
                moved = pushed[done]
                done += 1
                for link in range(links_at[2 * moved + later], links_at[2 * moved + later + 1]):
                    other, due = linked[link], period[moved] + (2 * later - 1) * lags[link]
                    due = min(due, never) if later else due
                    if (due > period[other]) if later else (due < period[other]):
                        fits = count < longest and 0 <= due < slots
                        if not fits:
                            break
                        pushed[count], was[count], now[count], period[other] = other, period[other], due, due
                        count += 1
            if fits:
                draw = draw * 48271 % 2147483647
                change = heat * np.log(draw / 2147483647)
                for at in range(count):
                    change += put(cluster[pushed[at]], was[at], -1) + put(cluster[pushed[at]], now[at], 1)
                if change < 0:
                    continue
            for at in range(count - 1, -1, -1):
                period[pushed[at]] = was[at]
                if fits:
                    put(cluster[pushed[at]], now[at], -1)
                    put(cluster[pushed[at]], was[at], 1)
        for row in range(len(price)):
            price[row] = min(max(price[row] + _PRICE_STEP * stiff * over[row], 0.0), dearest[row])
    return draw
