"""One of a case's tables, with the columns that its settings give a meaning."""

from dataclasses import replace

import polars as pl

from pithaul.case.checks import faults_where
from pithaul.case.columns import TABLES, Column, columns_of, quality_column
from pithaul.case.economics import is_priced
from pithaul.case.feature_checks import (
    LIFT_COLUMNS,
    ROAD_COLUMNS,
    SHAPE_COLUMNS,
    STOCKPILE_COLUMNS,
    TREE_COLUMNS,
    ore_without_quality,
    tree_columns,
)
from pithaul.case.settings import Settings
from pithaul.errors import Fault, InputError
from pithaul.progress import assumed, log
from pithaul.readers.cells import empty_table, missing_column, typed_table
from pithaul.readers.table import RawTable, Source, match_column, read_table
from pithaul.readers.table.raw import plain
from pithaul.readers.table.units import is_unit, split_unit

_FORWARD = ("f", "ft", "forward", "forwards")
_BACKWARD = ("t", "tf", "-1", "-1.0", "reverse", "reversed", "backward", "backwards")
_BOTH = ("b", "both", "two-way", "twoway")
# What `sequence` and `check --out` add to the tables that they write.
_WRITTEN = {"clusters": ("x", "y", "z"), "sites": ("distance",), "destinations": ("distance",)}


def read_case_table(
    source: Source,
    settings: Settings,
    faults: list[Fault],
    limits: pl.DataFrame | None = None,
    *,
    lifts_set: bool = False,
) -> pl.DataFrame:
    """Read one of a case's tables into its declared columns, adding the faults of its cells to `faults`.

    The clusters need the case's `limits`, if it has any, since those may select trees. `lifts_set` says that an
    override gives a dump lifts.
    """
    if source.table == "clusters":
        needs = tree_columns(settings, limits is not None and limits["trees"].count() > 0)
        return _clusters(source, settings, needs, faults)
    grades = {f"{end}_{name}": each.unit for name, each in settings.qualities.items() for end in ("min", "max")}
    columns = [
        replace(column, unit=column.unit or grades.get(column.name) or "")
        for column in columns_of(source.table, settings.qualities)
    ]
    raw = read_table(source, [column.name for column in columns])
    raw = _without_idle_columns(raw, source.table, settings, lifts_set)
    if source.table == "roads":
        raw = _with_directions(raw)
    return typed_table(raw, columns, faults, _WRITTEN.get(source.table, ()))


def _with_directions(raw: RawTable) -> RawTable:
    """Road data sets mark a road F (from its start), T (towards it) or B (both). One that runs back is turned round."""
    stems = {plain(split_unit(header)[0]): header for header in reversed(raw.cells.columns)}
    oneway, start, end = (match_column(raw.cells.columns, name) or stems.get(name) for name in ("oneway", "from", "to"))
    if not (oneway and start and end):
        return raw
    marks = raw.cells[oneway].str.strip_chars().str.to_lowercase().fill_null("")
    seen = set(marks)
    if not seen & {*_FORWARD, *_BACKWARD, *_BOTH}:
        return raw
    if seen & {"f", "t"} and not seen & set(_BOTH):
        cause = f'"{oneway}" holds F or T, which may mean false and true, or from and towards the start.'
        raise InputError(Fault(raw.name, f"{cause} Write true, false or reverse.", raw.header_row or None))
    if "n" in seen and seen & {"f", "t", "ft", "tf"}:
        cause = f'"{oneway}" holds N among letters for directions, where it may mean closed.'
        raise InputError(Fault(raw.name, f'{cause} Write B, or give a "capacity" of 0.', raw.header_row or None))
    back = marks.is_in(_BACKWARD)
    meanings = {"one-way": _FORWARD, f'one-way from "{end}" to "{start}"': _BACKWARD, "both ways": _BOTH}
    said = (f"{mark.upper()} as {meaning}" for meaning, known in meanings.items() for mark in known if mark in seen)
    assumed('%s: in "%s", took %s.', raw.name, oneway, ", ".join(said))
    flags = marks.replace(dict.fromkeys((*_FORWARD, *_BACKWARD), "true") | dict.fromkeys(_BOTH, "false"))
    turned = (raw.cells[other].zip_with(back, raw.cells[own]).alias(own) for own, other in ((start, end), (end, start)))
    return replace(raw, cells=raw.cells.with_columns(flags, *turned))


def completed(table: pl.DataFrame | None, name: str, settings: Settings) -> pl.DataFrame:
    """Return the table with empty columns for any that it lacks, as roads from a drawing do. None gives no rows."""
    blank = empty_table(columns_of(name, settings.qualities))
    return blank if table is None else pl.concat([table, blank], how="diagonal_relaxed")


def _clusters(source: Source, settings: Settings, needs: dict[str, str], faults: list[Fault]) -> pl.DataFrame:
    """A quality's column goes by the user's name in the file and in faults, and by `quality_column` in the case."""
    wanted = {name: quality.column or name for name, quality in settings.qualities.items()}
    unread = [name for name in TREE_COLUMNS if name not in needs]
    columns = [column for column in TABLES["clusters"] if column.name not in unread]
    raw = read_table(source, [*(column.name for column in columns), *wanted.values()])
    headers = {}
    for name, header in wanted.items():
        # The second is the name that `sequence` writes.
        found = match_column(raw.cells.columns, header) or match_column(raw.cells.columns, quality_column(name))
        with_unit = (
            each for each, unit in raw.units.items() if plain(split_unit(each)[0]) == plain(header) and is_unit(unit)
        )
        if not found and next(with_unit, None):
            found = header  # its unit is dealt with when the cells are typed
        if found:
            headers[name] = found
        else:
            fault = missing_column(raw, header)
            faults.append(replace(fault, cause=f"{fault.cause} Add it, or set qualities.{name}.column."))
    units = {header: settings.qualities[name].unit or "" for name, header in headers.items()}
    qualities = (Column(header, "number", "", unit, required=False) for header, unit in units.items())
    idle = [*_WRITTEN["clusters"], *filter(None, (match_column(raw.cells.columns, name) for name in unread))]
    table, blank = typed_table(raw, (*columns, *qualities), faults, idle), empty_table(TABLES["clusters"]).drop("row")
    faults += _without_trees(raw, table, needs, faults)
    table = table.select(
        *(pl.lit(None, kind).alias(name) if name in unread else name for name, kind in blank.schema.items()),
        *(
            (pl.col(headers[name]) if name in headers else pl.lit(None, pl.Float64)).alias(quality_column(name))
            for name in wanted
        ),
        "row",
    )
    for name, header in headers.items():
        told = {fault.row for fault in faults if fault.file == raw.name and fault.cause.startswith(f'"{header}"')}
        faults += [fault for fault in ore_without_quality(raw.name, table, name, header) if fault.row not in told]
    return table


def _without_trees(raw: RawTable, clusters: pl.DataFrame, needs: dict[str, str], told: list[Fault]) -> list[Fault]:
    """Where a tree or a height is needed and not given. A bad cell has been `told` of already."""
    faults = []
    for name, user in needs.items():
        bad = [fault.row for fault in told if fault.file == raw.name and fault.cause.startswith(f'"{name}"')]
        if len(clusters) and not clusters[name].count() and not match_column(raw.cells.columns, name):
            what = "the number of each cluster's tree" if name == "tree" else "the height of each cluster's bench"
            cause = f'there is no column "{name}", which {user} needs. Add it, with {what}.'
            faults.append(Fault(raw.name, cause, raw.header_row or None))
        else:
            empty = pl.col(name).is_null() & ~pl.col("row").is_in(bad)
            faults += faults_where(
                raw.name, clusters, [(empty, f'"{name}" is empty, but {user} needs it. Fill it in.')]
            )
    return faults


def idle_columns(table: str, settings: Settings, has_stockpile: bool, has_lifts: bool) -> dict[str, str]:
    """The columns of features that the case does not use, each with what it lacks."""
    needs: dict[str, str] = {}
    if table == "roads" and settings.tables.trucks is None:
        needs |= dict.fromkeys(ROAD_COLUMNS, "there is no tables.trucks")
    if table == "destinations":
        if not is_priced(settings):
            needs["processing_cost"] = "there is no economics.ore_price, and no quality has a price"
        if not has_stockpile:
            needs |= dict.fromkeys(STOCKPILE_COLUMNS, 'no "kind" is "stockpile"')
        if not has_lifts:
            needs |= dict.fromkeys(SHAPE_COLUMNS, 'no dump has a "lift_height"')
    return needs


def _without_idle_columns(raw: RawTable, table: str, settings: Settings, lifts_set: bool) -> RawTable:
    """A column of a feature that the case does not use may be the user's own, and hold anything."""
    kind = match_column(raw.cells.columns, "kind")
    has_stockpile = kind is not None and "stockpile" in raw.cells[kind].str.strip_chars().str.to_lowercase()
    stems = {header: (plain(header), plain(split_unit(header)[0])) for header in raw.cells.columns}
    filled = [header for header in stems if raw.cells[header].str.strip_chars().replace("", None).count()]
    has_lifts = lifts_set or any(plain(name) in stems[header] for header in filled for name in LIFT_COLUMNS)
    needs = {plain(name): lack for name, lack in idle_columns(table, settings, has_stockpile, has_lifts).items()}
    idle = {header: needs[stem] for header, forms in stems.items() for stem in forms if stem in needs}
    for header, lack in idle.items():
        if header in filled:
            log.warning('%s: column "%s" is not used, since %s.', raw.name, header, lack)
    return replace(raw, cells=raw.cells.select(cells for cells in raw.cells if cells.name not in idle)) if idle else raw
