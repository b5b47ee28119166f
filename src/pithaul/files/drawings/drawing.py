"""What every format's reader fills in: lines and named points, in the file's own coordinates."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pithaul.case.settings.network import NetworkSettings
from pithaul.errors import Fault, InputError
from pithaul.files.table.encoding import decoded
from pithaul.words import listed

MOST_VERTICES = 1_000_000
MOST_BYTES = 500_000_000
FARTHEST = 1e11  # a grid's northing in millimetres is 1e10


@dataclass(frozen=True)
class Mark:
    """A point or a piece of text. `name` is empty for a bare point."""

    name: str
    layer: str
    x: float
    y: float
    z: float


@dataclass(frozen=True, eq=False)
class Line:
    points: np.ndarray
    layer: str
    attributes: Mapping[str, Any]  # by folded name
    place: str  # where it is in the file, as "feature 3"


@dataclass(eq=False)
class Drawing:
    name: str
    settings: NetworkSettings
    lines: list[Line] = field(default_factory=list)  # on the chosen layers only
    marks: list[Mark] = field(default_factory=list)
    line_counts: Counter[str] = field(default_factory=Counter)  # of every layer
    unused_lengths: dict[str, float] = field(default_factory=lambda: defaultdict(float))  # of the other layers
    attributes: dict[str, str] = field(default_factory=dict)  # folded names to their spelling
    units: str | None = None  # as the file declares
    crs: str | None = None
    warnings: list[str] = field(default_factory=list)
    vertices: int = 0

    def error(self, cause: str) -> InputError:
        return InputError(Fault(self.name, cause))

    def wants(self, layer: str) -> bool:
        chosen = self.settings.layers
        return chosen is None or folded(layer) in map(folded, chosen)

    def layer_of(self, attributes: Mapping[str, Any], otherwise: str) -> str:
        wanted = folded(self.settings.layer_attribute or "layer")
        value = next((value for name, value in attributes.items() if folded(name) == wanted), None)
        return otherwise if value is None else printable(value) or otherwise

    def add_line(self, points: np.ndarray, layer: str, place: str, attributes: Mapping[str, Any] | None = None) -> None:
        if len(points) < 2:
            return
        attributes = attributes or {}
        self.line_counts[layer] += 1
        self.attributes.update({folded(name): name for name in attributes})
        usable = np.abs(points).max() <= FARTHEST
        if not self.wants(layer):
            self.unused_lengths[layer] += length_of(points) if usable else 0.0
            return
        if not usable:
            raise self.error(f"{place} has a coordinate that is not a number of a usable size. Correct or remove it.")
        self.vertices += len(points)
        if self.vertices > MOST_VERTICES:
            cure = f"Name only the roads in network.layers; it has {listed('layer', self.line_counts)}, at least."
            raise self.error(f"has more than {MOST_VERTICES:,} vertices of road. {cure}")
        self.lines.append(Line(points, layer, {folded(name): value for name, value in attributes.items()}, place))

    def add_mark(self, name: object, layer: str, point: np.ndarray) -> None:
        if np.abs(point).max() <= FARTHEST:
            self.marks.append(Mark(printable(name), layer, *point.tolist()))

    def add_feature_mark(self, attributes: Mapping[str, Any], layer: str, point: np.ndarray) -> None:
        known = {folded(name): value for name, value in attributes.items() if value is not None}
        self.add_mark(next((known[key] for key in ("name", "label", "text", "id") if key in known), ""), layer, point)


def folded(name: str) -> str:
    return name.strip().casefold()


def printable(value: object) -> str:
    """On one line, without the NULs that pad fixed-width fields or the half characters that no table can hold."""
    return " ".join(str(value).encode(errors="replace").decode().replace("\0", " ").split())


def length_of(points: np.ndarray) -> float:
    return float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum())


def text_of(path: Path) -> str:
    return decoded(path.read_bytes(), path.name)
