"""Several results and the table that compares them to one folder, whole or not at all."""

import shutil
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from pithaul.case.case import Case
from pithaul.files.outputs import PAGE, WORKBOOK
from pithaul.files.result_writer import (
    check_folder,
    earlier_files,
    explained,
    is_one_of,
    refuse_clashes,
    write,
    writers_of,
)
from pithaul.files.swap import recover, swap_in, try_writing
from pithaul.plans.plan import Result

COMPARISON = "comparison.csv"


def check_folders(case: Case, folder: Path, methods: Iterable[str]) -> None:
    """Refuse now, before the solves, a folder that would be refused after them."""
    with explained(folder):
        try_writing(folder)
        refuse_clashes(folder, [COMPARISON, PAGE, WORKBOOK], tuple(case.files.values()))
    for method in methods:
        check_folder(case, folder / method, with_plan=True)


def write_side_by_side(
    results: Mapping[str, Result], table: pl.DataFrame, folder: Path, more: Mapping[str, bytes]
) -> list[Path]:
    """Each result is written to a draft of its folder first, so that one swap can put them all in place."""
    inputs = {path for result in results.values() for path in result.provenance.paths}
    text = table.write_csv()
    writers = writers_of({name: data for name, data in more.items() if "/" not in name})
    stale = [PAGE, WORKBOOK] if (folder / COMPARISON).exists() else []  # they would show the earlier comparison
    with explained(folder), TemporaryDirectory() as drafts:
        folder.mkdir(parents=True, exist_ok=True)
        recover(folder)
        for method, result in results.items():
            draft = Path(drafts, method)
            earlier = _copy_earlier(folder / method, draft)
            own = {name.partition("/")[2]: data for name, data in more.items() if name.startswith(f"{method}/")}
            for path in write(result, draft, own):
                writers[path.relative_to(drafts).as_posix()] = partial(shutil.copyfile, path)
            stale += [f"{method}/{name}" for name in earlier if not (draft / name).exists()]
        writers[COMPARISON] = lambda path: path.write_bytes(text.encode())
        refuse_clashes(folder, writers, inputs)
        swap_in(folder, writers, [name for name in stale if not is_one_of(folder / name, inputs)], seal=COMPARISON)
    return [folder / name for name in writers]


def _copy_earlier(folder: Path, draft: Path) -> list[str]:
    """`write` needs the earlier result, to keep its plan if the new one has none."""
    recover(folder)
    names = earlier_files(folder)
    for name in names:
        (draft / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(folder / name, draft / name)
    return names
