"""The baseline and its congestion charge, by hand and against the paper."""

import pytest
from mines import make_case

import pithaul

TWO_DUMPS = {
    "destinations": "id,node,kind\nNear,B,dump\nFar,C,dump",
    "clusters": "id,site,tonnes,ore_tonnes\nK,S,1000,0",
}


def test_the_shortest_road_is_overloaded_and_charged(tmp_path):
    # The empty way round by C is not taken. 400 t on 1 km at twice its capacity: 400 x 0.13 x 2^4.
    result = pithaul.plan(make_case(tmp_path, roads="from,to,capacity\nA,B,200\nA,C,\nC,B,"), "staged")
    assert (result.status, result.overloaded) == ("overloaded", 1)
    assert (result.cost.haul, result.cost.congestion, result.cost.total) == pytest.approx((1600, 832, 2432))
    assert (result.free_flow, result.bound) == pytest.approx((1600, 1600))


def test_free_flow_counts_the_lift_and_the_schedule_weighs_it(tmp_path):
    # A tonne costs 1 + 200 x 0.01 to Near, and 2 + 10 x 0.01 to Far.
    case = make_case(
        tmp_path,
        nodes="id,x,y,z\nA,0,0,0\nB,1,0,200\nC,0,1,10",
        roads="from,to,length\nA,B,1000\nA,C,2000",
        settings="[costs]\nhaul = 1.0\nlift = 0.01",
        **TWO_DUMPS,
    )
    result = pithaul.plan(case, "staged")
    assert result.status == "optimal"
    assert (result.cost.lift, result.free_flow) == pytest.approx((100, 2100))


@pytest.mark.parametrize("method", ["staged", "bilevel"])
def test_nothing_is_sent_behind_a_closed_road(tmp_path, method):
    result = pithaul.plan(make_case(tmp_path, roads="from,to,capacity\nA,B,0\nA,C,", **TWO_DUMPS), method)
    assert (result.status, result.cost.total) == ("optimal", pytest.approx(2000))


@pytest.mark.parametrize("method", ["staged", "bilevel"])
def test_a_case_with_no_schedule_is_explained(tmp_path, method):
    result = pithaul.plan(make_case(tmp_path, sites="id,node,capacity\nS,A,900"), method)
    assert result.status == "infeasible"
    assert any("100 t" in reason for reason in result.reasons)


@pytest.mark.parametrize("method", ["staged", "bilevel"])
def test_no_time_is_not_infeasible(tmp_path, method):
    assert pithaul.plan(make_case(tmp_path), method, time_limit=0).status == "no_plan"


@pytest.mark.parametrize(("alpha", "share"), [(0.14, 1), (0.13, 13 / 14)])
def test_table_7_of_the_paper(tmp_path, alpha, share):
    """Xu et al. (2024) print 3,830,147, which follows from an alpha of 0.14 and not the 0.13 of their text."""
    seconds = {(67, 58): 59.33, (58, 59): 28.47, (59, 52): 47.84, (57, 50): 213.06, (50, 17): 5.63}
    roads = "".join(f"{start},{end},{time * 8.33},3850000\n" for (start, end), time in seconds.items())
    case = make_case(
        tmp_path,
        periods=12,
        nodes="id,x,y,z\n" + "".join(f"{node},{node},0,0\n" for node in (67, 58, 59, 52, 57, 50, 17)),
        roads=f"from,to,length,capacity\n{roads}",
        sites="id,node,capacity\nCoal,67,4148600\nWaste,57,3867000",
        destinations="id,node,kind\nP,52,plant\nD,17,dump",
        clusters=f"id,site,tonnes,ore_tonnes\nK,Coal,{12 * 4148600},{12 * 4148600}\nL,Waste,{12 * 3867000},0",
        settings=f"[costs]\nhaul = 0.169\nalpha = {alpha}",
    )
    result = pithaul.plan(case, "staged")
    assert result.overloaded == 5
    assert result.cost.congestion == pytest.approx(3_830_147 * share, rel=1e-3)
