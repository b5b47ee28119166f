"""What a drawing holds, for someone who has yet to write a case for it."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from pithaul.case.settings.inputs import METRES
from pithaul.readers.drawings.centre_lines import centre_lines
from pithaul.readers.drawings.drawing import Drawing, Mark, length_of

Point = tuple[float, float, float]


@dataclass(frozen=True)
class Layer:
    name: str
    lines: int
    length: float | None  # None for a layer that is left out of a projected drawing


@dataclass(frozen=True)
class Survey:
    """Lengths and coordinates are metres on the mine's grid, as the sites and destinations tables take them."""

    layers: tuple[Layer, ...]  # all that have lines, chosen or not
    attributes: tuple[str, ...]
    units: str | None  # as the file declares
    extent: tuple[Point, Point]  # the roads' least and greatest x, y and z
    has_heights: bool
    has_capacities: bool
    marks: tuple[Mark, ...]  # points and text, on any layer
    dead_ends: tuple[Point, ...]  # from west to east
    warnings: tuple[str, ...]


def survey(drawing: Drawing) -> Survey:
    roads, settings = centre_lines(drawing), drawing.settings
    lengths: dict[str, float] = defaultdict(float)
    for line, points in zip(drawing.lines, roads.lines, strict=True):
        lengths[line.layer] += length_of(points @ roads.scale)
    if not settings.projection:
        lengths |= {layer: length * METRES[settings.units or "m"] for layer, length in drawing.unused_lengths.items()}
    spots = roads.to_metres(np.array([(mark.x, mark.y, mark.z) for mark in drawing.marks]).reshape(-1, 3)).tolist()
    points, degree = roads.mesh.points, roads.mesh.degree
    return Survey(
        layers=tuple(Layer(name, lines, lengths.get(name)) for name, lines in sorted(drawing.line_counts.items())),
        attributes=tuple(drawing.attributes.values()),
        units=drawing.units,
        extent=(tuple(points[degree > 0].min(axis=0).tolist()), tuple(points[degree > 0].max(axis=0).tolist())),
        has_heights=roads.has_heights,
        has_capacities=any(style.capacity for style in roads.mesh.styles),
        marks=tuple(Mark(mark.name, mark.layer, *spot) for mark, spot in zip(drawing.marks, spots, strict=True)),
        dead_ends=tuple(sorted(map(tuple, points[degree == 1].tolist()))),
        warnings=tuple(drawing.warnings),
    )
