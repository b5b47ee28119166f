"""The network's tables as they lie on the ground, whether or not the case is sound."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from pithaul.roads.places import PLACES


@dataclass(frozen=True, eq=False)
class Layout:
    tables: Mapping[str, pl.DataFrame]  # nodes and roads; sites and destinations if they could be read
    names: Mapping[str, str]  # of their files
    drawn: bool

    @cached_property
    def nodes(self) -> pl.DataFrame:
        return self.tables["nodes"].drop_nulls(["id", "x", "y", "z"]).unique("id", keep="first", maintain_order=True)

    @cached_property
    def spot(self) -> dict[str, tuple[float, float, float]]:
        return {node: (x, y, z) for node, x, y, z in self.nodes["id", "x", "y", "z"].rows()}

    @cached_property
    def roads(self) -> pl.DataFrame:
        """Those whose ends are known."""
        known = self.nodes["id"].to_list()
        return self.tables["roads"].filter(pl.col("from").is_in(known), pl.col("to").is_in(known))

    @cached_property
    def vertices(self) -> tuple[np.ndarray, np.ndarray]:
        """The points of every road in turn, and each point's place in `roads`."""
        if self.drawn:
            points, counts = self.roads["shape"].explode().to_numpy(), self.roads["shape"].list.len().to_numpy()
            return points, np.repeat(np.arange(len(counts)), counts)
        points = np.array([self.spot[end] for ends in self.roads["from", "to"].rows() for end in ends])
        return points.reshape(-1, 3), np.arange(len(self.roads)).repeat(2)

    @cached_property
    def places(self) -> list[dict]:
        """The rows of the sites and destinations, each with its `table` and `kind`."""
        present = (name for name in PLACES if name in self.tables)
        return [{"table": name, "kind": "site"} | row for name in present for row in self.tables[name].to_dicts()]
