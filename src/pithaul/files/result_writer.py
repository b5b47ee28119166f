"""A result to its folder, whole or not at all."""

import json
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import polars as pl

from pithaul.case.case import Case
from pithaul.case.columns import SIDE_TABLES
from pithaul.errors import Fault, InputError, raise_if_any
from pithaul.files.outputs import PIT_FILES, PLAN_FILES, writers_for
from pithaul.files.summary import SUMMARY, read_json, summary_of
from pithaul.files.swap import is_inside, recover, swap_in, try_writing
from pithaul.plans.plan import Pit, Result
from pithaul.progress import log

EARLIER_PLAN = "earlier-plan"


def write(result: Result | Pit, folder: str | Path) -> list[Path]:
    """Write a result of `plan` or `sequence` in place of the folder's earlier one, and return the files.

    Other files in the folder stay. A result without a plan moves an earlier plan to `earlier-plan/`.
    Raises `InputError`, leaving the earlier result whole, when the folder cannot be written.
    """
    folder = Path(folder)
    inputs = result.provenance.paths
    writers = writers_for(result)
    with explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
        recover(folder)
        earlier = earlier_files(folder)
        kept = []
        if "schedule.csv" not in writers:
            kept = [name for name in earlier if name.startswith(f"{EARLIER_PLAN}/")]
            if "schedule.csv" in earlier:
                kept = []
                writers |= {f"{EARLIER_PLAN}/{name}": partial(shutil.copyfile, folder / name) for name in earlier}
                log.warning("The plan that was in %s moves to %s", folder, folder / EARLIER_PLAN)
        summary = summary_of(result) | {"files": sorted([*writers, *kept])}
        text = json.dumps(summary, indent=2, allow_nan=False) + "\n"
        writers[SUMMARY] = lambda path: path.write_bytes(text.encode())
        refuse_clashes(folder, writers, inputs)
        stale = [name for name in earlier if name not in kept and not is_one_of(folder / name, inputs)]
        swap_in(folder, writers, stale, seal=SUMMARY)
    return [folder / name for name in writers]


def check_folder(case: Case, folder: Path, *, with_plan: bool) -> None:
    """Refuse now, before a long solve, a folder that `write` would refuse after it."""
    with explained(folder):
        try_writing(folder)
        refuse_clashes(folder, result_names(case, with_plan=with_plan), tuple(case.files.values()))


def result_names(case: Case, *, with_plan: bool) -> list[str]:
    return [
        SUMMARY,
        *([*PLAN_FILES, *(f"{name}.csv" for name in SIDE_TABLES)] if with_plan else ()),
        *(PIT_FILES if case.blocks is not None else ()),
    ]


def earlier_files(folder: Path) -> list[str]:
    """Ours are the files that the summary lists: a user's own `clusters.csv` is not stale."""
    try:
        listed = read_json(folder / SUMMARY).get("files")
    except InputError:
        return []
    names = [*listed, SUMMARY] if isinstance(listed, list) else []
    return [name for name in names if is_inside(name) and (folder / name).is_file()]


def refuse_clashes(folder: Path, names: Iterable[str], inputs: Collection[Path]) -> None:
    faults = []
    for path in (folder / name for name in names):
        if path.is_dir():
            faults.append(Fault(str(path), "is a folder, where a result file must go. Choose another --out."))
        elif is_one_of(path, inputs):
            faults.append(Fault(str(path), "is an input of the case, and would be overwritten. Choose another --out."))
    raise_if_any(faults)


def is_one_of(path: Path, inputs: Collection[Path]) -> bool:
    return path.exists() and any(other.exists() and path.samefile(other) for other in inputs)


@contextmanager
def explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, pl.exceptions.ComputeError) as error:  # polars reports a full disk as either
        cause = "it is a file" if folder.is_file() else getattr(error, "strerror", None) or error
        cure = "Free some space, close any of its files that are open, or choose another folder."
        raise InputError(Fault(str(folder), f"results cannot be written here ({cause}). {cure}")) from error
