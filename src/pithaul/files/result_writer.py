"""A result to its folder, whole or not at all."""

import json
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath

import polars as pl

from pithaul.case.case import Case
from pithaul.case.result_columns import SIDE_TABLES
from pithaul.errors import Fault, InputError, raise_if_any
from pithaul.files.outputs import PAGE, PIT_FILES, PLAN_FILES, WORKBOOK, writers_for
from pithaul.files.summary import SUMMARY, read_json, summary_of
from pithaul.files.swap import Writer, is_inside, recover, swap_in, try_writing
from pithaul.plans.plan import Pit, Result
from pithaul.progress import log

EARLIER_PLAN = "earlier-plan"


def write(result: Result | Pit, folder: str | Path, more: Mapping[str, bytes] | None = None) -> list[Path]:
    """The result's own files and `more`, in place of the folder's earlier result."""
    folder = Path(folder)
    inputs = result.provenance.paths
    writers = writers_for(result) | writers_of(more or {})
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
        writers |= writers_of({SUMMARY: _json(summary)})
        refuse_clashes(folder, writers, inputs)
        stale = [name for name in earlier if name not in kept and not is_one_of(folder / name, inputs)]
        swap_in(folder, writers, stale, seal=SUMMARY)
    return [folder / name for name in writers]


def add_files(folder: Path, files: Mapping[str, bytes], inputs: Collection[Path]) -> list[Path]:
    """Add to stored results. Their summaries list the files, so that the next result clears them away."""
    contents = dict(files)
    with explained(folder):
        recover(folder)
        for name in map(PurePosixPath, files):
            if (folder / (listing := str(name.with_name(SUMMARY)))).is_file():
                summary = json.loads(contents[listing]) if listing in contents else read_json(folder / listing)
                contents[listing] = _json(summary | {"files": sorted({*summary.get("files", ()), name.name})})
        refuse_clashes(folder, contents, inputs)
        swap_in(folder, writers_of(contents), (), seal=SUMMARY if SUMMARY in contents else PAGE)
    return [folder / name for name in files]


def writers_of(contents: Mapping[str, bytes]) -> dict[str, Writer]:
    return {name: partial(Path.write_bytes, data=data) for name, data in contents.items()}


def _json(summary: Mapping[str, object]) -> bytes:
    return (json.dumps(summary, indent=2, allow_nan=False) + "\n").encode()


def check_folder(case: Case, folder: Path, *, with_plan: bool) -> None:
    """Refuse now, before a long solve, a folder that `write` would refuse after it."""
    with explained(folder):
        try_writing(folder)
        refuse_clashes(folder, result_names(case, with_plan=with_plan), tuple(case.files.values()))


def result_names(case: Case, *, with_plan: bool) -> list[str]:
    return [
        SUMMARY,
        *([*PLAN_FILES, PAGE, WORKBOOK, *(f"{name}.csv" for name in SIDE_TABLES)] if with_plan else ()),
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
