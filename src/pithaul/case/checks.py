"""Faults that lie between rows and between tables: ids, precedence, and access by road."""

import graphlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import polars as pl

from pithaul.case.case import Case
from pithaul.case.columns import TABLES, Column
from pithaul.errors import MOST_FAULTS_OF_A_KIND, Fault, capped, suggestion


def faults_in(file: str, rows: pl.DataFrame, cause: Callable[[dict[str, Any]], str]) -> list[Fault]:
    """A fault for each of `rows`, up to the cap."""
    return capped(file, (Fault(file, cause(row), row["row"]) for row in rows.iter_rows(named=True)), len(rows))


def faults_where(file: str, table: pl.DataFrame, wrong: Iterable[tuple[pl.Expr, str]]) -> list[Fault]:
    """For each test and its cause, a fault in each row that it picks."""
    faults = []
    for test, cause in wrong:
        rows = table.filter(test)["row"]
        faults += capped(file, (Fault(file, cause, row) for row in rows), len(rows))
    return faults


def unknown_ids(file: str, table: pl.DataFrame, column: str, known: pl.Series, home: str) -> list[Fault]:
    ids = known.drop_nulls().to_list()
    return faults_in(
        file,
        table.drop_nulls(column).filter(~pl.col(column).is_in(ids)),
        lambda row: (
            f'"{column}" is "{row[column]}", which {home} does not have.'
            + (suggestion(row[column], ids) or " Add it there, or correct this row.")
        ),
    )


def table_faults(tables: Mapping[str, pl.DataFrame], names: Mapping[str, str]) -> list[Fault]:
    """Check whichever tables could be read, so that one missing file does not hide the other faults."""
    faults: list[Fault] = []
    for name, table in tables.items():
        for column in TABLES[name]:
            faults += id_faults(name, column, tables, names)
        if name in _ROW_CHECKS:
            faults += _ROW_CHECKS[name](names[name], table)
    if "clusters" in tables and "destinations" in tables:
        allowed = tables["clusters"].select("row", pl.col("destinations").str.split(">")).drop_nulls()
        allowed = allowed.explode("destinations").with_columns(pl.col("destinations").str.strip_chars())
        known = tables["destinations"]["id"]
        faults += unknown_ids(names["clusters"], allowed, "destinations", known, names["destinations"])
    return faults


def id_faults(name: str, column: Column, tables: Mapping[str, pl.DataFrame], names: Mapping[str, str]) -> list[Fault]:
    """Ids that are repeated, or that the table which the column refers to lacks."""
    table, file = tables[name], names[name]
    if column.refers and column.refers in tables:
        return unknown_ids(file, table, column.name, tables[column.refers]["id"], names[column.refers])
    if column.name != "id" or column.kind != "id":
        return []
    first = table.drop_nulls("id").with_columns(first=pl.col("row").min().over("id"))
    return faults_in(
        file,
        first.filter(pl.col("row") > pl.col("first")),
        lambda row: f'the id "{row["id"]}" is repeated; row {row["first"]} has it too. Rename or remove one.',
    )


def _road_faults(file: str, roads: pl.DataFrame) -> list[Fault]:
    return faults_in(
        file,
        roads.filter(pl.col("from") == pl.col("to")),
        lambda row: f'the road starts and ends at "{row["to"]}". Give it two different ends, or remove it.',
    )


def exceeding(file: str, table: pl.DataFrame, part: str, whole: str) -> list[Fault]:
    return faults_in(
        file,
        table.filter(pl.col(part) > pl.col(whole)),
        lambda row: f'"{part}" is {row[part]:,.10g}, more than "{whole}", {row[whole]:,.10g}. Correct one of them.',
    )


def _cycle_faults(file: str, precedence: pl.DataFrame) -> list[Fault]:
    rows = {(cluster, after): row for cluster, after, row in precedence["cluster", "after", "row"].drop_nulls().rows()}
    faults: list[Fault] = []
    while len(faults) < MOST_FAULTS_OF_A_KIND:
        order: graphlib.TopologicalSorter[str] = graphlib.TopologicalSorter()
        for cluster, after in rows:
            order.add(cluster, after)
        try:
            order.prepare()
            break
        except graphlib.CycleError as error:
            cycle = error.args[1][::-1]
            places = sorted(rows.pop(link) for link in zip(cycle, cycle[1:], strict=False))  # noqa: RUF007
            cause = f"precedence runs in a cycle: {' after '.join(cycle)}. Remove one of rows {str(places)[1:-1]}."
            faults.append(Fault(file, cause, places[-1]))
    return faults


_ROW_CHECKS: dict[str, Callable[[str, pl.DataFrame], list[Fault]]] = {
    "roads": _road_faults,
    "destinations": lambda file, places: (
        exceeding(file, places, "min_per_period", "capacity") + exceeding(file, places, "min_total", "max_total")
    ),
    "clusters": lambda file, clusters: exceeding(file, clusters, "ore_tonnes", "tonnes"),
    "precedence": _cycle_faults,
}


def access_faults(case: Case) -> list[Fault]:
    """Sites and clusters whose ore or waste has no road to anywhere that may take it."""
    takes = {"ore": ["plant", "dump"] if case.settings.may_dump_ore else ["plant"], "waste": ["dump"]}
    if "stockpile" in case.destinations["kind"]:
        takes["ore"].append("stockpile")
    if case.settings.design.ramps:  # its roads are judged as they are laid
        homeless = {material for *_, material, _ in _loads(case)} - {
            material for material, kinds in takes.items() if case.destinations["kind"].is_in(kinds).any()
        }
        causes = (f"nothing takes the pit's {material}. Add a {takes[material][0]}." for material in sorted(homeless))
        return [Fault(case.file_name("destinations"), cause) for cause in causes]
    if case.sites["node"].has_nulls() or case.destinations["node"].has_nulls():
        return []  # a place that is off the roads has its own fault, and would cause a false one for each site
    reachable = reach_of(case)
    places = case.destinations["id", "node", "kind"].rows()
    faults = []
    for site, node, site_row, allowed, cluster, row, material, tonnes in _loads(case):
        listed = allowed and [name.strip() for name in allowed.split(">")]
        ends = [end for name, end, kind in places if kind in takes[material] and (not listed or name in listed)]
        if reachable(node).intersection(ends):
            continue
        wanted = " or ".join(takes[material])
        if listed:
            cause = f"cluster {cluster} has {material}, but no road leads from site {site} to a {wanted} among"
            faults.append(Fault(case.file_name("clusters"), f'{cause} "{allowed}". Allow one that it reaches.', row))
        else:
            cause = f"no road leads from site {site} to any {wanted}, and it holds {tonnes:,.0f} t of {material}."
            cure = "Add a road, or check one-way roads." if ends else f"Add a {wanted} to the destinations."
            faults.append(Fault(case.file_name("sites"), f"{cause} {cure}", site_row))
    return faults


def _loads(case: Case) -> Iterator[tuple[Any, ...]]:
    sites = case.sites.select("node", site="id", site_row="row").unique("site", keep="first")
    clusters = case.clusters.join(sites, on="site", maintain_order="left")
    for material, tonnes in (("ore", pl.col("ore_tonnes")), ("waste", pl.col("tonnes") - pl.col("ore_tonnes"))):
        groups = clusters.filter(tonnes > 0).group_by("site", "node", "site_row", "destinations", maintain_order=True)
        yield from groups.agg(pl.first("id", "row"), material=pl.lit(material), load=tonnes.sum()).rows()


def reach_of(case: Case) -> Callable[[str], set[str]]:
    """The nodes that a loaded truck can reach from a node."""
    onward = defaultdict(list)
    for start, end in case.directions["from", "to"].rows():
        onward[start].append(end)
    known: dict[str, set[str]] = {}

    def reachable(node: str) -> set[str]:
        if node not in known:
            seen, edge = {node}, {node}
            while edge:
                edge = {end for start in edge for end in onward[start]} - seen
                seen |= edge
            known[node] = seen
        return known[node]

    return reachable
