import json
import os
import subprocess
import sys

import pytest
from mines import write_case

from pithaul.cli import run
from pithaul.solve.methods import METHODS
from pithaul.solve.outcome import Outcome


@pytest.fixture
def pithaul(capsys, tmp_path, monkeypatch):
    """Run a command line beside the default mine, for its exit status, standard output and standard error."""
    write_case(tmp_path)
    monkeypatch.chdir(tmp_path)
    return lambda line: (run(line.split()), *capsys.readouterr())


def python(*arguments, **environment):
    return subprocess.run([sys.executable, *arguments], capture_output=True, env=os.environ | environment, timeout=120)


def test_check_shows_totals_and_leaves_names_alone(pithaul):
    status, out, err = pithaul("check case.toml --set name=[/red]pit")
    assert (status, err) == (0, "")
    assert all(words in out for words in ("[/red]pit", "1,000 t", "400 t", "3.0 km"))


def test_plan_then_verify(pithaul):
    status, out, err = pithaul("plan case.toml --out out --set costs.haul=2")
    assert status == 0
    assert "optimal" in out and "3,200.00" in out
    assert "Verifying" in err and "Verifying" not in out
    assert pithaul("verify case.toml out --set costs.haul=2")[0] == 0
    assert pithaul("verify case.toml out")[0] == 1  # the recorded cost is not this case's
    status, out, _ = pithaul("verify case.toml out --set costs.haul=2 --set rules.mine_capacity=900")
    assert status == 1
    assert "rule 4, period 1" in out


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("schedule.csv", ",K,", ",nobody,"),
        ("schedule.csv", ",P,", ",nowhere,"),
        ("schedule.csv", "\n1,", "\n99999999999,"),
        ("routes.csv", "A>B", "A>>Z"),
        ("routes.csv", ",S,", ",nowhere,"),
        ("road_loads.csv", ",A,", ",Z,"),
        ("summary.json", '"total": ', '"total": 9'),
    ],
)
def test_an_edited_plan_fails(pithaul, tmp_path, name, old, new):
    pithaul("plan case.toml --out out")
    path = tmp_path / "out" / name
    path.write_text(path.read_text().replace(old, new))
    assert pithaul("verify case.toml out")[0] == 1


def test_no_plan_exists(pithaul, tmp_path):
    pithaul("plan case.toml --out out")
    status, out, _ = pithaul("plan case.toml --out out --set rules.mine_capacity=900")
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert (status, summary["status"]) == (3, "infeasible")
    assert summary["reasons"][0] in out
    assert pithaul("verify case.toml out")[0] == 2
    assert pithaul("verify case.toml out/earlier-plan")[0] == 0


def test_no_plan_in_time(pithaul, monkeypatch):
    monkeypatch.setitem(METHODS, "joint", lambda *_: Outcome(None, None, False, ()))
    status, out, _ = pithaul("plan case.toml --out out --time-limit 1")
    assert status == 4
    assert "no_plan" in out


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("check missing.toml", "cannot be read"),
        ("check .", "is a folder"),
        ("check case.toml --set periods", "KEY=VALUE"),
        ("plan case.toml", "--out"),
        ("plan case.toml --out out --gap nan", "gap"),
        ("plan case.toml --out out --method jiont", 'Did you mean "joint"?'),
        ("plan case.toml --out nodes.csv", "it is a file"),
        ("plan case.toml --out nodes.csv/out", "cannot be written"),
        ("sequence case.toml --out out", "has clusters already"),
        ("verify case.toml out", "holds no summary.json"),
        ("example quary mine", 'Did you mean "quarry"?'),
    ],
)
def test_bad_input_is_refused_before_the_solve(pithaul, tmp_path, monkeypatch, line, words):
    monkeypatch.setitem(METHODS, "joint", lambda *_: pytest.fail("solved"))
    before = set(tmp_path.iterdir())
    status, out, err = pithaul(line)
    assert (status, out) == (2, "")
    assert words in err
    assert set(tmp_path.iterdir()) == before


@pytest.mark.parametrize("name", ["paper", "quarry"])
def test_examples_never_overwrite(pithaul, tmp_path, name):
    assert name in pithaul("example")[1]
    assert [pithaul(f"example {name} mine")[0] for _ in range(2)] == [0, 0]
    assert pithaul("check mine/case.toml")[0] == 0
    (tmp_path / "mine/roads.csv").write_text("edited")
    assert pithaul(f"example {name} mine")[0] == 2
    assert (tmp_path / "mine/roads.csv").read_text() == "edited"


@pytest.mark.parametrize(("name", "ending"), [("quarry", "plan"), ("copper", "plan --gap 0.02")])
def test_an_example_says_how_to_plan_it_quickly(pithaul, name, ending):
    assert pithaul(f"example {name} mine")[1].rstrip().endswith(ending)


def test_a_narrow_console_survives_any_name(tmp_path):
    case = write_case(tmp_path, settings='name = "\u77ff"')
    done = python("-m", "pithaul", "check", str(case), PYTHONIOENCODING="cp1252")
    assert done.returncode == 0
    assert rb"\u77ff" in done.stdout


def test_help_loads_nothing_heavy():
    done = python("-X", "importtime", "-m", "pithaul", "plan", "--help")
    assert b"--time-limit" in done.stdout
    assert not any(name in done.stderr for name in (b"polars", b"numpy", b"scipy", b"highspy"))


def test_an_abandoned_solver_does_not_hold_the_exit():
    script = """
import atexit, threading, pithaul.cli
atexit.register(print, "ordinary shutdown")
threading.Thread(target=threading.Event().wait, name="highs-1", daemon=True).start()
pithaul.cli.main()"""
    done = python("-c", script, "--version")
    assert done.returncode == 0
    assert done.stdout.startswith(b"pithaul ") and b"shutdown" not in done.stdout
