"""What the time limit covers, and what is said while the user waits."""

import logging
import threading
import time
from dataclasses import replace

import pytest
from mines import make_case, write_case
from tight_mines import SMALL, write_tight_case

import pithaul
from pithaul import progress
from pithaul.api import planning
from pithaul.cli import run
from pithaul.solve.clock import Clock
from pithaul.solve.methods import METHODS
from pithaul.solve.outcome import Effort


@pytest.fixture
def slow_sequencing(monkeypatch):
    """Preparing a case seems to take 100 s."""
    now, prepared, skipped = time.monotonic, planning.prepared, []
    monkeypatch.setattr(time, "monotonic", lambda: now() + sum(skipped))
    monkeypatch.setattr(planning, "prepared", lambda *arguments: skipped.append(100) or prepared(*arguments))


def test_a_clock_is_shortened_only_once_its_test_holds():
    whole, plans = Clock(1000), []
    part = Clock(500, within=whole)
    whole.shorten(0, lambda: bool(plans))
    assert part.left > 400
    plans.append("valid")
    assert whole.left == part.left == 0


def test_the_solve_gets_what_the_other_steps_leave(tmp_path, monkeypatch, slow_sequencing):
    given, joint = [], METHODS["joint"]
    monkeypatch.setitem(METHODS, "joint", lambda case, effort: given.append(effort.left) or joint(case, effort))
    assert pithaul.plan(make_case(tmp_path), time_limit=160).status == "optimal"
    assert 30 < given[0] < 60


@pytest.mark.parametrize("method", METHODS)
def test_a_limit_that_sequencing_uses_up_still_gives_a_plan(tmp_path, capsys, slow_sequencing, method):
    path, out = str(write_case(tmp_path)), str(tmp_path / "out")
    assert run(["plan", path, "--out", out, "--time-limit", "50", "--method", method, "--no-report"]) == 0
    shown = capsys.readouterr()
    assert "first valid plan" in shown.err and "against a limit of 50 s" in shown.out
    assert pithaul.read_result(out).cost.total == pytest.approx(1600)


def test_past_the_limit_the_search_ends_at_its_first_plan(tmp_path):
    case = pithaul.read_case(write_tight_case(tmp_path, 2, **SMALL)[0])
    effort = Effort(time_limit=50, gap=0, spent=50)
    outcome = METHODS["joint"](case, effort)
    assert outcome.plan is not None and set(outcome.progress["stage"]) <= {"bound", "first plan"}
    assert METHODS["joint"](case, replace(effort, has_plan=True)).plan is None


def test_a_long_step_is_repeated(monkeypatch, caplog):
    monkeypatch.setattr(progress, "_LONGEST_SILENCE", 0.02)
    heard = threading.Event()
    monkeypatch.setattr(
        caplog.handler,
        "filters",
        [lambda record: record.getMessage() != "Laying 3 ramps (still at work)" or heard.set()],
    )
    with caplog.at_level(logging.INFO, "pithaul"), progress.never_silent():
        progress.announce("Laying %d ramps", 3)
        assert heard.wait(30)
