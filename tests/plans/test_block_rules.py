"""Rule 7, and the checks on the blocks themselves."""

import itertools
import math
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hand_plans import found, hand_plan, table
from mines import make_case

from pithaul.case.block_model import BlockModel, Grid
from pithaul.case.settings import PitSettings as Slope
from pithaul.plans.plan import Pit
from pithaul.plans.undercut import greatest_above
from pithaul.plans.verify import judge

# A section of 100 t cubes. Row 4 is ore, under rows 0 to 2; row 3 lies outside its cone.
BLOCKS = "x,y,z,t,ore,v\n0,0,10,100,0,-1\n10,0,10,100,0,-1\n20,0,10,100,0,-1\n30,0,10,100,0,-1\n10,0,0,100,1,9"
CLUSTERS = "top,S,300,0\nlow,S,100,100"
LISTED = "0,top,1,1\n1,top,1,1\n2,top,1,1\n4,low,2,2"
SCHEDULE = "1,top,D,waste,300\n2,low,P,ore,100"


def judged(folder, clusters=CLUSTERS, listed=LISTED, schedule=SCHEDULE, select="ore"):
    """The precedence table is left empty, so only the blocks can show an undercut."""
    settings = f"""
        [blocks]
        file = "blocks.csv"
        size = [10, 10, 10]
        columns = {{ tonnes = "t", ore = "ore", value = "v" }}
        [pit]
        select = "{select}"
    """
    case = make_case(folder, periods=2, blocks=BLOCKS, settings=settings)
    rock = table(f"id,site,tonnes,ore_tonnes\n{clusters}").cast({"tonnes": pl.Float64, "ore_tonnes": pl.Float64})
    pit = Pit(rock, case.precedence, table(f"row,cluster,first_period,last_period\n{listed}"))
    return found(judge(replace(case, clusters=rock), hand_plan(schedule), pit))


@pytest.mark.parametrize("select", ["ore", "value"])
def test_a_sound_pit_is_valid(tmp_path, select):
    assert judged(tmp_path, select=select) == []


def test_a_block_waits_for_its_cover(tmp_path):
    listed = "0,top,1,2\n1,top,1,2\n2,top,1,2\n4,low,1,1"
    schedule = "1,top,D,waste,200\n2,top,D,waste,100\n1,low,P,ore,100"
    assert judged(tmp_path, listed=listed, schedule=schedule) == [(7, 1, "cluster low", 100)]


def test_cover_that_is_never_mined_is_a_breach(tmp_path):
    parts = (CLUSTERS.replace("300", "200"), LISTED.replace("2,top,1,1", ""), SCHEDULE.replace("300", "200"))
    assert judged(tmp_path, *parts) == [(7, 2, "cluster low", 100)]


def test_block_periods_cannot_hide_an_undercut(tmp_path):
    breaches = judged(tmp_path, schedule="2,top,D,waste,300\n1,low,P,ore,100")
    assert {(0, 1, "cluster top", 300), (0, 1, "cluster low", 100)} <= set(breaches)


def test_blocks_cannot_be_finished_before_their_tonnes_are_mined(tmp_path):
    schedule = "1,top,D,waste,250\n2,top,D,waste,50\n2,low,P,ore,100"
    assert judged(tmp_path, schedule=schedule) == [(0, 1, "cluster top", 50)]


def test_a_cluster_holds_what_its_blocks_hold(tmp_path):
    breaches = judged(tmp_path, "top,S,300,0\nlow,S,100,0", schedule="1,top,D,waste,300\n2,low,D,waste,100")
    assert breaches == [(0, None, "cluster low", 100)]


def test_all_means_every_block(tmp_path):
    assert judged(tmp_path, select="all") == [(1, None, "the pit", 100)]


@pytest.mark.parametrize(("select", "amounts"), [("ore", [100]), ("value", [100, 300])])
def test_ore_left_in_the_ground_is_a_breach(tmp_path, select, amounts):
    breaches = judged(tmp_path, "top,S,300,0", LISTED.replace("4,low,2,2", ""), "1,top,D,waste,300", select)
    assert breaches == [(1, None, "the pit", amount) for amount in amounts]


@pytest.mark.parametrize(
    "entry", ["99,top,1,1", "-7,top,1,1", "0,top,1,1", "3,X,1,1", "3,top,1,3", "3,top,2,1", "3,,,"]
)
def test_an_entry_that_cannot_belong_to_the_model_is_a_breach(tmp_path, entry):
    assert set(judged(tmp_path, listed=f"{LISTED}\n{entry}")) == {(0, None, "blocks.parquet", 1)}


def test_a_cluster_at_an_unknown_site_is_a_breach(tmp_path):
    assert (0, None, "cluster top", 300) in judged(tmp_path, CLUSTERS.replace("top,S", "top,X"))


@pytest.mark.parametrize("seed", range(40))
def test_cones_agree_with_brute_force(seed):
    random = np.random.default_rng(seed)
    shape = tuple(random.integers(1, 7, 3).tolist())
    size = tuple(random.choice([5.0, 10.0, 12.0], 3).tolist())
    slope = Slope(slope=float(random.choice([10, 30, 45, 60, 90])), benches=int(random.integers(1, 4)))
    marks = random.integers(1, 1000, shape) * (random.random(shape) < random.choice([0.2, 0.8]))
    cells = sorted(itertools.product(*map(range, shape)), key=lambda cell: -cell[2])

    def covers(upper, lower):
        x, y, z = ((a - b) * width for a, b, width in zip(upper, lower, size, strict=True))
        reach = z / math.tan(math.radians(slope.slope))
        return 1 <= upper[2] - lower[2] <= slope.benches and math.hypot(x, y) <= reach + 1e-7

    above = {}
    for cell in cells:
        above[cell] = max((marks[upper] or above[upper] for upper in cells if covers(upper, cell)), default=0)
    i, j, k = np.nonzero(marks)
    ones = np.ones(len(i))
    model = BlockModel(Grid((0, 0, 0), size, shape), i, j, k, ones, ones, None, np.arange(len(i)))
    assert greatest_above(model, slope, marks[i, j, k]).tolist() == [above[cell] for cell in zip(i, j, k, strict=True)]
