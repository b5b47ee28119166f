"""Read each scenario's case, say how far that has come, and find which scenarios can share a pit."""

import json
import logging
import time
from collections.abc import Collection, Hashable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import polars as pl

from pithaul.case.case import Case
from pithaul.case.columns import TABLES, columns_of
from pithaul.case.economics import is_priced, wants_npv
from pithaul.case.rules import refuse_unhonoured
from pithaul.case.settings.section import Section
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
    """Equal for cases that sequence to the same pit. Cases that read the same blocks hold the same model."""
    settings, columns = sequencing_inputs(case)
    # So that a study of roads cuts one pit.
    rows_read = {"nodes": pl.col("id").is_in(case.sites["node"].to_list()), "calendar": pl.col("what") != "road"}
    tables = (getattr(case, table).filter(rows_read.get(table, True))[names] for table, names in columns.items())
    stated = json.dumps(case.settings.model_dump(mode="json", include=settings))
    return id(case.blocks), stated, *(tuple(table.rows()) for table in tables)


def sequencing_inputs(case: Case) -> tuple[dict[str, Any], dict[str, list[str]]]:
    """What sequencing reads of this case, by the declarations: the settings, nested, and each table's columns."""
    read = {"always", "with_value"} if wants_npv(case.settings) or is_priced(case.settings) else {"always"}
    columns = {
        table: [column.name for column in columns_of(table, case.settings.qualities) if column.sequencing in read]
        for table in TABLES
    }
    return _keys_read(case.settings, read), {table: names for table, names in columns.items() if names}


def _keys_read(section: Section, read: Collection[str]) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for name, value in section:
        declared: Any = type(section).model_fields[name].json_schema_extra
        if declared["sequencing"] in read:
            keys[name] = True
        elif isinstance(value, Section) and (inner := _keys_read(value, read)):
            keys[name] = inner
    return keys
