"""What in a road network deserves a second look, and the warnings that say where it is."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from pithaul.case.settings.inputs import NetworkSettings
from pithaul.errors import Fault
from pithaul.roads.layout import Layout, where
from pithaul.roads.trucks import on_the_ground
from pithaul.words import listed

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
    distance: float  # in plan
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
    distance, rise = shapely.distance(spots[tip], feet), np.abs(shapely.get_z(spots[tip]) - shapely.get_z(feet))
    misses: dict[str, NearMiss] = {}
    for i in np.argsort(distance, kind="stable"):
        node = tips[tip[i]]
        mirrored = any(end in misses and node in ends[misses[end].road] for end in ends[other[i]])
        if not mirrored and (rise[i] <= near or distance[i] <= settings.snap):
            misses.setdefault(node, NearMiss(node, int(other[i]), float(distance[i]), float(rise[i])))
    return list(misses.values())


MOST_OF_A_KIND = 5
_FAR_FROM_ORIGIN = 1000.0  # m


def warnings_of(layout: Layout, found: Findings, settings: NetworkSettings) -> Iterator[Fault]:
    at_origin = list(_at_origin(layout))
    for what, count, warnings in (
        ("steep roads", len(found.steep), _say_steep(layout, found, settings)),
        ("islands", len(found.islands), _say_islands(layout, found)),
        ("ends that nearly meet a road", len(found.near_misses), _say_near_misses(layout, found)),
        ("places at (0, 0)", len(at_origin), iter(at_origin)),
    ):
        yield from islice(warnings, MOST_OF_A_KIND)
        if count > MOST_OF_A_KIND:
            more = f"{what}: {count - MOST_OF_A_KIND:,} more. `pithaul check --out DIR` draws the network."
            yield Fault(layout.names["roads"], more)


def _name(layout: Layout, road: int) -> str:
    return f"{layout.roads['from'][road]}>{layout.roads['to'][road]}"


def _about(layout: Layout, road: int, cause: str) -> Fault:
    return Fault(layout.names["roads"], cause, None if layout.drawn else layout.roads["row"][road])


def _say_steep(layout: Layout, found: Findings, settings: NetworkSettings) -> Iterator[Fault]:
    for steep in found.steep:
        cause = f"road {_name(layout, steep.road)} has a grade of {steep.grade:,.0f}% near {where(*steep.at)}"
        cure = f"steeper than network.steep_grade, {settings.steep_grade:g}%. Check its heights."
        yield _about(layout, steep.road, f"{cause}, {cure}")


def _say_islands(layout: Layout, found: Findings) -> Iterator[Fault]:
    for island in found.islands:
        roads = layout.roads[island]
        nodes = {*roads["from"], *roads["to"]}
        held = listed("place", (str(place["id"]) for place in layout.places if place["node"] in nodes))
        size = f"{roads['length'].sum():,.0f} m of road near {where(*layout.spot[roads['from'][0]])}"
        cause = f"an island: {size}{f', with {held},' if held else ''} does not join the rest. Join it, or remove it."
        yield _about(layout, island[0], cause)


def _say_near_misses(layout: Layout, found: Findings) -> Iterator[Fault]:
    for miss in found.near_misses:
        height = f" and {miss.rise:.3g} m in height" if miss.rise >= 0.5 else ""
        cause = f"the end {miss.node} at {where(*layout.spot[miss.node])} misses road {_name(layout, miss.road)}"
        cure = "correct the drawing, or raise network.snap or network.level_gap" if layout.drawn else "share a node"
        yield Fault(layout.names["roads"], f"{cause} by {miss.distance:.1f} m in plan{height}. If they meet, {cure}.")


def _at_origin(layout: Layout) -> Iterator[Fault]:
    """(0, 0) is what software writes for "unknown". On a local grid it is a place like any other."""
    plan = layout.nodes["x", "y"].to_numpy()
    rest = plan[plan.any(axis=1)]
    if len(rest) < 2:
        return
    distance = np.hypot(*np.clip(0, rest.min(axis=0), rest.max(axis=0)))
    if distance <= max(_FAR_FROM_ORIGIN, np.hypot(*np.ptp(rest, axis=0))):
        return
    cause = f"is at (0, 0), over {distance:,.0f} m from the rest. Check that its coordinates were filled in."
    for node in layout.nodes.filter(x=0, y=0).to_dicts():
        file, row = (layout.names["roads"], None) if layout.drawn else (layout.names["nodes"], node["row"])
        yield Fault(file, f"node {node['id']} {cause}", row)
    for place in layout.places:
        if place["x"] == 0 and place["y"] == 0:
            yield Fault(layout.names[place["table"]], f"{place['id']} {cause}", place["row"])
