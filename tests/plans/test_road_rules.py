"""Rules 5 and 6, each on a plan broken on purpose."""

import pytest
from hand_plans import found, hand_plan
from mines import make_case

from pithaul.plans.verify import judge

WASTE = "1,S,D,waste,600,2000,A>C"


def ore_by(*routes):
    return hand_plan(routes="\n".join([*routes, WASTE]))


def test_routes_carry_every_tonne(tmp_path):
    assert found(judge(make_case(tmp_path), ore_by("1,S,P,ore,300,1000,A>B"))) == [(5, 1, "site S", 100)]


def test_tonnes_travel_in_the_period_in_which_they_are_mined(tmp_path):
    verdict = judge(make_case(tmp_path, periods=2), ore_by("2,S,P,ore,400,1000,A>B"))
    assert found(verdict) == [(5, 1, "site S", 400), (5, 2, "site S", 400)]


@pytest.mark.parametrize(
    ("route", "cause"),
    [
        ("3000,C>A>B", "starts at C"),
        ("2000,A>C", "ends at C"),
        ("1000,A>C>B", "no road"),
        ("1000,A>X>B", "no road"),
        ("3000,A>B>A>B", "wrong way"),
        ("900,A>B", "measure 1,000.0 m"),
        ("1000,A>B,2", "road 2"),
        ("1000,A>B,1>2", "names 2 roads"),
    ],
)
def test_a_route_lies_on_the_roads(tmp_path, route, cause):
    case = make_case(tmp_path, roads="from,to,oneway\nA,B,true\nA,C,false")
    (breach,) = judge(case, ore_by(f"1,S,P,ore,400,{route}")).breaches
    assert (breach.rule, breach.period, breach.amount) == (5, 1, 400)
    assert cause in breach.text


def test_a_plant_at_the_site_needs_no_road(tmp_path):
    case = make_case(tmp_path, destinations="id,node,kind\nP,A,plant\nD,C,dump")
    verdict = judge(case, ore_by("1,S,P,ore,400,0,A"))
    assert verdict.valid
    assert verdict.road_loads.rows() == [(1, "A", "C", 600, None, 2)]


def test_parallel_roads_are_told_apart_and_the_shortest_is_the_default(tmp_path):
    case = make_case(tmp_path, roads="from,to,length,capacity\nB,A,1500,300\nA,B,1000,100\nA,C,,")
    verdict = judge(case, ore_by("1,S,P,ore,300,1500,A>B,1", "1,S,P,ore,100,1000,A>B"))
    assert verdict.valid
    assert verdict.road_loads.rows()[:2] == [(1, "A", "B", 300, 300, 1), (1, "A", "B", 100, 100, 2)]


def test_routes_that_share_a_road_share_its_capacity(tmp_path):
    case = make_case(tmp_path, roads="from,to,length,capacity\nA,B,1000,900\nB,C,1000,")
    verdict = judge(case, hand_plan(routes="1,S,P,ore,400,1000,A>B\n1,S,D,waste,600,2000,A>B>C"))
    assert found(verdict) == [(6, 1, "road A>B", 100)]


def test_each_direction_has_its_own_capacity(tmp_path):
    case = make_case(tmp_path, roads="from,to,capacity\nA,B,600\nA,C,")
    assert judge(case, hand_plan(routes="1,S,P,ore,400,1000,A>B\n" + WASTE)).valid
    there_and_back = "1,S,P,ore,400,1000,A>B\n1,S,D,waste,200,4000,A>B>A>C\n1,S,D,waste,400,2000,A>C"
    assert judge(case, hand_plan(routes=there_and_back)).valid


def test_a_road_overloaded_in_two_periods_counts_once(tmp_path):
    case = make_case(tmp_path, periods=2, roads="from,to,capacity\nA,B,150\nA,C,299.5")
    verdict = judge(case, hand_plan("1,K,P,ore,200\n1,K,D,waste,300\n2,K,P,ore,200\n2,K,D,waste,300"))
    assert found(verdict) == [(6, 1, "road A>B", 50), (6, 2, "road A>B", 50)]
    assert verdict.overloaded == 1


def test_a_closed_road_is_more_than_an_overload(tmp_path):
    verdict = judge(make_case(tmp_path, roads="from,to,capacity\nA,B,0\nA,C,"), hand_plan())
    assert found(verdict) == [(5, 1, "road A>B", 400), (6, 1, "road A>B", 400)]
    assert verdict.cost.total == 1600
