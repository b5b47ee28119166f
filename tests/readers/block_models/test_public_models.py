"""Every public block model, through `read_case` and `sequence`. The pits' figures are the published ones."""

import json

import polars as pl
import pytest
from mines import shared, write_case

import pithaul
from pithaul.readers.block_models.guess import guess_blocks

CUBES = "size = [1, 1, 1]\ndefault_density = 2\n"


def case_of(folder, file, keys, select="value"):
    path = json.dumps(str(shared(f"data/{file}")))
    settings = f'[pit]\nselect = "{select}"\n[blocks]\nfile = {path}\n{keys}'
    return pithaul.read_case(write_case(folder, blocks="", settings=settings))


@pytest.mark.parametrize(
    ("file", "keys", "value", "blocks"),
    [
        ("minelib/marvin.csv", 'coordinates = "index"\nsize = [30, 30, 30]', 1_415_655_436, 8_516),
        ("minelib/newman1.blocks", "size = [10, 10, 10]\ncolumns = { tonnes = 7 }", 26_086_899, None),
        ("mineflow/sim2d76.dat", CUBES + "shape = [75, 1, 40]", 295_932, 945),
        ("mineflow/bauxitemed.dat", CUBES + "shape = [120, 120, 26]", 28_416_592, 74_412),
    ],
)
def test_known_pits(tmp_path, file, keys, value, blocks):
    totals = pithaul.sequence(case_of(tmp_path, file, keys)).totals()
    assert round(totals["value"]) == value
    assert blocks in (None, totals["blocks"])


@pytest.mark.parametrize(
    ("file", "keys", "blocks", "size"),
    [
        ("gslib/bmodel.csv", 'cutoff = 1\ncolumns = { grade = "Au_OK" }', 5572, 5),
        ("gslib/kt3d.out", 'cutoff = 3\ncolumns = { grade = "Estimate" }', 2500, 1),
        (
            "gslib/true.dat",
            'cutoff = 3\nshape = [50, 50, 1]\nsize = [1, 1, 1]\ncolumns = { grade = "Primary" }',
            2500,
            1,
        ),
        ("omf/v1_test_file.omf", 'cutoff = 0.5\ncolumns = { grade = "Random Data" }', 10 * 15 * 20, 1),
    ],
)
def test_graded_models(tmp_path, file, keys, blocks, size):
    case = case_of(tmp_path, file, f"default_density = 2\n{keys}", "all")
    assert case.blocks.grid.size == (size,) * 3
    assert pithaul.sequence(case).totals()["tonnes"] == pytest.approx(blocks * 2 * size**3)


def test_queens_has_no_header(tmp_path):
    keys = "default_density = 2.7\ncolumns = { x = 1, y = 2, z = 3, value = 5, ore = 6 }"
    model = case_of(tmp_path, "queens/BM_matrix.txt", keys).blocks
    table = pl.read_csv(shared("data/queens/BM_matrix.txt"), separator="\t", has_header=False)
    assert (model.grid.size, len(model)) == ((16, 16, 16), len(table))
    assert model.value.sum() == pytest.approx(table.to_series(4).sum())


def test_the_bunny_is_sub_blocked_and_turned(tmp_path):
    keys = 'default_density = 2\nore_rocks = ["Body"]\ncolumns = { rock = "Bunny" }'
    case = case_of(tmp_path, "omf/bunny_blocks.csv", keys, "ore")
    body = pl.read_csv(shared("data/omf/bunny_blocks.csv")).filter(Bunny="Body")
    assert (case.blocks.grid.size, case.blocks.grid.rotation) == ((400, 400, 400), 10)
    assert pithaul.sequence(case).clusters["ore_tonnes"].sum() == pytest.approx(2 * (body["dX"] ** 3).sum())


def test_what_is_guessed():
    marvin = guess_blocks(shared("data/minelib/marvin.csv"))
    assert (marvin.settings["coordinates"], set(marvin.unknown)) == ("index", {"blocks.size", "blocks.origin"})
    gold = guess_blocks(shared("data/gslib/bmodel.csv"))
    assert (gold.settings["size"], gold.extent) == ([5, 5, 5], ((0, 0, 25), (180, 200, 85)))
    assert {"blocks.cutoff", "blocks.columns.grade"} < set(gold.unknown)
    assert guess_blocks(shared("data/omf/bunny_blocks.csv")).settings["rotation"] == 10
    assert "blocks.shape" in guess_blocks(shared("data/mineflow/sim2d76.dat")).unknown
