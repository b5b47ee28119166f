"""Read each scenario's case, say how far that has come, and find which scenarios can share a pit."""

import json
import logging
import time
from collections.abc import Collection, Hashable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import polars as pl

from pithaul.case.case import Case
from pithaul.case.economics import is_priced, wants_npv
from pithaul.case.rules import refuse_unhonoured
from pithaul.errors import InputError, UnknownKey, raise_if_any
from pithaul.progress import log
from pithaul.readers.case_file import BlocksRead, read_and_show
from pithaul.studies.scenarios import Scenario

Item = TypeVar("Item")

_TELL_EVERY = 2  # seconds


def counting(scenarios: Collection[Item], doing: str) -> Iterator[Item]:
    """Yield each scenario, and say now and then how far the loop has come."""
    told = time.monotonic()
    for done, scenario in enumerate(scenarios):
        if time.monotonic() - told >= _TELL_EVERY:
            told = time.monotonic()
            log.info("%s scenario %s of %s", doing, f"{done + 1:,}", f"{len(scenarios):,}")
        yield scenario


@contextmanager
def each_said_once() -> Iterator[None]:
    """Drop repeated lines: every scenario reads the same files, and would say the same of them."""
    said: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        new = (text := record.getMessage()) not in said
        said.add(text)
        return new

    log.addFilter(is_new)
    try:
        yield
    finally:
        log.removeFilter(is_new)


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
