"""Rule 11, the pace of blocks, and the measures of every block plan."""

import itertools
import math
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hand_plans import found, hand_plan
from mines import make_case

import pithaul
from pithaul.case.block_model import BlockModel, Grid
from pithaul.plans.plan import Pit
from pithaul.plans.verify import judge
from pithaul.plans.width import in_a_square
from pithaul.studies.tasks import packed_result, unpacked_result


@pytest.mark.parametrize("seed", range(60))
def test_squares_agree_with_brute_force(seed):
    random = np.random.default_rng(seed)
    shape, size = (*random.integers(3, 13, 2).tolist(), 2), (10.0, float(random.choice([10, 15])), 5.0)
    width = float(random.choice([10, 20, 25, 30, 40, 50]))
    cells = np.sort(random.integers(1, 3, shape), axis=seed % 2)  # trees; 0 is air, and -1 is left standing
    cells[random.random(shape) < 0.2] = 0
    cells[random.random(shape) < 0.03] = -1
    cells[: seed % 4] = -(seed % 3 == 0)
    a, b = (math.ceil(width / side) for side in size[:2])
    wide = np.zeros(shape, bool)
    for i, j, k in itertools.product(range(shape[0] - a + 1), range(shape[1] - b + 1), range(2)):
        wide[i : i + a, j : j + b, k] |= len(set(cells[i : i + a, j : j + b, k].ravel()) - {0}) == 1
    i, j, k = np.nonzero(cells)
    ones, mined = np.ones(len(i)), np.flatnonzero(cells[i, j, k] > 0)
    model = BlockModel(Grid((0, 0, 0), size, shape), i, j, k, ones, ones, None, np.arange(len(i)))
    assert in_a_square(model, mined, cells[i, j, k][mined] - 1, width).tolist() == wide[i, j, k][mined].tolist()


def judged(folder, benches, periods, settings="", phased=False, **changed):
    """Benches from the top, as rows of 10 m cubes of 2,000 t: a digit is a tree, `#` stands and `.` is air.

    Each tree has a cluster on each bench, such as `1b2`, which is mined in its one of `periods`, or else in period 1.
    """
    cells = [
        (10 * i, 10 * j, -10 * level, mark)
        for level, bench in enumerate(benches)
        for j, row in enumerate(bench.split())
        for i, mark in enumerate(row)
        if mark != "."
    ]
    rows = (f"{x},{y},{z},2000,0,-1,{mark.replace('#', '0')}" for x, y, z, mark in cells)
    columns = 'tonnes = "t", ore = "ore", value = "v"' + ', phase = "stage"' * phased
    settings = f'[blocks]\nfile = "blocks.csv"\nsize = [10, 10, 10]\ncolumns = {{ {columns} }}\n{settings}'
    case = make_case(folder, periods=2, blocks="\n".join(["x,y,z,t,ore,v,stage", *rows]), settings=settings)
    blocks = (
        pl.DataFrame(cells, ["x", "y", "z", "tree"], orient="row").with_row_index("row").filter(pl.col("tree") != "#")
    )
    blocks = blocks.with_columns(bench=1 - pl.col("z") // 10).with_columns(cluster=pl.format("{}b{}", "tree", "bench"))
    when = pl.col("cluster").replace_strict(periods, default=1, return_dtype=pl.Int64)
    blocks = blocks.with_columns(first_period=when, last_period=when, tree=pl.col("tree").cast(int))
    rock = blocks.group_by(id="cluster", maintain_order=True).agg(
        pl.first("tree", "z", "bench", "first_period"), tonnes=2000.0 * pl.len()
    )
    rock = rock.with_columns(site=pl.lit("S"), ore_tonnes=0.0).with_columns(**changed)
    schedule = "\n".join(
        f"{t},{name},D,waste,{tonnes}" for t, name, tonnes in rock["first_period", "id", "tonnes"].rows()
    )
    return judge(replace(case, clusters=rock), hand_plan(schedule), Pit(rock, case.precedence, blocks))


WIDTH = "[design]\nwidth = 15"


@pytest.mark.parametrize(
    ("bench", "narrow"),
    [("1122 1122", 0), ("1112 1112", 2), ("11.2 11.2", 0), ("11#2 11#2", 2), ("1111 111#", 1), ("1111", 4)],
)
def test_width(tmp_path, bench, narrow):
    blocks, verdict = sum(map(str.isdigit, bench)), judged(tmp_path, [bench], {}, WIDTH)
    assert found(verdict) == ([(11, None, "the pit", pytest.approx(2000 * (narrow - 0.05 * blocks)))] if narrow else [])
    assert verdict.mineability["narrow_share"] == pytest.approx(narrow / blocks)


def test_one_tonne_in_twenty_may_be_narrow(tmp_path):
    assert judged(tmp_path, ["1111111111 1111111111"], {}, WIDTH).valid
    assert judged(tmp_path, ["1111111111# 11111111112"], {}, WIDTH).valid
    assert not judged(tmp_path, ["111111111# 1111111112"], {}, WIDTH).valid


def test_designed_phases_are_only_warned_of(tmp_path, caplog):
    assert judged(tmp_path, ["1112 1112"], {}, WIDTH, phased=True).valid
    assert "25.0% of its tonnes" in caplog.text


@pytest.mark.parametrize("design", ["", WIDTH, "[design]\npushbacks = 1", "[rules]\nmax_active = 1"])
def test_a_designed_pit_may_keep_waste_for_room(tmp_path, design):
    assert judged(tmp_path, ["11 11"], {}, f'[pit]\nselect = "value"\n{design}').valid == bool(design)


@pytest.mark.parametrize(
    ("benches", "touch"), [(["12"], True), (["1# #2"], True), (["2. ..", "## #1"], True), (["1#2"], False)]
)
def test_leads_apply_where_blocks_meet(tmp_path, benches, touch):
    verdict = judged(tmp_path, benches, {"1b1": 2, "1b2": 2}, "[rules]\nmin_lead = 10")
    assert found(verdict) == [(12, 1, "cluster 2b1", 2000)] * touch


@pytest.mark.parametrize("changed", [{"z": pl.col("z") / 2}, {"bench": 1}, {"tree": pl.lit(None, pl.Int64)}])
def test_a_cluster_cannot_misstate_where_it_lies(tmp_path, changed):
    assert judged(tmp_path, ["1", "1"], {}, "[rules]\nsinking = 20").valid
    verdict = judged(tmp_path, ["1", "1"], {}, "[rules]\nsinking = 20", **changed)
    assert {breach.rule for breach in verdict.breaches} == {0}


def test_workings(tmp_path):
    verdict = judged(tmp_path, ["1123 1213", "1### ####"], {"3b1": 2})
    # In period 1 tree 1 joins tree 2 on the top bench, and has a second face below.
    assert verdict.tables["workings"].rows() == [(1, 14000, 2, 2, 20), (2, 4000, 1, 1, 10)]
    assert verdict.mineability == {
        "width": 10,
        "width_from": "pit's span",
        "narrow_share": 0,
        "deepest_sinking": 20,
        "most_faces": 2,
        "most_trees": 2,
    }
    assert judged(tmp_path, ["1# #1"], {}).mineability["most_faces"] == 2
    assert judged(tmp_path, ["1" * 100], {}).mineability["width"] == 90


def test_measures_and_design_survive_the_folder_and_a_study(tmp_path):
    settings = '[blocks]\nfile = "blocks.csv"\nsize = [10, 10, 10]\ncolumns = { tonnes = "t", ore = "ore" }'
    case = make_case(tmp_path, blocks="x,y,z,t,ore\n0,0,0,2000,1\n0,0,10,2000,0", settings=settings)
    result = pithaul.plan(case)
    nested = pl.DataFrame({"pit": [1], "tonnes": [4000.0], "ore_tonnes": [2000.0], "value": [-5.0]})
    result = replace(result, pit=replace(result.pit, design={"width": 10.0, "pushbacks": 1}, nested_pits=nested))
    pithaul.write(result, tmp_path / "plan", report=False)
    for again in (pithaul.read_result(tmp_path / "plan"), unpacked_result(packed_result(result), case)):
        assert again.workings.rows() == [(1, 4000, 1, 2, 20)]
        assert (again.mineability, again.pit.design) == (result.mineability, result.pit.design)
        assert again.pit.nested_pits.equals(nested)
