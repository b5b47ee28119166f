"""The report of a plan with ramps, on the synthetic mine of `tiny_pit.ramped`."""

import io
from dataclasses import replace

import openpyxl
import polars as pl
import pytest
from tiny_pit import ramped

import pithaul
from pithaul.report.figures import CHARTS
from pithaul.report.hauls import cluster_routes
from pithaul.report.headline import facts
from pithaul.report.workbook import workbook_of

# Each bench is loaded where the ramp passes its middle: at x = 130 and 90. Both have their centre at x = 90.
RAMP = (80**2 + 20**2) ** 0.5
WASTE, ORE = 40 + RAMP / 4 + 2000, 3 * RAMP / 4 + 1000


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return pithaul.plan(ramped(tmp_path_factory.mktemp("ramped")), time_limit=5)


def drawn(name, result):
    return CHARTS[name].draw(result.case, result)


def in_period(result, period):
    """The traces of the 3D view, by name."""
    view = drawn("pit", result)
    changes = view["layout"]["sliders"][0]["steps"][period - 1]["args"][0]["data"]
    return {trace["name"]: change for trace, change in zip(view["data"], changes, strict=False)}


def test_each_period_has_its_own_roads_with_their_load_and_above_the_ground(result):
    for period, tonnes, deepest in ((1, 200_000, 130), (2, 72_000, 110)):  # below that, it lay on the ore
        roads = in_period(result, period)["Driven"]
        points = [(x, z) for x, z in zip(roads["x"], roads["z"], strict=True) if x is not None]
        assert min(points)[0] == pytest.approx(deepest, abs=0.5)
        assert set(roads["line.color"]) == {tonnes}
        assert all(z > (x - 70) / 4 for x, z in points if x <= 150)


def test_a_road_is_lifted_out_of_rock_that_stands_and_marked_once_its_own_is_gone(result):
    early, late = (replace(result, schedule=result.schedule.with_columns(period=pl.lit(t))) for t in (1, 2))
    assert min(filter(None, in_period(late, 1)["Driven"]["z"])) > 20

    over_the_pit = [[70.0, 90.0, 20.0], [110.0, 90.0, 20.0]]
    shapes = pl.Series([over_the_pit] * len(result.case.roads)).cast(result.case.roads["shape"].dtype)
    early = replace(early, case=replace(result.case, roads=result.case.roads.with_columns(shape=shapes)))
    assert in_period(early, 1)["Driven"]["x"] == []
    assert len(in_period(early, 1)["Driven, then mined away"]["meta"]) == 2


def test_the_mean_haul_counts_the_way_along_the_bench(result):
    bench, roads, *_, overall = drawn("mean_haul", result)["data"]
    assert bench["y"] == pytest.approx([0.04, 0], abs=0.001)
    assert roads["y"] == pytest.approx([(WASTE - 40) / 1000, ORE / 1000], abs=0.001)
    assert overall["y"][0] == pytest.approx((200 * WASTE + 72 * ORE) / 272_000, abs=0.001)
    assert dict(facts(result.case, result))["Mean haul"] == "1.80 km from the face"


def test_a_cluster_shares_the_routes_of_its_loading_point(result):
    found = cluster_routes(result.case, result)
    ((period, way, material, tonnes),) = found["clusters"][1]["loads"]
    legs = [found["legs"][leg] for leg in found["ways"][way]["legs"]]
    assert (period, material, tonnes, found["ways"][way]["to"]) == (2, "ore", 72_000, "P")
    assert sum(leg["line"][3][-1] for leg in legs) == pytest.approx(ORE, abs=0.5)


def test_ramps_go_by_name_and_loading_points_are_no_sites(result):
    assert drawn("road_heat", result)["layout"]["yaxis"]["ticktext"].count("Phase 1's ramp") == 1
    assert drawn("gantt", result)["layout"]["yaxis"]["ticktext"] == ["S · phase 1"]
    assert [step["label"] for step in drawn("road_map", result)["layout"]["sliders"][0]["steps"]] == ["1", "2"]

    book = openpyxl.load_workbook(io.BytesIO(workbook_of(result.case, result)))
    assert "Phase 1's ramp, 10 to 5 m" in [row[-1] for row in book["Road loads"].values]
    assert [row[2] for row in book["Mean haul"].values][1:] == pytest.approx([WASTE / 1000, ORE / 1000], abs=0.001)


def test_a_stored_plan_gives_the_same_view_and_plotly_takes_it(result, tmp_path):
    pithaul.write(result, tmp_path, report=False)
    figures = pithaul.figures(tmp_path, ramped(tmp_path / "case"))
    (driven,) = figures["pit"].select_traces({"name": "Driven"})
    assert list(driven.z) == in_period(result, 2)["Driven"]["z"]
