"""The columns of a result's tables, declared once: its writer, its reader and the docs follow from here."""

from pithaul.case.columns import TABLES, Column, Kind, amount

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
