"""`init`, and the docs' walk from it to a plan."""

import json
import re
import tomllib
from pathlib import Path

import polars as pl
import pytest
from pages import commands, fenced

import pithaul
from pithaul.cli import run

BLOCKS = "XC;YC;ZC;SG;ORE\n5;5;5;2,5;1\n15;5;5;2,5;0\n5;15;15;2,5;0\n"
STATED = {"periods": "2", "pit.slope": "45", "network.capacity": ""}


def drawing(*features):
    kinds = {True: "LineString", False: "Point"}
    listed = [
        {"type": "Feature", "properties": own, "geometry": {"type": kinds[type(at[0]) is list], "coordinates": at}}
        for at, own in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": listed})


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model.csv").write_text(BLOCKS)
    roads = ([[10, 10, 20], [1000, 10, 20]], {}), ([[500, 10, 20], [500, 900, 20]], {})
    Path("roads.geojson").write_text(drawing(*roads, ([1005, 10, 20], {"name": "=Mill > 北"})))


def test_the_walk_in_the_docs(here, capsys):
    begin, listing, looking, planning = map(commands, fenced("docs/tutorial.md", "sh"))
    assert [run(command) for command in begin + listing] == [0, 0, 2]
    listed = re.findall(r'"([\w.]+)" is still to be filled in', capsys.readouterr().err)
    assert sorted(listed) == ["blocks.cutoff", "network.capacity", "periods", "pit.slope"]
    text = Path("mine/case.toml").read_text()
    for line in fenced("docs/tutorial.md", "toml")[0].splitlines():
        text = text.replace(f'{line.split()[0]} = "TODO"', line)
    Path("mine/case.toml").write_text(text)
    assert [run(command) for command in looking + planning] == [0, 0, 0]
    assert Path("mine/network/network.svg").exists() and Path("mine/plan/scheduled_blocks.csv").exists()
    case = pithaul.read_case("mine/case.toml")
    assert case.settings.network.layers == ("HAUL_ROADS", "RAMP")
    assert len(case.sites) == 3 and case.settings.design.width and case.settings.rules.sinking is None
    assert dict(case.destinations["id", "kind"].rows()) == {"Crusher": "plant", "South tip": "dump", "West tip": "dump"}


def test_check_lists_marks_in_the_case_and_the_tables_at_once(here):
    with pytest.raises(pithaul.InputError) as raised:
        pithaul.read_case(pithaul.init("model.csv", "roads.geojson", "mine", {"periods": "2"}))
    places = [(fault.file, fault.row, fault.cause.split()[0]) for fault in raised.value.faults]
    assert places == [
        ("case.toml", None, '"network.capacity"'),
        ("case.toml", None, '"pit.slope"'),
        ("destinations.csv", 2, '"kind"'),
    ]


def test_a_filled_draft_plans(here):
    path = pithaul.init("model.csv", "roads.geojson", "mine", STATED)
    table = Path("mine/destinations.csv")
    table.write_bytes(table.read_bytes().replace(b"TODO", b"dump"))
    result = pithaul.plan(pithaul.read_case(path))
    # The ore block and the one above it, of 2,500 t each. The label has lost what no id or spreadsheet may hold.
    delivered = result.schedule.group_by("destination").agg(pl.sum("tonnes"))
    assert dict(delivered.rows()) == {"Mill 北": 2500, "D1": 2500}


@pytest.mark.parametrize(("periods", "sinking"), [(2, None), (6, 30)])
def test_the_proposed_width_and_sinking_plan(here, periods, sinking):
    pithaul.example("quarry", "files")
    known = STATED | {"periods": periods, "blocks.cutoff": 0.5, "clustering.count": 20}
    path = pithaul.init("files/blocks.csv", "files/roads.dxf", "mine", known)
    case = pithaul.read_case(path)
    assert (case.settings.design.width, case.settings.rules.sinking) == (30, sinking)
    assert "m across, in blocks of 10 m" in path.read_text() and ("# sinking =" in path.read_text()) == (not sinking)
    assert pithaul.plan(case, gap=0.2).status == "optimal"


def test_a_small_pit_gets_a_width_that_fits_and_a_given_one_stands(here):
    def width(folder, given):
        text = pithaul.init("model.csv", "roads.geojson", folder, STATED | given).read_text(encoding="utf-8")
        return tomllib.loads(text).get("design", {}).get("width")

    assert [width("a", {}), width("b", {"design.width": 25}), width("c", {"design.width": ""})] == [10, 25, None]


def test_init_never_overwrites_a_filled_case(here, capsys):
    path = pithaul.init("model.csv", "roads.geojson", "mine")
    path.write_text("periods = 3")
    assert run(["init", "model.csv", "roads.geojson", "--out", "mine"]) == 2
    assert path.read_text() == "periods = 3"


def test_longitude_and_latitude_leave_the_projection_to_fill_in(here):
    Path("roads.geojson").write_text(drawing(([[117.1, -22.3, 0], [117.11, -22.31, 0]], {})))
    case = tomllib.loads(pithaul.init("model.csv", "roads.geojson", "mine").read_text(encoding="utf-8"))
    assert case["network"]["projection"] == "TODO"


@pytest.mark.parametrize(
    "arguments",
    [["none.csv", "roads.geojson"], ["model.csv", "none.dxf"], ["model.csv", "roads.geojson", "--set=perods=2"]],
)
def test_bad_input_writes_nothing(here, arguments):
    assert run(["init", *arguments, "--out", "mine"]) == 2
    assert not Path("mine").exists()


def test_whatever_is_set_is_no_longer_to_be_filled_in(here):
    Path("model.csv").write_text("A,B,C,SG,CU,PAY\n5,5,5,2.5,1,1\n15,5,5,2.5,0,0\n5,15,15,2.5,0,0\n")
    given = {"periods": "2", "pit": "{slope=45}", "blocks.columns": '{x="A", y="B", z="C", ore="PAY"}'}
    given |= {"network.layer_capacity.roads": "5e6", "destinations[D1].kind": "dump", "sites.capacity": "9000"}
    case = pithaul.read_case(pithaul.init("model.csv", "roads.geojson", "mine", given))
    assert not any("TODO" in file.read_text(encoding="utf-8") for file in Path("mine").glob("*.*"))
    assert case.sites["x", "y", "capacity"].rows() == [(10, 10, 9000)]


def test_a_bridge_is_kept_apart_through_init(here):
    roads = ([[10, 10], [1000, 10]], {}), ([[500, -90], [500, 110]], {"layer": 1}), ([[500, 110], [1000, 10]], {})
    Path("roads.geojson").write_text(drawing(*roads))
    case = pithaul.init("model.csv", "roads.geojson", "mine", STATED | {"destinations.kind": "dump"})
    read = pithaul.read_case(case, {"rules.ore_to_dump": True})
    assert sorted(read.roads["length"]) == pytest.approx([200, 990 + (500**2 + 100**2) ** 0.5])
