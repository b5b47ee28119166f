"""Faults in the ore's qualities, and in the limits on them."""

import re
from collections.abc import Iterator, Mapping

import polars as pl

from pithaul.case.checks import exceeding, faults_where
from pithaul.case.columns import TABLES, quality_column
from pithaul.case.settings import Settings
from pithaul.errors import Fault


def unusable_names(settings: Settings) -> Iterator[str]:
    """A quality's name goes into the names of columns, so these are settled before any table is read."""
    taken = {table: {_folded(column.name): column.name for column in TABLES[table]} for table in TABLES}
    taken["clusters"]["row"] = "row"
    seen: dict[str, str] = {}
    for name, quality in settings.qualities.items():
        key, cure = f"qualities.{name}", "Rename it, and give the name of its column as `column`."
        limits = (taken["destinations"].get(_folded(f"{end}_{name}")) for end in ("min", "max"))
        if not re.fullmatch(r"[^\W_][\w-]*", name):
            yield f'the quality "{name}" needs a name of letters, digits, "_" and "-". {cure}'
        elif clash := next(filter(None, limits), None):
            yield f'{key} would have its limit in the destinations\' column "{clash}", which has another use. {cure}'
        elif (other := seen.setdefault(_folded(name), name)) != name:
            yield f"{key} and qualities.{other} would share their columns, whose case does not count. Rename one."
        elif settings.blocks is None and (own := taken["clusters"].get(_folded(quality.column or name))):
            yield f'{key} would read the clusters\' column "{own}", which has another use. Set {key}.column.'


def _folded(name: str) -> str:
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
