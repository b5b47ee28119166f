"""Whichever step fails or is killed, the folder reads as the old set or the new, and never as a mix."""

import errno
import itertools
import os
import shutil
from pathlib import Path

import pytest

from pithaul.errors import InputError
from pithaul.readers.result import settled
from pithaul.writers.ledger import LEDGER, is_inside
from pithaul.writers.swap import recover, swap_in

OLD = {"seal": "old", "both": "old", "stale": "old"}
NEW = {"seal": "new", "both": "new", "sub/fresh": "new"}


def swap(folder, files, stale=()):
    folder.mkdir(exist_ok=True)
    swap_in(
        folder, {name: lambda path, text=text: path.write_text(text) for name, text in files.items()}, stale, "seal"
    )


def content(folder):
    return {name: (folder / name).read_text() for name in OLD | NEW if (folder / name).exists()}


def before_each_step(patch, action):
    for name in ("replace", "rename", "unlink", "write_text"):

        def step(*arguments, real=getattr(Path, name), **options):  # noqa: B008
            action()
            return real(*arguments, **options)

        patch.setattr(Path, name, step)


@pytest.fixture(params=["hard links", "copies"])
def folder(request, tmp_path, monkeypatch):
    def no_links(*_):
        raise OSError(errno.EPERM, "Not supported")

    if request.param == "copies":
        monkeypatch.setattr(os, "link", no_links)
    swap(tmp_path / "out", OLD)
    (tmp_path / "out" / "notes.txt").write_text("mine")
    return tmp_path / "out"


def test_a_failure_at_any_step_leaves_the_old_files(folder):
    for failing in itertools.count():
        steps = itertools.count()

        def fail(steps=steps, failing=failing):
            if next(steps) == failing:
                raise OSError(errno.ENOSPC, "No space left on device")

        with pytest.MonkeyPatch.context() as patch:
            before_each_step(patch, fail)
            try:
                swap(folder, NEW, OLD)
                break
            except InputError:
                pass
        assert content(folder) == OLD
        assert sorted(path.name for path in folder.iterdir()) == [LEDGER, "both", "notes.txt", "seal", "stale"]
    assert failing > 5
    assert content(folder) == NEW
    assert sorted(path.name for path in folder.iterdir()) == [LEDGER, "both", "notes.txt", "seal", "sub"]


def test_a_kill_at_any_step_leaves_the_old_files(folder, tmp_path):
    killed = []  # a copy of the folder at an instant is what a kill at that instant leaves
    with pytest.MonkeyPatch.context() as patch:
        before_each_step(patch, lambda: killed.append(shutil.copytree(folder, tmp_path / str(len(killed)))))
        swap(folder, NEW, OLD)
    assert any("seal" not in content(left) for left in killed)
    assert content(killed.pop()) == NEW  # only the lock is left to remove
    for left in killed:
        assert content(left) in (OLD, NEW) or "seal" not in content(left)
        assert content(settled(left)) == OLD
        recover(left)
        assert content(left) == OLD
        assert (left / "notes.txt").read_text() == "mine"


def test_an_edit_outlives_a_kill_at_any_step(folder, tmp_path):
    (folder / "both").write_text("edited")
    killed = []
    with pytest.MonkeyPatch.context() as patch:
        before_each_step(patch, lambda: killed.append(shutil.copytree(folder, tmp_path / str(len(killed)))))
        swap(folder, NEW, OLD)
    for left in killed:
        (left / "stale").unlink(missing_ok=True)
        (left / "stale").write_text("edited after the kill")
        recover(left)
        swap(left, NEW, OLD)
        assert sorted(path.read_text() for path in left.glob("*.kept-*")) == ["edited", "edited after the kill"]


@pytest.mark.parametrize("name", ["../x", "/x", "C:x", "..\\x", "", ".", 3])
def test_a_listed_name_cannot_leave_the_folder(name):
    assert not is_inside(name)
