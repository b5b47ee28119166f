"""NPV from a value column, its record, and rock that is left in the ground."""

from dataclasses import replace

import polars as pl
import pytest
from hand_plans import found, hand_plan, table
from mines import SETTINGS, make_case

from pithaul.case.result_columns import SIDE_TABLES
from pithaul.plans.plan import Pit
from pithaul.plans.verify import judge, record_breaches

NPV = f'{SETTINGS}\n[economics]\nobjective = "npv"\ndiscount = 0.25'
LEAVE = f"{NPV}\n[rules]\nleave_in_ground = true"
CLUSTERS = "id,site,tonnes,ore_tonnes,value\nK,S,1000,400,8000\nair,S,0,0,500"
SCHEDULE = "1,K,P,ore,100\n1,K,D,waste,150\n2,K,P,ore,300\n2,K,D,waste,450"
COST = {"haul": 1600, "lift": 0, "congestion": 0, "total": 1600}
SUMMARY = {"status": "optimal", "overloaded": 0, "cost": COST, "npv": 5440, "bound": 5440.3}


@pytest.fixture
def verdict(tmp_path):
    return judge(make_case(tmp_path, periods=2, clusters=CLUSTERS, settings=NPV), hand_plan(SCHEDULE))


def test_value_is_earned_by_the_share_mined(verdict):
    cash = verdict.tables["cash"]
    assert cash.columns == [column.name for column in SIDE_TABLES["cash"]]
    assert cash.rows() == [pytest.approx(row) for row in [(1, 2000, 400, 1600, 1600), (2, 6000, 1200, 4800, 3840)]]
    assert verdict.valid and verdict.npv == pytest.approx(5440)
    assert record_breaches(verdict, SUMMARY, verdict.road_loads) == []


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"npv": 5441}, "npv as"), ({"npv": "much"}, "no number for npv"), ({"bound": 5439}, "below")],
)
def test_a_false_npv_or_bound_is_a_breach(verdict, change, cause):
    (breach,) = record_breaches(verdict, SUMMARY | change, verdict.road_loads)
    assert cause in breach.text


def test_a_plain_case_has_no_npv_and_no_tables(tmp_path):
    verdict = judge(make_case(tmp_path), hand_plan())
    assert verdict.npv is None and not verdict.tables
    (breach,) = record_breaches(verdict, SUMMARY, verdict.road_loads)
    assert "economics.objective" in breach.text


@pytest.mark.parametrize(
    ("schedule", "breaches"),
    [
        ("1,top,D,waste,100", []),
        ("1,top,D,waste,300\n2,low,P,ore,40", []),
        ("1,top,D,waste,310", [(1, None, "cluster top", 10)]),
        ("1,top,D,waste,290\n2,low,P,ore,40", [(2, 2, "cluster low", 40)]),
        ("1,top,D,waste,300\n2,low,D,waste,40", [(1, 2, "cluster low", 40)]),
    ],
)
def test_clusters_left_in_the_ground(tmp_path, schedule, breaches):
    clusters = "id,site,tonnes,ore_tonnes,value\ntop,S,300,0,-3\nlow,S,100,100,9"
    case = make_case(tmp_path, periods=2, clusters=clusters, precedence="cluster,after\nlow,top", settings=LEAVE)
    assert found(judge(case, hand_plan(schedule))) == breaches


# A section of 100 t cubes. Row 3 is ore, under the other three.
BLOCKS = "x,y,z,t,ore,v,cu\n0,0,10,100,0,-10,0\n10,0,10,100,0,-10,0\n20,0,10,100,0,-10,0\n10,0,0,100,1,900,2"
MODEL = '[blocks]\nfile = "blocks.csv"\nsize = [10, 10, 10]\ncolumns = { tonnes = "t", ore = "ore", value = "v" }'
CUT = "top,S,300,0,-30,\nlow,S,100,100,900,2"
TOP, OPEN_TOP = ("\n".join(f"{row},top,1,{last}" for row in range(3)) for last in ("1", ""))


def judged(folder, listed, schedule, cut=CUT, settings=LEAVE):
    case = make_case(folder, periods=2, blocks=BLOCKS, settings=f"{settings}\n{MODEL}\n[qualities.cu]")
    rock = table(f"id,site,tonnes,ore_tonnes,value,quality_cu\n{cut}")
    rock = rock.with_columns(pl.exclude("id", "site").cast(pl.Float64))
    pit = Pit(rock, case.precedence, table(f"row,cluster,first_period,last_period\n{listed}"))
    return found(judge(replace(case, clusters=rock), hand_plan(schedule), pit))


@pytest.mark.parametrize(
    ("listed", "schedule", "breaches"),
    [
        (TOP, "1,top,D,waste,300", []),
        (OPEN_TOP, "1,top,D,waste,200", []),
        (f"{TOP}\n3,low,2,", "1,top,D,waste,300\n2,low,P,ore,40", []),
        (f"{OPEN_TOP}\n3,low,2,2", "1,top,D,waste,200\n2,low,P,ore,100", [(7, 2, "cluster low", 100)]),
        ("3,low,2,2", "2,low,P,ore,100", [(7, 2, "cluster low", 100)]),
        (TOP, "1,top,D,waste,200", [(0, 1, "cluster top", 100)]),
        (TOP, "1,top,D,waste,300\n2,low,P,ore,40", [(0, 2, "cluster low", 40)]),
        (OPEN_TOP, "1,top,D,waste,300", [(0, 1, "cluster top", 300)]),
    ],
)
def test_blocks_left_in_the_ground(tmp_path, listed, schedule, breaches):
    assert judged(tmp_path, listed, schedule) == breaches


def test_an_unfinished_block_needs_leave_in_ground(tmp_path):
    assert (0, None, "blocks.parquet", 3) in judged(tmp_path, OPEN_TOP, "1,top,D,waste,200", settings=NPV)


def test_the_clusters_still_hold_the_whole_pit(tmp_path):
    assert judged(tmp_path, TOP, "1,top,D,waste,300", "top,S,300,0,-30,") == [(1, None, "the pit", 100)]


@pytest.mark.parametrize(("stated", "amount"), [("950,2", 50), ("900,2.5", 100)])
def test_a_cluster_has_the_value_and_quality_of_its_blocks(tmp_path, stated, amount):
    parts = f"{TOP}\n3,low,2,2", "1,top,D,waste,300\n2,low,P,ore,100", CUT.replace("900,2", stated)
    assert judged(tmp_path, *parts) == [(0, None, "cluster low", amount)]
