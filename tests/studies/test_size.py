"""A long sweep says so at once, and an endless one is refused."""

import itertools
import logging

import pytest
from mines import write_case

import pithaul
from pithaul.studies import reading


@pytest.mark.parametrize(
    ("vary", "said"),
    [
        ({"periods": range(1000), "costs.haul": range(1000)}, "1,000,000 scenarios"),
        ({"periods": itertools.count()}, "over 100,000 values"),
    ],
)
def test_too_many_scenarios_are_refused(tmp_path, vary, said):
    with pytest.raises(pithaul.InputError, match=f"{said}.*at most 100,000"):
        pithaul.sweep(write_case(tmp_path), tmp_path / "out", vary=vary)
    assert not (tmp_path / "out").exists()


def test_the_count_comes_first_and_then_progress(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(reading, "_TELL_EVERY", 0)
    caplog.set_level(logging.INFO, "pithaul")
    pithaul.sweep(write_case(tmp_path), tmp_path / "out", vary={"periods": [-1, -2]}, report=False)
    assert caplog.messages[0] == "2 scenarios to sweep"
    assert "Reading scenario 2 of 2" in caplog.messages
