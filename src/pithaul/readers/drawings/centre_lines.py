"""A drawing's lines, in metres and joined."""

from dataclasses import dataclass

import numpy as np

from pithaul.progress import log
from pithaul.readers.drawings.doubts import warn_of_attributes, warn_of_design_strings
from pithaul.readers.drawings.drawing import FARTHEST, Drawing, length_of
from pithaul.readers.drawings.grid import Conversion, conversion, ground_scale
from pithaul.readers.drawings.styles import check_names, styles_of
from pithaul.roads.joining import Tangled
from pithaul.roads.mesh import Mesh
from pithaul.roads.topology import mesh_of
from pithaul.words import listed

_MANY_VERTICES = 50_000  # enough to tell of progress


@dataclass(frozen=True, eq=False)
class CentreLines:
    mesh: Mesh
    lines: list[np.ndarray]  # those of the drawing, before they were joined
    to_metres: Conversion
    has_heights: bool
    scale: np.ndarray  # turns a step on the grid into one on the ground


def centre_lines(drawing: Drawing, places: np.ndarray | None = None) -> CentreLines:
    """`places` are the x, y and z of the sites and destinations, if they are known."""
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
    warn_of_design_strings(drawing, lines)
    if drawing.attributes:
        warn_of_attributes(drawing, used, np.array([length_of(line @ scale) for line in lines]), has_heights)
    return CentreLines(mesh, lines, to_metres, has_heights, scale)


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
