"""Ramps down a pushback's wall: of all spirals and switchbacks within the grade, those with the least haul.

The wall is drawn as contours, a short rise apart. A ramp passes from a point of each to a point of the next that is far
enough away, and dynamic programming finds the best such chain, with its loading points and its exit.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from pithaul.case.topography import counted_out
from pithaul.ground.roadbook import ABOVE_MIDDLE
from pithaul.ground.rock import Rock
from pithaul.ground.surface import Surface, Ways, near, nearest
from pithaul.ground.terrain import Band, Line, Terrain

_SHORTEST_LEG = 25.0  # m, or a block and a half: shorter legs would follow the blocks' steps
_POINTS_A_LEG, _CLOSEST = 10, 5.0  # of a contour, and m between them at the least
_LONGEST_LEG = 1.3  # times the shortest that the grade allows, unless the ground is flatter than that
_SWITCHBACK = 120.0  # m of haul that a turn is taken to cost
_DOOMED = 0.3  # of a leg's length: a charge for lying on a wall that a later pushback takes
_UNSERVED = 1e5  # m of haul for rock that has no loading point
_BESIDE = 2.5  # blocks: a second ramp keeps this far from the first
_WORTH_A_SECOND = 0.03  # of a pushback's haul
_FAIR_SHARE = 0.6  # of a pushback: the most for one of two ramps that are laid for want of capacity


@dataclass(frozen=True, eq=False)
class Ramp:
    """A line from the bottom up. `floors` and `middles` are its points at those heights of benches, by level."""

    line: Line
    floors: dict[int, int]
    middles: dict[int, int]
    gate: int  # the cell of the surface that its top joins
    haul: np.ndarray  # for each of the pushback's clusters, by this ramp


class _Contour(NamedTuple):
    z: float
    at: np.ndarray
    gate: np.ndarray  # of each point: a cell of the surface
    onward: np.ndarray  # from there: for ore and for waste


class _Legs(NamedTuple):
    """From points of one contour to points of the next. `turn` is 0 or 1: with or against the clock."""

    lower: np.ndarray
    upper: np.ndarray
    turn: np.ndarray
    charge: np.ndarray  # m


class Wall:
    """The ground once a pushback is mined, and the ramps that could be laid on it."""

    def __init__(self, terrain: Terrain, rock: Rock, tree: int, surface: Surface, ways: Ways) -> None:
        self._terrain, self._rock, self.clusters = terrain, rock, np.flatnonzero(rock.tree == tree)
        self._level, self._at = rock.level[self.clusters], rock.at[self.clusters]
        self._mix = rock.mix[:, self.clusters]
        side, grade = min(terrain.grid.size[:2]), surface.grade
        self._half = max(
            round(terrain.bench / 2 / grade / max(_SHORTEST_LEG, 1.5 * side)), 1
        )  # contours to half a bench
        self._lowest = int(self._level.min())
        count = 2 * self._half * (int(self._level.max()) + 1 - self._lowest) + 1
        steps = np.arange(self._half, max(count, self._steps_to_rim(tree)))
        heights = terrain.floor(self._lowest) + steps * terrain.bench / 2 / self._half
        heights += ABOVE_MIDDLE * (steps % (2 * self._half) == self._half)
        leg = (terrain.bench / 2 / self._half + ABOVE_MIDDLE) / grade
        places, inward = _contours(terrain, tree, heights, max(leg / _POINTS_A_LEG, min(_CLOSEST, leg / 4)))
        to_go = rock.by_material(np.where(ways.outside, ways.distance, np.inf))
        self._contours = [self._with_exits(at, z, surface, ways, to_go) for at, z in zip(places, heights, strict=True)]
        band, lasting = (Band(terrain, tree + 1, gone, grade) for gone in (tree + 1, terrain.trees))
        self._legs = [
            _legs(*pair, turn, leg, band, lasting) for pair, turn in zip(pairwise(self._contours), inward, strict=False)
        ]
        self._loads = {  # by the contour at a bench's middle: which of its points are near the pushback's rock
            step: rock.is_near(tree, level, self._contours[step].at)
            for level in np.unique(self._level).tolist()
            if (step := 2 * self._half * (level - self._lowest)) < len(heights)
        }
        self._by_daylight = self._daylight_hauls(to_go)
        for level in np.unique(self._level).tolist():  # a bench that no hillside road can load needs the ramp
            onward = rock.by_material(ways.distance[:, daylight(surface, ways, rock, tree, level)])
            if not np.isfinite(onward).all(axis=0).any():
                self._by_daylight[self._level == level] = _UNSERVED

    def _steps_to_rim(self, tree: int) -> int:
        """A pushback that only deepens the pit still needs a ramp to the surface."""
        terrain = self._terrain
        brim = terrain.brim(tree + 1)
        rim = brim[terrain.surface(tree + 1) < brim].max()
        return int((rim - terrain.floor(self._lowest)) / terrain.bench * 2 * self._half + 1.5)

    def _with_exits(self, at: np.ndarray, z: float, surface: Surface, ways: Ways, to_go: np.ndarray) -> _Contour:
        gate, onward = np.zeros(len(at), int), np.full((2, len(at)), np.inf)
        on_top = np.flatnonzero(self._terrain.sampled(ways.clear_of_pit.low, at, -np.inf) <= z)
        if len(on_top):
            cell, length = surface.joins(at[on_top], np.full(len(on_top), z), ways.clear_of_pit)
            best = np.arange(len(cell)), (length + to_go.mean(axis=0)[cell]).argmin(axis=1)
            gate[on_top], onward[:, on_top] = cell[best], length[best] + to_go[:, cell[best]]
        return _Contour(z, at, gate, onward)

    def _daylight_hauls(self, to_go: np.ndarray) -> np.ndarray:
        """About what each cluster's haul would be by a surface road alone, as on a hill that no ramp climbs."""
        usual = 2 * np.median(np.append(to_go[np.isfinite(to_go)], 0))
        hauls = np.full(len(self.clusters), usual)
        for step in self._loads:
            own, exits = self._on(step), self._contours[max(step - self._half, 0)]
            if len(exits.at):
                by_point = abs(self._at[own, None] - exits.at) + self._mix[:, own].T @ exits.onward.clip(max=usual)
                hauls[own] = np.minimum(usual, by_point[:, by_point.sum(axis=0).argmin()])
        return hauls

    def _on(self, step: int) -> np.ndarray:
        return self._level == self._lowest + step // (2 * self._half)

    def ramps(self, *, two: bool) -> tuple[list[Ramp], np.ndarray]:
        """The best ramp if one fits, a second if it pays or there must be `two`, and which serves each cluster."""
        tonnes = self._rock.tonnes[self.clusters]
        if (first := self._best(tonnes, np.full(len(tonnes), _UNSERVED))) is None:
            return [], np.zeros(len(tonnes), int)
        best, least = [first], np.inf if two else (1 - _WORTH_A_SECOND) * tonnes @ first.haul
        loaded = first.line.at[np.abs(first.line.z - self._terrain.floor(self._level + 0.5)[:, None]).argmin(axis=1)]
        for apart in (abs(self._at - loaded), self._mix[1]):  # by the rock's place, and by where it goes
            other = self._best(tonnes * (apart >= np.median(apart)), first.haul, first)
            pair = [first, other] if other else []
            for turn in (0, 1) if other else ():
                served = _shared(pair, tonnes, fairly=two) == turn
                pair[turn] = self._best(tonnes * served, pair[1 - turn].haul, pair[1 - turn]) or pair[turn]
            if pair and (total := tonnes @ np.minimum(pair[0].haul, pair[1].haul)) < least:
                best, least = pair, total
        return best, _shared(best, tonnes, fairly=two)

    def _best(self, tonnes: np.ndarray, otherwise: np.ndarray, other: Ramp | None = None) -> Ramp | None:
        """The ramp for these tonnes of each cluster. Those that it does not reach have their haul `otherwise`."""
        trail: list[np.ndarray] = []
        cost, best, below = np.zeros((0, 2)), (np.inf, 0, 0), np.zeros(len(tonnes), bool)
        for step, contour in enumerate(self._contours if tonnes.any() else ()):
            passing = tonnes @ below + 1e-3 * tonnes.sum()
            reached, came_by = np.full((len(contour.at), 2), np.inf), np.full((len(contour.at), 2), -1)
            if step and len(legs := self._legs[step - 1]) and len(legs.lower):
                turned = cost[legs.lower, 1 - legs.turn] + _SWITCHBACK * passing
                total = np.minimum(cost[legs.lower, legs.turn], turned) + legs.charge * passing
                np.minimum.at(reached, (legs.upper, legs.turn), total)
                taken = total == reached[legs.upper, legs.turn]
                before = 2 * legs.lower + np.where(turned < cost[legs.lower, legs.turn], 1 - legs.turn, legs.turn)
                came_by[legs.upper[taken], legs.turn[taken]] = before[taken]
            if step in self._loads:
                begun = tonnes[below] @ np.maximum(otherwise, self._by_daylight)[below]
                came_by[begun < reached], own = -1, self._on(step)
                level_haul = tonnes[own] @ abs(self._at[own, None] - contour.at)
                loading = np.where(self._loads[step], level_haul, tonnes[own] @ otherwise[own])
                reached, below = np.minimum(reached, begun) + loading[:, None], below | own
            if other and (there := np.flatnonzero(other.line.z == contour.z)).size:
                beside = abs(contour.at - other.line.at[there[0]]) < _BESIDE * max(self._terrain.grid.size[:2])
                reached[beside] += _SWITCHBACK * tonnes.sum()
            cost = reached
            trail.append(came_by.ravel())
            rest = tonnes[~below] @ np.minimum(otherwise, self._by_daylight)[~below]
            out = (cost + ((self._mix @ (tonnes * below) + 1e-9) @ contour.onward)[:, None] + rest).ravel()
            if len(out) and out.min() < best[0] and tonnes @ below:
                best = out.min(), step, int(out.argmin())
        return self._traced(trail, *best[1:]) if np.isfinite(best[0]) else None

    def _traced(self, trail: list[np.ndarray], top: int, state: int) -> Ramp:
        points = [state // 2]
        while (state := int(trail[top + 1 - len(points)][state])) >= 0:
            points.append(state // 2)
        steps = dict(zip(range(top + 1 - len(points), top + 1), points[::-1], strict=True))
        line = Line(
            *map(
                np.array, zip(*((self._contours[s].at[p], self._contours[s].z) for s, p in steps.items()), strict=True)
            )
        )
        to_top = np.append(abs(np.diff(line.at))[::-1].cumsum()[::-1], 0)
        bench, last = 2 * self._half, self._contours[top]
        haul = np.where(self._level > self._lowest + top // bench, self._by_daylight, _UNSERVED)
        for place, (step, point) in enumerate(steps.items()):
            if step in self._loads and self._loads[step][point]:
                own = self._on(step)
                haul[own] = (
                    abs(self._at[own] - line.at[place]) + to_top[place] + last.onward[:, points[0]] @ self._mix[:, own]
                )
        floors, middles = (
            {self._lowest + (step + up) // bench: place for place, step in enumerate(steps) if (step + up) % bench == 0}
            for up in (self._half, 0)
        )
        return Ramp(line, floors, middles, int(last.gate[points[0]]), haul)


def daylight(surface: Surface, ways: Ways, rock: Rock, tree: int, level: int) -> np.ndarray:
    """The cells of the hillside from which a bench could be loaded: near its rock, and about as high as its floor."""
    terrain = rock.terrain
    above, highest = surface.z - terrain.floor(level), min(terrain.leeway, terrain.bench)
    cells = np.flatnonzero((above > -terrain.bench) & (above < np.where(ways.outside, terrain.bench, highest)))
    return cells[rock.is_near(tree, level, surface.at[cells])]


def _shared(ramps: list[Ramp], tonnes: np.ndarray, *, fairly: bool) -> np.ndarray:
    """The ramp of each cluster: the one with the shorter haul, or `fairly` so that neither has much over half."""
    if len(ramps) == 1:
        return np.zeros(len(tonnes), int)
    saving = ramps[0].haul - ramps[1].haul
    shares = np.array([1 - _FAIR_SHARE, _FAIR_SHARE])
    limits = np.quantile(saving, shares, weights=tonnes, method="inverted_cdf") if fairly else (0, 0)
    return (saving > np.clip(np.clip(0, *limits), -_UNSERVED / 2, _UNSERVED / 2)).astype(int)


def _contours(
    terrain: Terrain, tree: int, heights: np.ndarray, spacing: float
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Points of the smoothed wall at each height, and at each the direction in which the wall falls."""
    ground = terrain.surface(tree + 1)
    pit = ndimage.maximum_filter(ground < terrain.brim(tree + 1), 5)
    ends = [(axis.min(), axis.max()) for axis in np.nonzero(pit)]
    rows, columns = (
        np.arange(first, max(last, first + 2 * spacing / side), spacing / side)
        for (first, last), side in zip(ends, terrain.grid.size[1::-1], strict=True)
    )
    lattice = terrain.centres(rows[:, None] + 0.013, columns + 0.017)  # off the columns' edges
    wall = ndimage.map_coordinates(
        ndimage.gaussian_filter(ground, 0.5, mode="nearest"), terrain.in_columns(lattice), order=1, mode="nearest"
    )
    within, (north, east) = terrain.sampled(pit, lattice, False), np.gradient(wall)
    found = []
    # A level floor has one contour at its toe and one at its crest, so the wall is cut a little low and a little high.
    on_floor = np.abs(((heights - terrain.floor(0)) / terrain.bench + 0.25) % 1 - 0.25) < 1e-6
    for shift, wanted in ((-0.02, np.arange(len(heights))), (0.02, np.flatnonzero(on_floor))):
        cut = heights[wanted] + shift * terrain.bench
        for one, next_one in ((np.s_[:-1], np.s_[1:]), (np.s_[:, :-1], np.s_[:, 1:])):
            a, b, start, end, fall = (
                part[within[one]]
                for part in (wall[one], wall[next_one], lattice[one], lattice[next_one], -(east + 1j * north)[one])
            )
            first, last = np.searchsorted(cut, np.minimum(a, b)), np.searchsorted(cut, np.maximum(a, b))
            edge, nth = counted_out(last - first)
            contour = first[edge] + nth
            at = start[edge] + (end - start)[edge] * (cut[contour] - a[edge]) / (b - a)[edge]
            found.append((wanted[contour], at, fall[edge]))
    contour, at, fall = (np.concatenate(part) for part in zip(*found, strict=True))
    order, breaks = np.argsort(contour, kind="stable"), np.bincount(contour, minlength=len(heights)).cumsum()[:-1]
    return np.split(at[order], breaks), np.split(fall[order], breaks)


def _legs(below: _Contour, above: _Contour, fall: np.ndarray, shortest: float, band: Band, lasting: Band) -> _Legs:
    if not (len(below.at) and len(above.at)):
        return _Legs(*np.zeros((4, 0), int))
    higher = near(above.at)
    pairs = near(below.at).sparse_distance_matrix(higher, _LONGEST_LEG * shortest, output_type="ndarray")
    across = nearest(higher, below.at, 2)[1]  # over a floor, or up a gentle slope
    lower = np.r_[pairs["i"], np.arange(len(across)).repeat(across.shape[1])]
    upper = np.r_[pairs["j"], across.ravel()]
    fits = abs(above.at[upper] - below.at[lower]) >= shortest
    fits[fits] = band.holds(below.at[lower[fits]], above.at[upper[fits]], below.z, above.z)
    lower, upper = lower[fits], upper[fits]
    leg = above.at[upper] - below.at[lower]
    doomed = ~lasting.holds(above.at, above.at, above.z, above.z)[upper]
    turn = ((leg * fall[lower].conjugate()).imag > 0).astype(int)
    return _Legs(lower, upper, turn, abs(leg) * (1 + _DOOMED * doomed))
