"""A result to its folder, whole or not at all."""

import json
import shutil
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath

from pithaul.case.case import Case
from pithaul.case.result_columns import SIDE_TABLES
from pithaul.files.ledger import listed_in_summary
from pithaul.files.outputs import PAGE, PIT_FILES, PLAN_FILES, WORKBOOK, writers_for
from pithaul.files.summary import SUMMARY, read_json, summary_of
from pithaul.files.swap import Writer, holding, is_one_of, refuse_clashes, swap_in, try_writing, writers_of
from pithaul.plans.plan import Pit, Result
from pithaul.progress import log

EARLIER_PLAN = "earlier-plan"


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
