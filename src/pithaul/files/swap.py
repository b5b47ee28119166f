"""Replace a set of files in a folder: all of them, or none.

A folder cannot be swapped in one step while it holds other people's files. So the new files are staged and the old
ones are copied to `UNDO` before anything changes. The `seal`, without which the files are no result, leaves first and
arrives last. For as long as `UNDO` exists, it is the folder's true content.
"""

import json
import os
import shutil
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

Writer = Callable[[Path], object]

UNDO = ".pithaul-undo"
_STAGE = ".pithaul-stage-"
_JOURNAL = "journal.json"
_ABANDONED_AFTER = 3600  # seconds; a younger stage may be another run's


def settled(folder: Path) -> Path:
    """Where to read a whole set of files, even after a swap was killed half-way."""
    return folder / UNDO if (folder / UNDO).is_dir() else folder


def is_inside(name: object) -> bool:
    """Whether a name from a file stays within the folder."""
    if not isinstance(name, str) or set(name) & set("\\:\0"):
        return False
    path = PurePosixPath(name)
    return bool(path.parts) and not path.is_absolute() and ".." not in path.parts


def swap_in(folder: Path, writers: Mapping[str, Writer], stale: Collection[str], seal: str) -> None:
    """Write each of `writers`, and remove `stale`. The caller has called `recover`."""
    names = [*sorted({*writers, *stale} - {seal}), seal]
    with _stage(folder) as stage:
        for name, writer in writers.items():
            writer(_room_for(stage / "new" / name))
            _flush(stage / "new" / name)
        for name in names:
            if (folder / name).exists():
                _duplicate(folder / name, _room_for(stage / "old" / name))
        _room_for(stage / "old" / _JOURNAL).write_text(json.dumps(names), encoding="utf-8")
        _flush(stage / "old" / _JOURNAL)
        (stage / "old").rename(folder / UNDO)
        try:
            _remove(folder, seal)
            for name in names:
                if name in writers:
                    (stage / "new" / name).replace(_room_for(folder / name))
                else:
                    _remove(folder, name)
            (folder / UNDO).rename(stage / "old")
        except BaseException:
            with suppress(OSError):  # if this fails too, UNDO stays, and still holds the earlier files
                recover(folder)
            raise


def recover(folder: Path) -> None:
    """Undo a swap that did not finish, and clear away what killed runs left."""
    undo = folder / UNDO
    if undo.is_dir():
        names = _journal(undo)
        with _stage(folder) as stage:
            if names:
                _remove(folder, names[-1])
            for place, name in enumerate(names):
                kept, live = undo / name, folder / name
                if not kept.exists():
                    _remove(folder, name)
                elif not (live.exists() and live.read_bytes() == kept.read_bytes()):  # Excel may hold it open
                    _duplicate(kept, stage / str(place))
                    (stage / str(place)).replace(_room_for(live))
            undo.rename(stage / "undone")
    for left in folder.glob(f"{_STAGE}*"):
        with suppress(OSError):
            if time.time() - left.stat().st_mtime > _ABANDONED_AFTER:
                shutil.rmtree(left)


def _journal(undo: Path) -> list[str]:
    try:
        return [name for name in json.loads((undo / _JOURNAL).read_bytes()) if is_inside(name)]
    except (ValueError, TypeError) as error:
        raise OSError(0, "the record of an interrupted write is damaged; move it away", str(undo)) from error


@contextmanager
def _stage(folder: Path) -> Iterator[Path]:
    # Not mkdtemp: on Windows its owner-only rights would follow the files out of the stage.
    stage = folder / f"{_STAGE}{os.urandom(6).hex()}"
    stage.mkdir()
    try:
        yield stage
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def try_writing(folder: Path) -> None:
    """Raise the OSError that writing in `folder` would, without creating it."""
    nearest = next(place for place in (folder, *folder.absolute().parents) if os.path.lexists(place))
    with _stage(nearest) as stage:
        (stage / "trial").write_bytes(b"trial")


def _room_for(path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def _duplicate(source: Path, target: Path) -> None:
    try:
        os.link(source, target)  # needs no space, so it works on a full disk
    except OSError:
        shutil.copyfile(source, target)
        _flush(target)


def _flush(path: Path) -> None:
    with path.open("r+b") as file:  # Windows syncs only files that are open for writing
        os.fsync(file.fileno())


def _remove(folder: Path, name: str) -> None:
    path = folder / name
    path.unlink(missing_ok=True)
    if path.parent != folder:
        with suppress(OSError):  # goes only once it is empty
            path.parent.rmdir()
