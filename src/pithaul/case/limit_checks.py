"""Faults in the planner's own `limits` table. A block model's clusters and trees are checked once it is sequenced."""

from collections.abc import Mapping

import polars as pl

from pithaul.case.calendar_checks import period_faults
from pithaul.case.checks import exceeding, faults_in, faults_where, unknown_ids
from pithaul.errors import Fault
from pithaul.words import listed

_LISTS = ("clusters", "trees", "sites", "destinations")


def with_whole_trees(limits: pl.DataFrame) -> pl.DataFrame:
    """A spreadsheet may write tree 3 as `3.0`."""
    plain = pl.element().str.strip_chars().str.replace(r"^0*(\d+)(\.0*)?$", "${1}")
    return limits.with_columns(pl.col("trees").str.split(">").list.eval(plain).list.join(">"))


def limit_faults(
    tables: Mapping[str, pl.DataFrame], names: Mapping[str, str], periods: int, told: list[Fault]
) -> list[Fault]:
    """`told` are the faults so far: an amount may be empty only because its cell is bad."""
    if "limits" not in tables:
        return []
    limits, file = tables["limits"], names["limits"]
    bad = [fault.row for fault in told if fault.file == file and fault.cause.startswith(('"min"', '"max"'))]
    unlimited = pl.col("min").is_null() & pl.col("max").is_null() & ~pl.col("row").is_in(bad)
    wrong = [(unlimited, 'there is neither "min" nor "max". Give one in tonnes, or remove this row.')]
    gaps = r"(^|>)\s*(>|$)"
    wrong += [(pl.col(name).str.contains(gaps), f'"{name}" has an empty name. Write it as A>B>C.') for name in _LISTS]
    faults = faults_where(file, limits, wrong) + exceeding(file, limits, "min", "max")
    faults += period_faults(file, limits, periods)
    for home in ("sites", "destinations"):
        if home in tables:
            faults += unknown_ids(file, _each_named(limits, home), home, tables[home]["id"], names[home])
    if "clusters" in tables:
        faults += unknown_limited_rock(file, limits, tables["clusters"], names["clusters"])
    return faults


def unknown_limited_rock(file: str, limits: pl.DataFrame, clusters: pl.DataFrame, home: str) -> list[Fault]:
    """Clusters and trees that the limits name and the case lacks."""
    if limits.is_empty():
        return []
    faults = unknown_ids(file, _each_named(limits, "clusters"), "clusters", clusters["id"], home)
    if trees := clusters["tree"].drop_nulls().unique().sort().cast(pl.String).to_list():  # else it has its own fault
        unknown = _each_named(limits, "trees").filter(~pl.col("trees").is_in(trees))
        cure = f"It has {listed('tree', trees)}. Correct this row."
        faults += faults_in(
            file, unknown, lambda row: f'"trees" is "{row["trees"]}", which {home} does not have. {cure}'
        )
    return faults


def _each_named(limits: pl.DataFrame, column: str) -> pl.DataFrame:
    names = limits.select("row", pl.col(column).str.split(">")).drop_nulls().explode(column)
    return names.with_columns(pl.col(column).str.strip_chars()).filter(pl.col(column) != "")
