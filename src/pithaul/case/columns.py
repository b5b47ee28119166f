"""The columns of a case's tables, declared once: readers, checks and the docs follow from here."""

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
