"""A sweep: plan each scenario that the folder lacks, and write the table and the page of them all."""

import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from pithaul.api.planning import effort_for
from pithaul.api.starting import read_start
from pithaul.case.case import Case
from pithaul.errors import Fault, InputError
from pithaul.plans.plan import Result
from pithaul.progress import log
from pithaul.readers.settings_file import read_document
from pithaul.studies import store
from pithaul.studies.reading import counting, read_cases
from pithaul.studies.scenarios import Scenario, check_count, folder_name, product_of, read_scenarios, varied_keys
from pithaul.studies.store import check_study_folder
from pithaul.studies.tasks import Orders, unpacked_result
from pithaul.words import counted
from pithaul.writers.result_writer import PAGE, check_folder
from pithaul.writers.swap import holding, write_file


@dataclass(frozen=True, eq=False)
class Study:
    """The outcome of `sweep`.

    Attributes:
        table: A row for each scenario, as in sweep.csv. The varied keys' columns are text.
        varied: The keys that the scenarios change.
        folder: The study's folder, to which the table's `folder` column is relative.
    """

    table: pl.DataFrame
    varied: tuple[str, ...]
    folder: Path


def sweep(
    case_path: str | Path,
    folder: str | Path,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    scenarios: Sequence[Scenario] | str | Path | None = None,
    overrides: Scenario | None = None,
    method: str = "joint",
    time_limit: float | None = None,
    gap: float = 1e-4,
    scheduler: str | None = None,
    workers: int | None = None,
    report: bool = True,
) -> Study:
    """Plan many scenarios of one case, side by side.

    Each result is stored as it arrives, and one that is there already is not made again.

    Args:
        case_path: The case's TOML file, which is read anew for each scenario.
        folder: Where to write sweep.csv, and a folder for each scenario.
        vary: Values for each dotted key. Every combination is planned.
        scenarios: In place of `vary`: mappings of overrides, or the path of a table with one in each row.
        overrides: Changes for all scenarios, as `read_case` takes them.
        method: As in `plan`.
        time_limit: Seconds for each scenario, apart from reading it and cutting its pit; by default 300.
        gap: Stop once a plan is proved to be within this share of the best possible: 0.01 is 1%.
        scheduler: The address of your own Dask scheduler, on a trusted network. By default a local one is started.
        workers: How many worker processes to start on this machine; by default one for each core. Not with `scheduler`.
        report: Whether to write the study's report.html, and each plan's report.html and plan.xlsx.

    Returns:
        The study. A scenario with no plan is a row with its reason.

    Raises:
        InputError: If an argument or key is wrong, the case itself has a fault, there are over 100,000 scenarios, the
            folder cannot be written, or the scheduler cannot be used.
        KeyboardInterrupt: At Ctrl-C. What has arrived is kept.

    Examples:
        >>> study = pithaul.sweep("mine/case.toml", "study", vary={"costs.haul": [0.15, 0.2]}, gap=0.05, report=False)
        >>> study.table["costs.haul", "status"].rows()
        [('0.15', 'optimal'), ('0.2', 'optimal')]
    """
    if not isinstance(case_path, str | PathLike):
        raise InputError(Fault("", "A sweep reads the case anew for each scenario. Give the path of its file."))
    if bool(vary) == bool(scenarios):
        raise InputError(Fault("", "Give either --vary KEY=A,B,C, as often as needed, or --scenarios TABLE."))
    folder = Path(folder)
    if isinstance(scenarios, str | PathLike):
        check_study_folder(folder, [Path(scenarios)])
        scenarios = read_scenarios(scenarios)
    listed = list(scenarios or product_of(vary or {}))
    check_count(len(listed))
    log.info("%s to sweep", counted(len(listed), "scenario"))
    with holding(folder):
        table = run_scenarios(
            case_path,
            listed,
            folder,
            overrides=overrides,
            method=method,
            time_limit=time_limit,
            gap=gap,
            scheduler=scheduler,
            workers=workers,
            report=report,
        )
        study = Study(table, tuple(varied_keys(listed)), folder)
        if report:
            _write_page(study, Path(case_path), (overrides or {}).get("name"))
    return study


def _write_page(study: Study, case_path: Path, name: str | None) -> None:
    try:
        from pithaul.report.study_page import study_page

        title = name or read_document(case_path).get("name") or case_path.name
        page = study_page(str(title), study.table, list(study.varied))
    except Exception as error:  # a fault in a chart must not hide the table
        log.warning("The study's page could not be made (%r). The rest is written without it.", error)
    else:
        write_file(study.folder / PAGE, lambda path: path.write_bytes(page.encode()))


_TABLE_EVERY = 20  # times as long as sweep.csv took to write, so that a long table does not hold up the study


def run_scenarios(
    case_path: str | Path,
    scenarios: Sequence[Scenario],
    folder: str | Path,
    *,
    overrides: Scenario | None = None,
    method: str = "joint",
    time_limit: float | None = None,
    gap: float = 1e-4,
    start: Result | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    report: bool = True,
) -> pl.DataFrame:
    """Plan each scenario, on top of `overrides`, in a folder of its own. Returns the table of sweep.csv, in order.

    The varied keys' columns are text, and null where a scenario leaves the key alone. The study's page is the caller's,
    who holds the folder.
    """
    folder, base = Path(folder), overrides or {}
    orders = Orders(method, replace(effort_for(method, time_limit, gap, starts=start is not None), threads=1), report)
    _check_workers(scheduler, workers)
    if start is not None:
        read_start(start)
    names = [folder_name(scenario) for scenario in scenarios]
    named = dict(zip(names, scenarios, strict=True))
    read = read_cases(Path(case_path), base, named, method)
    cases = {name: case for name, case in read.items() if isinstance(case, Case)}
    store.check_study_folder(folder, {path for case in cases.values() for path in case.files.values()})
    rows = {name: store.failed_row(error) for name, error in read.items() if isinstance(error, Exception)}
    records, due = {}, {}
    for name, case in counting(cases.items(), "Looking for a stored plan of"):
        records[name] = store.record_of(case, {**base, **named[name]}, orders, start)
        if store.is_current(folder / name, records[name]):
            rows[name] = store.stored_row(folder / name)
        else:
            check_folder(case, folder / name, with_plan=True)
            due[name] = case
    log.info("%s of %s scenarios to plan; %s stored already", len(due), len(named), len(cases) - len(due))

    def table() -> pl.DataFrame:
        return store.table_of(scenarios, [rows.get(name, {"status": "pending"}) for name in names])

    if due:
        # Dask takes long to import.
        from pithaul.studies.cluster import local_cluster, users_cluster
        from pithaul.studies.dispatch import Dispatch

        with users_cluster(scheduler) if scheduler else local_cluster(workers, len(due)) as (client, tend):
            _begin(folder, table())
            next_table = 0.0
            try:
                for name, arrival in Dispatch(client, tend, due, orders, start).arrivals():
                    if isinstance(arrival, Exception):
                        rows[name] = store.failed_row(arrival)
                    else:
                        store.keep(folder / name, unpacked_result(arrival[0], due[name]), arrival[1], records[name])
                        rows[name] = store.stored_row(folder / name)
                    if (now := time.monotonic()) >= next_table:
                        _update(folder, table())
                        next_table = now + _TABLE_EVERY * (time.monotonic() - now)
                    log.info("%s of %s: %s is %s", len(rows), len(named), name, rows[name]["status"])
            except (KeyboardInterrupt, InputError):
                _update(folder, table())
                log.warning("What has arrived is kept. Run the same study again for the rest")
                raise
        store.write_table(folder, table())
    else:
        _begin(folder, table())
    return table()


def _begin(folder: Path, table: pl.DataFrame) -> None:
    store.write_table(folder, table, stale=[PAGE] if (folder / store.SWEEP).exists() else [])  # the earlier study's


def _update(folder: Path, table: pl.DataFrame) -> None:
    with suppress(InputError):  # a look at sweep.csv in Excel locks it, and must not end the study
        store.write_table(folder, table)


def _check_workers(scheduler: str | None, workers: int | None) -> None:
    if workers is None:
        return
    if isinstance(workers, bool) or not isinstance(workers, int) or workers < 1:
        raise InputError(Fault("--workers", f"is {workers!r}. Give a whole number, 1 or more."))
    if scheduler:
        raise InputError(Fault("--workers", "counts workers on this machine, and a scheduler has its own. Give one."))
