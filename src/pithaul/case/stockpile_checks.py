"""Faults in stockpiles."""

from collections.abc import Iterator, Mapping

import polars as pl

from pithaul.case.case import Case
from pithaul.case.checks import exceeding, faults_in, faults_where, reach_of
from pithaul.case.settings import Settings
from pithaul.errors import Fault

STOCKPILE_COLUMNS = ("max_stock", "opening", "max_closing", "reclaim_capacity", "rehandle")


def stockpile_faults(tables: Mapping[str, pl.DataFrame], names: Mapping[str, str], settings: Settings) -> list[Fault]:
    if "destinations" not in tables or (piles := tables["destinations"].filter(kind="stockpile")).is_empty():
        return []
    places, file = tables["destinations"], names["destinations"]
    misplaced = [
        (pl.col(name).is_not_null(), f'"{name}" is for stockpiles only. Empty it, or set "kind" to "stockpile".')
        for name in STOCKPILE_COLUMNS
    ]
    faults = faults_where(file, places.filter(pl.col("kind").is_in(["plant", "dump"])), misplaced)
    faults += exceeding(file, piles, "opening", "max_stock")
    faults += faults_where(file, piles.filter(pl.col("opening") > 0), _open_bands(places, settings))
    if "sites" in tables:
        faults += faults_in(
            file,
            piles.filter(pl.col("id").is_in(tables["sites"]["id"].drop_nulls().to_list())),
            lambda row: (
                f'the stockpile "{row["id"]}" has the id of a site in {names["sites"]}, '
                "and routes start from both. Rename one."
            ),
        )
    return faults


def _open_bands(places: pl.DataFrame, settings: Settings) -> Iterator[tuple[pl.Expr, str]]:
    """Nothing but its band says what an opening balance is made of. Reclaim counts at the band's worse end."""
    plants = places.filter(kind="plant")
    for name, quality in settings.qualities.items():
        for end in ("min", "max"):
            column, priced = f"{end}_{name}", end == "min" and quality.price is not None
            if priced or plants[column].count():
                use = f"qualities.{name}.price" if priced else f'a plant\'s "{column}"'
                cause = f'"opening" holds ore of unknown {name}, which {use} needs. Give the stockpile a "{column}".'
                yield pl.col(column).is_null(), cause


def stranded_stockpiles(case: Case) -> list[Fault]:
    piles = case.destinations.filter(kind="stockpile")
    if piles.is_empty() or case.destinations["node"].has_nulls():
        return []
    reachable, plants = reach_of(case), set(case.destinations.filter(kind="plant")["node"])
    cure = "Add a road, or check one-way roads." if plants else "Add a plant to the destinations."
    return faults_in(
        case.file_name("destinations"),
        piles.filter(pl.Series([not reachable(node) & plants for node in piles["node"]])),
        lambda row: f"no road leads from stockpile {row['id']} to any plant. {cure}",
    )
