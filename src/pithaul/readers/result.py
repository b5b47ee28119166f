"""Read back a folder that `plan` wrote. Nothing in it is trusted.

The layout of summary.json is stated here for the writer too, so that the two cannot drift apart.
"""

import io
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import polars as pl
from pydantic import BaseModel, ConfigDict, ValidationError

from pithaul.case.columns import Column, quality_column
from pithaul.case.result_columns import PIT_SIDE_TABLES, PIT_TABLES, PLAN_TABLES, SIDE_TABLES
from pithaul.errors import Fault, InputError, gathering, raise_if_any
from pithaul.plans.plan import Cost, Pit, Provenance, Result, Status
from pithaul.readers.cells import typed_table
from pithaul.readers.haul_network import file_of, read_network
from pithaul.readers.table import match_column, read_bytes, read_written

SUMMARY, BLOCKS = "summary.json", "blocks.parquet"
FORMAT = 1
_Tables = dict[str, tuple[Column, ...]]
UNDO = ".pithaul-undo"  # the folder that holds the earlier files while a write replaces them

_PERIODS = ("first_period", "last_period")
# Columns that only some results have.
_WITH_A_FEATURE = ("truck", "pit_length", "pit_lift", "touches_next", "limited_by", "name", "parcel")


def settled(folder: Path) -> Path:
    """Where to read a whole set of files, even after a swap was killed half-way."""
    return folder / UNDO if (folder / UNDO).is_dir() else folder


def summary_of(made: Result | Pit) -> dict[str, Any]:
    """Return what summary.json records of a plan or a pit, apart from its list of files."""
    summary: dict[str, Any] = {"format": FORMAT}
    if isinstance(made, Result):
        piled = made.stocks is not None or (made.cost and made.cost.rehandle)
        parts = ("haul", "lift", "congestion", *(["rehandle"] if piled else []), "total")
        cost = made.cost and {part: getattr(made.cost, part) for part in parts}
        summary |= {"method": made.method, "status": made.status, "cost": cost, "bound": made.bound, "gap": made.gap}
        summary |= {"overloaded": made.overloaded, "seconds": round(made.seconds, 3)}
        if made.npv is not None or setting_in(made.provenance.settings, "economics", "objective") == "npv":
            summary["npv"] = made.npv
        if made.free_flow is not None:
            summary["free_flow"] = made.free_flow
        if made.breaches is not None:
            summary["breaches"] = len(made.breaches)
        if made.mineability is not None:
            summary["mineability"] = dict(made.mineability)
        if made.schedule is None:
            summary["reasons"] = list(made.reasons)
    if pit := made.pit if isinstance(made, Result) else made:
        summary["pit"] = pit.totals()
        if pit.design:
            summary["design"] = dict(pit.design)
    source = made.provenance
    if source.overrides:
        summary["overrides"] = dict(source.overrides)
    return summary | {name: getattr(source, name) for name in ("version", "options", "settings", "inputs")}


def setting_in(settings: Mapping[str, Any], section: str, name: str) -> object:
    """One of the settings that a summary records. Older summaries lack some."""
    keys = settings.get(section)
    return keys.get(name) if isinstance(keys, dict) else None


class _Record(BaseModel):
    model_config = ConfigDict(extra="allow", strict=True, allow_inf_nan=False, defer_build=True)


class _Cost(_Record):
    haul: float
    lift: float
    congestion: float
    rehandle: float = 0.0
    total: float


class _Summary(_Record):
    format: Literal[1] = 1
    method: str
    status: Status
    cost: _Cost | None = None
    npv: float | None = None
    bound: float | None = None
    gap: float | None = None
    overloaded: int | None = None
    seconds: float = 0.0
    free_flow: float | None = None
    files: list[str] = []
    reasons: list[str] | None = None
    pit: dict[str, Any] | None = None
    design: dict[str, Any] = {}
    mineability: dict[str, Any] | None = None
    version: str = ""
    options: dict[str, Any] = {}
    settings: dict[str, Any] = {}
    inputs: dict[str, Any] = {}
    overrides: dict[str, str] = {}


def read_json(path: Path) -> dict[str, Any]:
    data = read_bytes(path)
    try:
        document = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError(Fault(path.name, f"is not valid JSON ({error}). Plan again.")) from error
    if not isinstance(document, dict):
        raise InputError(Fault(path.name, "is not the summary of a plan. Plan again."))
    return document


def read_summary(folder: Path) -> dict[str, Any]:
    """The summary of a run of `plan`, with every key present and of the right type."""
    if not (folder / SUMMARY).exists():
        raise InputError(Fault(str(folder), f"holds no {SUMMARY}. Name a folder that `pithaul plan` wrote."))
    document = read_json(folder / SUMMARY)
    if "pit" in document and "status" not in document:
        raise InputError(Fault(str(folder), "holds clusters, but no plan. Run `pithaul plan` first."))
    try:
        return _Summary.model_validate(document).model_dump()
    except ValidationError as error:
        causes = (f'"{".".join(map(str, bad["loc"]))}" is damaged: {bad["msg"].lower()}.' for bad in error.errors())
        raise InputError(*(Fault(SUMMARY, f"{cause} Plan again.") for cause in causes)) from error


def read_result(folder: str | Path) -> Result:
    """Read the result that `write` stored in a folder. It is not verified: `verify` does that.

    Args:
        folder: The result's folder.

    Returns:
        The result, without its `case` and `stopped_by`, which are not stored.

    Raises:
        InputError: If the folder holds no result of `plan` or `evaluate`, or its files are missing or damaged.

    Examples:
        >>> pithaul.read_result("mine/plan").method
        'joint'
    """
    folder = settled(Path(folder))
    return result_in(folder, read_summary(folder))


def result_in(
    folder: Path, summary: dict[str, Any], *, with_pit: bool | None = None, with_network: bool = False
) -> Result:
    """Read the result that `summary` describes. A pit's files are read if `with_pit`, or else the summary, says so."""
    planned = summary["status"] not in ("infeasible", "no_plan")
    with_pit = summary["pit"] is not None if with_pit is None else with_pit
    faults: list[Fault] = []
    if planned and summary["cost"] is None:
        faults.append(Fault(SUMMARY, '"cost" is missing. Plan again.'))
    tables = _tables(folder, PLAN_TABLES, faults) if planned else {}
    tables |= _tables(folder, _listed(SIDE_TABLES, folder, summary), faults)
    of_pit = PIT_TABLES | _listed(PIT_SIDE_TABLES, folder, summary)
    if setting_in(summary["settings"], "blocks", "cutoff") == "auto":
        of_pit["parcels"] = PIT_SIDE_TABLES["parcels"]
    pit: dict[str, Any] = _tables(folder, of_pit, faults) if with_pit else {}
    if with_pit:
        with gathering(faults):
            unfinished = setting_in(summary["settings"], "rules", "leave_in_ground") is True
            numbers = ("parcel",) * ("parcels" in pit) + _PERIODS * planned
            pit["blocks"] = _blocks(folder / BLOCKS, numbers, unfinished=unfinished)
    network, has_ramps = None, setting_in(summary["settings"], "design", "ramps")
    if with_network or (with_pit and has_ramps) or file_of("roads") in summary["files"]:
        with gathering(faults):
            network = read_network(folder)
    if pit and (has_ramps or (network and set(network.roads["kind"]) - {"drawn", "dump"})):
        pit["network"] = network
    raise_if_any(faults)
    source = Provenance(**{name: summary[name] for name in ("version", "settings", "options", "inputs", "overrides")})
    cost = summary["cost"]
    return Result(
        **{name: summary[name] for name in ("method", "status", "seconds", "bound", "gap", "overloaded", "free_flow")},
        **tables,  # type: ignore[arg-type]
        cost=cost and Cost(cost["haul"], cost["lift"], cost["congestion"], cost["rehandle"]),
        npv=summary["npv"],
        reasons=tuple(summary["reasons"] or ()),
        pit=Pit(**pit, provenance=source, design=summary["design"]) if pit else None,
        mineability=summary["mineability"],
        network=network,
        provenance=source,
    )


def _listed(kinds: _Tables, folder: Path, summary: dict[str, Any]) -> _Tables:
    """Those of the optional tables that this result has."""
    files = summary["files"]
    return {name: kinds[name] for name in kinds if f"{name}.csv" in files and (folder / f"{name}.csv").exists()}


def _tables(folder: Path, kinds: _Tables, faults: list[Fault]) -> dict[str, pl.DataFrame]:
    tables = {}
    for name, columns in kinds.items():
        with gathering(faults):
            raw = read_written(folder / f"{name}.csv")
            tables[name] = typed_table(raw, _as_written(columns, raw.cells.columns), faults).drop("row")
    return tables


def _as_written(columns: tuple[Column, ...], headers: list[str]) -> list[Column]:
    """The declared columns, less those of unused features, and with the file's qualities."""
    kept = [
        column
        for column in columns
        if column.required or column.name not in _WITH_A_FEATURE or match_column(headers, column.name)
    ]
    of_rock = columns is PIT_TABLES["clusters"] or columns is PIT_SIDE_TABLES["parcels"]
    qualities = [name for name in headers if name.startswith(quality_column("")) and of_rock]
    return [*kept, *(Column(name, "number", "A quality of its ore", required=False) for name in qualities)]


def _blocks(path: Path, numbers: tuple[str, ...], *, unfinished: bool) -> pl.DataFrame:
    """Where clusters may be left `unfinished`, their blocks have no last period."""
    data = read_bytes(path)
    try:
        blocks = pl.read_parquet(io.BytesIO(data))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(Fault(path.name, "is not a Parquet table, or is cut short. Plan again.")) from error
    faults = []
    for name in ("row", "cluster", *numbers):
        if name not in blocks.columns:
            faults.append(Fault(path.name, f'there is no column "{name}". Plan again.'))
        elif blocks[name].has_nulls() and not (unfinished and name == "last_period"):
            faults.append(Fault(path.name, f'"{name}" is empty for {blocks[name].null_count():,} blocks. Plan again.'))
        elif name != "cluster" and not blocks[name].dtype.is_integer():
            faults.append(Fault(path.name, f'"{name}" must hold whole numbers. Plan again.'))
    raise_if_any(faults)
    try:
        return blocks.select(
            pl.col("row").cast(pl.Int64), pl.col("cluster").cast(pl.String), pl.col(numbers).cast(pl.Int64)
        )
    except pl.exceptions.PolarsError as error:
        raise InputError(Fault(path.name, "holds values that are no rows, ids or periods. Plan again.")) from error
