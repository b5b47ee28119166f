"""A mine, as read and checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from pithaul.case.settings import Settings
from pithaul.progress import Note

if TYPE_CHECKING:
    import numpy as np

    from pithaul.case.block_model import BlockModel
    from pithaul.case.dumps import Dump


@dataclass(frozen=True, eq=False)
class Case:
    """A mine, as read and checked. Make one with `read_case`.

    Each table has every column of its kind, and `row`: where the row stood in its file.

    Attributes:
        settings: The case file's settings, with defaults and overrides.
        nodes: Junctions and ends of roads.
        roads: The roads between nodes. `shape` has the [x, y, z] points from `from` to `to`, or null for a straight
            road from a table.
        sites: Where trucks are loaded. Each has its `node`, and one that was attached by its own x, y and z has its
            `distance` from the roads.
        destinations: Plants, dumps and stockpiles, with `node` and `distance` as for sites.
        clusters: What is to be mined. With `blocks`, it has no rows until the case is sequenced.
        precedence: Which cluster comes after which; likewise empty until then.
        blocks: The block model, or None for a case of clusters.
        files: The path of each table by its name, and of `case` and `blocks`.
        digests: The SHA-256 of each of `files`, when it was read.
        calendar: What opens, closes or narrows, and when. It has no rows if the case gives none.
        trucks: The types of truck. It has no rows if the case gives none.
        overrides: The changes that have been applied, as `--set` takes them.
        notes: What the readers assumed, and warned of.
        limits: Your own limits on the schedule. It has no rows if the case gives none.
        loading: With `design.ramps`, once sequenced: the id and node of each loading point. Clusters then have a
            `loading_point`, and the nodes and roads are those that were laid.
        as_read: Once ramps or the roads of dumps are laid: the case before that, with its own nodes and roads.
        dumps: The shapes of the dumps that rise in lifts.
        parcels: With `blocks.cutoff = "auto"`, once sequenced: a row for each parcel, as in parcels.csv.
    """

    settings: Settings
    nodes: pl.DataFrame
    roads: pl.DataFrame
    sites: pl.DataFrame
    destinations: pl.DataFrame
    clusters: pl.DataFrame
    precedence: pl.DataFrame
    blocks: "BlockModel | None" = None
    files: Mapping[str, Path] = field(default_factory=dict)
    digests: Mapping[str, str] = field(default_factory=dict)
    calendar: pl.DataFrame = field(default_factory=pl.DataFrame)
    trucks: pl.DataFrame = field(default_factory=pl.DataFrame)
    overrides: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    limits: pl.DataFrame = field(default_factory=pl.DataFrame)
    loading: pl.DataFrame | None = None
    as_read: "Case | None" = None
    dumps: "tuple[Dump, ...]" = ()
    parcels: pl.DataFrame | None = None

    @property
    def periods(self) -> int:
        """How many periods the plan has."""
        return self.settings.periods

    @property
    def loading_points(self) -> pl.DataFrame:
        """The id and node of each place where rock is loaded: `loading` if the case has them, and else its sites."""
        return self.sites if self.loading is None else self.loading

    @property
    def loaded_at(self) -> pl.Series:
        """The loading point of each cluster. Its `site` is what limits it."""
        return self.clusters["site" if self.loading is None else "loading_point"]

    @property
    def tips(self) -> pl.DataFrame:
        """The nodes at which trucks tip onto a `lift` of a `dump`, once the dumps' roads are laid."""
        if "dump" not in self.nodes.columns:
            return self.nodes.clear().with_columns(dump=pl.lit(None, pl.String), lift=pl.lit(None, pl.Int64))
        return self.nodes.filter(pl.col("dump").is_in([dump.id for dump in self.dumps]))

    def file_name(self, table: str) -> str:
        """Return the name of the file that `table` was read from, for messages."""
        return self.files[table].name if table in self.files else table

    def located(self, places: pl.DataFrame) -> pl.DataFrame:
        """Sites or destinations, with the x, y and z of their nodes."""
        nodes = self.nodes.select("x", "y", "z", node="id")
        return places.drop("x", "y", "z", strict=False).join(nodes, on="node", how="left", maintain_order="left")

    def standing(self, places: pl.DataFrame) -> pl.DataFrame:
        """Sites or destinations, with their own x, y and z where they give them, and else their nodes'."""
        at_nodes, own = self.located(places), pl.col("x").is_not_null() & pl.col("y").is_not_null()
        return places.with_columns(pl.when(own).then(pl.col(axis)).fill_null(at_nodes[axis]) for axis in "xyz")

    @cached_property
    def directions(self) -> pl.DataFrame:
        """A row for each way that a road may be driven loaded. `road` is its place in `roads`, from 1."""
        forward = self.roads.with_columns(road=pl.int_range(1, pl.len() + 1))
        back = forward.filter(~pl.col("oneway")).with_columns(
            pl.col("to").alias("from"), pl.col("from").alias("to"), pl.col("shape").list.reverse()
        )
        return pl.concat([forward, back]).sort("road", maintain_order=True)

    def __repr__(self) -> str:
        rock = f"{len(self.blocks):,} blocks" if self.blocks else f"{len(self.clusters):,} clusters"
        return f"<Case {self.settings.name!r}: {rock}, {len(self.roads):,} roads, {self.periods} periods>"


def places_in(table: pl.DataFrame, ids: pl.Series) -> "np.ndarray":
    """The row of `table`, from 0, that has each of `ids`."""
    return ids.replace_strict(table["id"], range(len(table)), return_dtype=pl.Int64).cast(pl.Int64).to_numpy()


def parcel_places(case: Case, rows: pl.DataFrame) -> "np.ndarray":
    """The place in `case.parcels` of each row's `cluster` and `parcel`, or -1."""
    assert case.parcels is not None
    known = case.parcels.select("cluster", "parcel", place=pl.int_range(pl.len()))
    named = rows.select("cluster", pl.col("parcel").cast(pl.Int64))
    return named.join(known, on=named.columns, how="left", maintain_order="left")["place"].fill_null(-1).to_numpy()
