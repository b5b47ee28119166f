"""The pit and its benches, on the model of `tiny_pit`."""

from dataclasses import replace

import numpy as np
import pytest
from tiny_pit import colour_at, tiny, unpacked

from pithaul.report.figures import CHARTS
from pithaul.report.figures.benches import STATES, bench_plan
from pithaul.report.figures.ground import sample_ground
from pithaul.report.figures.pit import pit_in_3d
from pithaul.writers.landform import Landform


def steps_of(drawn):
    return {step["label"]: step["args"][0] for step in drawn["layout"]["sliders"][0]["steps"]}


def heights(mesh, z, points):
    x, y = (unpacked(mesh[name]).round().tolist() for name in "xy")
    found = dict(zip(zip(x, y, strict=True), unpacked(z).tolist(), strict=True))
    return [found.get(point) for point in points]


@pytest.mark.parametrize(
    ("rotation", "points"),
    [
        (0, [(1000, 2000), (1010, 2000), (1020, 2000), (1020, 2010)]),
        (90, [(1000, 2000), (1000, 2010), (1000, 2020), (990, 2020)]),
    ],
)
def test_the_ground_falls_when_a_cluster_is_finished(tmp_path, rotation, points):
    drawn = pit_in_3d(*tiny(tmp_path, rotation))
    found = {label: heights(drawn["data"][0], step["z"][0], points) for label, step in steps_of(drawn).items()}
    assert found == {"1": [110, 110, 120, None], "2": [110, 110, 120, None], "3": [100, 110, 120, None]}


def test_the_ground_has_the_colour_of_the_period_that_dug_it(tmp_path):
    steps = steps_of(pit_in_3d(*tiny(tmp_path)))
    assert [set(unpacked(steps[period]["intensity"][0]).tolist()) for period in "13"] == [{0, 1}, {0, 1, 3}]


def test_a_metre_is_as_long_on_every_axis(tmp_path):
    scene = pit_in_3d(*tiny(tmp_path))["layout"]["scene"]
    metres = [np.ptp(scene[f"{name}axis"]["range"]) / scene["aspectratio"][name] for name in "xyz"]
    assert metres == pytest.approx([metres[0]] * 3)


def test_with_no_plan_the_final_pit_is_drawn(tmp_path):
    case, result = tiny(tmp_path)
    result = replace(result, status="infeasible", schedule=None)
    mesh = pit_in_3d(case, result)["data"][0]
    assert heights(mesh, mesh["z"], [(1000, 2000), (1010, 2000)]) == [100, 110]
    assert bench_plan(case, result) is None


@pytest.mark.parametrize(("rotation", "beside"), [(0, (1020, 2000)), (90, (1000, 2020)), (30, (1017, 2010))])
def test_a_bench_shows_what_is_mined_being_mined_and_to_come(tmp_path, rotation, beside):
    drawn = bench_plan(*tiny(tmp_path, rotation))
    buttons = drawn["layout"]["updatemenus"][0]["buttons"]
    assert [button["label"] for button in buttons] == ["Bench 1, floor at 110 m", "Bench 2, floor at 100 m"]
    upper, lower = (button["args"][0]["z"][0] for button in buttons)
    state = {colour: name for name, colour in STATES.items()}

    def states(bench, *point):
        scales = (steps_of(drawn)[period]["colorscale"][0] for period in "123")
        return [state[colour_at(drawn["data"][0], bench, scale, *point)] for scale in scales]

    assert states(upper, 1000, 2000) == ["Being mined", "Mined", "Mined"]
    assert states(lower, 1000, 2000) == ["Still to come", "Being mined", "Being mined"]
    assert states(upper, *beside) == ["Left in place"] * 3


def test_a_coarse_sample_says_how_coarse(tmp_path):
    case, result = tiny(tmp_path)
    ground = sample_ground(case.blocks, result.pit, most_columns=2)
    assert ground.resolution == "Sampled every 20 by 20 m, on benches of 10 m"
    assert ground.sampled(Landform(case, result).pit(np.ones(2))).tolist() == [[100], [120]]


def test_plotly_takes_both_figures_and_names_stay_literal(tmp_path):
    case, result = tiny(tmp_path)
    assert CHARTS["pit"].figure(case, result).layout.sliders[0].name == "period"
    assert "&lt;/script&gt;&lt;b&gt;&#37;{x}北帮" in CHARTS["bench_plan"].figure(case, result).data[1].text[0]
