"""Pushbacks, pace and the planner's own limits in the report: each figure equals the tables."""

import io
from dataclasses import replace

import openpyxl
import polars as pl
import pytest
from tiny_pit import colour_at, tiny, unpacked

import pithaul
from pithaul.report.figures import CHARTS
from pithaul.report.figures.style import tree_colour
from pithaul.report.pace_words import design_notes, digging_facts
from pithaul.report.page import page_of
from pithaul.report.page_tables import own_limit_table
from pithaul.report.workbook import workbook_of

NAME = "=<i %{x}"
LIMITS = f"id,material,first,last,over,min,max\n{NAME},waste,1,2,each,,300000\nEarly ore,ore,1,3,all,100000,\n"


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    path = pithaul.example("quarry", tmp_path_factory.mktemp("quarry"))
    path.with_name("limits.csv").write_text(LIMITS)
    return pithaul.plan(pithaul.read_case(path, {"tables.limits": "limits.csv"}), gap=0.05)


def mined(result, material):
    rows = result.schedule.filter(material=material)
    return [rows.filter(period=period)["tonnes"].sum() for period in range(1, 7)]


@pytest.mark.parametrize("rotation", [0, 30, 90])
def test_each_bench_shows_its_pushbacks(tmp_path, rotation):
    drawn = CHARTS["pushback_plan"].draw(*tiny(tmp_path, rotation))
    rock, steps = drawn["data"][0], drawn["layout"]["sliders"][0]["steps"]
    found = {step["label"]: colour_at(rock, step["args"][0]["z"][0], rock["colorscale"], 1000, 2000) for step in steps}
    assert found == {"110 m": tree_colour(1), "100 m": tree_colour(2)}


@pytest.mark.parametrize(("rotation", "way"), [(0, "from west to east"), (90, "from south to north")])
def test_sections_pass_through_the_deepest_block_at_true_scale(tmp_path, rotation, way):
    drawn = CHARTS["pushback_sections"].draw(*tiny(tmp_path, rotation))
    assert [unpacked(cut["z"]).tolist() for cut in drawn["data"][:2]] == [[[3, 1, 1], [2, 2, 1]], [[3, 1], [2, 2]]]
    assert way in drawn["layout"]["xaxis"]["title"]["text"]
    assert [drawn["layout"][name]["scaleanchor"] for name in ("yaxis", "yaxis2")] == ["x", "x2"]


def test_bench_against_period_needs_only_trees_and_heights(result):
    work = result.schedule.join(result.pit.clusters.select("tree", "z", cluster="id"), on="cluster")
    lowest = work.group_by("tree", "period").agg(pl.min("z")).sort("tree", "period")
    lines = CHARTS["bench_by_period"].draw(replace(result.case, blocks=None), replace(result, pit=None))["data"]
    assert [z for line in lines for z in line["y"] if z is not None] == lowest["z"].to_list()
    assert [line["line"]["color"] for line in lines] == [tree_colour(tree) for tree in lowest["tree"].unique().sort()]


def test_nested_pits_equal_their_table(result):
    pits = pl.DataFrame({"pit": [1, 2], "tonnes": [5.0, 9.0], "ore_tonnes": [3.0, 4.0], "value": [7.0, 8.0]})
    drawn = CHARTS["nested_pits"].figure(result.case, replace(result, pit=replace(result.pit, nested_pits=pits)))
    assert [trace.y for trace in drawn.data] == [(3, 4), (2, 5), (7, 8)]


def test_the_first_screen_gives_width_and_pace_beside_their_limits(result):
    facts = dict(digging_facts(result.case, result))
    assert facts["Deepest sinking"] == f"{result.workings['sinking'].max():g} m a period (limit 30 m)"
    assert facts["Most faces in a period"] == str(result.workings["faces"].max())
    assert facts["In strips under 30 m wide"].startswith(f"{result.mineability['narrow_share']:.1%}")
    design = {"width": 30, "pushbacks": 2, "tonnes_left_out": 5000, "value_without_width": 800, "value_lost": 8}
    notes = design_notes(result.case, replace(result, pit=replace(result.pit, design=design)))
    assert "5,000 t smaller than the pit without a width, and worth 8 less (1.00%" in notes[1]


def test_own_limits_equal_the_schedule_and_their_names_stay_text(result):
    waste, ore = mined(result, "waste"), mined(result, "ore")
    each, together = (trace for trace in CHARTS["own_limits"].figure(result.case, result).data if trace.type == "bar")
    assert each.y == pytest.approx(waste) and together.y[2] == pytest.approx(sum(ore[:3]))
    assert own_limit_table(result.case, result).rows[1][4] == f"{sum(ore[:3]):,.0f}"
    assert NAME not in page_of(result.case, result)
    sheet = openpyxl.load_workbook(io.BytesIO(workbook_of(result.case, result)))["Your limits"]
    assert (sheet["A2"].value, sheet["A2"].data_type) == (NAME, "s")
    assert sheet["E2"].value == pytest.approx(result.bottlenecks.filter(id=NAME)["price"].sum())
    assert [cell.value for cell in sheet[2][6:8]] == pytest.approx(waste[:2])
