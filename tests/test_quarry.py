"""The quarry example is what its script writes, and shows what it says it shows."""

import runpy
from pathlib import Path

import pithaul

SCRIPT = Path(__file__).resolve().parents[1] / "scripts" / "make_quarry.py"


def test_the_shipped_files_are_those_that_the_script_writes(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(SCRIPT.parent)
    shipped = pithaul.example("quarry", tmp_path / "shipped").parent
    runpy.run_path(str(SCRIPT))["main"](tmp_path / "made")
    made, kept = ({file.name: file.read_text() for file in folder.iterdir()} for folder in (tmp_path / "made", shipped))
    assert made == kept


def test_widening_the_ramp_saves_money(tmp_path):
    case = pithaul.example("quarry", tmp_path)
    narrow = pithaul.plan(pithaul.read_case(case))
    roads = tmp_path / "roads.csv"
    roads.write_text(roads.read_text().replace("ramp-top,250000", "ramp-top,"))
    wide = pithaul.plan(pithaul.read_case(case))
    assert wide.cost.total < 0.99 * narrow.bound
