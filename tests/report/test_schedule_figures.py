"""The schedule, intake and cost figures, against a plan written by hand."""

import json
from dataclasses import replace

import pytest
from hand_plans import hand_plan, table
from mines import make_case

import pithaul
from pithaul.plans.plan import Result
from pithaul.report.figures import CHARTS

NAMED = ("pit", "gantt", "intake_by_period", "intake_in_total")
OF_A_PLAN = ("bench_plan", "gantt", "ore_and_waste", "intake_by_period", "intake_in_total", "cost_by_period")


@pytest.fixture
def planned(tmp_path):
    limits = "id,node,kind,capacity,min_total,max_total\nD,C,dump,,,1200\nP,B,plant,350,50,"
    case = make_case(tmp_path, periods=3, destinations=limits)
    plan = hand_plan("1,K,P,ore,100\n1,K,D,waste,150\n3,K,P,ore,300\n3,K,D,waste,450")
    return case, Result("joint", "optimal", 0, plan.schedule, plan.routes)


def traces(name, case, result):
    return {trace.name: trace for trace in CHARTS[name].figure(case, result).data}


def test_the_gantt_chart_holds_every_tonne_and_leaves_idle_periods_empty(planned):
    (bars,) = traces("gantt", *planned).values()
    assert list(bars.z[0]) == [250, None, 750]


def test_ore_waste_and_strip_ratio(planned):
    found = {name: trace.y for name, trace in traces("ore_and_waste", *planned).items()}
    assert found == {"Ore": (100, 0, 300), "Waste": (150, 0, 450), "Strip ratio, 1.50 overall": (1.5, None, 1.5)}


def test_intake_by_period_draws_a_limit_only_where_there_is_one(planned):
    found = {name: (trace.yaxis, trace.y) for name, trace in traces("intake_by_period", *planned).items()}
    assert found == {
        "Plant intake": ("y", (100, 0, 300)),
        "Capacity": ("y", (350,) * 6),
        "Dump intake": ("y2", (150, 0, 450)),
    }


def test_intake_in_total(planned):
    found = {name: (*trace.y, *trace.x) for name, trace in traces("intake_in_total", *planned).items()}
    assert found == {
        "Plant intake": (0, 400),
        "Dump intake": (1, 600),
        "Most allowed": (1, 1200),
        "Least allowed": (0, 50),
    }


def test_cost_is_a_kilometre_for_ore_and_two_for_waste(planned):
    assert traces("cost_by_period", *planned)["Haul: 1,600"].y == (400, 0, 1200)


def test_progress_carries_the_bound_forward(planned):
    case, result = planned
    progress = table("seconds,stage,best,bound\n1,bound,,90\n2,first plan,120,\n3,search,100,95")
    found = traces("solver_progress", case, replace(result, progress=progress))
    assert (found["Best plan"].x, found["Best plan"].y) == ((2, 3), (120, 100))
    assert found["Proved bound"].y == (90, 90, 95)


def test_rounds_that_overload_a_road_are_marked(planned):
    case, result = planned
    rounds = table("round,upper_cost,total,overloaded,action\n1,90,130,2,penalty\n2,95,110,0,")
    found = traces("solver_progress", case, replace(result, iterations=rounds))
    assert (found["Routed plan"].y, found["Overloads a road"].x) == ((130, 110), (1,))


def test_with_no_plan_only_the_mine_is_drawn(planned):
    case, result = planned[0], Result("joint", "infeasible", 0)
    assert [name for name in (*OF_A_PLAN, "solver_progress") if CHARTS[name].draw(case, result)] == []
    assert traces("pit", case, result)["Roads"].y == (0, 0, None, 0, 2000, None)


def test_names_stay_literal(tmp_path):
    name = "</script<b%{x}北帮"  # an id cannot hold ">"
    case = make_case(
        tmp_path,
        sites=f"id,node\n{name},A",
        destinations=f"id,node,kind\n{name},B,plant\nD,C,dump",
        clusters=f"id,site,tonnes,ore_tonnes\n{name},{name},1000,400",
    )
    result = pithaul.plan(case)
    for chart in NAMED:
        text = json.dumps(CHARTS[chart].draw(case, result), ensure_ascii=False)
        assert text.count("北帮") == text.count("&lt;/script&lt;b&#37;{x}北帮") > 0
