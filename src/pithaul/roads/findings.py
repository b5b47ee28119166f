"""What in a network deserves a second look."""

from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from pithaul.case.settings.inputs import NetworkSettings
from pithaul.roads.layout import Layout
from pithaul.roads.legs import on_the_ground

GRADE_RUN = 20.0  # m; over less, a survey's noise looks like a grade
LEAST_RISE = 1.0  # m
NEAR_MISS = 10.0  # m, or twice `snap` if that is more


@dataclass(frozen=True)
class Steep:
    road: int  # its place in `Layout.roads`
    grade: float  # per cent
    at: tuple[float, ...]


@dataclass(frozen=True)
class NearMiss:
    node: str
    road: int
    gap: float  # in plan
    rise: float


@dataclass(frozen=True, eq=False)
class Findings:
    dead_ends: list[str]  # nodes with one road, and no site or destination
    islands: list[list[int]]  # the roads of each part but the main one
    steep: list[Steep]  # the worst stretch of each steep road
    steep_segments: np.ndarray  # whether the segment from each of `Layout.vertices` is in a steep stretch
    near_misses: list[NearMiss]


def findings_in(layout: Layout, settings: NetworkSettings) -> Findings:
    ends = layout.roads["from", "to"].rows()
    part = _parts(ends)
    used = {place["node"] for place in layout.places}
    tips = [node for node, roads in Counter(node for pair in ends for node in pair).items() if roads == 1]
    roads_of = defaultdict(list)
    for road, (start, _) in enumerate(ends):
        roads_of[part[start]].append(road)
    served, length = Counter(part.get(node) for node in used), layout.roads["length"].fill_null(0).to_numpy()
    ranked = sorted(roads_of, key=lambda name: (-served[name], -length[roads_of[name]].sum()))
    misses = [
        miss
        for miss in _near_misses(layout, tips, settings)
        if miss.node not in used or part[miss.node] != part[ends[miss.road][0]]
    ]
    dead_ends, islands = [node for node in tips if node not in used], [roads_of[name] for name in ranked[1:]]
    return Findings(dead_ends, islands, *_steep(layout, settings.steep_grade), misses)


def _parts(ends: list[tuple[str, str]]) -> dict[str, str]:
    """For each node, the first node of the part that it hangs together with. Without scipy, which is slow to load."""
    beside = defaultdict(list)
    for start, end in ends:
        beside[start].append(end)
        beside[end].append(start)
    part: dict[str, str] = {}
    for first in beside:
        waiting = [first]
        while waiting:
            if (node := waiting.pop()) not in part:
                part[node] = first
                waiting += beside[node]
    return part


def _steep(layout: Layout, limit: float) -> tuple[list[Steep], np.ndarray]:
    points, road = layout.vertices
    if not len(points):
        return [], np.zeros(0, bool)
    step, same = np.diff(points, axis=0), road[1:] == road[:-1]
    if layout.drawn:
        step[same] = on_the_ground(step[same], road[1:][same], layout.roads["length"].to_numpy())
    runs = np.hypot(step[:, 0], step[:, 1])
    if not layout.drawn:  # a table's road may wind, and then its length tells its run
        length = layout.roads["length"].fill_null(0).to_numpy()[road[1:]]
        runs = np.maximum(runs, np.sqrt(np.maximum(length**2 - step[:, 2] ** 2, 0)))
    along = np.concatenate([[0], np.cumsum(runs * same)])
    start = np.flatnonzero(same)
    stop = np.minimum(np.searchsorted(along, along[start] + GRADE_RUN), np.searchsorted(road, road[start], "right") - 1)
    run, rise = along[stop] - along[start], np.abs(points[stop, 2] - points[start, 2])
    grade = 100 * rise / np.maximum(run, 0.01)
    whole = (run >= GRADE_RUN - 1e-6) | (start == np.searchsorted(road, road[start]))
    steep = whole & (rise >= LEAST_RISE) & (grade > limit + 1e-6)
    start, stop, grade = start[steep], stop[steep], grade[steep]
    covered = (np.bincount(start, minlength=len(points)) - np.bincount(stop, minlength=len(points))).cumsum() > 0
    order = np.argsort(-grade, kind="stable")
    worst = order[np.sort(np.unique(road[start[order]], return_index=True)[1])]
    middles = (points[start] + points[stop]) / 2
    return [Steep(int(road[start[i]]), float(grade[i]), tuple(middles[i].tolist())) for i in worst], covered


def _near_misses(layout: Layout, tips: list[str], settings: NetworkSettings) -> list[NearMiss]:
    """Ends that stop just short of another road, or just above it."""
    if not tips:
        return []
    import shapely

    points, road = layout.vertices
    ends, near = layout.roads["from", "to"].rows(), max(NEAR_MISS, 2 * settings.snap)
    lines, spots = shapely.linestrings(points, indices=road), shapely.points([layout.spot[node] for node in tips])
    root = {node: other for pair in ends for node, other in (pair, pair[::-1])}
    tip, other = shapely.STRtree(lines).query(spots, "dwithin", distance=near)
    apart = [tips[t] not in ends[r] and root[tips[t]] not in ends[r] for t, r in zip(tip, other, strict=True)]
    tip, other = tip[apart], other[apart]
    feet = shapely.line_interpolate_point(lines[other], shapely.line_locate_point(lines[other], spots[tip]))
    gap, rise = shapely.distance(spots[tip], feet), np.abs(shapely.get_z(spots[tip]) - shapely.get_z(feet))
    misses: dict[str, NearMiss] = {}
    for i in np.argsort(gap, kind="stable"):
        node = tips[tip[i]]
        mirrored = any(end in misses and node in ends[misses[end].road] for end in ends[other[i]])
        if not mirrored and (rise[i] <= near or gap[i] <= settings.snap):
            misses.setdefault(node, NearMiss(node, int(other[i]), float(gap[i]), float(rise[i])))
    return list(misses.values())
