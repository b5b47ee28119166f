"""Mined blocks go back as they came."""

from dataclasses import replace

import polars as pl
import pytest
from block_files import turned_rows
from mines import make_case

import pithaul

BLOCKS = '[blocks]\nfile = "blocks.csv"\n'
SUB_BLOCKS = """XC,YC,ZC,XINC,YINC,ZINC,SG,ORE
    5,5,5,10,10,10,2,1
    95,5,5,10,10,10,2,0
    2.5,5,15,5,10,10,2,0
    7.5,5,12.5,5,10,5,2,0
    7.5,5,17.5,5,10,5,0,0"""


def exported(folder, blocks, keys=""):
    pithaul.write(pithaul.sequence(make_case(folder, blocks=blocks, settings=BLOCKS + keys)), folder / "out")
    return pl.read_csv(folder / "out/scheduled_blocks.csv")


def test_sub_blocks_keep_their_rows(tmp_path):
    case = make_case(tmp_path, blocks=SUB_BLOCKS, settings=BLOCKS + 'length_unit = "ft"')
    result = pithaul.plan(case)
    pithaul.write(result, tmp_path / "out")
    assert pithaul.verify(case, tmp_path / "out").valid
    assert pl.read_parquet(tmp_path / "out/blocks.parquet")["row"].to_list() == [0, 2, 3]
    table = pl.read_csv(tmp_path / "out/scheduled_blocks.csv")
    assert ",".join(table.columns) == "XC,YC,ZC,XINC,YINC,ZINC,cluster,tree,first_period,last_period"
    assert table[:, :6].rows() == [(5, 5, 5, 10, 10, 10), (2.5, 5, 15, 5, 10, 10), (7.5, 5, 12.5, 5, 10, 5)]
    parted = replace(result, pit=replace(result.pit, blocks=result.pit.blocks.head(2)))
    assert any("parent" in breach.text for breach in pithaul.verify(case, parted).breaches)


@pytest.mark.parametrize(
    "keys", ["", 'length_unit = "ft"\ndepth_below = 90', 'coordinates = "index"\nsize = [5, 5, 5]\ndescending = ["z"]']
)
def test_own_coordinates(tmp_path, keys):
    table = exported(tmp_path, "X,Y,Z,t,ore\n-3,7,2,1,1\n-2,7,3,1,1\n-1,8,2,0,0", keys)
    assert table["X", "Y", "Z"].rows() == [(-3, 7, 2), (-2, 7, 3)]


def test_turned_centres_are_the_users_own(tmp_path):
    rows = turned_rows(25)
    assert exported(tmp_path, "x,y,z,t,ore\n" + "\n".join(f"{x},{y},0,1,1" for x, y in rows))["x", "y"].rows() == rows


def test_a_grid_gets_centres(tmp_path):
    keys = "shape = [2, 1, 1]\nsize = [4, 4, 4]\norigin = [2, 2, 2]\ndefault_density = 2"
    assert exported(tmp_path, "-1\n5", keys)["x", "y", "z"].rows() == [(6, 2, 2)]
