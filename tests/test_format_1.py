"""Cases and plans as format 1 stored them. Every later version must open them, whole."""

import shutil
from pathlib import Path

import pytest

import pithaul
from pithaul.cli import run

STORED = Path(__file__).parent / "format_1"
# 2,000 t of ore go 1 km. Of 6,000 t of waste, 2,500 + 1,500 fit on the 2 km road and the rest go 4 km; all climb 10 m.
COST = 2000 + 4000 * 2 + 2000 * 4 + 6000 * 10 * 0.01


def test_the_stored_plan_opens_and_verifies():
    case, result = pithaul.read_case(STORED / "case.toml"), pithaul.read_result(STORED / "plan")
    assert (result.status, result.cost.total) == ("optimal", pytest.approx(COST))
    assert result.pit.blocks["row"].sort().to_list() == [0, 1, 2, 4]
    assert result.schedule["tonnes"].sum() == result.routes["tonnes"].sum() == 8000
    assert set(result.bottlenecks["id"]) >= {"007>C"}
    verdict = pithaul.verify(case, STORED / "plan")
    assert verdict.valid and verdict.cost.total == pytest.approx(COST)


def test_the_stored_plan_with_width_ramps_lifts_and_parcels_opens_and_verifies():
    folder = STORED / "designed"
    case, result = pithaul.read_case(folder / "case.toml"), pithaul.read_result(folder / "plan")
    assert result.mineability["width"] == 40 and {"ramp", "dump"} <= set(result.network.roads["kind"])
    assert result.lifts["lift"].max() > 1 and result.schedule["parcel"].max() > 2
    verdict = pithaul.verify(case, folder / "plan")
    assert verdict.valid and verdict.npv == pytest.approx(result.npv)
    assert verdict.tables["cutoffs"]["cutoff_grade"].to_list() == pytest.approx(
        result.cutoffs["cutoff_grade"].to_list()
    )


def test_the_stored_case_plans_to_the_same_cost():
    assert pithaul.plan(pithaul.read_case(STORED / "case.toml")).cost.total == pytest.approx(COST)


def test_the_stored_plan_can_be_reported_and_started_from(tmp_path):
    case, plan = str(STORED / "case.toml"), str(shutil.copytree(STORED / "plan", tmp_path / "plan"))
    assert run(["report", case, plan]) == 0
    assert run(["plan", case, "--out", plan, "--start", plan, "--time-limit", "0"]) == 0
