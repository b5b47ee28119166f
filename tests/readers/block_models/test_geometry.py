"""Where blocks lie: rotation, direction, sub-blocks, and rows that are on no grid."""

import tracemalloc

import numpy as np
import pytest
from block_files import CUBES, blocks_of, faults, read, turned_rows

HEADER = "x,y,z,tonnes,ore\n"
DATAMINE = "XC,YC,ZC,XINC,YINC,ZINC,DENSITY,ORE,VALUE,ROCK\n5,5,5,10,10,10,2,0,-5,shale\n"


@pytest.mark.parametrize("degrees", [10, -30, 45, 0.5, 17.3456])
def test_rotation_and_size_are_found(tmp_path, degrees):
    rows = turned_rows(degrees)
    model = read(tmp_path, HEADER + "\n".join(f"{x},{y},0,1,1" for x, y in rows))
    assert model.grid.size[:2] == pytest.approx((10, 10), abs=0.002)
    assert sorted(model.grid.shape) == [1, 9, 12]
    assert np.array(blocks_of(model))[:, :2] == pytest.approx(np.array(rows), abs=0.03)


@pytest.mark.parametrize("above", ["", "# azimuth: 300 degrees (clockwise around the Z axis)\n# dip: 0 degrees\n"])
def test_oblong_blocks_turned_past_45_degrees(tmp_path, above):
    rows = "\n".join(f"{x},{y},0,1,1" for x, y in turned_rows(60, (10, 20)))
    grid = read(tmp_path, f"# parent block size: 10 20 5\n{above}{HEADER}{rows}").grid
    assert (grid.size, grid.shape, grid.rotation) == ((10, 20, 5), (12, 9, 1), pytest.approx(60))


def test_a_tilted_grid_is_refused(tmp_path):
    assert "level" in faults(tmp_path, f"# dip: 20 degrees\n{HEADER}0,0,0,1,1")[0].cause


def test_local_centres_are_turned_and_then_moved(tmp_path):
    model = read(
        tmp_path, HEADER + "5,5,5,1,1\n15,5,5,1,0", coordinates="local", origin=(1000, 2000, 0), rotation=90, **CUBES
    )
    assert blocks_of(model) == [(995, 2005, 5, 1, 1), (995, 2015, 5, 1, 0)]


def test_indices_that_run_high_to_low(tmp_path):
    rows = HEADER + "1,1,1,1,1\n1,2,3,1,0"
    model = read(tmp_path, rows, coordinates="index", origin=(0, 0, 500), descending=("y", "z"), **CUBES)
    assert blocks_of(model) == [(10, -10, 490, 1, 1), (10, -20, 470, 1, 0)]
    assert model.k.tolist() == [2, 0]


def test_depth_and_negative_coordinates(tmp_path):
    model = read(tmp_path, HEADER + "-5,-15,15,1,1\n-15,-15,5,1,0", depth_below=100)
    assert (blocks_of(model), model.k.tolist()) == ([(-5, -15, 85, 1, 1), (-15, -15, 95, 1, 0)], [0, 1])


def test_a_block_beside_two_halves(tmp_path):
    halves = "12.5,5,5,5,10,10,2,0,-3,shale\n17.5,5,5,5,10,10,3,1,40,coal"
    model = read(tmp_path, DATAMINE + halves, columns={"value": "VALUE", "rock": "ROCK"})
    assert blocks_of(model) == [(5, 5, 5, 2000, 0), (15, 5, 5, 1000 + 1500, 1500)]
    assert model.value.tolist() == [-5, 37]
    assert [model.rock_names[code] for code in model.rock] == ["shale", "coal"]


@pytest.mark.parametrize(
    ("row", "words"), [("10,5,5,5,10,10", "does not fit"), ("2.5,5,5,5,10,10", "overlaps"), ("5,5,5,5,5,5", "same")]
)
def test_a_bad_sub_block(tmp_path, row, words):
    (fault,) = faults(tmp_path, f"{DATAMINE}{row},2,0,0,shale")
    assert fault.row == 3 and words in fault.cause


@pytest.mark.parametrize("size", [CUBES, {}])
def test_the_repeated_and_the_off_grid_row(tmp_path, size):
    found = faults(tmp_path, HEADER + "\n".join(f"{x},5,5,1,1" for x in (5, 15, 15, 27)), **size)
    assert {fault.row: "same block" in fault.cause for fault in found} == {4: True, 5: False}


def test_the_lowest_row_is_blamed_and_blank_rows_count(tmp_path):
    (fault,) = faults(tmp_path, (HEADER + "15,5,5,1,1\n\n25,5,5,1,1\n2,5,5,1,1\n").encode(), **CUBES)
    assert fault.row == 5


@pytest.mark.parametrize("stray", ["1e9", "-1e9", "1000000005"])
def test_a_stray_row_is_named_without_a_grid(tmp_path, stray):
    tracemalloc.start()
    found = faults(tmp_path, HEADER + "\n".join(f"{x},5,5,1,1" for x in (5, 15, stray, 25)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert {fault.row for fault in found} == {4}
    assert peak < 20e6


def test_one_bench_has_no_volume_without_a_size(tmp_path):
    assert "blocks.size" in faults(tmp_path, "x,y,z,sg,ore\n5,5,5,2,1\n15,15,5,2,1")[0].cause


def test_a_diagonal_of_a_plain_grid_is_not_turned(tmp_path):
    grid = read(tmp_path, HEADER + "\n".join(f"{10 * n},{10 * n},0,1,1" for n in range(12)), **CUBES).grid
    assert (grid.rotation, grid.shape) == (0, (12, 12, 1))


def text_of(rows, header="x,y,z,density,ore") -> str:
    return "\n".join([header, *(",".join(map(str, [*row, 2, 1])) for row in rows)])


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("size", [CUBES, {}])
def test_only_stray_rows_are_blamed(tmp_path, seed, size):
    random = np.random.default_rng(seed)
    plan = turned_rows(20 * (seed % 3 == 0), count=(5, 4))
    rows = [(x, y, z) for z in (5, 15, 25) for x, y in plan]
    strays = np.array(rows)[[0, 7, 31]] + random.choice([-5, -3, -1.3, 2, 4.4], (3, 3)) * (seed % 2 or np.eye(3))
    rows = [strays[0], *rows[:20], *strays[1:], *rows[20:]]
    assert {fault.row for fault in faults(tmp_path, text_of(rows), **size)} == {2, 23, 24}


@pytest.mark.parametrize("width", [3.125, 6.25, 2.4, 7.62])
@pytest.mark.parametrize("rounded", [np.float32, lambda at: round(at, 1)], ids=["single", "decimetre"])
@pytest.mark.parametrize("given", [True, False])
def test_rounded_centres(tmp_path, width, rounded, given):
    cells = [(i, j, k) for i in range(30) for j in range(30) for k in range(2)]
    rows = [(rounded(500_000.3 + width * i), rounded(7_000_000.3 + width * j), 10 * k) for i, j, k in cells]
    model = read(tmp_path, text_of(rows), **({"size": (width, width, 10)} if given else {}))
    assert list(zip(model.i, model.j, model.k, strict=True)) == cells
    assert model.grid.size == pytest.approx((width, width, 10), rel=0.002)


@pytest.mark.parametrize("size", [CUBES, {}])
def test_a_turned_grid_in_single_precision(tmp_path, size):
    rows = [(np.float32(x), np.float32(y), z) for x, y in turned_rows(25, count=(20, 20)) for z in (5, 15)]
    model = read(tmp_path, text_of(rows), **size)
    assert (model.grid.shape, model.tonnes.sum()) == ((20, 20, 2), pytest.approx(800 * 2000, rel=0.002))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("columns", [3, 6], ids=["centres", "sizes"])
def test_an_octree_is_merged(tmp_path, seed, columns):
    random, rows = np.random.default_rng(seed), []
    halves = np.array([2, 2, 1 if seed % 4 == 3 else 2])  # some leave their benches whole

    def divide(corner, size, depth):
        if depth and random.random() < 0.4:
            for part in np.ndindex(*halves):
                divide(corner + part * size / halves, size / halves, depth - 1)
        else:
            rows.append([*(corner + size / 2), *size][:columns])

    parent = np.array([20, 10, 8])
    for cell in np.ndindex(4, 3, 2):
        divide(cell * parent + (500_003, 7_000_001, -7), parent, 1 + seed % 3)
    header = ",".join(["x", "y", "z", "dx", "dy", "dz"][:columns]) + ",density,ore"
    model = read(tmp_path, text_of(random.permutation(rows), header))
    assert (model.grid.size, model.tonnes.tolist()) == ((20, 10, 8), pytest.approx([2 * 1600] * 24))
