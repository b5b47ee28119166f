"""summary.json, both ways."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from pithaul.errors import Fault, InputError
from pithaul.files.table import read_bytes
from pithaul.plans.plan import Pit, Result, Status

SUMMARY = "summary.json"
FORMAT = 1


def summary_of(made: Result | Pit) -> dict[str, Any]:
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
        if made.schedule is None:
            summary["reasons"] = list(made.reasons)
    if pit := made.pit if isinstance(made, Result) else made:
        summary["pit"] = pit.totals()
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
