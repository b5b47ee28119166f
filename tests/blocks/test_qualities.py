"""Qualities, prices and pit legs, from a block file to its clusters and past the verifier."""

from dataclasses import replace

import polars as pl
import pytest

import pithaul
from pithaul.api.sequencing import with_clusters
from pithaul.errors import InputError
from pithaul.plans.plan import Plan
from pithaul.plans.verify import judge

FILES = {
    "nodes.csv": "id,x,y,z\nA,20,0,30\nB,900,0,30\n",
    "roads.csv": "from,to\nA,B\n",
    "sites.csv": "id,node\nS,A\n",
    "destinations.csv": "id,node,kind,recovery_cu\nPoor,B,plant,0.5\nGood,B,plant,0.8\nDump,B,dump,\n",
    "case.toml": """
periods = 1
tables = { nodes = "nodes.csv", roads = "roads.csv", sites = "sites.csv", destinations = "destinations.csv" }
clustering = { count = 1, trees = 1 }
[blocks]
file = "blocks.csv"
size = [10, 10, 10]
[qualities.cu]
column = "copper"
unit = "%"
""",
}
BENCH = "x,y,z,tonnes,ore,copper\n10,0,0,100,1,2\n20,0,0,200,0.25,0.5\n30,0,0,100,0,\n"


def case_of(folder, blocks=BENCH, **overrides):
    for name, text in (FILES | {"blocks.csv": blocks}).items():
        (folder / name).write_text(text)
    return pithaul.read_case(folder / "case.toml", {key.replace("__", "."): to for key, to in overrides.items()})


def test_a_quality_is_averaged_by_ore_and_waste_needs_none(tmp_path):
    clusters = pithaul.sequence(case_of(tmp_path, pit__select="all")).clusters
    assert clusters["quality_cu"].to_list() == pytest.approx([(100 * 2 + 50 * 0.5) / 150])
    assert "pit_lift" not in clusters.columns


def test_the_grade_column_is_a_quality_too_through_sub_blocks(tmp_path):
    blocks = "x,y,z,dx,dy,dz,tonnes,copper\n7.5,0,0,5,10,10,30,3\n12.5,0,0,5,10,10,10,1\n"
    blocks += "17.5,0,0,5,10,10,60,2\n22.5,0,0,5,10,10,500,0.1\n30,0,0,10,10,10,100,-99\n"
    case = case_of(tmp_path, blocks, blocks__cutoff=1, blocks__columns__grade="copper")
    assert case.blocks.qualities["cu"] == pytest.approx([2.5, 2, 0])
    assert pithaul.sequence(case).clusters["quality_cu"].to_list() == pytest.approx([(90 + 10 + 120) / 100])


@pytest.mark.parametrize("cell", ["", "-99", "high"])
def test_ore_with_no_quality_is_refused_by_row(tmp_path, cell):
    with pytest.raises(InputError) as caught:
        case_of(tmp_path, BENCH.replace("0.25,0.5", f"0.25,{cell}"))
    [fault] = caught.value.faults
    assert (fault.file, fault.row) == ("blocks.csv", 3)
    assert '"copper" is missing' in str(fault)


def test_a_quality_with_no_column_names_its_setting(tmp_path):
    with pytest.raises(InputError, match=r"qualities\.cu\.column"):
        case_of(tmp_path, BENCH.replace("copper", "zinc"))


@pytest.mark.parametrize(("x", "length"), [(20, (300**2 + 30**2) ** 0.5), (420, (400**2 + 30**2) ** 0.5)])
def test_the_pit_leg_is_the_longer_of_the_ramp_and_the_straight_way(tmp_path, x, length):
    case = case_of(tmp_path, f"x,y,z,tonnes,ore,copper\n{x},0,0,100,1,2\n", pit__ramp_grade=10)
    assert pithaul.sequence(case).clusters.select("pit_length", "pit_lift").row(0) == pytest.approx((length, 30))


def test_the_pit_is_chosen_at_mean_prices_and_the_best_plant(tmp_path):
    # At 1,000 and 80%, a tonne earns 8 for each per cent, less 3. The first block: 100 x 13 - 100 x 2.
    # The second loses: 50 x 1 - 200 x 2.
    prices = {"qualities__cu__price": [500, 1500], "economics__processing_cost": 3, "economics__mining_cost": 2}
    case = case_of(
        tmp_path, periods=2, pit__select="value", economics__objective="npv", economics__discount=0.1, **prices
    )
    result = pithaul.plan(case)
    assert result.pit.clusters.select("blocks", "value").rows() == [(1, pytest.approx(1100))]
    assert result.status == "optimal"


@pytest.mark.parametrize("column", ["quality_cu", "pit_lift", "pit_length"])
@pytest.mark.parametrize("factor", [0.99, None])
def test_the_verifier_finds_a_cluster_that_belies_its_blocks(tmp_path, column, factor):
    case = case_of(tmp_path, pit__ramp_grade=10)
    result = pithaul.plan(case)
    honest, plan = with_clusters(case, result.pit), Plan(result.schedule, result.routes)
    assert not judge(honest, plan, result.pit).breaches
    false = replace(honest, clusters=honest.clusters.with_columns(pl.col(column) * pl.lit(factor, pl.Float64)))
    assert any(column in breach.text for breach in judge(false, plan, result.pit).breaches)
