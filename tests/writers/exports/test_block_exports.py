"""Scheduled blocks, read back and set against corners worked out by hand."""

import math

import meshio
import numpy as np
import omf
import polars as pl
import pytest
from mines import SETTINGS, make_case

import pithaul
from pithaul.case.settings import Blocks
from pithaul.readers.block_models.formats import open_blocks

pytestmark = pytest.mark.filterwarnings("ignore:__array_wrap__")  # from within the omf library

TURN = f"rotation = {math.degrees(math.atan2(3, 4))}"  # x runs along (0.8, 0.6), and y along (-0.6, 0.8)
FEET = 'length_unit = "ft"\ndepth_below = 500\nsize = [10, 20, 4]'
# Depths: row 0 lies over row 1, and row 2 is one block along x from row 0.
TURNED = "x,y,z,tonnes,ore\n100,200,2,30,0\n100,200,6,50,1\n108,206,2,20,0.5"
RING = [(102, 189), (110, 195), (98, 211), (90, 205)]  # (100, 200), give or take (4, 3) and (-6, 8)


def export(folder, name, blocks, settings, **options):
    settings = f'{SETTINGS}\n[pit]\nselect = "all"\n[blocks]\nfile = "blocks.csv"\n{settings}'
    case = make_case(folder, periods=2, sites="id,node,capacity\nS,A,60", blocks=blocks, settings=settings)
    pithaul.write(pithaul.plan(case), folder / "out")
    return pithaul.export(case, folder / "out", folder / name, **options)


def read_vtu(path):
    mesh = meshio.read(path)
    arrays = {name: values for name, (values,) in mesh.cell_data.items()}
    ids = {int(number): name for name, (number,) in mesh.field_data.items()}
    return mesh.points[mesh.cells_dict["hexahedron"]], arrays | {"cluster": [ids[n] for n in arrays["cluster"]]}


def test_vtu_of_a_turned_grid_in_feet_and_depths(tmp_path):
    corners, data = read_vtu(export(tmp_path, "a.vtu", TURNED, f"{FEET}\n{TURN}"))
    assert corners[0] == pytest.approx(np.array([(*at, z) for z in (0, 4) for at in RING]))
    assert corners.mean(1) == pytest.approx(np.array([(100, 200, 2), (100, 200, 6), (108, 206, 2)]))
    assert (list(data["tonnes"]), list(data["ore_tonnes"])) == ([30, 50, 20], [0, 50, 10])
    table = pl.read_csv(tmp_path / "out/scheduled_blocks.csv", infer_schema=False)
    for name in ("cluster", "tree", "first_period", "last_period"):
        assert list(map(str, data[name])) == table[name].to_list()


def test_omf_of_a_turned_grid_in_feet_and_depths(tmp_path):
    path = export(tmp_path, "a.omf", TURNED, f"{FEET}\n{TURN}")
    file = open_blocks(path, Blocks(file=path.name))
    assert file.stated["shape"] == (2, 1, 2)
    assert [*file.stated["origin"], *file.stated["size"]] == pytest.approx([100, 200, 2, 10, 20, 4])
    assert file.stated["rotation"] == pytest.approx(36.8699, abs=1e-4)
    cells = next(file.batches(["tonnes", "ore_tonnes", "last_period"], ["cluster"]))
    assert cells["tonnes", "ore_tonnes"].rows() == [(30, 0), (50, 50), (20, 10), (None, None)]
    blocks = pl.read_parquet(tmp_path / "out/blocks.parquet")
    assert cells["cluster", "last_period"].rows() == [*blocks["cluster", "last_period"].rows(), (None, None)]


@pytest.mark.parametrize(
    ("rows", "settings"),
    [
        (("100,200,2", "106,204.5,2", "110,207.5,2"), ""),
        (("0,0,0", "7.5,0,0", "12.5,0,0"), 'coordinates = "local"\norigin = [100, 200, 2]'),
    ],
)
@pytest.mark.parametrize(("mass", "cells"), [("density", (0.05, 0.1, 0.025)), ("tonnes", (40, 40, -99))])
def test_sub_blocks_keep_their_own_shape_and_rock(tmp_path, rows, settings, mass, cells):
    blocks = f"x,y,z,dx,dy,dz,{mass},ore\n"
    blocks += "{},10,20,4,{},0\n{},5,20,4,{},1\n{},5,20,4,{},0".format(*np.ravel([rows, cells], "F"))
    settings += f"\nsize = [10, 20, 4]\ndefault_density = 0.025\n{TURN}"
    corners, data = read_vtu(export(tmp_path, "a.vtu", blocks, settings))
    half = [(110, 195), (114, 198), (102, 214), (98, 211)]
    assert corners[1] == pytest.approx(np.array([(*at, z) for z in (0, 4) for at in half]))
    assert [*data["tonnes"], *data["ore_tonnes"]] == pytest.approx([40, 40, 10, 0, 40, 0])
    parents = open_blocks(export(tmp_path, "a.omf", blocks, settings), Blocks(file="a.omf"))
    assert next(parents.batches(["tonnes"], []))["tonnes"].to_list() == pytest.approx([40, 50])


def test_omf_2_opens_in_the_omf_library(tmp_path):
    project = omf.load(str(export(tmp_path, "a.omf", TURNED, f"{FEET}\n{TURN}", omf_version=2)))
    assert project.validate()
    (grid,) = project.elements
    assert [*grid.corner, *grid.axis_u, *grid.tensor_w] == pytest.approx([*RING[0], 0, 0.8, 0.6, 0, 4, 4])
    data = {each.name: each for each in grid.attributes}
    cells = grid.ijk_array_to_indices([(0, 0, 0), (0, 0, 1), (1, 0, 0)])
    assert data["tonnes"].array.array[cells].tolist() == [30, 50, 20]
    clusters = [data["cluster"].categories.values[code] for code in data["cluster"].array.array[cells]]
    assert clusters == pl.read_parquet(tmp_path / "out/blocks.parquet")["cluster"].to_list()


def test_an_octree_without_sizes_goes_out_with_them(tmp_path):
    eighths = [f"{x},{y},{z},0.01,1" for x in (12.5, 17.5) for y in (2.5, 7.5) for z in (2.5, 7.5)]
    blocks = "\n".join(["x,y,z,density,ore", "5,5,5,0.01,0", *eighths])
    _, points = omf.load(str(export(tmp_path, "a.omf", blocks, "", omf_version=2))).elements
    data = {each.name: each.array.array for each in points.attributes}
    assert [*data["dx"], *data["tonnes"]] == pytest.approx([10, *[5] * 8, 10, *[1.25] * 8])


@pytest.mark.parametrize(("name", "version"), [("a.omf", 3), ("a.vtu", 2)])
def test_a_version_that_cannot_be(tmp_path, name, version):
    with pytest.raises(pithaul.InputError, match="OMF version"):
        export(tmp_path, name, TURNED, f"{FEET}\n{TURN}", omf_version=version)


def test_sub_blocks_keep_the_units_and_volumes_that_the_file_states(tmp_path):
    blocks = "X (ft),Y (ft),Z (ft),dx,dy,dz,sg,volume,ore\n5,5,5,10,10,10,2,1000,0"
    blocks += "\n12.5,5,5,5,10,10,2,500,1\n17.5,5,5,5,10,10,2,250,0"
    mesh = meshio.read(export(tmp_path, "a.vtu", blocks, ""))
    assert list(mesh.cell_data["tonnes"][0]) == pytest.approx([2 * 0.3048**3 * feet for feet in (1000, 500, 250)])
    assert mesh.points.max(axis=0) == pytest.approx([20, 10, 10])
