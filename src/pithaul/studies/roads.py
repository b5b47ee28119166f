"""The road study: what widening each of the most used roads saves, and what losing it costs."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from pithaul.api.verifying import stored
from pithaul.case.case import Case
from pithaul.errors import Fault, InputError, raise_if_any
from pithaul.plans.differences import Score, difference
from pithaul.plans.plan import Result
from pithaul.readers.case_file import read_case
from pithaul.report.road_page import road_page
from pithaul.studies.road_changes import Change, lost, most_used, widened
from pithaul.studies.running import run_scenarios
from pithaul.writers.result_writer import PAGE
from pithaul.writers.swap import holding, refuse_clashes, swap_in, writers_of

ROAD_STUDY = "road_study.csv"
Row = dict[str, Any]

_AMOUNTS = {"widened": "saving", "lost": "cost"}
_COLUMNS: dict[str, Any] = {"road": pl.String, "tonnes": pl.Float64, "use": pl.Float64} | {
    f"{change}_{part}": pl.Float64 if part in (amount, "least", "most") else pl.String
    for change, amount in _AMOUNTS.items()
    for part in ("status", amount, "least", "most", "verdict", "reason", "folder")
}


@dataclass(frozen=True, eq=False)
class RoadStudy:
    """`table` is road_study.csv. It has no rows if `base` has no plan."""

    base: Result
    table: pl.DataFrame
    folder: Path


def road_study(
    case_path: str | Path,
    folder: str | Path,
    *,
    top: int = 5,
    widen: float = 0.2,
    overrides: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    gap: float = 1e-4,
    scheduler: str | None = None,
    workers: int | None = None,
) -> RoadStudy:
    """Plan the case, then plan again from there with each of its `top` roads wider by the share `widen`, and closed.

    Each plan is stored in `folder` as it arrives, and one that is there already is not made again.
    """
    _check(case_path, top, widen)
    case, folder = read_case(case_path, overrides), Path(folder)
    refuse_clashes(folder, [ROAD_STUDY], list(case.files.values()))
    run = partial(
        run_scenarios,
        case_path,
        folder=folder,
        overrides=overrides,
        time_limit=time_limit,
        gap=gap,
        scheduler=scheduler,
        workers=workers,
    )
    with holding(folder):
        return _study(case, Path(case_path).name, folder, run, top, widen)


def _study(case: Case, file: str, folder: Path, run: Callable[..., pl.DataFrame], top: int, widen: float) -> RoadStudy:
    first = run([{}]).row(0, named=True)
    swap_in(folder, {}, [ROAD_STUDY], seal=ROAD_STUDY)  # it is of an earlier base plan
    if first["folder"] is None:
        raise InputError(Fault(file, f"the base case could not be planned: {first['reason']}"))
    base = stored(case, folder / first["folder"])
    if base.schedule is None:
        return RoadStudy(base, pl.DataFrame(schema=_COLUMNS), folder)
    roads = most_used(base.case or case, base, top)
    changes = [{"widened": widened(case, road, widen), "lost": lost(case, road)} for road in roads]
    scenarios = [change.overrides for pair in changes for change in pair.values() if change.overrides]
    solved = iter(run(scenarios, start=base).rows(named=True) if scenarios else ())
    rows = []
    for road, pair in zip(roads, changes, strict=True):
        row: Row = {"road": road.name, "tonnes": road.tonnes, "use": road.use}
        for name, change in pair.items():
            outcome = _outcome(name, first, next(solved)) if change.overrides else _skipped(change)
            row |= {f"{name}_{part}": value for part, value in outcome.items()}
        rows.append(row)
    table = pl.DataFrame(rows, schema=_COLUMNS)
    page = road_page(case.settings.name, table, first, widen, base.npv is not None)
    swap_in(folder, writers_of({PAGE: page.encode(), ROAD_STUDY: table.write_csv().encode()}), (), seal=ROAD_STUDY)
    return RoadStudy(base, table, folder)


def _outcome(change: str, base: Row, changed: Row) -> Row:
    outcome = {part: changed[part] for part in ("status", "reason", "folder")}
    if changed["total"] is None:
        return outcome
    before, after = _as_cost(base), _as_cost(changed)
    size = difference(before, after) if change == "widened" else difference(after, before)
    # More room never makes the best plan dearer, whatever the bounds leave open.
    least = None if size.least is None else max(size.least, 0.0)
    return outcome | {_AMOUNTS[change]: size.found, "least": least, "most": size.most, "verdict": size.verdict}


def _skipped(change: Change) -> Row:
    return {"status": "skipped", "reason": change.obstacle}


def _as_cost(row: Row) -> Score:
    return Score(row["total"], row["bound"]) if row["npv"] is None else Score(row["npv"], row["bound"]).negated()


def _check(case_path: object, top: object, widen: object) -> None:
    faults = []
    if not isinstance(case_path, str | PathLike):
        faults.append(Fault("", "A road study reads the case anew for each road. Give the path of its file."))
    if isinstance(top, bool) or not isinstance(top, int) or top < 1:
        faults.append(Fault("--top", f"is {top!r}. Give a whole number of roads, 1 or more."))
    if not isinstance(widen, int | float) or not 0 < widen < math.inf:
        faults.append(Fault("--widen", f"is {widen!r}. Give a share above 0; 0.2 adds 20% to a road's capacity."))
    raise_if_any(faults)
