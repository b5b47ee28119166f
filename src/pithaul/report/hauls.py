"""Haulage from the face, where a plan has ramps: what its roads are called, how far rock goes, and by which way."""

import re
from typing import Any

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.plans.movements import HAUL, movements, with_loading_points
from pithaul.plans.plan import Pit, Plan, Result
from pithaul.roads.layout import road_lines
from pithaul.words import capitalised

CENTRE_LINES = "Ramps are centre lines for planning, and not a pit design: they have no width, and no berms."
_HEIGHTS = re.compile(r"(, -?\d+ to| at) -?\d+ m$")


def has_ramps(case: Case) -> bool:
    return case.loading is not None


def names_by_road(case: Case) -> dict[int, str]:
    """Of the roads that have one in a planner's words, by their numbers from 1."""
    names = case.roads.get_column("name", default=[]) if has_ramps(case) else []
    return {road: capitalised(name) for road, name in enumerate(names, 1) if name}


def whole_road(name: str) -> str:
    """The name of a stretch, less its heights."""
    return _HEIGHTS.sub("", name)


def last_hauled(case: Case, result: Result) -> int:
    """The period that stands for the whole plan, since ramps of different periods cannot be shown together."""
    return max(() if result.routes is None else result.routes["period"], default=case.periods)


def mean_hauls(case: Case, result: Result) -> pl.DataFrame:
    """By period and material: the `tonnes` carried, and their tonne-kilometres on the `bench` and on the `roads`."""
    assert result.schedule is not None and result.routes is not None
    dug = result.schedule.join(case.clusters.select("pit_length", cluster="id"), on="cluster")
    tonnes, by = pl.col("tonnes"), ("period", "material")
    level = dug.group_by(by).agg(bench=(tonnes * pl.col("pit_length")).sum() / 1000)
    driven = result.routes.group_by(by).agg(tonnes.sum(), roads=(tonnes * pl.col("length_m")).sum() / 1000)
    return driven.join(level, on=by, how="left").fill_null(0).filter(tonnes > 0).sort(by)


def km_a_tonne(*parts: str) -> pl.Expr:
    """Over rows of `mean_hauls`: of the given parts, or of the whole way."""
    return pl.sum_horizontal(parts or ("bench", "roads")).sum() / pl.sum("tonnes")


def mean_haul(case: Case, result: Result) -> float | None:
    """In km, from the face to the destination."""
    hauls = mean_hauls(case, result)
    return float(hauls.select(km_a_tonne()).item()) if len(hauls) else None


def faces(case: Case, pit: Pit) -> pl.DataFrame:
    """Each `cluster` with the x, y and z of its centre, on its floor."""
    assert case.blocks is not None
    return pit.clusters.select("x", "y", pl.col("z") - case.blocks.grid.size[2] / 2, cluster="id")


def cluster_routes(case: Case, result: Result) -> dict[str, Any] | None:
    """For the page: each leg and route once, and each cluster's loads, as its period, route and tonnes.

    Clusters that load at one point share its routes in proportion.
    """
    if not has_ramps(case) or result.pit is None or result.schedule is None or result.routes is None:
        return None
    moved = movements(case, Plan(result.schedule, result.routes))
    ways = pl.DataFrame({"row": [way.rows for way in moved.ways]}, {"row": pl.List(pl.UInt32)}).with_row_index("way")
    shares = moved.routes.with_row_index("row").join(ways.explode("row"), on="row").filter(pl.col("tonnes") > 0)
    shares = shares.select(*HAUL, "way", share=pl.col("tonnes") / pl.sum("tonnes").over(HAUL))
    loads = with_loading_points(case, moved.schedule).join(shares, on=HAUL, nulls_equal=True)
    loads = loads.group_by("cluster", "period", "way", "material").agg(
        (pl.col("tonnes") * pl.col("share")).sum().round()
    )
    loads = loads.sort("period", "tonnes", "way", "material", descending=[False, True, False, False])
    loads = loads.group_by("cluster").agg(loads=pl.struct("period", "way", "material", "tonnes"))
    clusters = faces(case, result.pit).with_columns(level=case.clusters["pit_length"].fill_null(0))
    clusters = clusters.with_columns(pl.selectors.float().round(1)).join(loads, on="cluster", maintain_order="left")
    lines, names, directions = road_lines(case), names_by_road(case), case.directions["road", "from", "length"].rows()
    legs = {}
    for leg in sorted({leg for way in moved.ways for leg in way.legs}):
        road, start, length = directions[leg]
        line = lines[road] if start == case.roads["from"][road - 1] else lines[road][::-1]
        name = "Surface road" if case.roads["kind"][road - 1] == "surface" else whole_road(names.get(road, "Road"))
        legs[leg] = {"road": road, "name": name, "line": _measured(line, length)}
    return {
        "legs": legs,
        "ways": [{"to": moved.routes["destination"][way.rows[0]], "legs": way.legs} for way in moved.ways],
        "clusters": [
            {"id": name, "at": at, "level": level, "loads": [list(load.values()) for load in own]}
            for *at, name, level, own in clusters.rows()
        ],
    }


def along(line: np.ndarray) -> np.ndarray:
    """How far each point is from the first."""
    return np.r_[0, np.linalg.norm(np.diff(line, axis=0), axis=1).cumsum()]


def _measured(line: np.ndarray, length: float) -> list[list[float]]:
    """Its x, y, z and distance. A road's stated length is what is driven, whatever its line measures."""
    far = along(line)
    return [*line.round(1).T.tolist(), (far * length / (far[-1] or 1)).round(2).tolist()]
