"""What the page says, against mines small enough to work out by hand."""

import hashlib
import json
import re
from dataclasses import replace
from html import unescape

import numpy as np
import plotly.graph_objects as go
import polars as pl
import pytest
from mines import make_case

import pithaul
from pithaul.report.figures import CHARTS
from pithaul.report.page import comparison_page, page_of
from pithaul.report.page_file import _packed

# 600 t of waste. The direct road to the dump is 2 km and takes 400 t; the way round by B is 1 + 3 km.
DETOUR = "from,to,length,capacity\nA,B,1000,\nA,C,2000,400\nB,C,3000,1000"
AMBER, RED = "#e69f00", "#b2182b"


def words(page):
    return " ".join(unescape(re.sub(r"<(script|style).*?</\1>|<[^>]*>", " ", page, flags=re.S)).split())


def data(page, name):
    return json.loads(re.search(rf'id="{name}-data">(.*?)</script>', page)[1])


def lines(figure):
    return [
        trace for trace in figure["data"][1:] if trace["mode"] == "lines" and any(x is not None for x in trace["x"])
    ]


@pytest.fixture
def detour(tmp_path):
    return make_case(tmp_path, roads=DETOUR)


def test_the_first_screen_of_a_valid_plan(detour):
    said = words(page_of(detour, pithaul.plan(detour)))
    assert "Valid plan" in said
    assert "Haulage cost 2,000" in said  # 400 x 1 + 400 x 2 + 200 x 4
    assert "Under 0.01%" in said
    assert "Road A → C Easing its capacity by 1 t in period 1 saves up to 2.00" in said  # 4 km less 2
    assert "Ore 400 t Waste 600 t Strip ratio 1.50 t/t Mean haul 2,000 m" in said
    assert "Road A → C capacity period 1 400 2.00" in said


def test_a_search_cut_short_says_how_far_it_may_be(detour):
    result = replace(pithaul.plan(detour), status="feasible", bound=1900.18, gap=0.04991, stopped_by="time_limit")
    assert "At most 5.00% The bound proved for these clusters is 1,900. The time limit" in words(
        page_of(detour, result)
    )


def test_the_map_and_the_heat_map_give_the_loads(detour):
    page = page_of(detour, pithaul.plan(detour))
    figure = data(page, "road_map")
    (hover,) = (trace for trace in figure["data"] if trace.get("name") == "Loads")
    assert hover["customdata"] == [
        "To B: 600 t, no limit in period 1",
        "To C: 400 t of 400 t (100%) in period 1",
        "To C: 200 t of 1,000 t (20%) in period 1",
    ]
    by_width = sorted(lines(figure), key=lambda trace: trace["line"]["width"])
    assert [trace["y"] for trace in by_width] == [[0, 2000, None], [0, 2000, None], [0, 0, None]]
    assert (by_width[1]["x"], by_width[1]["line"]["color"]) == ([0, 0, None], AMBER)
    assert figure["layout"]["yaxis"]["scaleanchor"] == "x"
    assert data(page, "road_heat")["data"][0]["text"][0] == ["<b>A → C</b><br>Period 1: 400 t of 400 t (100%)"]


def test_a_road_follows_its_bends(detour):
    bent = pl.Series([None, [[0.0, 0, 0], [-500.0, 1000, 0], [0.0, 2000, 0]], None], dtype=detour.roads["shape"].dtype)
    case = replace(detour, roads=detour.roads.with_columns(shape=bent))
    drawn = lines(data(page_of(case, pithaul.plan(detour)), "road_map"))
    assert [0, -500, 0, None] in [trace["x"] for trace in drawn]


def test_a_route_takes_the_right_one_of_two_roads(tmp_path):
    case = make_case(tmp_path, roads="from,to,length,capacity\nA,B,,\nA,C,2500,\nA,C,2000,400")
    (site,) = data(page_of(case, pithaul.plan(case)), "routes")["sites"]
    assert sorted((route["roads"], route["loads"]) for route in site["routes"]) == [
        ([1], [[1, 400]]),
        ([2], [[1, 200]]),
        ([3], [[1, 400]]),
    ]


def test_an_overloaded_plan_is_not_called_valid(detour):
    page = page_of(detour, pithaul.plan(detour, "staged"))
    assert "Not valid: 1 road is over capacity" in words(page)
    assert "Worst overload Road A → C 600 t of 400 t (150%) in period 1" in words(page)
    assert [trace["x"] for trace in lines(data(page, "road_map")) if trace["line"]["color"] == RED] == [[0, 0, None]]


def test_an_invalid_schedule_lists_its_breaches(detour, tmp_path):
    schedule = tmp_path / "mine.csv"
    schedule.write_text("period,cluster,destination,material,tonnes\n1,K,P,ore,400\n1,K,P,waste,600\n")
    said = words(page_of(detour, pithaul.evaluate(detour, schedule)))
    assert "Status Not valid" in said
    assert "What is wrong 3 1 " in said  # rule 3, in period 1


def test_no_plan_is_marked_on_the_map(tmp_path):
    case = make_case(tmp_path, roads="from,to,capacity\nA,B,\nA,C,400")
    result = pithaul.plan(case)
    page = page_of(case, result)
    assert "No plan exists" in words(page)
    assert "must be 600 t in place of 400 t in period 1" in words(page)
    (rings,) = (trace for trace in data(page, "relief_map")["data"] if trace.get("name") == "Limit to ease")
    assert (rings["x"], rings["y"]) == ([0], [1000])
    assert isinstance(CHARTS["relief_map"].figure(case, result), go.Figure)


def test_a_search_that_found_nothing_claims_no_proof(detour):
    said = words(page_of(detour, pithaul.Result("joint", "no_plan", 1.0, reasons=("Out of time.",))))
    assert "does not prove that none exists" in said
    assert "Out of time." in said


def test_the_page_says_how_it_was_made(detour, tmp_path):
    said = words(page_of(detour, pithaul.plan(detour)))
    assert f"roads.csv {hashlib.sha256((tmp_path / 'roads.csv').read_bytes()).hexdigest()}" in said
    assert "costs.haul 1.0" in said


def test_the_comparison_has_one_scale_and_the_free_flow_cost(detour):
    comparison = pithaul.compare(detour, time_limit=5)
    page = comparison_page(detour, comparison.results, comparison.table)
    # Staged: 1,600 and congestion of 1,200 x 0.13 x 1.5^4 = 789.75. Joint: 2,000.
    assert "It costs 389.75 less than staged. The free-flow cost is 1,600." in words(page)
    assert re.findall(r'href="(\w+)/report.html"', page) == ["staged", "bilevel", "joint"]
    staged, joint = (data(page, f"map-{method}")["layout"] for method in ("staged", "joint"))
    assert [staged[part] == joint[part] for part in ("xaxis", "yaxis", "legend")] == [True] * 3


def test_a_comparison_with_no_plan_at_all(tmp_path):
    case = make_case(tmp_path, sites="id,node,capacity\nS,A,10")
    comparison = pithaul.compare(case, time_limit=5)
    assert "No plan exists" in words(comparison_page(case, comparison.results, comparison.table))


@pytest.mark.parametrize("name", ["road_map", "road_heat"])
def test_the_library_returns_figures_that_plotly_accepts(detour, name):
    figure = CHARTS[name].figure(detour, pithaul.plan(detour))
    assert isinstance(figure, go.Figure)
    assert figure.layout.xaxis.title.text in ("Easting (m)", "Period")


def test_a_number_that_json_lacks_becomes_a_gap():
    assert json.loads(_packed({"y": [np.array([1.0, np.nan]), np.inf]})) == {"y": [[1.0, None], None]}
