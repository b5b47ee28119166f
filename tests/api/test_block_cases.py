"""One ore block under a row of five: at 45 degrees the middle three cover it."""

import polars as pl
import pytest
from mines import SETTINGS, make_case

import pithaul

BLOCKS = """x,y,z,t,ore
    45,5,5,0,0
    5,5,15,100,0
    15,5,15,100,0
    25,5,15,100,0
    35,5,15,100,0
    45,5,15,100,0
    25,5,5,100,1"""
MODEL = SETTINGS + '\n[blocks]\nfile = "blocks.csv"\nsize = [10, 10, 10]\ncolumns = { tonnes = "t", ore = "ore" }'


@pytest.fixture
def case(tmp_path):
    return make_case(tmp_path, blocks=BLOCKS, settings=MODEL, periods=2)


def test_sequence_keeps_the_files_rows(case, tmp_path):
    pithaul.write(pithaul.sequence(case), tmp_path / "out")
    blocks = pl.read_parquet(tmp_path / "out/blocks.parquet")
    assert blocks.columns == ["row", "cluster"]
    assert sorted(blocks["row"]) == [2, 3, 4, 6]
    with pytest.raises(pithaul.InputError, match="no plan"):
        pithaul.verify(case, tmp_path / "out")


def test_a_block_case_is_planned_and_verified(case, tmp_path):
    pithaul.write(pithaul.plan(case), tmp_path / "out")
    verdict = pithaul.verify(case, tmp_path / "out")
    assert verdict.breaches == ()
    assert verdict.cost.total == pytest.approx(100 * 1 + 300 * 2)


@pytest.mark.parametrize(
    "damage",
    [
        lambda blocks: blocks.filter(pl.col("row") != 3),
        lambda blocks: blocks.clear(),
        lambda blocks: pl.concat([blocks, blocks]),
        lambda blocks: blocks.with_columns(pl.col("row") + 1000),
        lambda blocks: blocks.with_columns(-pl.col("row")),
        lambda blocks: blocks.with_columns(cluster=pl.lit("unknown")),
        lambda blocks: blocks.with_columns(first_period=99),
    ],
)
def test_edited_blocks_are_breaches(case, tmp_path, damage):
    pithaul.write(pithaul.plan(case), tmp_path / "out")
    path = tmp_path / "out/blocks.parquet"
    damage(pl.read_parquet(path.read_bytes())).write_parquet(path)
    assert not pithaul.verify(case, tmp_path / "out").valid


def test_the_pits_ore_needs_a_road(tmp_path):
    with pytest.raises(pithaul.InputError, match="to any plant, and it holds 100 t of ore"):
        pithaul.sequence(make_case(tmp_path, blocks=BLOCKS, settings=MODEL, roads="from,to\nA,C"))


def test_only_block_models_are_sequenced(tmp_path):
    with pytest.raises(pithaul.InputError, match="has clusters already"):
        pithaul.sequence(make_case(tmp_path))
