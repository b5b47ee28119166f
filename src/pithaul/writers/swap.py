"""The one way in which pithaul writes: a set of files in a folder, all or none, and never at the cost of a user's file.

A folder cannot be swapped in one step while it holds other people's files. So the new files are staged and the old
ones are copied to `UNDO` before anything changes. The `seal`, without which the files are no result, leaves first and
arrives last. For as long as `UNDO` exists, it is the folder's true content.

A file in the way that the ledger does not vouch for is the user's, and takes another name in the same swap.
"""

import errno
import itertools
import json
import os
import shutil
import threading
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path, PurePosixPath

import locket
import polars as pl

from pithaul.errors import Fault, InputError, raise_if_any
from pithaul.progress import log
from pithaul.readers.result import UNDO
from pithaul.writers.ledger import LEDGER, Digests, digest_of, is_inside, read_ledger

Writer = Callable[[Path], object]

_STAGE = ".pithaul-stage-"
_JOURNAL, _ARRIVING = "journal.json", "arriving.json"
_RUN_LOCK, _SWAP_LOCK = ".pithaul-run", ".pithaul-swap"
_SWAP_WAIT = 60  # seconds for another run's swap to end
_ABANDONED_AFTER = 3600  # seconds; a younger stage may be another run's
_held: set[tuple[int, Path]] = set()  # each lock with its thread, which may ask for it again

CASE = "case.toml"


def swap_in(
    folder: Path, writers: Mapping[str, Writer], stale: Collection[str], seal: str, *, recorded: bool = True
) -> None:
    """Write each of `writers` and remove `stale`, or raise `InputError` and change nothing.

    Files that are not `recorded` are the user's from the start.
    """
    with explained(folder / seal if len(writers) == 1 else folder, folder):
        refuse_clashes(folder, writers, ())
        folder.mkdir(parents=True, exist_ok=True)
        with _stage(folder) as stage:
            new = stage / "new"
            for name, writer in writers.items():
                _write(new / name, writer)
            arriving = {name: digest_of(new / name) or "" for name in writers}
            with _locked(folder / _SWAP_LOCK, _SWAP_WAIT):
                recover(folder)
                gone = [name for name in stale if name not in writers and not (folder / name).is_dir()]
                kept, ledgers = _reckon(folder, arriving, gone)
                ledgers = ledgers if recorded else {}
                for name, ledger in ledgers.items():
                    if ledger:
                        _write(new / name, partial(_write_json, ledger))
                        arriving[name] = digest_of(new / name) or ""
                names = [*sorted({*writers, *gone, *ledgers} - {seal}), seal]
                if len(writers) == 1 and not gone:  # one rename needs no undoing, and a ledger behind it is safe
                    _move(folder, new, names[::-1], kept)
                else:
                    arriving |= {aside: digest_of(folder / name) or "" for name, aside in kept.items()}
                    _move_or_undo(folder, stage, names, kept, arriving)
    for name, aside in kept.items():
        log.warning("%s is not pithaul's own, or has been edited. It is kept as %s", folder / name, folder / aside)


def write_file(path: Path, writer: Writer) -> None:
    """Write one file, whole or not at all."""
    swap_in(path.parent, {path.name: writer}, (), seal=path.name)


def writers_of(contents: Mapping[str, bytes]) -> dict[str, Writer]:
    return {name: partial(Path.write_bytes, data=data) for name, data in contents.items()}


def _reckon(folder: Path, arriving: Digests, gone: Collection[str]) -> tuple[dict[str, str], dict[str, Digests]]:
    """Return a new name for each file of the user's that is in the way, and the ledgers as they will be."""
    kept: dict[str, str] = {}
    ledgers: dict[str, Digests] = {}
    for name in dict.fromkeys((*arriving, *gone)):
        path, place = folder / name, PurePosixPath(name)
        if (home := str(place.with_name(LEDGER))) not in ledgers:
            ledgers[home] = read_ledger(path.parent)
        ours = {ledgers[home].pop(path.name, None), arriving.get(name)} - {None}
        if os.path.lexists(path) and digest_of(path) not in ours:
            kept[name] = _aside(folder, name)
        if name in arriving:
            ledgers[home][path.name] = arriving[name]
    return kept, ledgers


def _aside(folder: Path, name: str) -> str:
    place = PurePosixPath(name)
    names = (str(place.with_stem(f"{place.stem}.kept-{count}")) for count in itertools.count(1))
    return next(name for name in names if not os.path.lexists(folder / name))


def _move(folder: Path, new: Path, names: Iterable[str], kept: Mapping[str, str]) -> None:
    for name in names:
        if name in kept and os.path.lexists(folder / name):
            (folder / name).rename(folder / kept[name])
        if (new / name).exists():
            (new / name).replace(_room_for(folder / name))
        else:
            _remove(folder, name)


def _move_or_undo(folder: Path, stage: Path, names: list[str], kept: Mapping[str, str], arriving: Digests) -> None:
    old = stage / "old"
    for name in names:
        if os.path.lexists(folder / name):
            _duplicate(folder / name, _room_for(old / name))
    _write(old / _JOURNAL, partial(_write_json, [*kept.values(), *names]))
    _write(old / _ARRIVING, partial(_write_json, arriving))
    old.rename(folder / UNDO)
    try:
        _move(folder, old / "nothing", names[-1:], kept)  # the seal leaves
        _move(folder, stage / "new", names, kept)
        (folder / UNDO).rename(old)
    except BaseException:
        with suppress(OSError):  # if this fails too, UNDO stays, and still holds the earlier files
            recover(folder)
        raise


def recover(folder: Path) -> None:
    """Undo a swap that did not finish, and clear away what killed runs left."""
    if (folder / UNDO).is_dir():
        with _locked(folder / _SWAP_LOCK, _SWAP_WAIT):
            if (folder / UNDO).is_dir():  # or it was a live run's, which has now finished
                _undo(folder)
    for left in folder.glob(f"{_STAGE}*"):
        with suppress(OSError):
            if time.time() - left.stat().st_mtime > _ABANDONED_AFTER:
                shutil.rmtree(left)


def _undo(folder: Path) -> None:
    undo = folder / UNDO
    try:
        names = [name for name in json.loads((undo / _JOURNAL).read_bytes()) if is_inside(name)]
        arrived = dict(json.loads((undo / _ARRIVING).read_bytes())) if (undo / _ARRIVING).exists() else {}
    except (ValueError, TypeError) as error:
        raise OSError(0, f"{undo}, the record of an interrupted write, is damaged; move it away") from error
    for name in names:
        if (now := digest_of(folder / name)) and now not in (digest_of(undo / name), arrived.get(name)):
            aside = (folder / name).rename(folder / _aside(folder, name))
            log.warning("%s has changed since a write was interrupted. It is kept as %s", folder / name, aside)
    with _stage(folder) as stage:
        if names:
            _remove(folder, names[-1])
        for place, name in enumerate(names):
            if not os.path.lexists(undo / name):
                _remove(folder, name)
            elif not os.path.lexists(folder / name) or digest_of(folder / name) != digest_of(undo / name):
                _duplicate(undo / name, stage / str(place))  # only then: Excel may hold an unchanged file open
                (stage / str(place)).replace(_room_for(folder / name))
        undo.rename(stage / "undone")


@contextmanager
def holding(folder: Path) -> Iterator[None]:
    """Keep other runs out of a folder, or raise `InputError` if one is there or the folder cannot be written."""
    with ExitStack() as stack:
        with explained(folder):
            for place in reversed([place for place in (folder, *folder.parents) if not os.path.lexists(place)]):
                place.mkdir(exist_ok=True)
                stack.callback(_remove_if_empty, place)  # a run that writes nothing leaves nothing
            stack.enter_context(_locked(folder / _RUN_LOCK, 0))
            recover(folder)
        yield


@contextmanager
def _locked(path: Path, patience: float) -> Iterator[None]:
    """The system frees the lock of a killed run, so a lock's file that is left behind stops nobody."""
    key = (threading.get_ident(), path.resolve())
    if key in _held:
        yield
        return
    lock = _acquire(key[1], patience)
    _held.add(key)
    try:
        yield
    finally:
        _held.remove(key)
        removed = _unlinked(key[1])  # while it is held, so that nobody takes a lock which is about to go
        if lock:
            lock.release()
        if not removed:  # Windows removes only a file that nobody has open
            _unlinked(key[1])


def _acquire(path: Path, patience: float) -> "locket._Locker | None":
    lock = locket.lock_file(str(path), timeout=patience)
    while True:
        with path.open("ab") as file:
            try:
                lock.acquire()
            except locket.LockError:
                cure = "Wait for it to end, or choose another folder."
                raise InputError(Fault(str(path.parent), f"is in use by another run of pithaul. {cure}")) from None
            except OSError as error:
                if error.errno in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):  # some network drives have no locks
                    return None
                raise
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(file.fileno()), path.stat()):
                    return lock
        lock.release()  # its last holder removed the file meanwhile


def try_writing(folder: Path) -> None:
    """Raise now the `InputError` that writing in `folder` would, without creating it."""
    nearest = next(place for place in (folder, *folder.absolute().parents) if os.path.lexists(place))
    with explained(folder), _stage(nearest) as stage:
        (stage / "trial").write_bytes(b"trial")


def refuse_clashes(folder: Path, names: Iterable[str], inputs: Collection[Path]) -> None:
    """Refuse to write where there is an input, or something that is no file."""
    faults = []
    with explained(folder):
        for path in (folder / name for name in names):
            if path.exists() and not path.is_file():
                kind = "folder" if path.is_dir() else "device or pipe"
                faults.append(Fault(str(path), f"is a {kind}, where a result file must go. Choose another --out."))
            elif is_one_of(path, inputs):
                cause = "is an input of the case, and would be overwritten. Choose another --out."
                faults.append(Fault(str(path), cause))
    raise_if_any(faults)


def is_one_of(path: Path, inputs: Collection[Path]) -> bool:
    return path.exists() and any(other.exists() and path.samefile(other) for other in inputs)


@contextmanager
def explained(place: Path, folder: Path | None = None) -> Iterator[None]:
    """Turn a failure to write `place`, which is or lies in `folder`, into its cause and cure."""
    try:
        yield
    except (OSError, pl.exceptions.ComputeError) as error:  # polars reports a full disk as either
        raise InputError(Fault(str(place), f"cannot be written: {_why(error, place, folder or place)}")) from error


def _why(error: Exception, place: Path, folder: Path) -> str:
    code, said = getattr(error, "errno", None), getattr(error, "strerror", None) or str(error)
    nearest = next((path for path in (folder, *folder.parents) if os.path.lexists(path)), Path())
    it = "it" if nearest == place else nearest
    if not nearest.is_dir():
        kind = "file" if nearest.exists() else "link that leads nowhere"
        return f"{it} is a {kind}, not a folder. Choose another folder."
    if code in (errno.ENOSPC, errno.EDQUOT) or "space" in said:
        return f"the disk is full ({said}). Free some space, or choose another folder."
    if code == errno.EROFS or (isinstance(error, PermissionError) and not _is_writable(nearest)):
        return f"{it} is read-only ({said}). Choose another folder, or get the right to write in this one."
    if isinstance(error, PermissionError):
        name = Path(error.filename2 or error.filename or "a file").name
        return f"{name} is protected, or open in another program ({said}). Close it, or choose another folder."
    return f"{said}. Choose another folder."


def _is_writable(folder: Path) -> bool:
    with suppress(OSError), _stage(folder):  # on Windows, os.access calls every folder writable
        return True
    return False


@contextmanager
def _stage(folder: Path) -> Iterator[Path]:
    # Not mkdtemp: on Windows its owner-only rights would follow the files out of the stage.
    stage = folder / f"{_STAGE}{os.urandom(6).hex()}"
    stage.mkdir()
    try:
        yield stage
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def _room_for(path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def _write(path: Path, writer: Writer) -> None:
    writer(_room_for(path))
    with path.open("r+b") as file:  # Windows syncs only files that are open for writing
        os.fsync(file.fileno())


def _write_json(content: object, path: Path) -> None:
    path.write_text(json.dumps(content, indent=0, sort_keys=True), encoding="utf-8")


def _duplicate(source: Path, target: Path) -> None:
    if source.is_symlink():
        target.symlink_to(source.readlink())
        return
    try:
        os.link(source, target)  # needs no space, so it works on a full disk
    except OSError:
        _write(target, partial(shutil.copyfile, source))


def _unlinked(path: Path) -> bool:
    with suppress(OSError):
        path.unlink()
        return True
    return False


def _remove(folder: Path, name: str) -> None:
    path = folder / name
    path.unlink(missing_ok=True)
    if path.parent != folder:
        _remove_if_empty(path.parent)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def write_new_case(folder: Path, contents: Mapping[str, bytes]) -> Path:
    """Write a case that the user will go on to edit, and return its case file. Never replaces a file that differs."""
    with holding(folder), explained(folder):
        present = {folder / name: contents[name] for name in sorted(contents) if os.path.lexists(folder / name)}
        changed = [path for path, data in present.items() if not path.is_file() or path.read_bytes() != data]
        cause = "exists and differs from what would be written. Move it, or choose another folder."
        raise_if_any([Fault(str(path), cause) for path in changed])
        if len(present) < len(contents):
            swap_in(folder, writers_of(contents), (), CASE, recorded=False)
    return folder / CASE
