"""`init` with a block model and no roads."""

import math
import runpy
import tomllib
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import pithaul
from pithaul.cli import run

SCRIPT = Path(__file__).resolve().parents[2] / "scripts" / "make_hills.py"
CORNER = 512_000 + 7_412_000j


def ground(x):
    return 10 * np.round(6 + 0.004 * x)


def write_model(kind, degrees=0):
    """A slab of ore, 80 m square and 20 m thick, under ground that rises along the grid."""
    x, y, z = (axis.ravel() for axis in np.mgrid[5:400:10, 5:400:10, 5:80:10])
    ore = (abs(x - 200) < 40) & (abs(y - 200) < 40) & (abs(z - 40) < 10)
    at = CORNER + (x + 1j * y) * np.exp(1j * math.radians(degrees))
    column = {"value": np.where(ore, 500_000, -5000), "ore": ore * 1, "cu": np.where(ore, 1.2, 0.01 * (x % 7))}[kind]
    model = pl.DataFrame(
        {"x": at.real, "y": at.imag, "z": z, "density": 2.5, kind: column, "stage": ore * (1 + (x > 200))}
    )
    model.filter(z < ground(x)).write_csv("model.csv", float_precision=3)


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("kind", "degrees", "given"), [("value", 0, {}), ("cu", 30, {}), ("ore", 0, {"blocks.columns.phase": "stage"})]
)
def test_the_draft_plans_as_it_stands(kind, degrees, given):
    write_model(kind, degrees)
    case = pithaul.read_case(pithaul.init("model.csv", folder="mine", overrides=given), {"clustering.count": 12})
    result = pithaul.plan(case, gap=0.2)
    assert result.status == "optimal"
    assert result.schedule.filter(destination="Plant")["tonnes"].sum() == pytest.approx(8 * 8 * 2 * 2500)

    x, y, z = case.destinations["x", "y", "z"].to_numpy().T
    assert z == pytest.approx(ground(((x + 1j * y - CORNER) * np.exp(-1j * math.radians(degrees))).real.clip(5, 395)))
    mined = pl.read_csv("model.csv")[result.pit.blocks["row"]]
    plant, dump = abs((x + 1j * y)[:, None] - (mined["x"].to_numpy() + 1j * mined["y"].to_numpy())).min(axis=1)
    waste = result.schedule.filter(destination="Dump")["tonnes"].sum()
    toe = case.destinations["radius"][1]
    assert 1.2 * waste <= case.dumps[0].holds.sum() < 2.5 * waste
    assert result.lifts["tonnes"].sum() == pytest.approx(waste)
    assert 99 < plant < 200 and min(dump, math.hypot(*np.diff([x, y]).ravel())) > toe + 99


def test_roads_leave_places_on_the_floor_of_a_narrow_valley():
    x, y, z = (axis.ravel() for axis in np.mgrid[5:400:10, 5:300:10, 5:100:10])
    ore = (abs(x - 200) < 40) & (abs(y - 150) < 40) & (z == 35)
    model = pl.DataFrame({"x": x, "y": y, "z": z, "density": 2.5, "ore": ore * 1})
    model.filter(z < 50 + 0.3 * abs(y - 150)).write_csv("model.csv")
    case = pithaul.read_case(pithaul.init("model.csv", folder="mine"), {"clustering.count": 12})
    assert case.destinations["z"].to_list() == [50, 50]
    assert pithaul.plan(case, gap=0.2).status == "optimal"


def test_the_ramp_climbs_to_benches_that_the_hillside_cannot_load():
    x, y, z = (axis.ravel() for axis in np.mgrid[5:600:10, 5:500:10, 55:280:10])
    ore = ((x - 300) / 85) ** 2 + ((y - 250) / 55) ** 2 + ((z - 100) / 33) ** 2 < 1
    model = pl.DataFrame({"x": x, "y": y, "z": z, "density": 2.5, "ore": ore * 1, "stage": ore * (1 + (x > 300))})
    model.filter(z < 55 + 0.35 * x).write_csv("model.csv")
    given = {"blocks.columns.phase": "stage", "clustering.count": 12}
    assert pithaul.plan(pithaul.read_case(pithaul.init("model.csv", None, "mine", given)), gap=0.2).status == "optimal"


def test_a_dump_follows_what_is_given():
    write_model("ore")
    light, placed = (
        pithaul.read_case(pithaul.init("model.csv", None, column, {f"destinations[Dump].{column}": cell}))
        for column, cell in (("density", "0.5"), ("x", "513000"))
    )
    waste = pithaul.sequence(placed).clusters.select(pl.sum("tonnes") - pl.sum("ore_tonnes")).item()
    assert light.dumps[0].density == 0.5 and light.dumps[0].holds.sum() >= 1.2 * waste
    assert not placed.dumps


@pytest.mark.parametrize("hemmed_in", [False, True])
def test_a_dump_lies_beyond_its_road_if_there_is_room(hemmed_in):
    write_model("ore")
    lines = [[200 + 200j, 200 + 600j, 900 + 600j], [200 + 600j, -300 + 600j]]
    lines += [[800 + 600j, 800 + 650j, 950 + 650j, 950 + 550j, 800 + 550j, 800 + 600j]] * hemmed_in
    records = [
        f"1, {at.imag}, {at.real}, 70\n" if at else "0,0,0,0\n" for line in lines for at in [*np.add(line, CORNER), 0]
    ]
    Path("roads.str").write_text("roads,,,\n0,0,0,0,0,0,0\n" + "".join(records) + "0,0,0,0,END")
    given = {"periods": 2, "pit.slope": 45, "network.capacity": 1e9}
    given |= {"destinations[D1].kind": "plant", "destinations[D2].kind": "dump"}
    case = pithaul.read_case(pithaul.init("model.csv", "roads.str", "mine", given), {"clustering.count": 6})
    assert len(case.dumps) == (not hemmed_in)
    assert case.located(case.destinations)["x"][1] == pytest.approx(CORNER.real + 900, abs=2)
    assert hemmed_in or pithaul.plan(case, gap=0.5).status == "optimal"


def test_the_periods_follow_a_given_capacity():
    write_model("ore")
    case = pithaul.read_case(pithaul.init("model.csv", None, "mine", {"destinations[Plant].capacity": "20000"}))
    assert case.destinations["capacity"].to_list() == [20_000, None]
    assert 16 < case.periods < 32  # 320,000 t of ore fill the plant for 16


def test_what_the_file_lacks_is_marked_until_it_is_given(capsys):
    write_model("ore")
    pl.read_csv("model.csv").drop("density").write_csv("model.csv")
    assert run(["init", "model.csv", "--out", "first"]) == 0
    assert "pithaul check" in capsys.readouterr().out
    assert tomllib.loads(Path("first/case.toml").read_text())["blocks"]["columns"]["tonnes"] == "TODO"
    assert run(["init", "model.csv", "--out", "second", "--set", "blocks.default_density=2"]) == 0
    assert "pithaul plan" in capsys.readouterr().out
    assert pithaul.read_case("second/case.toml").blocks.ore_tonnes.sum() == 8 * 8 * 2 * 2000


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"folder": "mine", "overrides": {"blocks.cutoff": 5}}, "the pit is empty"),
        ({"folder": "mine", "overrides": {"sites.capacity": "5"}}, "writes only destinations"),
        ({"roads": "mine"}, "needs a folder"),
    ],
)
def test_bad_input_writes_nothing(arguments, cause):
    write_model("cu")
    with pytest.raises(pithaul.InputError, match=cause):
        pithaul.init("model.csv", **arguments)
    assert not Path("mine").exists()


@pytest.mark.parametrize("rows", [1, 3])
def test_a_pit_with_no_room_for_a_ramp_says_where(rows):
    blocks = (f"{x},{10 * y},{z},2.5,1" for x in (0, 10, 20) for y in range(rows) for z in (5, 15))
    Path("model.csv").write_text("\n".join(["x,y,z,density,ore", *blocks]))
    case = pithaul.read_case(pithaul.init("model.csv", None, "mine", {"blocks.size": [10, 10, 10]}))
    with pytest.raises(pithaul.InputError, match="no ramp reaches pushback 1 on its floor"):
        pithaul.sequence(case)


def test_the_shipped_hills_are_those_that_the_script_writes(monkeypatch):
    monkeypatch.syspath_prepend(SCRIPT.parent)
    pithaul.read_case(pithaul.example("hills", "shipped"))
    runpy.run_path(str(SCRIPT))["main"](Path("made"))
    made, kept = ({file.name: file.read_text() for file in Path(name).iterdir()} for name in ("made", "shipped"))
    assert made == kept
