"""The user's rows with one period each, and the strings of ramps and pushbacks."""

import csv
from dataclasses import replace
from datetime import date

import ezdxf
import meshio
import numpy as np
import polars as pl
import pytest
import shapely
from mines import make_case
from ramp_mines import rolling_mine

import pithaul
from pithaul.plans.whole_blocks import deal, whole_blocks

BLOCKS = '[blocks]\nfile = "blocks.csv"\n'
BLOCK = 10_000  # t, in the rolling mine


@pytest.fixture(scope="module")
def rolling(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rolling")
    case = rolling_mine(folder, 1, {"blocks.rotation": 25, "rules.mine_capacity": 1_777_777, "periods": 8})
    result = pithaul.plan(case, gap=0.5)
    return (
        case,
        result,
        folder,
        pl.read_csv(pithaul.export(case, result, folder / "back.csv"), infer_schema_length=None),
    )


def exported(folder, blocks, keys="", to="back.csv", **parts):
    case = make_case(folder, blocks=blocks, settings=BLOCKS + keys, **parts)
    return pithaul.export(case, pithaul.plan(case), folder / to)


def strings(path):
    """Each segment's string number, its points by x, y and z, and its first description."""
    header, axis, *records, end = csv.reader(path.read_text().splitlines(), skipinitialspace=True)
    assert len(header) == 4 and list(map(float, axis)) == [0] * 7 and end[::4] == ["0", "END"]
    found, run = [], []
    for record in records:
        if record[0] == "0":
            found.append((int(run[0][0]), np.array([[x, y, z] for _, y, x, z, *_ in run], float), run[0][4]))
        run = [] if record[0] == "0" else [*run, record]
    assert not run
    return found


def test_tonnes_follow_the_schedule(rolling):
    _, result, folder, rows = rolling
    assert rows[:, :5].equals(pl.read_csv(folder / "blocks.csv"))
    assert (result.pit.blocks["last_period"] > result.pit.blocks["first_period"]).any()
    for keys, blocks in ((["period"], 1), (["period", "cluster"], 1), (["period", "destination"], 2)):
        ours = rows.drop_nulls("period").group_by(keys).agg(pl.sum("t"))
        both = ours.join(result.schedule.group_by(keys).agg(pl.sum("tonnes")), keys, "full").fill_null(0)
        assert (both["t"] - both["tonnes"]).abs().max() <= blocks * BLOCK
    assert set(rows.drop_nulls("period")["ore", "destination"].rows()) == {(1, "P"), (0, "D")}


def test_no_block_comes_before_one_that_covers_it(rolling):
    rows = rolling[3]
    (i, j, k), period = rows["i", "j", "k"].to_numpy().T, rows["period"].fill_null(99).to_numpy()
    for block in np.flatnonzero(period < 99):
        covers = (k > k[block]) & (20 * np.hypot(i - i[block], j - j[block]) <= 10 * (k - k[block]))
        assert (period[covers] <= period[block]).all()


@pytest.mark.parametrize("seed", range(20))
def test_lots_are_within_a_block_for_each_cluster_and_for_all(seed):
    random = np.random.default_rng(seed)
    cluster, tonnes = np.sort(random.integers(0, 40, 900)), random.uniform(0.5, 1, 900)
    wanted = random.random((40, 6)) * (random.random((40, 6)) < 0.5)
    wanted[:, seed % 6] += 0.01
    wanted *= (np.bincount(cluster, tonnes, 40) / wanted.sum(1))[:, None]
    dealt = np.zeros((40, 6))
    np.add.at(dealt, (cluster, deal(cluster, tonnes, wanted)), tonnes)
    assert abs(dealt - wanted).max() <= 1 and abs((dealt - wanted).sum(0)).max() <= 1
    assert not dealt[wanted == 0].any()


def test_a_bench_is_dug_outward_and_its_far_end_is_left(tmp_path):
    blocks = "x,y,z,t,ore,value\n" + "\n".join(f"{x},0,0,100,1,9000" for x in (50, 10, 40, 20, 30, 60))
    keys = 'size = [10, 10, 10]\ncolumns = { value = "value" }\n[clustering]\ncount = 1\ntrees = 1\n'
    keys += '[economics]\nobjective = "npv"\ndiscount = 0.1\n[rules]\nleave_in_ground = true\nmine_capacity = 200'
    assert pl.read_csv(exported(tmp_path, blocks, keys, periods=2))["period"].to_list() == [None, 1, 2, 1, 2, None]


def test_a_cluster_on_two_levels_is_dug_from_the_top(tmp_path):
    blocks = "x,y,z,t,ore\n10,0,0,100,1\n20,0,0,100,1\n10,0,10,100,0\n20,0,10,100,0"
    result = pithaul.plan(make_case(tmp_path, periods=4, blocks=blocks, settings=BLOCKS + "size = [10, 10, 10]"))
    one = pl.lit(result.pit.clusters["id"][0])
    schedule = result.schedule.with_columns(cluster=one, tonnes=pl.col("tonnes") / 4)
    schedule = pl.concat(schedule.with_columns(period=period) for period in (1, 2, 3, 4))
    pit = replace(result.pit, blocks=result.pit.blocks.with_columns(cluster=one, first_period=1, last_period=4))
    assert whole_blocks(replace(result, pit=pit, schedule=schedule)).sort("block")["period"].to_list() == [3, 4, 1, 2]


def test_cells_stay_as_written(tmp_path):
    blocks = """x,y,z,t,ore,Period,=code
        -5.50,0,0,10,1,=1+1,007
        -,-,-,-,-,note,
        4.50,0,0,0,0,"a,b",8
        14.50,0,0,1e1,0.25,-3,9
        Total,,,20,,,"""
    keys = "size = [10, 10, 10]"
    header, *rows = csv.reader(exported(tmp_path, blocks, keys).read_text().splitlines())
    assert header[5:11] == ["Period", "'=code", "pushback", "cluster", "plan_period", "destination"]
    assert [row[:7] + row[9:] for row in rows] == [
        ["-5.50", "0", "0", "10", "1", "'=1+1", "007", "1", "P", "P", ""],
        ["4.50", "0", "0", "0", "0", "a,b", "8", "", "", "", ""],
        ["14.50", "0", "0", "1e1", "0.25", "-3", "9", "1", "D", "P", "D"],
    ]
    table = pl.read_parquet(exported(tmp_path, blocks, keys, "back.parquet"))
    assert table.row(0)[:7] == (-5.5, 0, 0, 10, 1, "=1+1", "007")


def test_parquet_keeps_its_types_and_a_grid_its_order(tmp_path):
    own = pl.DataFrame({"x": [0, 10], "y": 0, "z": 0, "t": 5.0, "ore": 1, "seen": date(2020, 1, 2), "hole": "12"})
    make_case(
        tmp_path,
        blocks="7\n-1",
        settings=BLOCKS + "shape = [2, 1, 1]\nsize = [4, 4, 4]\ndefault_density = 2\norigin = [2, 2, 2]",
    )
    case = pithaul.read_case(tmp_path / "case.toml")
    rows = pl.read_csv(pithaul.export(case, pithaul.plan(case), tmp_path / "back.csv"))
    assert rows["value", "x", "period"].rows() == [(7, 2, 1), (-1, None, None)]
    own.write_parquet(tmp_path / "blocks.csv")
    case = pithaul.read_case(tmp_path / "case.toml", {"blocks.shape": None, "blocks.size": [10, 10, 10]})
    result = pithaul.plan(case)
    assert pl.read_parquet(pithaul.export(case, result, tmp_path / "back.parquet"))[own.columns].equals(own)
    own.reverse().write_parquet(tmp_path / "blocks.csv")
    with pytest.raises(pithaul.InputError, match="has changed"):
        pithaul.export(case, result, tmp_path / "back.csv")


def test_sub_blocks_go_their_own_ways(tmp_path):
    blocks = "XC,YC,ZC,XINC,YINC,ZINC,SG,ORE\n5,5,5,10,10,10,2,1\n2.5,5,15,5,10,10,2,1\n7.5,5,15,5,10,10,2,0"
    assert pl.read_csv(exported(tmp_path, blocks))["period", "destination"].rows() == [(1, "P"), (1, "P"), (1, "D")]


def test_outlines_hold_just_their_pushbacks_blocks(rolling):
    case, result, folder, rows = rolling
    at = 20 * (rows["i"].to_numpy() + 1j * rows["j"].to_numpy()) * np.exp(1j * np.radians(25))
    space = ezdxf.readfile(pithaul.export(case, result, folder / "a.dxf")).modelspace()
    segments = strings(pithaul.export(case, result, folder / "a.str"))
    for pushback in rows["pushback"].drop_nulls().unique():
        lines = space.query(f'POLYLINE[layer=="pushback_{pushback:02}"]')
        assert all(line.is_closed for line in lines)
        drawn = [np.array([point.xyz for point in line.points()]) for line in lines]
        for rings in (drawn, [points for number, points, _ in segments if number == 100 + pushback]):
            within = sum(
                shapely.contains_xy(shapely.Polygon(ring), at.real, at.imag) * (10 * rows["k"].to_numpy() == ring[0, 2])
                for ring in rings
            )
            assert (within % 2 == (rows["pushback"] == pushback).fill_null(False).to_numpy()).all()
    ramps = result.network.roads.filter(kind="ramp")["shape"].to_list()
    assert len(space.query('POLYLINE[layer=="ramps"]')) == len(ramps) > 0
    written = np.concatenate([points for number, points, _ in segments if number == 1])
    assert written == pytest.approx(np.concatenate(ramps), abs=1e-3)


def test_a_hole_runs_anticlockwise_in_the_files_own_feet(tmp_path):
    cells = (f"{x},{y},15,1,{int((x, y) != (15, 15))}" for x in (5, 15, 25) for y in (5, 15, 25))
    keys = 'size = [10, 10, 10]\nlength_unit = "ft"\ndepth_below = 90\n[clustering]\ntrees = 1'
    path = exported(tmp_path, "\n".join(["x,y,z,t,ore", *cells]), keys, "a.str")
    rings = {said: points for number, points, said in strings(path) if number == 101}
    for said, bounds in (("outline", (0, 0, 30, 30)), ("hole", (10, 10, 20, 20))):
        ring = shapely.LinearRing(rings[said])
        assert (ring.bounds, ring.is_ccw) == (bounds, said == "hole")
        assert (rings[said][0] == rings[said][-1]).all() and (rings[said][:, 2] == 20).all()


def test_a_plan_with_lifts_and_no_ramps_has_its_dump_roads(tmp_path):
    places = "id,node,kind,x,y,radius,lift_height,face_angle,max_height,density\nP,B,plant,,,,,,,\n"
    parts = {"nodes": "id,x,y,z\nA,0,0,5\nB,0,500,5\nC,500,0,5", "roads": "from,to\nA,B\nA,C", "sites": "id,node\nS,A"}
    parts |= {"destinations": places + "D,C,dump,600,0,100,10,45,20,2", "blocks": "x,y,z,t,ore\n0,0,0,900,0.5"}
    case = make_case(tmp_path, settings=BLOCKS + "size = [10, 10, 10]", **parts)
    pithaul.write(pithaul.plan(case), tmp_path / "out", report=False)
    dxf, surpac, vtu, omf = (
        pithaul.export(case, tmp_path / "out", tmp_path / f"a.{ending}") for ending in ("dxf", "str", "vtu", "omf")
    )
    assert len(ezdxf.readfile(dxf).modelspace().query('POLYLINE[layer=="dump_roads"]')) == 4  # a ramp and a top a lift
    assert [points[-1, 2] for number, points, _ in strings(surpac) if number == 2] == [15, 15, 25, 25]
    assert meshio.read(vtu).points[:, 2].max() == 25
    assert b"D's ramp to lift 2" in omf.read_bytes()
