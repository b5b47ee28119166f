"""A log of loaded trips, with its places turned into nodes."""

from pathlib import Path

import polars as pl

from pithaul.case.case import Case
from pithaul.case.checks import unknown_ids
from pithaul.case.columns import Column
from pithaul.errors import Fault, raise_if_any
from pithaul.readers.cells import typed_table
from pithaul.readers.table import read_table, source_of

COLUMNS = (
    Column("from", "id", "Where the truck was loaded: a node, site or destination"),
    Column("to", "id", "Where it tipped"),
    Column("seconds", "amount", "The loaded drive, without loading and tipping", "s"),
    Column("tonnes", "amount", "The load", "t", required=False),
    Column("metres", "amount", "The distance driven", "m", required=False),
    Column("truck", "id", "Its type, as in the trucks table", required=False),
)


def read_trips(case: Case, path: str | Path) -> tuple[pl.DataFrame, str]:
    """The log's columns, with the nodes `start` and `end`; and the file's name."""
    source = source_of(Path(), str(path), "trips", case.settings.reading)
    faults: list[Fault] = []
    trips = typed_table(read_table(source, [column.name for column in COLUMNS]), COLUMNS, faults)
    if trips.is_empty():
        faults.append(Fault(source.name, "has no rows. Add the trips."))
    sites = case.sites.drop_nulls("node")  # with ramps, one may have no place
    known = pl.concat([table["id"] for table in (case.nodes, sites, case.destinations)])
    for end in ("from", "to"):
        faults += unknown_ids(source.name, trips, end, known, "the case")
    if len(case.trucks):
        faults += unknown_ids(source.name, trips, "truck", case.trucks["id"], case.file_name("trucks"))
    raise_if_any(faults)
    start = _nodes(trips["from"], case.nodes, sites, case.destinations)
    end_node = _nodes(trips["to"], case.nodes, case.destinations, sites)
    return trips.with_columns(start=start, end=end_node), source.name


def _nodes(names: pl.Series, nodes: pl.DataFrame, usual: pl.DataFrame, other: pl.DataFrame) -> pl.Series:
    """A site and a node may share a number, so the whole column tells which of them the log names."""
    kinds = [dict(table["id", "node"].rows()) for table in (usual, nodes.with_columns(node="id"), other)]
    whole = next((kind for kind in kinds if kind.keys() >= set(names)), None)
    return names.replace_strict(whole or kinds[2] | kinds[1] | kinds[0], return_dtype=pl.String)
