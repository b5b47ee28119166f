"""The columns of a case's tables and of a result's, declared once: readers, checks and the docs follow from here."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

# When sequencing a block model reads a setting or column: `with_value` is only with prices, or under NPV.
# Scenarios share a pit where they agree on all that it reads.
Sequencing = Literal["never", "always", "with_value"]
Kind = Literal["id", "text", "number", "amount", "count", "period", "flag", "choice"]


@dataclass(frozen=True)
class Column:
    """A column of a table. An `amount` cannot be negative; `refers` names the table whose ids the column holds."""

    name: str
    kind: Kind
    meaning: str
    unit: str = ""
    required: bool = True
    refers: str | None = None
    choices: tuple[str, ...] = ()
    sequencing: Sequencing = "never"
    default: bool = False  # of a flag that is not given


@dataclass(frozen=True)
class Table:
    """A table of a case. Every case names a `required` one, and one that `needs_rows` is refused if it is empty."""

    meaning: str
    columns: tuple[Column, ...]
    required: bool = False
    needs_rows: bool = False


def amount(name: str, meaning: str, unit: str = "t a period") -> Column:
    return Column(name, "amount", meaning, unit, required=False)


def _sequencing_reads(when: Sequencing, *columns: Column) -> tuple[Column, ...]:
    return tuple(replace(column, sequencing=when) for column in columns)


_ID = Column("id", "id", "Unique name; any text without `>`")
_POSITION = (
    Column("node", "id", "Where it meets the roads; else the nearest to `x`, `y`, `z`", required=False, refers="nodes"),
    Column("x", "number", "Easting, in place of `node`", "m", required=False),
    Column("y", "number", "Northing, in place of `node`", "m", required=False),
    Column("z", "number", "Height; without it, the nearest road in plan is taken", "m", required=False),
)

# The keys of `[tables]` and `[reading.tables]`, the reading, `--set` and the reference all follow from this.
# A table's rows arrive in the field of `Case` that has its name.
CASE_TABLES = {
    "nodes": Table(
        "Junctions and ends of roads, unless `roads` is a drawing",
        _sequencing_reads(
            "always",
            _ID,
            Column("x", "number", "Easting", "m"),
            Column("y", "number", "Northing", "m"),
            Column("z", "number", "Height", "m"),
        ),
        needs_rows=True,
    ),
    "roads": Table(
        "Roads between nodes, or a drawing of their centre lines",
        (
            Column("from", "id", "One end", refers="nodes"),
            Column("to", "id", "The other end", refers="nodes"),
            amount("length", "Length; else the straight line", "m"),
            amount("capacity", "Most loaded traffic in each direction"),
            Column("oneway", "flag", "Loaded trucks go only from `from` to `to`", required=False),
            Column("layer", "text", "A name for its kind or group", required=False),
            amount("trucks_per_hour", "Most loaded trucks in each direction", "an hour"),
            amount("speed_limit", "In place of `haulage.speed_limit`", "km/h"),
            amount("rolling_resistance", "In place of `haulage.rolling_resistance`", "%"),
            Column("trolley", "flag", "It has an overhead line", required=False),
        ),
    ),
    "sites": Table(
        "Where trucks are loaded",
        _sequencing_reads("always", _ID, *_POSITION, amount("capacity", "Most that is loaded here")),
        needs_rows=True,
    ),
    "destinations": Table(
        "Plants, dumps and stockpiles",
        (
            *_sequencing_reads("with_value", _ID),
            *_POSITION,
            *_sequencing_reads(
                "with_value",
                Column("kind", "choice", "What it is", choices=("plant", "dump", "stockpile")),
                amount("capacity", "Most that it takes"),
            ),
            amount("min_per_period", "Least that it takes"),
            amount("min_total", "Least over all periods", "t"),
            amount("max_total", "Most over all periods", "t"),
            *_sequencing_reads(
                "with_value", amount("processing_cost", "A plant's, in place of `economics.processing_cost`", "per t")
            ),
            amount("max_stock", "The most that a stockpile holds", "t"),
            amount("opening", "What a stockpile holds at first", "t"),
            amount("max_closing", "The most left on a stockpile at the end; else `opening`", "t"),
            amount("reclaim_capacity", "The most taken from a stockpile"),
            amount("rehandle", "Cost of loading ore from a stockpile", "per t"),
            amount("radius", "Of a dump's round toe, about `x` and `y`", "m"),
            Column("outline", "text", "A dump's toe as a WKT polygon, in place of `radius`", required=False),
            amount("lift_height", "Of each lift. With it, a dump rises in lifts", "m"),
            amount("face_angle", "Of a lift's face", "degrees"),
            amount("berm", "By which a lift stands back from the crest of the one below; else 0", "m"),
            amount("max_height", "Of the dump, above its lowest ground", "m"),
            amount("density", "Of the dump's rock, as placed", "t/m3"),
        ),
        required=True,
        needs_rows=True,
    ),
    "clusters": Table(
        "What is to be mined, unless `[blocks]` is given",
        (
            _ID,
            Column("site", "id", "Where it is loaded", refers="sites"),
            Column("tonnes", "amount", "Ore and waste together", "t"),
            Column("ore_tonnes", "amount", "The ore among them", "t"),
            Column("destinations", "text", "The only ones allowed, as `A>B>C`", required=False),
            Column("value", "number", "Net value of mining it", "currency", required=False),
            amount("pit_length", "The haul from it to its site", "m"),
            Column("pit_lift", "number", "The climb on that haul", "m", required=False),
            Column(
                "tree", "count", "Its tree, pushback or phase, numbered in order; for pace and limits", required=False
            ),
            Column("z", "number", "The height of its bench; for sinking and leads", "m", required=False),
            Column(
                "touches_next",
                "flag",
                "Whether its tree touches the next, so that leads apply; else true",
                required=False,
                default=True,
            ),
        ),
        needs_rows=True,
    ),
    "precedence": Table(
        "Which cluster comes after which",
        (
            Column("cluster", "id", "The cluster that waits", refers="clusters"),
            Column("after", "id", "The cluster that must be finished first", refers="clusters"),
        ),
    ),
    "calendar": Table(
        "What opens, closes or narrows, and when",
        _sequencing_reads(
            "with_value",
            Column(
                "what", "choice", "The kind of thing that changes", choices=("road", "site", "destination", "truck")
            ),
            Column("id", "text", "Which one; a road as `A>B`, in both directions unless one-way"),
            Column("first", "period", "The first period of the change; else 1", required=False),
            Column("last", "period", "Its last period; else the plan's last", required=False),
            amount("capacity", "Its capacity then, or the number of trucks; 0 closes it"),
            Column("after", "id", "The road exists only after this cluster is finished", required=False),
            Column("until", "id", "The road exists only until this cluster starts", required=False),
        ),
    ),
    "limits": Table(
        "Your own limits on sums of the schedule's tonnes",
        (
            Column("id", "id", "Its name in messages, prices and relief"),
            *(
                Column(name, "text", f"The {name} whose tonnes count, as `A>B>C`; else all", required=False)
                for name in ("clusters", "trees", "sites", "destinations")
            ),
            Column("material", "choice", "Which rock counts; else both", required=False, choices=("ore", "waste")),
            Column("first", "period", "The first period that counts; else 1", required=False),
            Column("last", "period", "The last period that counts; else the plan's last", required=False),
            Column(
                "over",
                "choice",
                "`each` period, as by default, or `all` together",
                required=False,
                choices=("each", "all"),
            ),
            amount("min", "The least", "t"),
            amount("max", "The most", "t"),
        ),
    ),
    "trucks": Table(
        "Types of truck",
        (
            _ID,
            Column("payload", "amount", "Rock carried on a trip", "t"),
            Column("empty", "amount", "Mass of the empty truck", "t"),
            Column("power", "amount", "Gross power", "kW"),
            amount("top_speed", "Fastest that it runs", "km/h"),
            amount("downhill_speed", "In place of `haulage.downhill_speed`", "km/h"),
            amount("length", "Length of the truck; needed with `haulage.gap`", "m"),
            amount("cost", "Of running it, energy apart", "per h"),
            amount("count", "How many there are", "trucks"),
            Column("energy", "choice", "What drives it; else diesel", required=False, choices=("diesel", "battery")),
            amount("battery", "Usable charge", "kWh"),
            amount("charger", "Charging power", "kW"),
            amount("trolley_power", "Power drawn under an overhead line; empty if it cannot use one", "kW"),
        ),
        needs_rows=True,
    ),
}
TABLES = {name: table.columns for name, table in CASE_TABLES.items()}


def quality_column(name: str) -> str:
    """The column of `Case.clusters` that holds a quality. The prefix keeps any name from clashing with another."""
    return f"quality_{name}"


def columns_of(table: str, qualities: Iterable[str]) -> tuple[Column, ...]:
    """The table's columns, with those that these qualities add."""
    added: list[Column] = []
    for name in qualities:
        if table == "clusters":
            added.append(Column(quality_column(name), "number", f"{name} of its ore", required=False))
        if table == "destinations":
            added += [
                Column(f"min_{name}", "number", f"Least {name} of a period's intake", required=False),
                Column(f"max_{name}", "number", f"Most {name} of a period's intake", required=False),
                *_sequencing_reads(
                    "with_value", amount(f"recovery_{name}", f"Share of {name} that a plant recovers", "0 to 1")
                ),
            ]
    return (*TABLES[table], *added)


PIT_TABLES: dict[str, tuple[Column, ...]] = {
    "clusters": (
        *(column for column in TABLES["clusters"] if column.name not in ("destinations", "tree", "z")),
        Column("tree", "count", "The mining tree that it is part of", required=False),
        Column("bench", "count", "The bench that it lies on", required=False),
        *(Column(axis, "number", "Its centre", "m", required=False) for axis in "xyz"),
        Column("blocks", "count", "How many blocks it has", required=False),
        Column(
            "limited_by",
            "id",
            "With ramps, `site` is a loading point, and this the site that limits it",
            required=False,
        ),
    ),
    "precedence": TABLES["precedence"],
}

# What a pit has besides, where it applies. Each is a field of `Pit` and a CSV file of the same name.
PIT_SIDE_TABLES: dict[str, tuple[Column, ...]] = {
    "nested_pits": (
        Column("pit", "count", "Counted from 1, the innermost"),
        Column("tonnes", "number", "Ore and waste, with the pits inside it", "t"),
        Column("ore_tonnes", "number", "The ore among them", "t"),
        Column("value", "number", "Their value, not discounted", "currency"),
    ),
    "parcels": (
        Column("cluster", "id", "The cluster that it is part of", refers="clusters"),
        Column("parcel", "count", "Counted from 1 in its cluster, the poorest first"),
        Column("tonnes", "amount", "Its rock", "t"),
        Column("ore_tonnes", "amount", "The same if it pays at some plant in some period, and else 0", "t"),
        Column("net", "number", "Revenue less processing, at the best plant and period", "per t"),
    ),
}

_AT_NODE = Column("node", "id", "Where it meets the roads", refers="nodes")

# The files of a plan's `network` folder. Each is a field of `HaulNetwork`, whose roads have `shape` for `wkt`.
NETWORK_TABLES: dict[str, tuple[Column, ...]] = {
    "nodes": (
        *TABLES["nodes"],
        Column("dump", "id", "With dumps in lifts: the one that trucks tip on here", required=False),
        Column("lift", "count", "Which of its lifts, from 1", required=False),
    ),
    "roads": (
        *TABLES["roads"][:2],
        Column("length", "amount", "Length", "m"),
        *TABLES["roads"][3:5],
        Column("kind", "choice", "What it is", choices=("drawn", "ramp", "bench", "surface", "dump")),
        Column("wkt", "text", "Its centre line from `from` to `to`, as a `LINESTRING Z`"),
        Column("name", "text", "What prices and messages call it", required=False),
        Column("part_of", "text", "The drawn road that it was cut from, as `A>B`", required=False),
        Column("needs", "text", "The clusters that lay it bare, as `A>B>C`", required=False),
        Column("stands_on", "text", "The clusters that mine it away", required=False),
        *TABLES["roads"][5:],
    ),
    "sites": (Column("id", "id", "A loading point"), _AT_NODE),
    "destinations": (Column("id", "id", "As in the case"), _AT_NODE),
}

_PERIOD = Column("period", "period", "Counted from 1")
_TONNES = Column("tonnes", "amount", "Amount moved", "t")
_TRUCK = Column("truck", "id", "With a trucks table: the type that carries it", required=False)
_PARCEL = Column("parcel", "count", 'With `blocks.cutoff = "auto"`: which of its cluster\'s parcels', required=False)
_DELIVERY = (
    Column("destination", "id", "Where it goes", refers="destinations"),
    Column("material", "choice", "What it is", choices=("ore", "waste")),
    _TONNES,
)

PLAN_TABLES: dict[str, tuple[Column, ...]] = {
    "schedule": (_PERIOD, Column("cluster", "id", "What is mined", refers="clusters"), *_DELIVERY, _TRUCK, _PARCEL),
    "routes": (
        _PERIOD,
        Column("site", "id", "Where it is loaded", refers="sites"),
        *_DELIVERY,
        Column("length_m", "amount", "Length of the route", "m"),
        Column("nodes", "text", "The nodes passed, as `1>53>67>17`"),
        Column("via", "text", "Where several roads join two nodes: the numbers of those taken", required=False),
        _TRUCK,
    ),
    "road_loads": (
        _PERIOD,
        Column("from", "id", "Where the loaded trucks enter the road"),
        Column("to", "id", "Where they leave it"),
        _TONNES,
        amount("capacity", "The road's capacity in that period", "t"),
        Column("road", "period", "The road's place in the roads table, from 1", required=False),
    ),
}


def _note(name: str, kind: Kind, meaning: str, unit: str = "") -> Column:
    return Column(name, kind, meaning, unit, required=False)


_LIMIT = (
    _note("what", "text", "`road`, `site`, `destination`, `truck`, `mine`, `tree` or `limit`"),
    _note("id", "text", "Which one; a road as `A>B`, in the loaded direction"),
    _note("limit", "text", "The column or setting that holds the limit"),
    _note("period", "period", "Empty for a limit on all periods together"),
    _note("amount", "number", "The limit as it stands, in `unit`"),
)
_UNIT = _note("unit", "text", "Of the limit: `t`, unless it limits trucks or a quality")
_ROAD_NAME = _note("name", "text", "With ramps: what a planner calls the road")
_SECONDS = _note("seconds", "number", "Since the solve began", "s")

# What a result has besides its plan. Each is a field of `Result` and a CSV file of the same name, where it applies.
SIDE_TABLES: dict[str, tuple[Column, ...]] = {
    "bottlenecks": (
        *_LIMIT,
        _note("price", "number", "Dual price: the limit's share of the cost", "currency per unit"),
        _note("price_alone", "number", "Measured saving from easing this limit and no other", "currency per unit"),
        _UNIT,
        _ROAD_NAME,
    ),
    "relief": (*_LIMIT, _note("needed", "number", "The limit that gives a plan"), _UNIT, _ROAD_NAME),
    "fleet": (
        _note("period", "period", "Counted from 1"),
        _note("truck", "text", "The type"),
        _note("trips", "number", "Tonnes over payload"),
        _note("hours", "number", "Driving, stops and charging", "h"),
        _note("trucks_needed", "number", "Those hours over `haulage.hours`"),
        _note("litres", "number", "Diesel", "L"),
        _note("kwh", "number", "Electricity, from chargers and trolley lines", "kWh"),
        _note("co2", "number", "From both", "t"),
    ),
    "cash": (
        _note("period", "period", "Counted from 1"),
        _note("value", "number", "Revenue less mining and processing, or the clusters' own value", "currency"),
        _note("haulage", "number", "The plan's cost in that period", "currency"),
        _note("net", "number", "Value less haulage", "currency"),
        _note("discounted", "number", "Its part of the NPV", "currency"),
    ),
    "blends": (
        _note("period", "period", "Counted from 1"),
        _note("destination", "text", "A plant or stockpile"),
        _note("quality", "text", "Which quality"),
        _note("tonnes", "number", "The intake", "t"),
        _note("low", "number", "Its quality, with reclaimed ore at the low end of its band"),
        _note("high", "number", "The same at the high end"),
        _note("min", "number", "The least allowed"),
        _note("max", "number", "The most allowed"),
    ),
    "cutoffs": (
        _note("period", "period", "Counted from 1"),
        _note("destination", "text", "A plant"),
        _note("tonnes", "number", "Its feed, from the pit and from stockpiles", "t"),
        _note("quality", "text", "The one that earns most. Both grades count the others as their equivalent in it"),
        _note("cutoff_grade", "number", "Of the poorest parcel that it takes from the pit"),
        _note("feed_grade", "number", "Of the whole feed, with reclaimed ore at the low end of its band"),
        _note("cutoff_net", "number", "Revenue less processing, of that parcel", "per t"),
        _note("feed_net", "number", "The same of the whole feed", "per t"),
    ),
    "stocks": (
        _note("period", "period", "Counted from 1"),
        _note("stockpile", "text", "Which one"),
        _note("added", "number", "Ore put on it", "t"),
        _note("reclaimed", "number", "Ore taken from it", "t"),
        _note("stock", "number", "What it holds at the end of the period", "t"),
    ),
    "workings": (
        _note("period", "period", "Counted from 1"),
        _note("tonnes", "number", "Ore and waste mined", "t"),
        _note("trees", "count", "Trees that give rock"),
        _note("faces", "count", "Separate patches worked: blocks that join by their sides on a bench are one"),
        _note("sinking", "number", "The greatest height of benches over which one tree is worked", "m"),
    ),
    "lifts": (
        _note("period", "period", "Counted from 1"),
        _note("destination", "text", "A dump that rises in lifts"),
        _note("lift", "count", "Counted from 1, the lowest"),
        _note("node", "text", "Where its routes end, in `network/nodes.csv`"),
        _note("z", "number", "The height of its top", "m"),
        _note("tonnes", "number", "Tipped in that period", "t"),
    ),
    "iterations": (
        _note("round", "period", "Counted from 1"),
        _note("upper_cost", "number", "The upper level's objective, on that round's distances", "currency"),
        *(_note(part, "number", "Of the routed plan", "currency") for part in ("haul", "lift", "congestion", "total")),
        _note("overloaded", "count", "Roads that are overloaded in some period"),
        _note("overload_tonnes", "number", "Load above capacity, over all roads and periods", "t"),
        _note("action", "text", "What the round did to the distances"),
        _SECONDS,
    ),
    "progress": (
        _SECONDS,
        _note("stage", "text", "What the search was doing"),
        _note("best", "number", "The objective of the best valid plan so far", "currency"),
        _note("bound", "number", "The best bound so far", "currency"),
    ),
    "breaches": (
        _note("rule", "count", "The rule's number"),
        _note("period", "period", "Empty where it concerns all periods"),
        _note("place", "text", "The cluster, site, destination or road"),
        _note("amount", "number", "By how much", "t"),
        _note("text", "text", "What is wrong"),
    ),
}
