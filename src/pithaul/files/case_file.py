"""A case file and its tables to a checked `Case`."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from pithaul.case.case import Case
from pithaul.case.checks import access_faults, table_faults
from pithaul.case.columns import TABLES
from pithaul.errors import Fault, InputError, raise_if_any
from pithaul.files.cells import empty_table, typed_table
from pithaul.files.gather import gathering
from pithaul.files.settings_file import read_settings
from pithaul.files.table import digest, read_table, source_of

_NEEDED = ("nodes", "sites", "destinations", "clusters")


def read_case(path: str | Path, overrides: Mapping[str, Any] | None = None) -> Case:
    """Read and check a case. `overrides` replace settings by dotted key, as `{"costs.haul": 0.2}`.

    Raises `InputError` with every fault that it finds.
    """
    path = Path(path)
    settings = read_settings(path, overrides or {})
    named = settings.tables.model_dump(exclude_none=True)
    sources = {name: source_of(path.parent, text, name, settings.reading) for name, text in named.items()}
    files = {name: source.path for name, source in sources.items()}
    faults: list[Fault] = []
    tables = {}
    for name, file in files.items():
        with gathering(faults):
            tables[name] = typed_table(
                read_table(sources[name], [column.name for column in TABLES[name]]), TABLES[name], faults
            )
            if name in _NEEDED and tables[name].is_empty():
                faults.append(Fault(file.name, f"has no rows. Add the {name}."))
    all_read = len(tables) == len(files)
    faults += table_faults(tables, {name: source.name for name, source in sources.items()})
    blocks, hashing = None, {}
    if settings.blocks:
        from pithaul.files.block_file import read_blocks

        files["blocks"] = path.parent / settings.blocks.file
        with gathering(faults), ThreadPoolExecutor(1) as beside:
            hashing["blocks"] = beside.submit(digest, files["blocks"])  # it can be gigabytes
            blocks = read_blocks(files["blocks"], settings.blocks)
    if not all_read:
        raise InputError(*faults)
    tables = {name: tables.get(name, empty_table(columns)) for name, columns in TABLES.items()}
    tables["roads"] = _with_lengths(tables["roads"], tables["nodes"])
    files = {name: file.absolute() for name, file in (files | {"case": path}).items()}
    case = Case(settings, **tables, blocks=blocks, files=files, digests={})
    raise_if_any(faults + access_faults(case))
    digests = {name: hashing[name].result() if name in hashing else digest(file) for name, file in files.items()}
    return replace(case, digests=digests)


def _with_lengths(roads: pl.DataFrame, nodes: pl.DataFrame) -> pl.DataFrame:
    nodes = nodes.drop_nulls("id").unique("id")
    squares = [
        (
            pl.col("from").replace_strict(nodes["id"], nodes[axis], default=None, return_dtype=pl.Float64)
            - pl.col("to").replace_strict(nodes["id"], nodes[axis], default=None, return_dtype=pl.Float64)
        ).pow(2)
        for axis in "xyz"
    ]
    return roads.with_columns(pl.col("length").fill_null(pl.sum_horizontal(squares).sqrt()))
