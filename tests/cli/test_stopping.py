"""However a search ends, its best plan is written."""

import signal
import subprocess
import sys
import threading
from contextlib import suppress

import highspy
import pytest
from mines import write_case
from tight_mines import MEDIUM, SMALL, write_tight_case

import pithaul
from pithaul.api import verifying
from pithaul.cli import run
from pithaul.solve.search.record import Record
from pithaul.writers import result_writer


def pressing_before(monkeypatch, owner, name):
    real = getattr(owner, name)

    def pressed(*arguments, **options):
        signal.raise_signal(signal.SIGINT)
        return real(*arguments, **options)

    monkeypatch.setattr(owner, name, pressed)


@pytest.fixture
def stuck(monkeypatch):
    """Once there is a plan, no run of HiGHS returns, and no bound is ever proved. Gives a list of calls for then."""
    planned, released, then = threading.Event(), threading.Event(), []
    offer, solve = Record.offer, highspy.Highs.run

    def offered(record, *arguments, **options):
        answer = offer(record, *arguments, **options)
        if record.best is not None and record.clock.left:  # not a thread that an earlier test left behind
            planned.set()
        return answer

    def hang(highs):
        if planned.is_set():
            while then:
                then.pop()()
            released.wait()
        return solve(highs)

    monkeypatch.setattr(Record, "offer", offered)
    monkeypatch.setattr(Record, "prove", lambda *arguments: None)
    monkeypatch.setattr(highspy.Highs, "run", hang)
    yield then
    released.set()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send Ctrl-C to one process")
def test_ctrl_c_again_and_again_writes_the_best_plan(tmp_path):
    path, _ = write_tight_case(tmp_path, 1, **MEDIUM, slack=0.15)
    command = [sys.executable, "-m", "pithaul", "plan", path, "--out", tmp_path / "out", "--gap", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert any("best cost" in line for line in process.stderr)
        while process.poll() is None:
            process.send_signal(signal.SIGINT)
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.02)
        shown, errors = process.stdout.read(), process.stderr.read()
    assert process.returncode == 0 and "Traceback" not in errors
    assert "by Ctrl-C" in shown and "--start" in shown
    assert pithaul.read_result(tmp_path / "out").status == "feasible"
    assert run(["verify", str(path), str(tmp_path / "out")]) == 0


def test_the_default_limit_holds_when_highs_never_returns(tmp_path, monkeypatch, capsys, stuck):
    path, out = str(write_case(tmp_path)), str(tmp_path / "out")
    monkeypatch.setattr("pithaul.solve.outcome.DEFAULT_SECONDS", 2.0)
    assert run(["plan", path, "--out", out]) == 0
    shown = capsys.readouterr().out
    assert all(words in shown for words in ("feasible", "1,600.00", "default limit of 2 s", "--time-limit", "--start"))
    assert run(["verify", path, out]) == 0


def test_ctrl_c_stops_the_remaining_methods(tmp_path, capsys, stuck):
    stuck.append(lambda: signal.raise_signal(signal.SIGINT))
    assert run(["compare", str(write_case(tmp_path)), "--out", str(tmp_path / "out"), "--time-limit", "30"]) == 0
    shown = capsys.readouterr().out
    assert "bilevel: Not run" in shown and "joint: Not run" in shown
    assert pithaul.read_result(tmp_path / "out/staged").cost.total == pytest.approx(1600)


def test_ctrl_c_while_verifying_and_writing_loses_nothing(tmp_path, monkeypatch):
    path, out = str(write_case(tmp_path)), str(tmp_path / "out")
    pressing_before(monkeypatch, verifying, "judge")
    pressing_before(monkeypatch, result_writer, "swap_in")
    assert run(["plan", path, "--out", out]) == 0
    monkeypatch.undo()
    assert run(["verify", path, out]) == 0
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("step", ["pithaul.readers.case_file.read_case", "pithaul.api.planning.prepared"])
def test_ctrl_c_before_the_solve_writes_nothing(tmp_path, monkeypatch, capsys, step):
    monkeypatch.setattr(step, lambda *arguments: signal.raise_signal(signal.SIGINT))
    assert run(["plan", str(write_case(tmp_path)), "--out", str(tmp_path / "out")]) == 130
    assert "Stopped by Ctrl-C" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_runs_that_end_by_their_gap_write_the_same_tables(tmp_path, capsys):
    path, _ = write_tight_case(tmp_path, 2, **SMALL)
    for out in ("one", "two"):
        assert run(["plan", str(path), "--out", str(tmp_path / out), "--gap", "0.005"]) == 0
        assert pithaul.read_result(tmp_path / out).status == "optimal"
    assert "Stopped" not in capsys.readouterr().out
    for name in ("schedule.csv", "routes.csv", "road_loads.csv"):
        assert (tmp_path / "one" / name).read_bytes() == (tmp_path / "two" / name).read_bytes()
