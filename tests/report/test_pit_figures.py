"""The pit and its benches, on a model small enough to work by hand.

Blocks are 10 m cubes, three by two by two, with the lowest centre at (1000, 2000, 105): the ground is at 120 m.
Cluster K1 is the upper blocks at i = 0 and 1 and goes in period 1. K2 is the lower block (0, 0), and goes in periods
2 and 3. Column (2, 1) is all air.
"""

import base64
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hand_plans import table
from mines import make_case

from pithaul.case.block_model import BlockModel, Grid
from pithaul.plans.plan import Pit, Result
from pithaul.report.figures import CHARTS
from pithaul.report.figures.benches import STATES, bench_plan
from pithaul.report.figures.ground import sample_ground
from pithaul.report.figures.pit import pit_in_3d

CELLS = [(i, j, k) for k in (0, 1) for j in (0, 1) for i in (0, 1, 2) if (i, j) != (2, 1)]
MINED = {(0, 0, 1): "K1", (1, 0, 1): "K1", (0, 1, 1): "K1", (1, 1, 1): "K1", (0, 0, 0): "K2"}


def tiny(folder, rotation=0.0):
    i, j, k = np.array(CELLS).T
    grid = Grid((1000, 2000, 105), (10, 10, 10), (3, 2, 2), rotation)
    model = BlockModel(grid, i, j, k, np.ones(10), np.zeros(10), None, row=2 * np.arange(10))
    clusters = table("""id,site,tonnes,ore_tonnes,tree,bench,x,y,z
        K1,</script><b>%{x}北帮,4,0,1,1,1005,2005,115
        K2,S,1,0,2,2,1000,2000,105""")
    blocks = pl.DataFrame({"row": [2 * CELLS.index(cell) for cell in MINED], "cluster": list(MINED.values())})
    schedule = table("period,cluster,destination,material,tonnes\n1,K1,D,waste,4\n2,K2,D,waste,.5\n3,K2,D,waste,.5")
    result = Result("joint", "optimal", 0, schedule, pit=Pit(clusters, pl.DataFrame(), blocks))
    return replace(make_case(folder, periods=3), blocks=model), result


def unpacked(array):
    values = np.frombuffer(base64.b64decode(array["bdata"]), array["dtype"])
    return values.reshape([int(count) for count in array.get("shape", "-1").split(",")])


def steps_of(drawn):
    return {step["label"]: step["args"][0] for step in drawn["layout"]["sliders"][0]["steps"]}


def heights(mesh, z, points):
    x, y = (unpacked(mesh[name]).round().tolist() for name in "xy")
    found = dict(zip(zip(x, y, strict=True), unpacked(z).tolist(), strict=True))
    return [found.get(point) for point in points]


def colour_at(rock, cells, scale, x, y):
    code = unpacked(cells)[round((y - rock["y0"]) / rock["dy"]), round((x - rock["x0"]) / rock["dx"])]
    share = (code - rock["zmin"]) / (rock["zmax"] - rock["zmin"])
    return next(colour for end, colour in scale if end > share)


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
    assert ground.surface(np.array([True, True]))[0].tolist() == [[100], [120]]


def test_plotly_takes_both_figures_and_names_stay_literal(tmp_path):
    case, result = tiny(tmp_path)
    assert CHARTS["pit"].figure(case, result).layout.sliders[0].name == "period"
    assert "&lt;/script&gt;&lt;b&gt;&#37;{x}北帮" in CHARTS["bench_plan"].figure(case, result).data[1].text[0]
