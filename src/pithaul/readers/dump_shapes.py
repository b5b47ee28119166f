"""The columns of `destinations` that give a dump its shape, and what a dump may not stand on."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import polars as pl
import shapely

from pithaul.case.case import Case
from pithaul.case.checks import faults_in, faults_where
from pithaul.case.dumps import Dump
from pithaul.case.feature_checks import LIFT_COLUMNS
from pithaul.case.natural_ground import NaturalGround
from pithaul.errors import Fault, raise_if_any
from pithaul.progress import log
from pithaul.roads.layout import HAS_POSITION, road_lines, where

_MOST_LIFTS = 200
_GRAZE = 1.0  # m within a toe that do not count as under the dump


def with_toes(file: str, places: pl.DataFrame, faults: list[Fault]) -> pl.DataFrame:
    """The destinations, with an outline's centre as its x and y, and how far each toe `spreads` from those."""
    shaped = places.filter(pl.any_horizontal(pl.col(LIFT_COLUMNS).is_not_null()))
    round_ = pl.col("radius").is_not_null()
    wrong = [(pl.col("kind") != "dump", 'only a dump has lifts. Empty "lift_height" and "face_angle".')]
    wrong += [
        (pl.col(name).fill_null(0) <= 0, f'a dump in lifts needs "{name}", above 0: {meaning}.')
        for name, meaning in (("lift_height", "metres"), ("face_angle", "degrees"), ("density", "t/m3, as placed"))
    ]
    wrong += [
        (pl.col("face_angle") > 90, '"face_angle" is over 90 degrees. Give the angle from the level, such as 37.'),
        (pl.col("density") > 10, '"density" is over 10. Give t/m3 as placed, such as 1.9.'),
        (round_ == pl.col("outline").is_not_null(), 'a dump in lifts needs one toe. Give "radius" or "outline".'),
        (round_ & ~HAS_POSITION, 'a round toe needs its centre. Give "x" and "y".'),
        *(
            (pl.col(name) <= 0, f'"{name}" is 0, so the dump holds nothing. Raise it.')
            for name in ("radius", "max_height")
        ),
    ]
    outlines = {row: _polygon(text) for row, text in shaped["row", "outline"].drop_nulls().rows()}
    broken = [row for row, toe in outlines.items() if toe is None]
    cure = 'Give one that does not cross itself, as "POLYGON ((0 0, 90 0, 90 90, 0 0))".'
    faults += faults_where(file, shaped, [*wrong, (pl.col("row").is_in(broken), f'"outline" is no polygon. {cure}')])
    x, y, spreads = (
        column.to_list() for column in places.select("x", "y", pl.when(pl.col("lift_height") > 0).then("radius"))
    )
    for place, row in enumerate(places["row"]):
        if toe := outlines.get(row):
            if None in (x[place], y[place]):
                x[place], y[place] = toe.centroid.x, toe.centroid.y
            spreads[place] = shapely.hausdorff_distance(shapely.Point(x[place], y[place]), toe)
    columns = {"x": x, "y": y, "spreads": spreads}
    return places.with_columns(pl.Series(name, values, pl.Float64) for name, values in columns.items())


def _polygon(text: str) -> shapely.Polygon | None:
    with np.errstate(invalid="ignore", over="ignore"):
        parts = shapely.get_parts(shapely.force_2d(shapely.from_wkt(text, on_invalid="ignore")))
    sound = len(parts) == 1 and isinstance(parts[0], shapely.Polygon) and parts[0].is_valid and 1 < parts[0].area < 1e10
    return parts[0] if sound else None


def with_dumps(case: Case) -> Case:
    """The case with its `dumps`. Raises `InputError` if one stands on a road, a place or another dump."""
    ground, file = NaturalGround(case.blocks), case.file_name("destinations")
    shaped = case.destinations.with_columns(level=case.located(case.destinations)["z"]).drop_nulls("lift_height")
    dumps = {row["row"]: _dump(row, ground) for row in shaped.iter_rows(named=True)}
    tallest = {
        row: min(dump.max_height, math.sqrt(dump.toe.area / math.pi) * math.tan(math.radians(dump.face_angle)))
        for row, dump in dumps.items()
    }
    too_many = [row for row, dump in dumps.items() if tallest[row] > _MOST_LIFTS * dump.lift_height]
    cause = f'would have over {_MOST_LIFTS} lifts. Give its "max_height", or a greater "lift_height".'
    raise_if_any(faults_in(file, shaped.filter(pl.col("row").is_in(too_many)), lambda row: f"dump {row['id']} {cause}"))
    faults = [
        Fault(file, f"dump {dump.id} {cause}", row) for row, dump in dumps.items() for cause in _under(case, dump)
    ]
    for (_, one), (row, other) in combinations(dumps.items(), 2):
        if (both := one.toe.buffer(-_GRAZE) & other.toe).area:
            cause = f"dump {other.id} overlaps dump {one.id} at {_spot(both)}. Move one, or draw its toe in."
            faults.append(Fault(file, cause, row))
    raise_if_any(faults)
    return replace(case, dumps=tuple(dumps.values()))


def _dump(row: dict[str, Any], ground: NaturalGround) -> Dump:
    centre = complex(row["x"], row["y"])
    toe = _polygon(row["outline"]) if row["outline"] else shapely.Point(row["x"], row["y"]).buffer(row["radius"], 64)
    level = next((z for z in (row["level"], row["z"]) if z is not None), None)
    return Dump(
        *(row["id"], toe, row["radius"], row["lift_height"], row["face_angle"]),
        *(row["berm"] or 0.0, row["max_height"] or math.inf, row["density"]),
        *(ground, ground.near(centre) if level is None else level),
    )


def _under(case: Case, dump: Dump) -> Iterator[str]:
    """What a dump would bury. The roads that lead to its own node are its way in."""
    if not len(dump.holds):
        yield "holds nothing, as the ground within its toe is higher than its face. Move it, or widen it."
    inner, own = dump.toe.buffer(-_GRAZE), case.destinations.filter(id=dump.id)["node"][0]
    places = case.standing(case.destinations).filter(pl.col("lift_height").is_null())["id", "x", "y"].rows()
    if case.settings.design.ramps is None:  # with ramps, a site is no place
        places += case.located(case.sites)["id", "x", "y"].rows()
    for name, x, y in places:
        if None not in (x, y) and shapely.contains_xy(inner, x, y):
            yield f"would bury {name}, at {where(x, y)}. Move one, or draw the toe in."
    spots = {name: spot for name, *spot in case.nodes["id", "x", "y", "z"].rows()}
    roads, lines = case.roads["from", "to"].rows(), [shapely.LineString(line) for line in road_lines(case).values()]
    buried = {place: lines[place] & inner for place in np.flatnonzero(shapely.intersects(inner, lines)).tolist()}
    joined, ways_in = {own}, 0
    while leading := [place for place in buried if joined & {*roads[place]}]:
        for place in leading:
            within = {end for end in roads[place] if end == own or shapely.contains_xy(inner, *spots[end][:2])}
            joined, ways_in = joined | within, ways_in + (len(within) < 2)
            del buried[place]
    if ways_in > 1:
        cause = "Trucks that pass through are planned as if it were not there"
        log.warning(
            "%s: dump %s lies over %s roads to its node. %s.", case.file_name("destinations"), dump.id, ways_in, cause
        )
    for place, part in buried.items():
        yield f"lies over road {'>'.join(roads[place])}, at {_spot(part)}. Move one, or draw the toe in."


def _spot(shape: shapely.Geometry) -> str:
    return where(*shape.representative_point().coords[0][:2])
