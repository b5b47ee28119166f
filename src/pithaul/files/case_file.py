"""A case file and its tables to a checked `Case`."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from pithaul.case.case import Case
from pithaul.case.checks import access_faults, table_faults
from pithaul.case.columns import TABLES, columns_of, quality_column
from pithaul.case.settings import Settings
from pithaul.errors import Fault, InputError, raise_if_any
from pithaul.files.cells import empty_table, typed_table
from pithaul.files.companions import companions
from pithaul.files.drawings import is_drawing
from pithaul.files.gather import gathering
from pithaul.files.network_file import add_network
from pithaul.files.settings_file import read_settings
from pithaul.files.table import Source, digest, match_column, read_table, source_of

_NEEDED = ("nodes", "sites", "destinations", "clusters")


def read_case(path: str | Path, overrides: Mapping[str, Any] | None = None) -> Case:
    """Read and check a case. `overrides` replace settings by dotted key, as `{"costs.haul": 0.2}`.

    Raises `InputError` with every fault that it finds.
    """
    return read_and_show(Path(path), overrides or {}, None)


def read_and_show(path: Path, overrides: Mapping[str, Any], out: Path | None) -> Case:
    """Also write the network to `out`, before any fault is raised: a faulty case is when the picture is needed."""
    settings = read_settings(path, overrides)
    named = settings.tables.model_dump(exclude_none=True)
    sources = {name: source_of(path.parent, text, name, settings.reading) for name, text in named.items()}
    files = {name: source.path for name, source in sources.items()}
    faults: list[Fault] = []
    tables = {}
    for name, file in files.items():
        if name == "roads" and is_drawing(file):
            continue
        with gathering(faults):
            tables[name] = _typed(sources[name], settings, faults)
            if name in _NEEDED and tables[name].is_empty():
                faults.append(Fault(file.name, f"has no rows. Add the {name}."))
    faults += table_faults(tables, {name: source.name for name, source in sources.items()})
    with gathering(faults):
        add_network(tables, sources, settings, path, out, faults)
    all_read = tables.keys() >= {*files, "nodes"}
    blocks, hashing = None, {}
    if settings.blocks:
        from pithaul.files.block_models.reader import read_blocks

        source = source_of(path.parent, settings.blocks.file, "blocks", settings.reading)
        files["blocks"] = source.path
        with gathering(faults), ThreadPoolExecutor(1) as beside:
            hashing["blocks"] = beside.submit(digest, files["blocks"])  # it can be gigabytes
            blocks = read_blocks(source, settings.blocks, with_value=settings.pit.select == "value")
            faults += [Fault(path.name, cause) for cause in settings.pit.misfits(blocks)]
    if not all_read:
        raise InputError(*faults)
    tables = {name: _completed(tables.get(name), name, settings) for name in TABLES}
    files = {name: file.absolute() for name, file in (files | companions(files, settings) | {"case": path}).items()}
    case = Case(settings, **tables, blocks=blocks, files=files, digests={})
    raise_if_any(faults + access_faults(case))
    digests = {name: hashing[name].result() if name in hashing else digest(file) for name, file in files.items()}
    return replace(case, digests=digests)


def _typed(source: Source, settings: Settings, faults: list[Fault]) -> pl.DataFrame:
    """A quality's column goes by the user's name in the file, and by `quality_column` in the case."""
    headers = {quality_column(name): quality.column or name for name, quality in settings.qualities.items()}
    columns = columns_of(source.table, settings.qualities)
    raw = read_table(source, [headers.get(column.name, column.name) for column in columns])
    found = {own: match_column(raw.cells.columns, header) for own, header in headers.items()}
    if source.table == "clusters":
        raw = replace(raw, cells=raw.cells.with_columns(raw.cells[at].alias(own) for own, at in found.items() if at))
    return typed_table(raw, columns, faults)


def _completed(table: pl.DataFrame | None, name: str, settings: Settings) -> pl.DataFrame:
    """Roads from a drawing lack the columns that only a table gives."""
    blank = empty_table(columns_of(name, settings.qualities))
    return blank if table is None else pl.concat([table, blank], how="diagonal_relaxed")
