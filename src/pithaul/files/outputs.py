"""The files of a result, beside its summary. A new output file is one more entry here."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import polars as pl

from pithaul.case.result_columns import SIDE_TABLES
from pithaul.files.block_models.export import write_scheduled_blocks
from pithaul.files.swap import Writer
from pithaul.plans.block_list import ModelledPit
from pithaul.plans.plan import Pit, Result

SCHEDULED_BLOCKS = "scheduled_blocks.csv"
PAGE, WORKBOOK = "report.html", "plan.xlsx"


def _csv(table: pl.DataFrame | None, path: Path) -> None:
    assert table is not None
    with path.open("wb") as file:
        table.write_csv(file)


def _parquet(table: pl.DataFrame, path: Path) -> None:
    with path.open("wb") as file:
        table.write_parquet(file)


PLAN_FILES: dict[str, Callable[[Result, Path], None]] = {
    "schedule.csv": lambda result, path: _csv(result.schedule, path),
    "routes.csv": lambda result, path: _csv(result.routes, path),
    "road_loads.csv": lambda result, path: _csv(result.road_loads, path),
}

PIT_FILES: dict[str, Callable[[Pit, Path], None]] = {
    "clusters.csv": lambda pit, path: _csv(pit.clusters, path),
    "precedence.csv": lambda pit, path: _csv(pit.precedence, path),
    "blocks.parquet": lambda pit, path: _parquet(pit.blocks, path),
    SCHEDULED_BLOCKS: write_scheduled_blocks,
}


def writers_for(made: Result | Pit) -> dict[str, Writer]:
    writers: dict[str, Writer] = {}
    if isinstance(made, Result) and made.schedule is not None:
        writers |= {name: partial(writer, made) for name, writer in PLAN_FILES.items()}
    if isinstance(made, Result):
        tables = {name: getattr(made, name) for name in SIDE_TABLES}
        writers |= {f"{name}.csv": partial(_csv, table) for name, table in tables.items() if table is not None}
    if pit := made.pit if isinstance(made, Result) else made:
        writers |= {name: partial(writer, pit) for name, writer in PIT_FILES.items()}
        if not isinstance(pit, ModelledPit) or pit.model.as_given is None:
            del writers[SCHEDULED_BLOCKS]
    return writers
