"""A folder that `plan` wrote, back to a result. Nothing in it is trusted."""

import io
from pathlib import Path
from typing import Any

import polars as pl

from pithaul.case.columns import Column, quality_column
from pithaul.case.result_columns import PIT_TABLES, PLAN_TABLES, SIDE_TABLES
from pithaul.errors import Fault, InputError, raise_if_any
from pithaul.files.cells import typed_table
from pithaul.files.gather import gathering
from pithaul.files.summary import SUMMARY, read_summary, setting_in
from pithaul.files.swap import settled
from pithaul.files.table import match_column, read_bytes, read_written
from pithaul.plans.plan import Cost, Pit, Result
from pithaul.plans.provenance import Provenance

_PERIODS = ("first_period", "last_period")
_WITH_A_FEATURE = ("truck", "pit_length", "pit_lift")  # columns that a result has only where its case needs them


def read_result(folder: str | Path) -> Result:
    """Read what `write` wrote for a plan. Raises `InputError` for missing or damaged files; `verify` judges it."""
    folder = settled(Path(folder))
    return result_in(folder, read_summary(folder))


def result_in(folder: Path, summary: dict[str, Any], *, with_pit: bool | None = None) -> Result:
    """`with_pit` says whether to read a pit's files; by default, the summary does."""
    planned = summary["status"] not in ("infeasible", "no_plan")
    with_pit = summary["pit"] is not None if with_pit is None else with_pit
    faults: list[Fault] = []
    if planned and summary["cost"] is None:
        faults.append(Fault(SUMMARY, '"cost" is missing. Plan again.'))
    tables = _tables(folder, PLAN_TABLES, faults) if planned else {}
    listed = (name for name in SIDE_TABLES if f"{name}.csv" in summary["files"] and (folder / f"{name}.csv").exists())
    tables |= _tables(folder, {name: SIDE_TABLES[name] for name in listed}, faults)
    pit = _tables(folder, PIT_TABLES, faults) if with_pit else {}
    if with_pit:
        with gathering(faults):
            unfinished = setting_in(summary["settings"], "rules", "leave_in_ground") is True
            pit["blocks"] = _blocks(folder / "blocks.parquet", _PERIODS if planned else (), unfinished=unfinished)
    raise_if_any(faults)
    source = Provenance(**{name: summary[name] for name in ("version", "settings", "options", "inputs", "overrides")})
    cost = summary["cost"]
    return Result(
        **{name: summary[name] for name in ("method", "status", "seconds", "bound", "gap", "overloaded", "free_flow")},
        **tables,  # type: ignore[arg-type]
        cost=cost and Cost(cost["haul"], cost["lift"], cost["congestion"], cost["rehandle"]),
        npv=summary["npv"],
        reasons=tuple(summary["reasons"] or ()),
        pit=Pit(**pit, provenance=source) if pit else None,
        provenance=source,
    )


def _tables(folder: Path, kinds: dict[str, tuple[Column, ...]], faults: list[Fault]) -> dict[str, pl.DataFrame]:
    tables = {}
    for name, columns in kinds.items():
        with gathering(faults):
            raw = read_written(folder / f"{name}.csv")
            tables[name] = typed_table(raw, _as_written(columns, raw.cells.columns), faults).drop("row")
    return tables


def _as_written(columns: tuple[Column, ...], headers: list[str]) -> list[Column]:
    """The declared columns, less those of unused features, and with the file's qualities."""
    kept = [column for column in columns if column.name not in _WITH_A_FEATURE or match_column(headers, column.name)]
    qualities = [name for name in headers if name.startswith(quality_column("")) and columns is PIT_TABLES["clusters"]]
    return [*kept, *(Column(name, "number", "A quality of its ore", required=False) for name in qualities)]


def _blocks(path: Path, periods: tuple[str, ...], *, unfinished: bool) -> pl.DataFrame:
    """Where clusters may be left `unfinished`, their blocks have no last period."""
    data = read_bytes(path)
    try:
        blocks = pl.read_parquet(io.BytesIO(data))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(Fault(path.name, "is not a Parquet table, or is cut short. Plan again.")) from error
    faults = []
    for name in ("row", "cluster", *periods):
        if name not in blocks.columns:
            faults.append(Fault(path.name, f'there is no column "{name}". Plan again.'))
        elif blocks[name].has_nulls() and not (unfinished and name == "last_period"):
            faults.append(Fault(path.name, f'"{name}" is empty for {blocks[name].null_count():,} blocks. Plan again.'))
        elif name != "cluster" and not blocks[name].dtype.is_integer():
            faults.append(Fault(path.name, f'"{name}" must hold whole numbers. Plan again.'))
    raise_if_any(faults)
    try:
        return blocks.select(
            pl.col("row").cast(pl.Int64), pl.col("cluster").cast(pl.String), pl.col(periods).cast(pl.Int64)
        )
    except pl.exceptions.PolarsError as error:
        raise InputError(Fault(path.name, "holds values that are no rows, ids or periods. Plan again.")) from error
