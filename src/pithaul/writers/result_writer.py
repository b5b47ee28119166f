"""Write a result, or several with their comparison, to a folder: whole or not at all."""

import json
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path, PurePosixPath

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.case.result_columns import NETWORK_TABLES, PIT_SIDE_TABLES, PIT_TABLES, PLAN_TABLES, SIDE_TABLES
from pithaul.plans.plan import ModelledPit, Pit, Result
from pithaul.progress import log
from pithaul.readers.haul_network import file_of, written_tables
from pithaul.readers.result import BLOCKS, SUMMARY, read_json, summary_of
from pithaul.writers.ledger import listed_in_summary
from pithaul.writers.swap import Writer, holding, is_one_of, refuse_clashes, swap_in, try_writing, writers_of

SCHEDULED_BLOCKS = "scheduled_blocks.csv"
PAGE, WORKBOOK = "report.html", "plan.xlsx"
EARLIER_PLAN = "earlier-plan"
COMPARISON = "comparison.csv"

_BATCH_ROWS = 1 << 17  # of scheduled blocks, so that their text is never held whole


def _csv(table: pl.DataFrame, path: Path) -> None:
    with path.open("wb") as file:
        table.write_csv(file)


def _parquet(table: pl.DataFrame, path: Path) -> None:
    with path.open("wb") as file:
        table.write_parquet(file)


def _table_writers(holder: Result | Pit, names: Iterable[str]) -> dict[str, Writer]:
    """Return a writer for each declared table that `holder` has, as the field of the same name."""
    return {f"{name}.csv": partial(_csv, table) for name in names if (table := getattr(holder, name)) is not None}


def _writers_for(made: Result | Pit) -> dict[str, Writer]:
    writers: dict[str, Writer] = {}
    if isinstance(made, Result):
        writers |= _table_writers(made, SIDE_TABLES if made.schedule is None else PLAN_TABLES | SIDE_TABLES)
    if pit := made.pit if isinstance(made, Result) else made:
        writers |= _table_writers(pit, PIT_TABLES | PIT_SIDE_TABLES) | {BLOCKS: partial(_parquet, pit.blocks)}
        if isinstance(pit, ModelledPit) and pit.model.as_given is not None:
            writers[SCHEDULED_BLOCKS] = partial(_scheduled_blocks, pit)
    if network := (pit and pit.network) or made.network:
        writers |= {file: partial(_csv, table) for file, table in written_tables(network).items()}
    return writers


def write(result: Result | Pit, folder: str | Path, more: Mapping[str, bytes] | None = None) -> list[Path]:
    """Write a result's files and `more`, in place of the folder's earlier result, and return their paths."""
    folder = Path(folder)
    with holding(folder):
        writers, stale = changes_for(result, folder, more or {})
        swap_in(folder, writers, stale, seal=SUMMARY)
    return [folder / name for name in writers]


def changes_for(result: Result | Pit, folder: Path, more: Mapping[str, bytes]) -> tuple[dict[str, Writer], list[str]]:
    """Return the files to write and those to remove, for this result to take the place of the folder's earlier one."""
    inputs, earlier = result.provenance.paths, listed_in_summary(folder)
    writers = _writers_for(result) | writers_of(more)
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
    """Add files to stored results. Their summaries list them, so that the next result clears them away."""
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
    """Return the name of every file that a result of this case may have."""
    names = [SUMMARY]
    if with_plan:
        names += [*(f"{name}.csv" for name in PLAN_TABLES | SIDE_TABLES), PAGE, WORKBOOK]
    if case.blocks is not None:
        names += [*(f"{name}.csv" for name in PIT_TABLES | PIT_SIDE_TABLES), BLOCKS, SCHEDULED_BLOCKS]
    if case.settings.design.ramps or case.dumps:
        names += map(file_of, NETWORK_TABLES)
    return names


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


def _scheduled_blocks(pit: ModelledPit, path: Path) -> None:
    """Write a row for each mined row of the block file, in that file's own terms, for planning software to import."""
    assert pit.model.as_given is not None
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
            for name in ("cluster", "tree", "first_period", "last_period", "parcel"):
                if name in mined.columns:
                    table[f"plan_{name}" if name in taken else name] = mined[name]
            pl.DataFrame(table).write_csv(file, include_header=not start)


def _texts(places: np.ndarray) -> pl.Series:
    return pl.Series([np.format_float_positional(place, trim="-") for place in places.round(6) + 0.0])
