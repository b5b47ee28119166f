"""A sweep: the scenarios that the user lists, and their page."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from pithaul.errors import Fault, InputError
from pithaul.progress import log
from pithaul.readers.settings_file import read_document
from pithaul.studies.running import run_scenarios
from pithaul.studies.scenarios import Scenario, check_count, product_of, read_scenarios, varied_keys
from pithaul.studies.store import check_study_folder
from pithaul.writers.result_writer import PAGE
from pithaul.writers.swap import holding, write_file


@dataclass(frozen=True, eq=False)
class Study:
    """`table` is sweep.csv. Its `folder` column is relative to `folder`."""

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
    """Plan every combination in `vary`, or each of `scenarios`: mappings of overrides, or the path of a table of them.

    Each result is stored in `folder` as it arrives, and one that is there already is not made again. A scenario with no
    plan is a row with its reason. Ctrl-C raises `KeyboardInterrupt`, and keeps what has arrived.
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
    log.info("%s to sweep", f"{len(listed):,} scenario" + "s" * (len(listed) > 1))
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
