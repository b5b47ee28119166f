"""OMF 2, as the `omf` library writes it and as the standard's beta does."""

import numpy as np
import omf
import polars as pl
import pytest
from block_files import blocks_of, faults, read
from mines import shared

from pithaul.case.settings import Blocks
from pithaul.readers.block_models.formats import open_blocks

pytestmark = pytest.mark.filterwarnings("ignore:__array_wrap__")  # from within the omf library

PARENTS = {"parent_block_count": [2, 1, 1], "parent_block_size": [10.0] * 3}


def saved(folder, model, location, **columns) -> bytes:
    for name, cells in columns.items():
        model.attributes += [omf.NumericAttribute(name=name, location=location, array=np.array(cells, float))]
    omf.save(omf.Project(elements=[omf.PointSet(vertices=np.ones((1, 3))), model]), str(folder / "m.omf"), "w")
    return (folder / "m.omf").read_bytes()


def test_a_turned_grid_with_categories(tmp_path):
    model = omf.TensorGridBlockModel(tensor_u=[10.0] * 2, tensor_v=[10.0], tensor_w=[10.0] * 2)
    model.corner, model.axis_u, model.axis_v = [1000, 2000, 0], [0, 1, 0], [-1, 0, 0]
    legend = omf.CategoryColormap(indices=[3, 7], values=["shale", "coal"])
    model.attributes = [omf.CategoryAttribute(name="rock", location="cells", array=[7, 3, 3, 3], categories=legend)]
    content = saved(tmp_path, model, "cells", density=[1, 2, 3, 0])
    expected = [(995, 2005, 5, 1000, 1000), (995, 2015, 5, 2000, 0), (995, 2005, 15, 3000, 0)]
    assert blocks_of(read(tmp_path, content, "m.omf", ore_rocks=("coal",))) == expected
    assert "cut short" in faults(tmp_path, content[:-40], "m.omf")[0].cause


def test_unused_blocks_are_air(tmp_path):
    model = omf.RegularBlockModel(block_count=[3, 1, 1], block_size=[10.0] * 3, cbc=np.array([True, False, True]))
    content = saved(tmp_path, model, "cells", density=[1, 2], ore=[0, 1])
    assert blocks_of(read(tmp_path, content, "m.omf")) == [(5, 5, 5, 1000, 0), (25, 5, 5, 2000, 2000)]


def test_a_parents_mass_is_shared_among_its_sub_blocks(tmp_path):
    model = omf.RegularSubBlockModel(**PARENTS, sub_block_count=[2, 2, 1], cbc=[1, 4])
    model.attributes = [omf.NumericAttribute(name="tonnes", location="parent_blocks", array=[100.0, 200.0])]
    content = saved(tmp_path, model, "sub_blocks", ore=[0, 1, 0, 0, 0])
    assert blocks_of(read(tmp_path, content, "m.omf")) == [(5, 5, 5, 100, 0), (15, 5, 5, 200, 50)]


def test_free_sub_blocks(tmp_path):
    model = omf.ArbitrarySubBlockModel(**PARENTS, cbc=[0, 2])
    model.sub_block_corners, model.sub_block_sizes = [[0, 0, 0], [0, 0, 0.3]], [[1, 1, 0.3], [1, 1, 0.5]]
    content = saved(tmp_path, model, "sub_blocks", density=[1, 2], ore=[1, 0])
    assert blocks_of(read(tmp_path, content, "m.omf")) == [(15, 5, 5, 300 + 1000, 300)]


def test_an_octree(tmp_path):
    model = omf.OctreeSubBlockModel(**PARENTS)
    model.reset_cbc()
    model.reset_zoc()
    model.refine(1)
    model.refine(2)
    content = saved(tmp_path, model, "sub_blocks", density=[2] * 16, ore=[1] * 16)
    assert [block[3] for block in blocks_of(read(tmp_path, content, "m.omf"))] == [2000, 2000]
    rows = next(open_blocks(tmp_path / "m.omf", Blocks(file="m.omf")).batches(["x", "y", "z", "dx"], [])).to_numpy()
    corners = (rows[1:, :3] - rows[1:, 3:] / 2 - [10, 0, 0]) * 25.6
    assert corners == pytest.approx(np.array([model.get_pointer(int(curve)) for curve in model.zoc.array[1:]]))


def test_the_bunny_is_the_same_in_every_form(tmp_path):
    table = pl.read_csv(shared("data/omf/bunny_blocks.csv")).fill_null("Air")
    keys = {"default_density": 2, "ore_rocks": ("Body",), "columns": {"rock": "Bunny"}}
    model = read(tmp_path, shared("data/omf/v2_bunny_blocks.omf").read_bytes(), "m.omf", **keys)
    assert model.ore_tonnes.sum() == pytest.approx(2 * (table.filter(Bunny="Body")["dX"] ** 3).sum())
    for rows in (table, table.drop("dX", "dY", "dZ")):
        rows.write_parquet(tmp_path / "m.parquet")
        same = read(tmp_path, (tmp_path / "m.parquet").read_bytes(), "m.parquet", **keys)
        assert np.array(blocks_of(same)) == pytest.approx(np.array(blocks_of(model)), abs=0.01)
