"""Route and score a planner's own schedule."""

import math
import time
from dataclasses import asdict, replace
from os import PathLike
from pathlib import Path

import polars as pl

from pithaul.api.planning import prepared
from pithaul.api.sequencing import network_of, with_periods
from pithaul.api.splitting import can_split, split
from pithaul.api.verifying import with_verdict
from pithaul.case.case import Case, parcel_places
from pithaul.case.checks import faults_in, unknown_ids
from pithaul.case.result_columns import PLAN_TABLES, SIDE_TABLES
from pithaul.errors import Fault, InputError, raise_if_any
from pithaul.plans.plan import Pit, Provenance, Result
from pithaul.plans.verify import judge, status_of
from pithaul.progress import log
from pithaul.readers.cells import empty_table, typed_table
from pithaul.readers.table import RawTable, digest, is_written, read_table, read_written, source_of
from pithaul.solve.clock import Clock
from pithaul.solve.given_schedule import route_schedule

_COLUMNS = PLAN_TABLES["schedule"]


def evaluate(case: Case, schedule: pl.DataFrame | str | Path) -> Result:
    """Route a schedule of your own as well as the roads allow, and judge it.

    Args:
        case: The mine. A block model is sequenced first: the schedule names the clusters of `sequence` or `plan`.
        schedule: A data frame or a file with the columns of schedule.csv. Faults count a data frame's rows from 1.

    Returns:
        The result. Broken rules are not an error: they are in its `breaches`, and its status is then `overloaded` or
        `invalid`.

    Raises:
        InputError: If the schedule cannot be read, moves no tonnes, or names a cluster, destination, truck or period
            that the case lacks.

    Examples:
        >>> case = pithaul.read_case("mine/case.toml")
        >>> pithaul.evaluate(case, "mine/plan/schedule.csv").status
        'feasible'
    """
    started = time.monotonic()
    raw, provenance = _read(schedule, case, Provenance.of(case))
    faults: list[Fault] = []
    wanted = [column for column in _COLUMNS if column.name != "parcel" or case.settings.chooses_cutoff]
    rows = typed_table(raw, wanted, faults)
    case, pit = prepared(case)
    if pit and can_split(case, pit) and _names_parts(rows["cluster"], pit):
        case, pit = prepared(case, split(case, pit, Clock(math.inf)).pit)
    raise_if_any([*faults, *_strangers(case, raw.name, rows)])
    rows = rows.drop("row").filter(pl.col("tonnes") > 0)
    if rows.is_empty():
        raise InputError(Fault(raw.name, "moves no tonnes. Add a row for each period, cluster and destination."))
    log.info("Routing the schedule")
    plan = route_schedule(case, rows, Clock(math.inf))
    log.info("Verifying the plan")
    pit = pit and _as_mined(case, pit, rows)
    verdict = judge(case, plan, pit)
    columns = empty_table(SIDE_TABLES["breaches"]).drop("row").schema
    result = Result(
        method="given",
        status=status_of(verdict),
        seconds=time.monotonic() - started,
        schedule=plan.schedule,
        routes=plan.routes,
        pit=pit,
        case=case,
        network=network_of(case),
        breaches=pl.DataFrame([asdict(breach) for breach in verdict.breaches], schema=columns),
        provenance=provenance,
    )
    return with_verdict(result, verdict)


def _names_parts(clusters: pl.Series, pit: Pit) -> bool:
    """Whether a schedule is of clusters that `plan` has split."""
    return bool(clusters.str.extract(r"^(.+)\.\d+$").is_in(pit.clusters["id"].implode()).any())


def _read(schedule: object, case: Case, provenance: Provenance) -> tuple[RawTable, Provenance]:
    """The schedule's cells as text. A file joins the inputs, so that no result is written over it."""
    if isinstance(schedule, pl.DataFrame):
        wanted = {column.name for column in _COLUMNS}
        try:
            return RawTable(
                "schedule", schedule.cast(dict.fromkeys(wanted & {*schedule.columns}, pl.String)), 1
            ), provenance
        except pl.exceptions.PolarsError as error:
            raise InputError(Fault("schedule", "has a column of lists or objects. Give text and numbers.")) from error
    if not isinstance(schedule, str | PathLike):
        raise InputError(Fault("schedule", f"is a {type(schedule).__name__}. Give a Polars data frame, or a path."))
    source = source_of(Path(), str(Path(schedule)), "schedule", case.settings.reading)
    path, names = source.path, [column.name for column in _COLUMNS]
    needed = [column.name for column in _COLUMNS if column.required]
    ours = any(is_written(path, [*needed, *more]) for more in ([], ["truck"], ["parcel"], ["truck", "parcel"]))
    raw = read_written(path) if ours else read_table(source, names)
    inputs = {**provenance.inputs, "schedule": {"file": path.name, "sha256": digest(path)}}
    return raw, replace(provenance, inputs=inputs, paths=(*provenance.paths, path.absolute()))


def _strangers(case: Case, file: str, rows: pl.DataFrame) -> list[Fault]:
    """Rows that name a cluster, destination, truck or period that the case lacks."""
    clusters = case.file_name("clusters") if case.blocks is None else "the clusters.csv of `pithaul sequence`"
    cure = f"but the case has periods 1 to {case.periods}. Correct this row, or raise `periods`."
    trucks = case.file_name("trucks")
    late = rows.filter(pl.col("period") > case.periods)
    return [
        *unknown_ids(file, rows, "cluster", case.clusters["id"], clusters),
        *unknown_ids(file, rows, "destination", case.destinations["id"], case.file_name("destinations")),
        *unknown_ids(file, rows if len(case.trucks) else rows.clear(), "truck", case.trucks["id"], trucks),
        *faults_in(file, late, lambda row: f'"period" is {row["period"]}, {cure}'),
        *(() if case.parcels is None else _unknown_parcels(case, file, rows)),
    ]


def _unknown_parcels(case: Case, file: str, rows: pl.DataFrame) -> list[Fault]:
    cure = "Give each row one from the parcels.csv of `pithaul sequence`."
    if len(rows) and not rows["parcel"].count():
        return [Fault(file, f'names no "parcel", which blocks.cutoff = "auto" needs. {cure}')]
    unknown = rows.filter(parcel_places(case, rows) < 0).filter(pl.col("cluster").is_in(case.clusters["id"].implode()))
    return faults_in(file, unknown, lambda row: f'cluster {row["cluster"]} has no such "parcel". {cure}')


def _as_mined(case: Case, pit: Pit, schedule: pl.DataFrame) -> Pit:
    """Blocks of a cluster that the schedule leaves in the ground have no periods, and are not listed as mined."""
    pit = with_periods(pit, schedule, leave_in_ground=case.settings.rules.leave_in_ground)
    return replace(pit, blocks=pit.blocks.drop_nulls("first_period"))
