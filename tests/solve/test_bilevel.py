"""The paper's loop, followed round by round by hand. 1,000 t of waste go from S to two dumps, at 1 a tonne-km."""

import numpy as np
import polars as pl
import pytest
from mines import make_case

import pithaul
from pithaul.solve import paper
from pithaul.solve.clock import OutOfTimeError
from pithaul.solve.paper import haulage_tasks, penalised

NARROW = "A,B,1000,500\nA,C,1800,"
DETOUR = NARROW + "\nC,B,1200,"


def two_dumps(folder, roads, settings="", room=""):
    return make_case(
        folder,
        roads=f"from,to,length,capacity\n{roads}",
        destinations=f"id,node,kind,capacity\nNear,B,dump,{room}\nFar,C,dump,{room}",
        clusters="id,site,tonnes,ore_tonnes\nK,S,1000,0",
        settings=f"[costs]\nhaul = 1.0\nlift = 0.0\n{settings}",
    )


def test_penalties_add_up_until_the_far_dump_is_chosen(tmp_path):
    # Near seems 1,000, 1,500 and then 2,000 m away. The best plan, 500 t to each for 1,400, is out of the loop's reach.
    result = pithaul.plan(two_dumps(tmp_path, NARROW), "bilevel")
    rounds = result.iterations
    assert rounds["round"].to_list() == [1, 2, 3]
    assert rounds["upper_cost"].to_list() == pytest.approx([1000, 1500, 1800])
    assert rounds["total"].to_list() == pytest.approx([3080, 3080, 1800])  # 1,000 x (1 + 0.13 x 2^4)
    assert rounds["overload_tonnes"].to_list() == pytest.approx([500, 500, 0])
    assert rounds["action"].to_list() == [*["penalty: S>Near +500 m"] * 2, "stop: distances unchanged"]
    assert (result.status, result.cost.total) == ("feasible", pytest.approx(1800))
    assert result.bound == pytest.approx(1000)  # a bound on penalised distances, 1,800, would be false


def test_a_valid_plan_beats_a_cheaper_overloaded_one(tmp_path):
    result = pithaul.plan(two_dumps(tmp_path, NARROW, "alpha = 0.0"), "bilevel")
    assert (result.iterations["total"][0], result.cost.total) == pytest.approx((1000, 1800))


def test_the_distance_driven_goes_back_up(tmp_path):
    # Half goes to Near by the 3,000 m way round, so Near is 2,000 m away on average, and Far is closer.
    result = pithaul.plan(two_dumps(tmp_path, DETOUR), "bilevel")
    assert result.iterations["total"].to_list() == pytest.approx([2000, 1800])
    assert result.iterations["action"][0] == "distances as driven"


def test_a_cycle_ends_the_loop_with_its_best_round(tmp_path):
    # The nearer dump fills to 700 t on a road for 600. Distances go 1,000 and 1,200; 1,500 and 700; and back.
    result = pithaul.plan(two_dumps(tmp_path, "A,B,1000,600\nA,C,1200,600", room=700), "bilevel")
    assert result.iterations["action"].to_list() == [
        "penalty: S>Near +500 m, S>Far -500 m",
        "stop: cycle back to round 1",
    ]
    assert result.iterations["haul"].to_list() == pytest.approx([700 + 360, 300 + 840])
    assert (result.status, result.cost.total) == ("overloaded", pytest.approx(1060 + 700 * 0.13 * (7 / 6) ** 4))


@pytest.mark.parametrize(
    ("roads", "setting", "rounds", "why"),
    [
        ("A,B,1000,\nA,C,1800,", "", 1, "within the gap of the bound"),
        (DETOUR, "rounds = 1", 1, "bilevel.rounds reached"),
        (NARROW, "rounds = 1", 3, "distances unchanged"),  # penalised rounds are not counted
        (NARROW, "penalised_rounds = 2", 2, "bilevel.penalised_rounds reached"),
        (NARROW, "penalty = 1.0\nwindow = 3", 3, "upper cost steady"),  # 1,000, 1,001, 1,002: 0.08%
    ],
)
def test_each_way_to_stop(tmp_path, roads, setting, rounds, why):
    table = pithaul.plan(two_dumps(tmp_path, roads, f"[bilevel]\n{setting}"), "bilevel").iterations
    assert (len(table), table["action"][-1]) == (rounds, f"stop: {why}")


@pytest.mark.parametrize(("routed", "total"), [(0, 3080), (1, 2000)])
def test_a_loop_that_is_cut_off_returns_its_best_so_far(tmp_path, monkeypatch, routed, total):
    calls = [paper.route_schedule] * routed

    def route_until_time_is_up(*arguments):
        if not calls:
            raise OutOfTimeError
        return calls.pop()(*arguments)

    monkeypatch.setattr(paper, "route_schedule", route_until_time_is_up)
    assert pithaul.plan(two_dumps(tmp_path, DETOUR), "bilevel").cost.total == pytest.approx(total)


def test_the_heaviest_and_median_pairs_are_by_tonnes_over_all_periods(tmp_path):
    case = make_case(tmp_path, sites="id,node\nS,A\nT,A")
    rows = [("S", "P", 30.0, 1.0), ("S", "P", 30.0, 1.0), ("S", "D", 50.0, 1.0), ("T", "D", 10.0, 1.0)]
    routes = pl.DataFrame(rows, schema=["site", "destination", "tonnes", "length_m"], orient="row")
    distances, _ = penalised(case, np.full((2, 2), 300.0), haulage_tasks(routes))
    assert distances.tolist() == [[800, 0], [300, 300]]  # never below zero
