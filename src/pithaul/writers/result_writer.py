"""Write a result, or several with their comparison, to a folder: whole or not at all."""

import json
import shutil
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path, PurePosixPath

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.case.columns import SIDE_TABLES
from pithaul.plans.plan import ModelledPit, Pit, Result
from pithaul.progress import log
from pithaul.readers.result import SUMMARY, read_json, summary_of
from pithaul.writers.ledger import listed_in_summary
from pithaul.writers.swap import Writer, holding, is_one_of, refuse_clashes, swap_in, try_writing, writers_of

SCHEDULED_BLOCKS = "scheduled_blocks.csv"
PAGE, WORKBOOK = "report.html", "plan.xlsx"

EARLIER_PLAN = "earlier-plan"

COMPARISON = "comparison.csv"

_BATCH_ROWS = 1 << 17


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
    SCHEDULED_BLOCKS: lambda pit, path: write_scheduled_blocks(pit, path),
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


def write(result: Result | Pit, folder: str | Path, more: Mapping[str, bytes] | None = None) -> list[Path]:
    """The result's own files and `more`, in place of the folder's earlier result."""
    folder = Path(folder)
    with holding(folder):
        writers, stale = changes_for(result, folder, more or {})
        swap_in(folder, writers, stale, seal=SUMMARY)
    return [folder / name for name in writers]


def changes_for(result: Result | Pit, folder: Path, more: Mapping[str, bytes]) -> tuple[dict[str, Writer], list[str]]:
    """Return the files to write and those to remove, for this result to take the place of the folder's earlier one."""
    inputs, earlier = result.provenance.paths, listed_in_summary(folder)
    writers = writers_for(result) | writers_of(more)
    staying = []
    if "schedule.csv" not in writers and "schedule.csv" in earlier:
        writers |= {f"{EARLIER_PLAN}/{name}": partial(shutil.copyfile, folder / name) for name in earlier}
        log.warning("The plan that was in %s moves to %s", folder, folder / EARLIER_PLAN)
    elif "schedule.csv" not in writers:
        staying = [name for name in earlier if name.startswith(f"{EARLIER_PLAN}/")]
    writers |= writers_of({SUMMARY: _json(summary_of(result) | {"files": sorted([*writers, *staying])})})
    refuse_clashes(folder, writers, inputs)
    return writers, [name for name in earlier if name not in staying and not is_one_of(folder / name, inputs)]


def add_files(folder: Path, files: Mapping[str, bytes], inputs: Collection[Path]) -> list[Path]:
    """Add to stored results. Their summaries list the files, so that the next result clears them away."""
    contents = dict(files)
    with holding(folder):
        for name in map(PurePosixPath, files):
            if (folder / (listing := str(name.with_name(SUMMARY)))).is_file():
                summary = json.loads(contents[listing]) if listing in contents else read_json(folder / listing)
                contents[listing] = _json(summary | {"files": sorted({*summary.get("files", ()), name.name})})
        refuse_clashes(folder, contents, inputs)
        swap_in(folder, writers_of(contents), (), seal=SUMMARY if SUMMARY in contents else PAGE)
    return [folder / name for name in files]


def _json(summary: Mapping[str, object]) -> bytes:
    return (json.dumps(summary, indent=2, allow_nan=False) + "\n").encode()


@contextmanager
def reserved(case: Case, folder: Path, *, with_plan: bool) -> Iterator[None]:
    """Hold a folder for the result of a long solve, or refuse it before the solve."""
    check_folder(case, folder, with_plan=with_plan)
    with holding(folder):
        yield


def check_folder(case: Case, folder: Path, *, with_plan: bool) -> None:
    """Refuse now a folder that `write` would refuse later."""
    try_writing(folder)
    refuse_clashes(folder, result_names(case, with_plan=with_plan), tuple(case.files.values()))


def result_names(case: Case, *, with_plan: bool) -> list[str]:
    return [
        SUMMARY,
        *([*PLAN_FILES, PAGE, WORKBOOK, *(f"{name}.csv" for name in SIDE_TABLES)] if with_plan else ()),
        *(PIT_FILES if case.blocks is not None else ()),
    ]


@contextmanager
def reserved_for_all(case: Case, folder: Path, methods: Iterable[str]) -> Iterator[None]:
    """Hold a folder and one in it for each method, or refuse them before the solves."""
    with _holding_all(folder, methods := list(methods)):
        refuse_clashes(folder, [COMPARISON, PAGE, WORKBOOK], tuple(case.files.values()))
        for method in methods:
            check_folder(case, folder / method, with_plan=True)
        yield


def write_side_by_side(
    results: Mapping[str, Result], table: pl.DataFrame, folder: Path, more: Mapping[str, bytes]
) -> list[Path]:
    """Write each result in a folder of its own, and the table, in one swap."""
    inputs = {path for result in results.values() for path in result.provenance.paths}
    writers = writers_of({name: data for name, data in more.items() if "/" not in name})
    with _holding_all(folder, results):
        stale = [PAGE, WORKBOOK] if (folder / COMPARISON).exists() else []  # they would show the earlier comparison
        for method, result in results.items():
            own = {name.partition("/")[2]: data for name, data in more.items() if name.startswith(f"{method}/")}
            written, removed = changes_for(result, folder / method, own)
            writers |= {f"{method}/{name}": writer for name, writer in written.items()}
            stale += [f"{method}/{name}" for name in removed]
        writers |= writers_of({COMPARISON: table.write_csv().encode()})
        refuse_clashes(folder, writers, inputs)
        swap_in(folder, writers, [name for name in stale if not is_one_of(folder / name, inputs)], seal=COMPARISON)
    return [folder / name for name in writers]


@contextmanager
def _holding_all(folder: Path, methods: Iterable[str]) -> Iterator[None]:
    with ExitStack() as stack:
        for place in (folder, *(folder / method for method in methods)):
            stack.enter_context(holding(place))
        yield


def write_scheduled_blocks(pit: Pit, path: Path) -> None:
    """A row for each mined row of the block file, written in batches."""
    assert isinstance(pit, ModelledPit) and pit.model.as_given is not None
    model, given = pit.model, pit.model.as_given
    rows, blocks = model.rows()
    # Formatting each coordinate once, and not once for each block, is most of the speed.
    texts = {name: _texts(places) for name, places in given.by_cell.items()}
    trees = pit.clusters.select("tree", cluster="id")
    taken = {name.casefold() for name in (*given.by_cell, *given.by_row)}
    with path.open("wb") as file:
        for start in range(0, max(len(pit.blocks), 1), _BATCH_ROWS):
            mined = pit.blocks.slice(start, _BATCH_ROWS).join(trees, on="cluster", how="left", maintain_order="left")
            row = mined["row"].to_numpy().astype(rows.dtype)
            block = blocks[np.searchsorted(rows, row)]
            cells = (model.i, model.j, model.k)
            table = {name: text.gather(cell[block]) for (name, text), cell in zip(texts.items(), cells, strict=False)}
            table |= {name: pl.Series(places[row], dtype=pl.Float64) for name, places in given.by_row.items()}
            for name in ("cluster", "tree", "first_period", "last_period"):
                if name in mined.columns:
                    table[f"plan_{name}" if name in taken else name] = mined[name]
            pl.DataFrame(table).write_csv(file, include_header=not start)


def _texts(places: np.ndarray) -> pl.Series:
    return pl.Series([np.format_float_positional(place, trim="-") for place in places.round(6) + 0.0])
