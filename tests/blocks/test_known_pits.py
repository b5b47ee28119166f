"""Published pits of public block models."""

import polars as pl
import pytest

import pithaul
from blocks.public import DATA, mineflow, newman1, ringed
from blocks.rock import model_of
from pithaul.blocks.pit import select_pit
from pithaul.case.settings import PitSettings

PIT = PitSettings(select="value", slope=45, benches=8)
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
    model = mineflow(name, shape)
    mined = select_pit(model, PIT)
    assert (round(model.value[mined].sum()), mined.sum()) == (value, blocks)


def test_newman1_with_its_own_arcs():
    model = newman1()
    assert round(model.value[select_pit(model, PIT)].sum()) == 26_086_899


@pytest.mark.parametrize(
    ("model", "periods", "value"),
    [(newman1, 6, 26_086_899), (lambda: mineflow("sim2d76", (75, 1, 40)), 10, 295_932)],
    ids=["newman1", "sim2d76"],
)
def test_the_default_clusters_have_a_valid_plan(tmp_path, model, periods, value):
    case = ringed(tmp_path, model(), periods)
    result = pithaul.plan(case, time_limit=60, gap=0.05)
    assert result.status in ("optimal", "feasible")
    assert round(result.pit.totals()["value"]) == value
    assert pithaul.verify(case, result).valid
