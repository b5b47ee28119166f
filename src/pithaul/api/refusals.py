"""Which method honours which feature. One that cannot refuses by name, and never ignores it."""

from collections.abc import Callable
from typing import NamedTuple

from pithaul.case.case import Case
from pithaul.case.economics import wants_npv
from pithaul.case.limits import road_capacity, road_gates
from pithaul.errors import Fault, raise_if_any

_TWO_LEVELS = ("staged", "bilevel")  # they schedule on one distance for each site and destination, at least cost
_ROUTED_LAST = (*_TWO_LEVELS, "evaluate")


class Feature(NamedTuple):
    name: str
    is_used: Callable[[Case], bool]
    refused_by: tuple[str, ...]


def _closes_for_a_time(case: Case) -> bool:
    closed = road_capacity(case) == 0
    return bool((closed.any(axis=0) & ~closed.all(axis=0)).any())


FEATURES = (
    Feature('economics.objective = "npv"', lambda case: wants_npv(case.settings), _TWO_LEVELS),
    Feature("rules.leave_in_ground", lambda case: case.settings.rules.leave_in_ground, _TWO_LEVELS),
    Feature("trucks (tables.trucks)", lambda case: len(case.trucks) > 0, _ROUTED_LAST),
    Feature("stockpiles", lambda case: "stockpile" in case.destinations["kind"], _ROUTED_LAST),
    Feature('gated roads (the calendar\'s "after" and "until")', lambda case: bool(road_gates(case)), _ROUTED_LAST),
    Feature("roads that the calendar closes in only some periods", _closes_for_a_time, _TWO_LEVELS),
)


def refuse_unhonoured(case: Case, *methods: str) -> None:
    """Raise `InputError` for each feature of the case that one of `methods`, or `evaluate`, cannot honour."""
    faults = []
    for feature in FEATURES:
        refusing = [method for method in methods if method in feature.refused_by]
        if refusing and feature.is_used(case):
            who = "`evaluate`" if refusing == ["evaluate"] else _methods(refusing)
            cure = "Use `plan` with the joint method, or take that out of the case."
            if refusing == ["evaluate"]:
                cure = "Check a whole plan with `verify`, or take that out of the case."
            faults.append(Fault(case.file_name("case"), f"{who} cannot honour {feature.name}. {cure}"))
    raise_if_any(faults)


def _methods(names: list[str]) -> str:
    quoted = " and ".join(f'"{name}"' for name in names)
    return f"the {quoted} method{'s' * (len(names) > 1)}"
