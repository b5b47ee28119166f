"""The columns that each feature adds to the tables, and faults in those of qualities, stockpiles and trucks."""

import re
from collections.abc import Iterator, Mapping

import polars as pl

from pithaul.case.case import Case
from pithaul.case.checks import exceeding, faults_in, faults_where, reach_of
from pithaul.case.columns import TABLES, quality_column
from pithaul.case.settings import Settings
from pithaul.errors import Fault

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
