"""Networks as they are laid, and plans on them. The verifier, which shares no code with them, is the judge."""

import json

import numpy as np
import polars as pl
import pytest
from ramp_mines import rolling_mine, write_pit

import pithaul
from pithaul.api.sequencing import with_clusters
from pithaul.solve.clock import Clock
from pithaul.solve.model.constraints import build_program
from pithaul.solve.model.mine import Mine
from pithaul.solve.search.first_orders import even_order
from pithaul.solve.search.moves import move_gates, settle
from pithaul.solve.search.routed_lp import RoutedLP


@pytest.mark.parametrize("seed", range(4))
def test_laid_ramps_give_a_valid_plan_within_the_grade(tmp_path, seed):
    grade = (10, 8, 12, 10)[seed]
    case = rolling_mine(tmp_path, seed, {"design.ramp_grade": grade})
    result = pithaul.plan(case, gap=0.1)
    assert pithaul.verify(case, result).valid
    roads = result.pit.network.roads
    steps = np.vstack([np.diff(shape, axis=0) for shape in roads["shape"].to_list()])
    assert (abs(steps[:, 2]) <= grade / 100 * np.hypot(*steps[:, :2].T) + 1e-6).all()
    # No tonne can travel less than its climb at the grade, and a fair ramp is not much longer than that.
    clusters, ramps = result.pit.clusters, roads.filter(kind="ramp")
    assert result.cost.haul * 1000 > (clusters["tonnes"] * (60 - clusters["z"])).sum() * 100 / grade
    rise = sum(abs(shape[-1][2] - shape[0][2]) for shape in ramps["shape"].to_list())
    assert ramps["length"].sum() < 1.3 * rise * 100 / grade


def test_a_second_ramp_is_laid_where_one_cannot_carry_the_rock(tmp_path):
    one = {"design.pushbacks": 1}
    rate = pithaul.sequence(rolling_mine(tmp_path, 0, one)).clusters["tonnes"].sum() / 4
    case = rolling_mine(tmp_path, 0, one | {"design.ramp_capacity": 0.75 * rate})
    result = pithaul.plan(case, gap=0.1)
    assert pithaul.verify(case, result).valid
    assert result.pit.network.roads["name"].str.contains("pushback 1's second ramp").any()


def test_a_pit_too_tight_for_the_grade_says_where(tmp_path):
    i, j, k = np.indices((7, 7, 8)).reshape(3, -1)
    blocks = pl.DataFrame({"i": i, "j": j, "k": k, "t": 1e4, "ore": ((i == 3) & (j == 3)).astype(int)})
    places = "id,x,y,z,kind\nP,500,0,80,plant\nD,0,500,80,dump"
    case = pithaul.read_case(
        write_pit(tmp_path, blocks, 'ramps = "auto"\nramp_grade = 2', places=places), {"pit.slope": 89}
    )
    with pytest.raises(pithaul.InputError, match=r"(?s)no ramp reaches pushback 1 .* \(60, 60, .*too tight"):
        pithaul.sequence(case)


def two_phases(folder, change=lambda name, line: line):
    """A trench along x, three benches deep, widened northward by phase 2. Each has a ramp on its north wall."""
    i, j, k = np.indices((22, 14, 4)).reshape(3, -1)
    inside = (i >= 1) & (i <= 20) & (k >= 1) & (j >= 4 - k)
    phase = np.select([inside & (j <= 4 + k), inside & (j <= 9 + k)], [1, 2], 0)
    blocks = pl.DataFrame({"i": i, "j": j, "k": k, "t": 1e4, "ore": ((k == 1) & (phase > 0)).astype(int), "p": phase})
    lines = {
        "first": [[60, 110, 10], [160, 120, 20], [260, 140, 30], [360, 150, 40], [600, 150, 40]],
        "second": [[60, 210, 10], [160, 220, 20], [260, 240, 30], [360, 250, 40], [600, 150, 40]],
    }
    features = [
        {"type": "Feature", "properties": {}, "geometry": {"type": "LineString", "coordinates": change(*named)}}
        for named in lines.items()
    ]
    (folder / "roads.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    places = "id,x,y,z,kind\nP,600,150,40,plant\nD,600,150,40,dump"
    parts = {"tables": 'roads = "roads.geojson"', "pit": 'select = "phase"', "columns": ', phase = "p"'}
    return write_pit(folder, blocks, 'ramps = "drawn"', places=places, periods=6, **parts)


def test_trucks_cross_the_floor_once_the_next_phase_has_taken_their_ramp(tmp_path):
    # Phase 2 must lose its top bench, and with it the top of the first ramp, while phase 1 still has ore.
    path = two_phases(tmp_path)
    limits = "id,trees,material,first,last,over,min,max\nstrip,2,,1,2,all,2200000,\nhold,1,ore,1,3,all,,0"
    (tmp_path / "limits.csv").write_text(limits)
    case = pithaul.read_case(path, {"tables.limits": "limits.csv", "rules.mine_capacity": 3.3e6})
    result = pithaul.plan(case, gap=0.2)
    assert pithaul.verify(case, result).valid
    driven = result.road_loads.join(result.pit.network.roads, on=["from", "to"]).filter(pl.col("tonnes") > 0)
    assert driven.filter(kind="bench")["name"].str.contains("from phase 1 to phase 2").any()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda line: [[x, y, z + 25 * (x == 360)] for x, y, z in line], r"hangs in the air at \(\d+, 2\d\d, "),
        (lambda line: [[x, y, z - 25 * (x == 260)] for x, y, z in line], r"never comes out of the rock at \(\d+, "),
        (lambda line: line[2:], r"no ramp reaches phase 2 on its floor.* 10 m"),
    ],
)
def test_a_faulty_drawn_ramp_says_where(tmp_path, change, message):
    path = two_phases(tmp_path, lambda name, line: change(line) if name == "second" else line)
    with pytest.raises(pithaul.InputError, match=message):
        pithaul.sequence(pithaul.read_case(path))


def test_tolls_give_solutions_that_keep_every_row_of_the_program(tmp_path):
    case = rolling_mine(tmp_path, 1, {"rules.mine_capacity": 2.5e6})
    mine = Mine.of(with_clusters(case, pithaul.sequence(case)))
    program, random = build_program(mine), np.random.default_rng(0)
    lp = RoutedLP(program, Clock(60))
    solution = settle(lp, even_order(mine))
    assert program.order.ramp_events > 10
    for _ in range(5):
        before, solution = solution, move_gates(lp, solution, random)
        used = program.matrix @ solution.columns
        assert ((used >= program.lower - 1e-6) & (used <= program.upper + 1e-6)).all()
        assert solution.merit <= before.merit + 1e-6
