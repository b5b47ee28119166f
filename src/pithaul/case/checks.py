"""Faults that lie between rows and between tables: ids, access by road, the calendar, qualities, stockpiles, trucks."""

import graphlib
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import polars as pl

from pithaul.case.case import Case
from pithaul.case.columns import TABLES, Column, quality_column
from pithaul.case.settings import Settings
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


_BY_DIGGING = pl.col("after").is_not_null() | pl.col("until").is_not_null()


def calendar_faults(tables: Mapping[str, pl.DataFrame], names: Mapping[str, str], periods: int) -> list[Fault]:
    if "calendar" not in tables:
        return []
    calendar, file = tables["calendar"], names["calendar"]
    faults = period_faults(file, calendar, periods) + _digging_faults(file, calendar)
    for what in ("site", "destination", "truck"):
        if (home := f"{what}s") in tables:
            faults += unknown_ids(file, calendar.filter(what=what), "id", tables[home]["id"], names[home])
    if "trucks" not in names:
        cause = '"what" is "truck", but the case has no tables.trucks. Add that table, or remove this row.'
        faults += faults_in(file, calendar.filter(what="truck"), lambda _: cause)
    if "roads" in tables:
        faults += _unknown_roads(file, calendar.filter(what="road").drop_nulls("id"), tables["roads"], names["roads"])
    if "clusters" in tables:
        faults += unknown_calendar_clusters(file, calendar, tables["clusters"], names["clusters"])
    return faults


def unknown_calendar_clusters(file: str, calendar: pl.DataFrame, clusters: pl.DataFrame, home: str) -> list[Fault]:
    """Clusters that the calendar names and the case lacks. A block model has none to check until it is sequenced."""
    if calendar.is_empty():
        return []
    return [fault for when in ("after", "until") for fault in unknown_ids(file, calendar, when, clusters["id"], home)]


def period_faults(file: str, table: pl.DataFrame, periods: int) -> list[Fault]:
    cure = f"but the case has periods 1 to {periods}. Correct this row, or raise `periods`."
    first, last = pl.col("first"), pl.col("last")
    return [
        *faults_in(file, table.filter(first > periods), lambda row: f'"first" is {row["first"]}, {cure}'),
        *faults_in(file, table.filter(last > periods), lambda row: f'"last" is {row["last"]}, {cure}'),
        *faults_in(
            file,
            table.filter(first > last),
            lambda row: f'"first" is {row["first"]}, later than "last", {row["last"]}. Correct one of them.',
        ),
    ]


def _digging_faults(file: str, calendar: pl.DataFrame) -> list[Fault]:
    dug = calendar.filter(_BY_DIGGING).with_columns(
        when=pl.when(pl.col("after").is_null()).then(pl.lit("until")).otherwise(pl.lit("after"))
    )
    on_roads, others = dug.filter(what="road"), ("first", "last", "capacity")
    return [
        *faults_in(
            file,
            dug.filter(pl.col("what") != "road"),
            lambda row: f'"{row["when"]}" is for roads only, and this is a {row["what"]}. Give "first" and "last".',
        ),
        *faults_in(
            file,
            on_roads.filter(pl.any_horizontal(pl.col(others).is_not_null())),
            lambda row: (
                f'"{row["when"]}" and "{next(name for name in others if row[name] is not None)}" cannot share a row. '
                "Put the periods and capacity in a row of their own."
            ),
        ),
        *faults_in(
            file,
            on_roads.filter(pl.col("after") == pl.col("until")),
            lambda row: f'"after" and "until" are both "{row["after"]}", so the road never exists. Correct one.',
        ),
    ]


def _unknown_roads(file: str, rows: pl.DataFrame, roads: pl.DataFrame, home: str) -> list[Fault]:
    if rows.is_empty():
        return []
    listed = roads.select("from", "to", "oneway").drop_nulls(["from", "to"]).rows()
    ways = {f"{start}>{end}" for start, end, _ in listed} | {f"{b}>{a}" for a, b, oneway in listed if not oneway}

    def cause(way: str) -> str:
        if way.count(">") != 1:
            return 'but a road is named by its two ends. Write it as "A>B".'
        if (back := ">".join(way.split(">")[::-1])) in ways:
            return f'but that road is one-way. Write it as "{back}".'
        cure = suggestion(way, sorted(ways)) or " `pithaul check --out` lists the roads and their ends."
        return f"which is no road in {home}.{cure}"

    rows = rows.with_columns(way=pl.col("id").str.replace_all(r"\s*>\s*", ">"))
    unknown = rows.filter(~pl.col("way").is_in(list(ways)))
    return faults_in(file, unknown, lambda row: f'"id" is "{row["id"]}", {cause(row["way"])}')


TREE_COLUMNS = ("tree", "z", "touches_next")  # of the clusters; where nothing needs them, they may hold anything


def tree_columns(settings: Settings, limits_trees: bool) -> dict[str, str]:
    """Those of `TREE_COLUMNS` that the case needs, each with what needs it."""
    rules = settings.rules
    users = {"tree": rules.by_tree, "z": rules.by_height, "touches_next": rules.by_height.keys() - {"sinking"}}
    needs = {"tree": 'a limit with "trees"'} if limits_trees else {}
    return needs | {column: f"rules.{min(names)}" for column, names in users.items() if names}


def unusable_names(settings: Settings) -> Iterator[str]:
    """A quality's name goes into the names of columns, so these are settled before any table is read."""
    taken = {table: {_as_header(column.name): column.name for column in TABLES[table]} for table in TABLES}
    taken["clusters"]["row"] = "row"
    for idle in set(TREE_COLUMNS) - tree_columns(settings, settings.tables.limits is not None).keys():
        del taken["clusters"][_as_header(idle)]
    seen: dict[str, str] = {}
    for name, quality in settings.qualities.items():
        key, cure = f"qualities.{name}", "Rename it, and give the name of its column as `column`."
        limits = (taken["destinations"].get(_as_header(f"{end}_{name}")) for end in ("min", "max"))
        if not re.fullmatch(r"[^\W_][\w-]*", name):
            yield f'the quality "{name}" needs a name of letters, digits, "_" and "-". {cure}'
        elif clash := next(filter(None, limits), None):
            yield f'{key} would have its limit in the destinations\' column "{clash}", which has another use. {cure}'
        elif (other := seen.setdefault(_as_header(name), name)) != name:
            yield f"{key} and qualities.{other} would share their columns, whose case does not count. Rename one."
        elif settings.blocks is None and (own := taken["clusters"].get(_as_header(quality.column or name))):
            yield f'{key} would read the clusters\' column "{own}", which has another use. Set {key}.column.'


def _as_header(name: str) -> str:
    return re.sub(r"[\s_-]", "", name).casefold()


def quality_faults(tables: Mapping[str, pl.DataFrame], names: Mapping[str, str], settings: Settings) -> list[Fault]:
    faults: list[Fault] = []
    if "destinations" not in tables:
        return faults
    places, file, kind = tables["destinations"], names["destinations"], pl.col("kind")
    for name in settings.qualities:
        least, most, recovery = (f"{part}_{name}" for part in ("min", "max", "recovery"))
        on_dump = "is given for a dump, but only plants and stockpiles blend. Empty it."
        off_plant = kind.is_in(["dump", "stockpile"]) & pl.col(recovery).is_not_null()
        wrong = [
            *(((kind == "dump") & pl.col(end).is_not_null(), f'"{end}" {on_dump}') for end in (least, most)),
            (pl.col(recovery) > 1, f'"{recovery}" is more than 1. Give a share: 0.9 is 90%.'),
            (off_plant, f'"{recovery}" is for plants only. Empty it.'),
        ]
        faults += exceeding(file, places, least, most) + faults_where(file, places, wrong)
    return faults


def ore_without_quality(file: str, clusters: pl.DataFrame, name: str, header: str) -> list[Fault]:
    """`header` is what the file calls the quality's column."""
    unknown = (pl.col("ore_tonnes") > 0) & pl.col(quality_column(name)).is_null()
    cause = f'"{header}" has no number, but the cluster has ore and qualities.{name} needs one. Fill it in.'
    return faults_where(file, clusters, [(unknown, cause)])


LIFT_COLUMNS = ("lift_height", "face_angle")  # either one asks for a dump in lifts
SHAPE_COLUMNS = ("radius", "outline", "berm", "max_height", "density")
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
    """A stockpile with opening stock needs limits on quality, since nothing else says what that ore is made of."""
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


ROAD_COLUMNS = ("trucks_per_hour", "speed_limit", "rolling_resistance", "trolley")  # only trucks give them a meaning

_POSITIVE = ("payload", "empty", "power", "top_speed", "downhill_speed", "length", "battery", "charger")
_ON_BATTERY = pl.col("energy").fill_null("diesel") == "battery"
_ON_DIESEL = pl.col("energy").fill_null("diesel") == "diesel"


def truck_faults(tables: Mapping[str, pl.DataFrame], names: Mapping[str, str], settings: Settings) -> list[Fault]:
    if "trucks" not in tables:
        return []
    wrong = [(pl.col(name) == 0, f'"{name}" is 0, but must be more. Correct it.') for name in _POSITIVE]
    for name in ("battery", "charger"):
        given = pl.col(name).is_not_null()
        wrong += [
            (_ON_BATTERY & ~given, f'"energy" is "battery", which needs "{name}". Fill it in.'),
            (_ON_DIESEL & given, f'"{name}" is given for a diesel truck. Empty it, or set "energy" to "battery".'),
        ]
    if settings.haulage.gap is not None:
        wrong.append((pl.col("length").is_null(), 'haulage.gap needs the truck\'s "length". Fill it in.'))
    faults = faults_where(names["trucks"], tables["trucks"], wrong)
    if "roads" in tables and "speed_limit" in tables["roads"].columns:
        stopped = '"speed_limit" is 0, but must be more. Leave it empty, or close the road with a "capacity" of 0.'
        faults += faults_where(names["roads"], tables["roads"], [(pl.col("speed_limit") == 0, stopped)])
    return faults
