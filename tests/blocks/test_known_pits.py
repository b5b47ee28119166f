"""Published pits of public block models."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest

from blocks.rock import box, model_of
from pithaul.blocks.cover import Cover
from pithaul.blocks.pit import select_pit
from pithaul.blocks.pseudoflow import best_closure
from pithaul.case.settings import Pit

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
PIT = Pit(select="value", slope=45, benches=8)
pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="the public block models in ../shared/data are absent")


def test_marvin():
    table = pl.read_csv(DATA / "minelib" / "marvin.csv", infer_schema_length=None)
    model = model_of(table["x", "y", "z"].to_numpy(), table["blockvalue"])
    mined = select_pit(model, PIT)
    assert (round(model.value[mined].sum()), mined.sum()) == (1_415_655_436, 8_516)


@pytest.mark.parametrize(
    ("name", "shape", "value", "blocks"),
    [("sim2d76", (75, 1, 40), 295_932, 945), ("bauxitemed", (120, 120, 26), 28_416_592, 74_412)],
)
def test_mineflow(name, shape, value, blocks):
    model = model_of(box(*shape[::-1])[:, ::-1], np.loadtxt(DATA / "mineflow" / f"{name}.dat"))
    mined = select_pit(model, PIT)
    assert (round(model.value[mined].sum()), mined.sum()) == (value, blocks)


def test_newman1_with_its_own_arcs():
    value = np.loadtxt(DATA / "minelib" / "newman1.upit", skiprows=4, max_rows=1060)[:, 1]
    lines = [line.split() for line in (DATA / "minelib" / "newman1.prec").read_text().splitlines()]
    below, above = np.array([(line[0], other) for line in lines for other in line[2:]], int).T
    assert round(value[best_closure(Cover.from_arcs(len(value), below, above), value)].sum()) == 26_086_899
