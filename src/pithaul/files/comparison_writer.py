"""Several results and the table that compares them to one folder, whole or not at all."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

import polars as pl

from pithaul.case.case import Case
from pithaul.files.outputs import PAGE, WORKBOOK
from pithaul.files.result_writer import changes_for, check_folder
from pithaul.files.swap import holding, is_one_of, refuse_clashes, swap_in, writers_of
from pithaul.plans.plan import Result

COMPARISON = "comparison.csv"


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
