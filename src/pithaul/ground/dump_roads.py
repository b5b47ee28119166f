"""The roads on a dump: from its node round the face at the ramps' grade, and from there across each lift."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl
import shapely
from scipy.sparse import csgraph
from shapely.ops import polylabel

from pithaul.case.case import Case
from pithaul.case.dumps import Dump
from pithaul.errors import Fault
from pithaul.ground.terrain import Line
from pithaul.roads.layout import SHAPE, road_lines, where

_RAYS, _RINGS = 48, 80  # on which the face is traced, from the dump's summit
_CONVEX = 0.95  # of the area of a toe's hull
_TIGHTEST = 15.0  # m, the radius of a turn


def with_dump_roads(
    case: Case, nodes: pl.DataFrame, roads: pl.DataFrame, ends: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A network's nodes and roads, with those of every lift. `ends` has each destination's id and node."""
    taken, points, rows = set(nodes["id"]), [], []

    def node(name: str, line: Line, **lift: object) -> str:
        while name in taken:
            name += "'"
        taken.add(name)
        points.append({"id": name, **dict(zip("xyz", _shape(line)[-1], strict=True)), **lift})
        return name

    def road(start: str, end: str, line: Line, name: str) -> None:
        columns = {"length": round(line.length, 3), "oneway": True, "trolley": False, "shape": _shape(line)}
        rows.append({"from": start, "to": end, "kind": "dump", "name": name} | columns)

    for dump in case.dumps:
        foot, x, y, z = nodes.filter(id=ends.filter(id=dump.id)["node"][0])["id", "x", "y", "z"].row(0)
        face = _Face(dump, complex(x, y), case.settings.design.ramp_grade / 100 * 0.9999)
        for lifts in (np.flatnonzero(dump.tops >= z), np.flatnonzero(dump.tops < z)[::-1]):
            below = foot
            for lift, ramp in zip(lifts.tolist(), face.ramps(z, dump.tops[lifts]), strict=True):
                head = node(f"{dump.id}-ramp-{lift + 1}", ramp)
                road(below, head, ramp, f"{dump.id}'s ramp to lift {lift + 1}")
                way = _across(dump, ramp.at[-1], dump.middle(lift), ramp.z[-1])
                across = Line(way, np.full(len(way), ramp.z[-1]))
                tip = node(f"{dump.id}-lift-{lift + 1}", across, dump=dump.id, lift=lift + 1)
                road(head, tip, across, f"the top of {dump.id}'s lift {lift + 1}")
                below = head
    nodes = nodes.with_columns(dump=pl.lit(None, pl.String), lift=pl.lit(None, pl.Int64))
    return pl.concat([nodes, pl.DataFrame(points, nodes.schema)]), pl.concat([roads, pl.DataFrame(rows, roads.schema)])


def _across(dump: Dump, start: complex, end: complex, z: float) -> np.ndarray:
    """The shortest way over a lift's top that keeps within the toe: by the corners of its crest, round any bay."""
    span, toe = math.sqrt(dump.toe.area), dump.toe.buffer(_TIGHTEST)
    if toe.covers(shapely.LineString([(start.real, start.imag), (end.real, end.imag)])):
        return np.array([start, end])
    crest = dump.toe.buffer(-float(dump.stands_back(np.array(z - dump.base))), join_style="mitre").simplify(span / 100)
    at = np.r_[start, end, shapely.get_coordinates(crest) @ (1, 1j)]
    ends = np.stack(np.broadcast_arrays(at[:, None], at), axis=-1)
    lengths = abs(at[:, None] - at) * shapely.covers(toe, shapely.linestrings(ends.real, ends.imag))
    _, following = csgraph.dijkstra(lengths, indices=1, return_predecessors=True)
    way = [0]
    while way[-1] != 1:
        way.append(max(following[way[-1]], 1))  # straight on, if there is no such way
    return np.asarray(at[way])


def _shape(line: Line) -> list[list[float]]:
    return np.column_stack([line.at.real, line.at.imag, line.z]).round(4).tolist()


@dataclass
class _Face:
    dump: Dump
    foot: complex
    grade: float

    def ramps(self, z: float, heights: np.ndarray) -> Iterator[Line]:
        """A spiral from the foot, which is at `z`, cut at each of the heights."""
        dump, fill = self.dump, self.dump.full - self.dump.ground_at(self.dump.lattice)
        summit = complex(np.average(dump.lattice, weights=fill**4))
        if dump.toe.area < _CONVEX * dump.toe.convex_hull.area:  # the mean may lie in a bay, with no dump to climb
            summit = complex(*polylabel(dump.toe).coords[0])
        rays = np.exp(1j * (cmath.phase(self.foot - summit) + 2 * math.pi * np.arange(_RAYS) / _RAYS))
        radii = np.linspace(0, abs(dump.lattice[fill > 0] - summit).max(), _RINGS)
        if dump.covers(np.array([self.foot]))[0]:  # a road that ends within the toe rises with the dump
            radii = radii.clip(max=max(abs(self.foot - summit), 2 * _TIGHTEST))
        places = summit + rays[:, None] * radii
        profiles = np.minimum.accumulate(np.where(dump.covers(places), dump.full_at(places), -1e9), axis=1)
        ray, here = 0, self.foot
        for height in heights.tolist():
            way = [(here, z)]
            while len(way) < 2 or z != height:
                radius = max(radii[np.count_nonzero(profiles[ray % _RAYS, 1:] >= z)], _TIGHTEST)
                step, left = summit + rays[ray % _RAYS] * radius - here, height - z
                rise = self.grade * abs(step) * (ray > 0)  # the way to the toe is level
                if 0 < abs(left) <= rise:
                    here, z = here + step * abs(left) / rise, height
                else:
                    here, z, ray = here + step, z + math.copysign(rise, left) * bool(left), ray + 1
                way.append((here, z))
            yield Line(*map(np.array, zip(*way, strict=True)))


def as_network_roads(case: Case) -> pl.DataFrame:
    """The case's own roads, with the columns of a plan's network."""
    shapes = [line.tolist() for line in road_lines(case).values()]
    unknown = dict.fromkeys(("name", "part_of", "needs", "stands_on"), pl.lit(None, pl.String))
    return case.roads.drop("row").with_columns(shape=pl.Series(shapes, dtype=SHAPE), kind=pl.lit("drawn"), **unknown)


def over_the_pit(case: Case, blocks: np.ndarray) -> Iterator[Fault]:
    """A fault for each dump that stands on any of these blocks of the model."""
    assert case.blocks is not None
    model, dug = case.blocks, np.zeros(case.blocks.grid.shape[:2], bool)
    dug[model.i[blocks], model.j[blocks]] = True
    i, j = np.nonzero(dug)
    x, y, _ = model.grid.centres(i, j, np.zeros(1))
    for dump in case.dumps:
        if (under := shapely.contains_xy(dump.toe, x, y)).any():
            size = f"{under.sum() * model.grid.size[0] * model.grid.size[1]:,.0f} m2"
            cause = f"dump {dump.id} lies over {size} of the pit, about {where(x[under].mean(), y[under].mean())}."
            row = case.destinations.filter(id=dump.id)["row"][0]
            yield Fault(case.file_name("destinations"), f"{cause} Move it, or draw its toe in.", row)
