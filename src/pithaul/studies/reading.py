"""Each scenario's case, and which of them can share a pit."""

import json
from collections.abc import Hashable, Mapping
from pathlib import Path

import polars as pl

from pithaul.case.case import Case
from pithaul.case.economics import is_priced, wants_npv
from pithaul.case.rules import refuse_unhonoured
from pithaul.errors import InputError, UnknownKey, raise_if_any
from pithaul.readers.case_file import BlocksRead, read_and_show
from pithaul.studies.scenarios import Scenario
from pithaul.studies.telling import counting, each_said_once


def read_cases(
    path: Path, base: Scenario, scenarios: Mapping[str, Scenario], method: str
) -> dict[str, Case | Exception]:
    """By name, the case or why there is none. An unknown key is raised, and so is a fault of the case itself."""
    models: BlocksRead = {}
    cases: dict[str, Case | Exception] = {}

    def read(scenario: Scenario) -> Case:
        case = read_and_show(path, {**base, **scenario}, None, models)
        refuse_unhonoured(case, method)
        return case

    with each_said_once():
        for name, scenario in counting(scenarios.items(), "Reading"):
            try:
                cases[name] = read(scenario)
            except Exception as error:
                if isinstance(error, InputError):
                    raise_if_any([fault for fault in error.faults if isinstance(fault, UnknownKey)])
                cases[name] = error
    if not any(isinstance(case, Case) for case in cases.values()):
        read({})
    return cases


def pit_key(case: Case) -> Hashable:
    """All that `blocks.whole_case.sequence_case` looks at. Cases that read the same blocks hold the same model."""
    settings = case.settings
    sections = {"periods", "pit", "clustering"}
    tables = [sites["id", "x", "y", "z", "capacity"] for sites in (case.standing(case.sites), case.located(case.sites))]
    if wants_npv(settings) or is_priced(settings):
        sections |= {"economics", "qualities", "rules"}
        tables += [case.destinations, case.calendar.filter(pl.col("what") != "road")]
    stated = json.dumps(settings.model_dump(mode="json", include=sections))
    return id(case.blocks), stated, *(tuple(table.rows()) for table in tables)
