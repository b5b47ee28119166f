"""The network as it is being laid: nodes, and roads with what each asks of the plan."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from pithaul.ground.terrain import Footing, Line, Terrain

Kind = Literal["drawn", "ramp", "bench", "surface", "dump"]
ABOVE_MIDDLE = 0.05  # m: from so far above a bench's middle, a road needs nothing of that bench to be dug


@dataclass(frozen=True, eq=False)
class Road:
    start: str
    end: str
    line: Line
    kind: Kind
    footing: Footing
    name: str | None  # in a planner's words
    columns: dict[str, Any]  # of the roads table, where they differ from those of a one-way road with no limits

    @property
    def length(self) -> float:
        return float(self.columns.get("length") or self.line.length)


@dataclass(eq=False)
class Roadbook:
    terrain: Terrain
    nodes: dict[str, tuple[complex, float]] = field(default_factory=dict)
    roads: list[Road] = field(default_factory=list)

    def node(self, name: str, at: complex, z: float) -> str:
        """Add a node, and return its id: `name`, or that with a number if it is taken."""
        own, count = name, 1
        while own in self.nodes:
            count += 1
            own = f"{name}.{count}"
        self.nodes[own] = complex(at), float(z)
        return own

    def road(self, start: str, end: str, line: Line, kind: Kind, name: str | None, **columns: Any) -> Road:
        """Add a road, unless it can never be driven, and return it."""
        road = Road(start, end, line, kind, self.terrain.footing(line, drawn=kind == "drawn"), name, columns)
        if road.footing.fault is None:
            self.roads.append(road)
        return road

    def ways(self) -> Iterator[tuple[str, str, Road]]:
        """Each way in which a loaded truck may drive a road."""
        for road in self.roads:
            yield road.start, road.end, road
            if not road.columns.get("oneway", True):
                yield road.end, road.start, road

    def places(self) -> tuple[np.ndarray, np.ndarray]:
        """Of all the nodes, with their heights."""
        return np.array([at for at, _ in self.nodes.values()]), np.array([z for _, z in self.nodes.values()])
