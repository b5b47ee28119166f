"""Clusters that are split for value."""

import polars as pl
import pytest
from mines import make_case

import pithaul
from pithaul.api.splitting import can_split

# One bench in one cluster. The plant takes two of its four blocks a period, and the western two are worth more.
BLOCKS = "x,y,z,t,ore,v\n5,5,5,100,1,900\n15,5,5,100,1,700\n25,5,5,100,1,300\n35,5,5,100,1,100"
SETTINGS = """[costs]\nhaul = 0.0\nlift = 0.0\n[economics]\nobjective = "npv"\ndiscount = 0.25
[blocks]\nfile = "blocks.csv"\nsize = [10, 10, 10]\ncolumns = { tonnes = "t", ore = "ore", value = "v", phase = "ore" }
[pit]\nselect = "phase"\nslope = 45"""


@pytest.fixture
def case(tmp_path, monkeypatch):
    monkeypatch.setattr("pithaul.blocks.sequence.USUAL_COUNT_FOR_NPV", 1)
    monkeypatch.setattr("pithaul.blocks.clusters.CLUSTERS_A_PERIOD", 0)
    places = "id,node,kind,capacity\nP,B,plant,200\nD,C,dump,"
    return make_case(tmp_path, periods=2, blocks=BLOCKS, settings=SETTINGS, destinations=places)


def test_rich_blocks_are_split_off_and_mined_first(case):
    result = pithaul.plan(case)
    assert (result.status, result.npv) == ("optimal", pytest.approx(1600 + 400 / 1.25))
    assert result.pit.blocks.sort("row")["first_period"].to_list() == [1, 1, 2, 2]
    assert result.pit.clusters["id"].to_list() == ["T1-B1-1.1", "T1-B1-1.2"]
    assert pithaul.verify(case, result).valid
    assert pithaul.evaluate(case, result.schedule).npv == pytest.approx(result.npv)
    whole = result.schedule.with_columns(cluster=pl.lit("T1-B1-1"))
    assert pithaul.evaluate(case, whole).npv == pytest.approx(1000 + 1000 / 1.25)


@pytest.mark.parametrize("change", [{"clustering.split": False}, {"clustering.count": 1}, {"design.width": 10}])
def test_clusters_that_the_planner_chose_stay_whole(case, change):
    pit = pithaul.sequence(case)
    assert can_split(case, pit)
    assert not can_split(pithaul.read_case(case.files["case"], change), pit)
