"""Costs worked by hand, and the record of them in the written files."""

import pytest
from hand_plans import hand_plan, table
from mines import make_case

from pithaul.plans.costs import costs_by_period
from pithaul.plans.verify import judge, record_breaches

COST = {"haul": 1600, "lift": 0, "congestion": 0, "total": 1600}
SUMMARY = {"method": "joint", "status": "optimal", "cost": COST, "bound": 1600, "overloaded": 0}
LOADS = "period,from,to,tonnes,capacity\n1,A,B,400,\n1,A,C,600,"


# 400 t climb 50 m and 600 t descend 20 m, at 0.01: 200 and 120.
@pytest.mark.parametrize(("mode", "lift"), [("absolute", 320), ("uphill", 200), ("signed", 80)])
def test_haul_and_lift(tmp_path, mode, lift):
    case = make_case(
        tmp_path,
        nodes="id,x,y,z\nA,0,0,0\nB,1,0,50\nC,0,1,-20",
        roads="from,to,length\nA,B,1000\nA,C,2000",
        settings=f'[costs]\nhaul = 0.5\nlift = 0.01\nlift_mode = "{mode}"',
    )
    cost = judge(case, hand_plan()).cost
    assert (cost.haul, cost.lift, cost.congestion) == pytest.approx((0.5 * (400 * 1 + 600 * 2), lift, 0))


def test_only_the_overloaded_period_pays_for_congestion(tmp_path):
    case = make_case(tmp_path, periods=3, roads="from,to,capacity\nA,B,150\nA,C,")
    plan = hand_plan("1,K,P,ore,300\n1,K,D,waste,450\n2,K,P,ore,100\n2,K,D,waste,150")
    # 300 t x 1 km on a road for 150 t: 300 x 0.13 x 2^4 = 624.
    expected = [(1, 1200, 0, 624, 1824), (2, 400, 0, 0, 400), (3, 0, 0, 0, 0)]
    assert costs_by_period(case, plan).rows() == [pytest.approx(row) for row in expected]
    assert judge(case, plan).cost.total == pytest.approx(2224)


def test_a_true_record_passes(tmp_path):
    verdict = judge(make_case(tmp_path), hand_plan())
    assert record_breaches(verdict, SUMMARY, table(LOADS)) == []
    assert record_breaches(verdict, SUMMARY, verdict.road_loads) == []


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"cost": COST | {"total": 1599}}, "cost.total"),
        ({"cost": COST | {"haul": "much"}}, "cost.haul"),
        ({"cost": COST | {"lift": float("nan")}}, "cost.lift"),
        ({"overloaded": 1}, "overloaded roads"),
        ({"status": "overloaded"}, "status"),
        ({"bound": 1601}, "above"),
        ({"bound": None}, "no bound"),
    ],
)
def test_a_false_summary_is_a_breach(tmp_path, change, cause):
    (breach,) = record_breaches(judge(make_case(tmp_path), hand_plan()), SUMMARY | change, table(LOADS))
    assert (breach.rule, breach.place) == (0, "summary.json")
    assert cause in breach.text


@pytest.mark.parametrize(
    "loads",
    [LOADS.replace("400", "390"), LOADS.replace("400,", "400,500"), LOADS + "\n1,B,A,9,", LOADS.rsplit("\n", 1)[0]],
)
def test_false_road_loads_are_a_breach(tmp_path, loads):
    (breach,) = record_breaches(judge(make_case(tmp_path), hand_plan()), SUMMARY, table(loads))
    assert (breach.rule, breach.period, breach.place) == (0, 1, "road_loads.csv")
