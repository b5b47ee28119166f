"""What every format's reader fills in: lines and named points, in the file's own coordinates."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pithaul.case.settings.inputs import NetworkSettings
from pithaul.errors import Fault, InputError
from pithaul.readers.table.encoding import decoded
from pithaul.words import listed

MOST_VERTICES = 1_000_000  # these two refuse a whole mine design, where only roads are wanted
MOST_BYTES = 500_000_000
FARTHEST = 1e11  # a grid's northing in millimetres is 1e10
LAYER_KEYS = ("layers", "layer_capacity", "oneway_layers", "trolley_layers", "layer_speed_limit")
DEGREES = ("CRS84", ":4326", ":4979")  # how the names of grids in longitude and latitude end
NEEDS_GIS = 'needs the extra "gis". Install it with: pip install "pithaul[gis]"'
NOT_A_LINE = "not a line"
_LEVEL = re.compile(r"[-+]?[0-5](\.0)?")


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
    attributes: Mapping[str, Any]  # by `name_key`
    place: str  # where it is in the file, as "feature 3"


@dataclass(eq=False)
class Drawing:
    name: str
    settings: NetworkSettings
    lines: list[Line] = field(default_factory=list)  # on the chosen layers only
    marks: list[Mark] = field(default_factory=list)
    line_counts: Counter[str] = field(default_factory=Counter)  # of every layer
    attributes: dict[str, str] = field(default_factory=dict)  # each `name_key`, with its spelling
    units: str | None = None  # as the file declares
    crs: str | None = None
    warnings: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    left_out: Counter[tuple[str, str]] = field(default_factory=Counter)  # by reason and kind; these may be roads
    passed_over: Counter[tuple[str, str]] = field(default_factory=Counter)  # likewise; these are surely not
    layers_are_levels: bool = False
    vertices: int = 0

    def error(self, cause: str) -> InputError:
        return InputError(Fault(self.name, cause))

    def wants(self, layer: str) -> bool:
        chosen = self.settings.layers
        return chosen is None or name_key(layer) in map(name_key, chosen)

    def names(self, layer: str) -> bool:
        """Whether any setting names this layer."""
        return any(
            name_key(layer) == name_key(name) for key in LAYER_KEYS for name in getattr(self.settings, key) or ()
        )

    def leave_out(self, kind: str, layer: str, reason: str, *, harmless: bool = False) -> None:
        if not self.wants(layer):
            reason, harmless = "not on network.layers", True
        (self.passed_over if harmless else self.left_out)[reason, kind] += 1

    def look_for_levels(self, features: Iterable[Mapping[str, Any]]) -> None:
        """In road data sets `layer` is 1 on a bridge, -1 in a tunnel, and 0 or empty on the ground."""
        values = {_attribute(attributes, "layer") or "0" for attributes in features}
        numbered = not self.settings.layer_attribute and all(map(_LEVEL.fullmatch, values))
        self.layers_are_levels |= numbered and len(values) > 1 and 0 in map(float, values)

    def level_of(self, attributes: Mapping[str, Any]) -> int:
        """Above 0 for a bridge, and below for a tunnel."""
        layer = _attribute(attributes, "layer") if self.layers_are_levels else ""
        bridge, tunnel = (
            _attribute(attributes, name).lower() not in ("", "no", "n", "f", "false", "0", "0.0")
            for name in ("bridge", "tunnel")
        )
        return (int(float(layer)) if _LEVEL.fullmatch(layer) else 0) or bridge - tunnel

    def layer_of(self, attributes: Mapping[str, Any], otherwise: str) -> str:
        layer = _attribute(attributes, self.settings.layer_attribute or "layer")
        is_level = self.layers_are_levels and _LEVEL.fullmatch(layer) and not self.names(layer)
        return otherwise if is_level else layer or otherwise

    def add_line(
        self,
        points: np.ndarray,
        layer: str,
        place: str,
        attributes: Mapping[str, Any] | None = None,
        kind: str = "line",
    ) -> None:
        if len(points) < 2:
            self.leave_out(kind, layer, "fewer than two points")
            return
        attributes = attributes or {}
        self.line_counts[layer] += 1
        self.attributes.update({name_key(name): name for name in attributes})
        if not self.wants(layer):
            self.leave_out(kind, layer, "")
            return
        if not np.abs(points).max() <= FARTHEST:
            raise self.error(f"{place} has a coordinate that is not a number of a usable size. Correct or remove it.")
        self.vertices += len(points)
        if self.vertices > MOST_VERTICES:
            cure = f"Name only the roads in network.layers; it has {listed('layer', self.line_counts)}, at least."
            raise self.error(f"has more than {MOST_VERTICES:,} vertices of road. {cure}")
        self.lines.append(Line(points, layer, {name_key(name): value for name, value in attributes.items()}, place))

    def add_mark(self, name: object, layer: str, point: np.ndarray, kind: str = "point") -> None:
        self.passed_over["only a label", kind] += 1
        if np.abs(point).max() <= FARTHEST:
            self.marks.append(Mark(printable(name), layer, *point.tolist()))

    def add_feature_mark(self, attributes: Mapping[str, Any], layer: str, point: np.ndarray) -> None:
        known = {name_key(name): value for name, value in attributes.items() if value is not None}
        self.add_mark(next((known[key] for key in ("name", "label", "text", "id") if key in known), ""), layer, point)


def tally(entities: Counter[tuple[str, str]]) -> str:
    """Return counts of entities in words, as `2 HATCH, 1 3DFACE (not a line); 1 LINE (invisible)`."""
    kinds = defaultdict(list)
    for (reason, kind), count in entities.most_common():
        kinds[reason].append(f"{count:,} {kind}{'s' * (count > 1 and kind.islower())}")
    return "; ".join(f"{', '.join(each)} ({reason})" for reason, each in kinds.items())


def _attribute(attributes: Mapping[str, Any], wanted: str) -> str:
    value = next((value for name, value in attributes.items() if name_key(name) == name_key(wanted)), None)
    return "" if value is None else printable(value)


def snake_case(name: str) -> str:
    """Return a name in lower case, without accents, and with `_` between its words."""
    bare = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFD", name))
    return re.sub(r"[\W_]+", "_", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", bare)).casefold().strip("_")


def name_key(name: str) -> str:
    return name.strip().casefold()


def printable(value: object) -> str:
    """Return a value as one line of text, without padding NULs or the half characters that no table can hold."""
    return " ".join(str(value).encode(errors="replace").decode().replace("\0", " ").split())


def length_of(points: np.ndarray) -> float:
    return float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum())


def text_of(path: Path) -> str:
    return decoded(path.read_bytes(), path.name)
