"""No command costs the user a file, and a folder that cannot be used is refused for its true cause."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from mines import write_case

import pithaul
import pithaul.api.evaluating  # these two take `prepared` by name, and must not first do so while it is patched
import pithaul.api.writing
from pithaul.cli import run
from pithaul.writers.ledger import LEDGER

PLAN = ["summary.json", "schedule.csv", "report.html", "plan.xlsx"]
COMMANDS = {
    "plan": (["plan", "case.toml", "--out", "out"], PLAN),
    "evaluate": (["evaluate", "case.toml", "plan/schedule.csv", "--out", "out"], PLAN),
    "compare": (["compare", "case.toml", "--out", "out"], ["comparison.csv", "plan.xlsx", "joint/routes.csv"]),
    "check": (["check", "case.toml", "--out", "out"], ["network.svg", "roads.csv"]),
    "export": (["export", "case.toml", "plan", "--to", "out/routes.dxf"], ["routes.dxf"]),
    "model": (["plan", "case.toml", "--out", "plan", "--no-report", "--write-model", "out/m.mps"], ["m.mps"]),
    # A refused value needs no worker.
    "sweep": (["sweep", "case.toml", "--vary", "periods=-1", "--out", "out"], ["sweep.csv", "report.html"]),
}
OUT = Path("out")


@pytest.fixture(autouse=True)
def mine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pithaul.write(pithaul.plan(pithaul.read_case(write_case(tmp_path))), "plan", report=False)


def kept():
    return {path.relative_to(OUT).as_posix(): path.read_text() for path in OUT.rglob("*.kept-*")}


@pytest.mark.parametrize(("command", "names"), COMMANDS.values(), ids=COMMANDS)
def test_foreign_and_edited_files_are_kept_and_our_own_are_replaced(command, names, capsys):
    expected = {}
    for count, text in enumerate(["the user's own", "edited"], 1):
        for name in names:
            if (name, text) != ("summary.json", "edited"):
                (OUT / name).parent.mkdir(parents=True, exist_ok=True)
                (OUT / name).write_text(text)
                expected[name.replace(".", f".kept-{count}.")] = text
        assert run(command) == 0
        assert kept() == expected
        assert names[-1].split("/")[-1].replace(".", f".kept-{count}.") in capsys.readouterr().err
    assert run(command) == 0
    assert kept() == expected


@pytest.mark.parametrize("name", ["plan", "compare", "check", "sweep"])
def test_a_folder_from_before_the_ledger_is_ours_but_for_later_edits(name):
    command, names = COMMANDS[name]
    assert run(command) == 0
    for ledger in list(OUT.rglob(LEDGER)):
        ledger.unlink()
    (edited := OUT / names[-1]).write_text("edited")
    os.utime(edited, (edited.stat().st_mtime + 600,) * 2)
    assert run([*command, "--set", "costs.haul=3", "--set", "name=Other", "--set", "roads.capacity=1e9"]) == 0
    assert kept() == {names[-1].replace(".", ".kept-1."): "edited"}


def test_a_stored_plan_of_format_1_is_ours():
    shutil.copytree(Path(__file__).parents[1] / "format_1/plan", OUT)
    for path in OUT.iterdir():
        os.utime(path, (1e9, 1e9))
    assert run([*COMMANDS["plan"][0], "--no-report"]) == 0
    assert not kept() and not (OUT / "blocks.parquet").exists()


def test_an_edited_file_that_would_be_cleared_away_or_drawn_again_is_kept():
    assert run(COMMANDS["plan"][0]) == 0
    (OUT / "plan.xlsx").write_text("notes")
    assert run(["report", "case.toml", "out"]) == 0
    (OUT / "plan.xlsx").write_text("more notes")
    assert run([*COMMANDS["plan"][0], "--no-report"]) == 0
    assert kept() == {"plan.kept-1.xlsx": "notes", "plan.kept-2.xlsx": "more notes"}
    assert not (OUT / "plan.xlsx").exists()


def test_another_programs_summary_gives_no_right_to_the_files_that_it_lists():
    OUT.mkdir()
    (OUT / "summary.json").write_text('{"files": ["assays.csv"]}')
    (OUT / "assays.csv").write_text("assays")
    assert run([*COMMANDS["plan"][0], "--no-report"]) == 0
    assert (OUT / "assays.csv").read_text() == "assays" and list(kept()) == ["summary.kept-1.json"]


@pytest.mark.parametrize("command", [*(command for command, _ in COMMANDS.values()), ["example", "quarry", "out"]])
@pytest.mark.parametrize("cause", ["is a file", "is read-only"])
def test_an_unusable_folder_is_refused_for_its_cause_before_the_solve(command, cause, monkeypatch, capsys):
    def guarded(real):
        def refuse(path, *arguments, **options):
            if OUT.absolute() in path.absolute().parents:
                raise PermissionError(errno.EACCES, "Permission denied", str(path))
            return real(path, *arguments, **options)

        return refuse

    if cause == "is a file":
        OUT.write_text("mine")
    else:
        OUT.mkdir()
        for name in ("mkdir", "open"):  # chmod binds neither an administrator nor Windows
            monkeypatch.setattr(Path, name, guarded(getattr(Path, name)))
    monkeypatch.setattr("pithaul.api.planning.prepared", lambda *_: pytest.fail("it went on to solve"))
    assert run(command) == 2
    said = capsys.readouterr().err
    assert cause in said and "space" not in said


def test_a_folder_is_refused_while_another_run_holds_it_and_free_once_that_is_killed(capsys):
    script = "import pathlib, pithaul.writers.swap as s\nwith s.holding(pathlib.Path('out')): input('held\\n')"
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        for name in ("plan", "evaluate", "compare", "check", "sweep"):
            assert run(COMMANDS[name][0]) == 2
            assert "in use by another run" in capsys.readouterr().err
        assert run(COMMANDS["export"][0]) == 0  # one file disturbs no run
        other.kill()
    assert run([*COMMANDS["plan"][0], "--no-report"]) == 0
    assert [path.name for path in OUT.glob(".*")] == [LEDGER]
