"""A study's folder: each scenario's result with what it was made from, and sweep.csv."""

import hashlib
import json
import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from pithaul.case.case import Case
from pithaul.errors import Fault, InputError
from pithaul.plans.plan import Result
from pithaul.readers.result import read_json, read_summary
from pithaul.studies.scenarios import Scenario, as_text, in_order, varied_keys
from pithaul.studies.tasks import Orders
from pithaul.writers import result_writer
from pithaul.writers.ledger import listed_in_summary, read_ledger
from pithaul.writers.result_writer import COMPARISON, PAGE
from pithaul.writers.swap import recover, refuse_clashes, swap_in, try_writing, writers_of

SWEEP, RECORD = "sweep.csv", "scenario.json"
Row = dict[str, Any]

_FIGURES = dict.fromkeys(("total", "npv", "bound", "gap", "seconds"), pl.Float64)
_COLUMNS: dict[str, Any] = {"status": pl.String, **_FIGURES, "reason": pl.String, "folder": pl.String}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def check_study_folder(folder: Path, inputs: Collection[Path]) -> None:
    try_writing(folder)
    refuse_clashes(folder, [SWEEP, PAGE], inputs)
    if listed_in_summary(folder) or (COMPARISON in read_ledger(folder) and (folder / COMPARISON).exists()):
        raise InputError(Fault(str(folder), "holds a plan, whose report a study would replace. Choose another --out."))


def record_of(case: Case, overrides: Scenario, orders: Orders, start: Result | None) -> dict[str, Any]:
    """A stored result stands for as long as its `made_from` is unchanged."""
    earlier = start and [table.write_csv() for table in (start.schedule, start.routes) if table is not None]
    options = [orders.version, orders.method, orders.effort.time_limit, orders.effort.gap, earlier]
    sources = [dict(case.digests), case.settings.model_dump(mode="json"), in_order(overrides), options]
    made_from = hashlib.sha256(json.dumps(sources, sort_keys=True).encode()).hexdigest()
    stated = {key: as_text(value) for key, value in overrides.items()}
    return {"set": stated, "made_from": made_from, "report": orders.report}


def is_current(folder: Path, record: Mapping[str, Any]) -> bool:
    """Whether the folder holds the whole answer to this very scenario. Running out of time is no answer."""
    try:
        recover(folder)
        summary, was = read_summary(folder), read_json(folder / RECORD)
    except (InputError, OSError):
        return False
    whole = RECORD in summary["files"] and all((folder / name).is_file() for name in summary["files"])
    same = was.get("made_from") == record["made_from"] and bool(was.get("report") or not record["report"])
    return whole and same and summary["status"] != "no_plan"


def keep(folder: Path, result: Result, shown: Mapping[str, bytes], record: Mapping[str, Any]) -> None:
    result_writer.write(result, folder, {**shown, RECORD: (json.dumps(record, indent=2) + "\n").encode()})


def stored_row(folder: Path) -> Row:
    summary = read_summary(folder)
    row = {name: summary[name] for name in ("status", "npv", "bound", "gap", "seconds")}
    reason = " ".join(summary["reasons"] or ()) or None
    return row | {"total": summary["cost"] and summary["cost"]["total"], "reason": reason, "folder": folder.name}


def failed_row(error: Exception) -> Row:
    if isinstance(error, InputError):
        causes = (re.sub(r"^--set:? ", "", str(fault)) for fault in error.faults)  # the row shows what was set
        return {"status": "bad_input", "reason": " ".join(causes)}
    return {"status": "failed", "reason": " ".join(f"{type(error).__name__}: {error}".split())}


def table_of(scenarios: Sequence[Scenario], rows: Sequence[Row]) -> pl.DataFrame:
    cells = [
        {key: as_text(value) for key, value in scenario.items()} | row
        for scenario, row in zip(scenarios, rows, strict=True)
    ]
    return pl.DataFrame(cells, schema=dict.fromkeys(varied_keys(scenarios), pl.String) | _COLUMNS)


def write_table(folder: Path, table: pl.DataFrame, stale: Collection[str] = ()) -> None:
    safe = table.with_columns(
        pl.Series(column.name, [cell and _no_formula(cell) for cell in column], pl.String)
        for column in table
        if column.dtype == pl.String
    )
    swap_in(folder, writers_of({SWEEP: safe.write_csv().encode()}), stale, seal=SWEEP)


def _no_formula(text: str) -> str:
    return f"'{text}" if text[0] in "=+-@\t\r" and not _NUMBER.fullmatch(text) else text
