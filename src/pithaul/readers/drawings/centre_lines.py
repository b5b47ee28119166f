"""Turn a drawing's lines into joined roads in metres, and warn of lines that look like something else."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from pithaul.case.settings import NetworkSettings
from pithaul.progress import log
from pithaul.readers.drawings import read_drawing
from pithaul.readers.drawings.attributes import check_names, styles_of, warn_of_attributes
from pithaul.readers.drawings.drawing import FARTHEST, Drawing, Mark, length_of
from pithaul.readers.drawings.grid import Conversion, conversion, ground_scale
from pithaul.roads.joining import Tangled
from pithaul.roads.mesh import Mesh
from pithaul.roads.topology import mesh_of
from pithaul.words import listed

_MANY_VERTICES = 50_000  # enough to tell of progress

NOT_A_ROAD = re.compile(
    r"crest|(?<![a-z])(toes?|pata)(?![a-z])|contour|topo|berm|(?<!l)edge|boundar|fence|curvas?.de.nivel|бровк|горизонтал",
    re.IGNORECASE,
)
_LEVEL = 0.05  # m; a string whose heights differ by less is level
_MOST_RINGS = 500  # compared with one another

Point = tuple[float, float, float]


@dataclass(frozen=True, eq=False)
class CentreLines:
    mesh: Mesh
    to_metres: Conversion
    has_heights: bool
    scale: np.ndarray  # turns a step on the grid into one on the ground


def centre_lines(drawing: Drawing, places: np.ndarray | None = None) -> CentreLines:
    """Join a drawing's lines into roads. `places` are the x, y and z of the sites and destinations, if known."""
    check_names(drawing)
    styles, backward, used = styles_of(drawing)
    points = np.concatenate([line.points for line in drawing.lines])
    to_metres = conversion(drawing, points, places)
    points = to_metres(points)
    if not np.abs(points).max() <= FARTHEST:
        raise drawing.error("does not fit the mine's grid. Check network.projection and network.units.")
    stops = np.cumsum([len(line.points) for line in drawing.lines]).tolist()
    lines = [
        points[start:stop][:: -1 if back else 1]
        for start, stop, back in zip([0, *stops], stops, backward, strict=False)
    ]
    if len(points) > _MANY_VERTICES:
        log.info("%s: joining %s lines of %s vertices", drawing.name, f"{len(lines):,}", f"{len(points):,}")
    try:
        mesh = mesh_of(lines, styles, drawing.settings)
    except Tangled as error:
        cure = "Name only the roads in network.layers, or lower network.snap."
        raise drawing.error(f"has millions of places where lines lie over one another. {cure}") from error
    if not len(mesh.segments):
        cure = "Check network.units, or lower network.snap."
        raise drawing.error(f"has no road longer than network.snap, {drawing.settings.snap:g} m. {cure}")
    _warn_of_heights(drawing, points[:, 2], np.array([0, *stops[:-1]]))
    has_heights, scale = bool(points[:, 2].any()), ground_scale(drawing, points)
    _warn_of_design_strings(drawing, lines)
    if drawing.attributes:
        warn_of_attributes(drawing, used, np.array([length_of(line @ scale) for line in lines]), has_heights)
    return CentreLines(mesh, to_metres, has_heights, scale)


def _warn_of_heights(drawing: Drawing, heights: np.ndarray, starts: np.ndarray) -> None:
    flat = np.maximum.reduceat(np.abs(heights), starts) == 0
    if flat.all():
        drawing.warnings.append("it has no heights, so lengths are in plan, crossings are joined, and lift is 0.")
    elif flat.any() and np.abs(heights[np.repeat(~flat, np.diff([*starts, len(heights)]))]).min() > 50:
        layers = listed("layer", sorted({drawing.lines[line].layer for line in np.flatnonzero(flat)}))
        drawing.warnings.append(
            f"some lines on {layers} lie at height 0, far from the rest, and cannot join them. "
            "Give them heights, or leave them out with network.layers."
        )


def _warn_of_design_strings(drawing: Drawing, lines: list[np.ndarray]) -> None:
    """Warn of lines that look like crests, toes or contours: closed, level, and inside or above one another."""
    rings = [
        place
        for place, line in enumerate(lines)
        if len(line) > 3
        and np.ptp(line[:, 2]) < _LEVEL
        and np.hypot(*(line[0] - line[-1])[:2]) <= drawing.settings.snap
    ]
    areas = np.array([shapely.Polygon(lines[ring][:, :2]) for ring in rings[:_MOST_RINGS]], dtype=object)
    boxes = shapely.envelope(areas)
    nested = shapely.STRtree(boxes).query(boxes, "contains").shape[1] > len(boxes)
    cure = "Trucks are routed along them. Keep only centre lines on the layers that network.layers names."
    if nested or len({round(lines[ring][0, 2]) for ring in rings}) > 2:
        layers = listed("layer", sorted({drawing.lines[ring].layer for ring in rings}))
        drawing.warnings.append(
            f"{len(rings):,} closed, level lines on {layers} look like crests, toes or contours. {cure}"
        )
    elif drawing.settings.layers is None and (named := sorted(filter(NOT_A_ROAD.search, drawing.line_counts))):
        what = "crests, toes, contours or edges"
        drawing.warnings.append(f"the lines on {listed('layer', named)} are read as roads, but may be {what}. {cure}")


@dataclass(frozen=True)
class Survey:
    """What `init` needs of a drawing. Coordinates are metres on the mine's grid, as the tables of places take them."""

    units: str | None  # as the file declares
    has_capacities: bool
    marks: tuple[Mark, ...]  # points and text, on any layer
    dead_ends: tuple[Point, ...]  # from west to east
    warnings: tuple[str, ...]
    segments: np.ndarray  # of the roads: pairs of points


def survey_drawing(path: Path, settings: NetworkSettings | None = None) -> Survey:
    """Read a drawing that has no case yet, and find where its roads end once they are joined."""
    drawing = read_drawing(path, settings or NetworkSettings())
    roads = centre_lines(drawing)
    spots = roads.to_metres(np.array([(mark.x, mark.y, mark.z) for mark in drawing.marks]).reshape(-1, 3)).tolist()
    return Survey(
        units=drawing.units,
        has_capacities=any(style.capacity for style in roads.mesh.styles),
        marks=tuple(Mark(mark.name, mark.layer, *spot) for mark, spot in zip(drawing.marks, spots, strict=True)),
        dead_ends=tuple(sorted(map(tuple, roads.mesh.points[roads.mesh.degree == 1].tolist()))),
        warnings=tuple(drawing.warnings),
        segments=roads.mesh.points[roads.mesh.segments[:, :2]],
    )
