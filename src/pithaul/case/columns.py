"""The columns of each table, declared once: readers, checks and the docs all come from here."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["id", "text", "number", "amount", "count", "period", "count", "flag", "choice"]


@dataclass(frozen=True)
class Column:
    """An `amount` is a number that cannot be negative; `refers` names the table whose ids the column holds."""

    name: str
    kind: Kind
    meaning: str
    unit: str = ""
    required: bool = True
    refers: str | None = None
    choices: tuple[str, ...] = ()


def _limit(name: str, meaning: str, unit: str = "t a period") -> Column:
    return Column(name, "amount", meaning, unit, required=False)


_ID = Column("id", "id", "Unique name; any text without `>`")
_POSITION = (
    Column("node", "id", "Where it meets the roads; else the nearest to `x`, `y`, `z`", required=False, refers="nodes"),
    Column("x", "number", "Easting, in place of `node`", "m", required=False),
    Column("y", "number", "Northing, in place of `node`", "m", required=False),
    Column("z", "number", "Height; without it, the nearest road in plan is taken", "m", required=False),
)

TABLES: dict[str, tuple[Column, ...]] = {
    "nodes": (
        _ID,
        Column("x", "number", "Easting", "m"),
        Column("y", "number", "Northing", "m"),
        Column("z", "number", "Height", "m"),
    ),
    "roads": (
        Column("from", "id", "One end", refers="nodes"),
        Column("to", "id", "The other end", refers="nodes"),
        _limit("length", "Length; else the straight line", "m"),
        _limit("capacity", "Most loaded traffic in each direction"),
        Column("oneway", "flag", "Loaded trucks go only from `from` to `to`", required=False),
        Column("layer", "text", "A name for its kind or group", required=False),
    ),
    "sites": (_ID, *_POSITION, _limit("capacity", "Most that is loaded here")),
    "destinations": (
        _ID,
        *_POSITION,
        Column("kind", "choice", "What it is", choices=("plant", "dump")),
        _limit("capacity", "Most that it takes"),
        _limit("min_per_period", "Least that it takes"),
        _limit("min_total", "Least over all periods", "t"),
        _limit("max_total", "Most over all periods", "t"),
    ),
    "clusters": (
        _ID,
        Column("site", "id", "Where it is loaded", refers="sites"),
        Column("tonnes", "amount", "Ore and waste together", "t"),
        Column("ore_tonnes", "amount", "The ore among them", "t"),
        Column("destinations", "text", "The only ones allowed, as `A>B>C`", required=False),
        Column("value", "number", "Net value of mining it", "currency", required=False),
    ),
    "precedence": (
        Column("cluster", "id", "The cluster that waits", refers="clusters"),
        Column("after", "id", "The cluster that must be finished first", refers="clusters"),
    ),
}

PIT_TABLES: dict[str, tuple[Column, ...]] = {
    "clusters": (
        *(column for column in TABLES["clusters"] if column.name != "destinations"),
        Column("tree", "count", "The mining tree that it is part of", required=False),
        Column("bench", "count", "The bench that it lies on", required=False),
        *(Column(axis, "number", "Its centre", "m", required=False) for axis in "xyz"),
        Column("blocks", "count", "How many blocks it has", required=False),
    ),
    "precedence": TABLES["precedence"],
}

_PERIOD = Column("period", "period", "Counted from 1")
_TONNES = Column("tonnes", "amount", "Amount moved", "t")
_DELIVERY = (
    Column("destination", "id", "Where it goes", refers="destinations"),
    Column("material", "choice", "What it is", choices=("ore", "waste")),
    _TONNES,
)

PLAN_TABLES: dict[str, tuple[Column, ...]] = {
    "schedule": (_PERIOD, Column("cluster", "id", "What is mined", refers="clusters"), *_DELIVERY),
    "routes": (
        _PERIOD,
        Column("site", "id", "Where it is loaded", refers="sites"),
        *_DELIVERY,
        Column("length_m", "amount", "Length of the route", "m"),
        Column("nodes", "text", "The nodes passed, as `1>53>67>17`"),
        Column("via", "text", "Where several roads join two nodes: the numbers of those taken", required=False),
    ),
    "road_loads": (
        _PERIOD,
        Column("from", "id", "Where the loaded trucks enter the road"),
        Column("to", "id", "Where they leave it"),
        _TONNES,
        _limit("capacity", "The road's capacity in that period", "t"),
        Column("road", "period", "The road's place in the roads table, from 1", required=False),
    ),
}


def _note(name: str, kind: Kind, meaning: str, unit: str = "") -> Column:
    return Column(name, kind, meaning, unit, required=False)


_LIMIT = (
    _note("what", "text", "`road`, `site`, `destination` or `mine`"),
    _note("id", "text", "Which one; a road as `A>B`, in the loaded direction"),
    _note("limit", "text", "The column or setting that holds the limit"),
    _note("period", "period", "Empty for a limit on all periods together"),
    _note("amount", "number", "The limit as it stands", "t"),
)
_SECONDS = _note("seconds", "number", "Since the solve began", "s")

# What a result has besides its plan. Each is a field of `Result` and a CSV file of the same name, where it applies.
SIDE_TABLES: dict[str, tuple[Column, ...]] = {
    "bottlenecks": (
        *_LIMIT,
        _note("price", "number", "Dual price: the limit's share of the cost", "currency per t"),
        _note("price_alone", "number", "Measured saving from easing this limit and no other", "currency per t"),
    ),
    "relief": (*_LIMIT, _note("needed", "number", "The limit that gives a plan", "t")),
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
        _note("rule", "count", "1 to 7"),
        _note("period", "period", "Empty where it concerns all periods"),
        _note("place", "text", "The cluster, site, destination or road"),
        _note("amount", "number", "By how much", "t"),
        _note("text", "text", "What is wrong"),
    ),
}
