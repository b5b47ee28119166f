"""Cases on drawn roads: attachment, warnings, and what `check --out` writes."""

from xml.etree import ElementTree

import polars as pl
import pytest
from drawn import TEE, drawn_case, geojson
from mines import make_case, write_case

import pithaul
from pithaul import InputError, read_case
from pithaul.cli import run

ISLAND = [(0, 300, 100), (300, 300, 100)]


def test_a_plan_on_a_drawing_verifies(tmp_path):
    path = drawn_case(geojson(tmp_path, TEE))
    result = pithaul.plan(read_case(path))
    assert result.cost.total == pytest.approx(400 * 0.8 + 600 * (0.3 + 0.4))
    pithaul.write(result, tmp_path / "out")
    assert sorted(pl.read_csv(tmp_path / "out/routes.csv")["nodes"]) == ["S>J2>D", "S>J2>P"]
    assert run(["verify", str(path), str(tmp_path / "out")]) == 0


def test_a_site_splits_the_road_and_keeps_its_own_position(tmp_path):
    case = read_case(drawn_case(geojson(tmp_path, TEE)))
    assert case.located(case.sites)["x", "y", "z", "distance"].row(0) == (200, 0, 100, 30)
    assert case.standing(case.sites)["x", "y", "z"].row(0) == (200, 30, 100)
    shapes = {(start, end): shape for start, end, shape in case.directions["from", "to", "shape"].rows()}
    assert shapes["S", "J2"] == shapes["J2", "S"][::-1] == [[200, 0, 100], [500, 0, 100]]


def test_height_chooses_between_a_bridge_and_the_road_below(tmp_path, caplog):
    bridge = [(200, -100, 130), (200, 400, 130), (500, 400, 100)]
    case = read_case(drawn_case(geojson(tmp_path, [*TEE, bridge]), sites="id,x,y,z\nS,205,1,129"))
    assert case.located(case.sites)["x", "y", "z"].row(0) == pytest.approx((200, 1, 130))
    assert "is as near" not in caplog.text
    read_case(drawn_case(geojson(tmp_path, [*TEE, bridge]), sites="id,x,y\nS,200.5,0"))
    assert "S is attached at height 100.0, but a road at 130.0 is as near" in caplog.text


def test_without_heights_a_site_attaches_in_plan(tmp_path, caplog):
    flat = [[point[:2] for point in line] for line in TEE]
    case = read_case(drawn_case(geojson(tmp_path, flat), sites="id,x,y,z\nS,200,30,1500"))
    assert case.sites["distance"].to_list() == [30]
    assert "no heights" in caplog.text


@pytest.mark.parametrize(
    ("sites", "message"),
    [
        ("id,x,y\nS,200,-750", r"sites.csv, row 2: site S at \(200, -750\) is 750 m from the nearest road"),
        ("id,x,y\nS,-3000,-4000", "is 5,000 m from the nearest road"),
        ("id,node\nS,A", 'site S has no position. The roads are a drawing, so give its "x" and "y"'),
    ],
)
def test_a_place_off_the_roads_is_one_fault(tmp_path, sites, message):
    with pytest.raises(InputError, match=message) as raised:
        read_case(drawn_case(geojson(tmp_path, TEE), sites=sites))
    assert len(raised.value.faults) == 1


def test_coordinates_attach_to_the_nearest_node_of_a_table(tmp_path):
    case = make_case(tmp_path, sites="id,x,y\nS,990,20")
    assert (case.sites["node"][0], case.roads["shape"].null_count()) == ("B", 2)
    with pytest.raises(InputError, match="400 m from the nearest node"):
        make_case(tmp_path, sites="id,x,y\nS,400,0")


def test_nodes_go_with_a_table_and_not_with_a_drawing(tmp_path):
    with pytest.raises(InputError, match=r'Add "tables\.nodes"'):
        read_case(write_case(tmp_path), {"tables.nodes": ""})
    with pytest.raises(InputError, match=r'Remove "tables\.nodes"'):
        read_case(write_case(tmp_path), {"tables.roads": geojson(tmp_path, TEE).name})


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ([(800, 0, 100), (800, -100, 140), (800, -900, 140)], "grade of 40% near (800, -50, 120)"),
        (ISLAND, "an island: 300 m of road near (0, 300, 100)"),
        ([(800, 4, 100), (800, 300, 100)], "at (800, 4, 100) misses road J2>P by 4.0 m"),
        ([(800, 0, 120), (800, 300, 120)], "by 0.0 m in plan and 20 m in height"),
        ([(800, 0, 0), (800, 300, 0)], "lie at height 0"),
    ],
)
def test_warnings_say_where(tmp_path, caplog, line, warning):
    read_case(drawn_case(geojson(tmp_path, [*TEE, line])))
    assert warning in caplog.text


def test_sound_networks_get_no_warning(tmp_path, caplog):
    read_case(drawn_case(geojson(tmp_path, TEE)))
    make_case(tmp_path, nodes="id,x,y,z\nA,0,0,0\nB,100,0,40\nC,0,2000,0", roads="from,to,length\nA,B,500\nA,C,")
    assert not caplog.text


def test_tables_get_warnings_too(tmp_path, caplog):
    make_case(tmp_path, nodes="id,x,y,z\nA,500000,7000000,0\nB,500100,7000000,40\nC,0,0,0")
    assert "roads.csv, row 2: road A>B has a grade of 40%" in caplog.text
    assert "nodes.csv, row 4: node C is at (0, 0)" in caplog.text


def test_the_written_network_is_a_table_case(tmp_path):
    path = drawn_case(geojson(tmp_path, TEE, {"capacity": 900}, {"oneway": True}))
    drawn = pithaul.check(path, out=tmp_path / "net")
    tables = {f"tables.{name}": f"net/{name}.csv" for name in ("nodes", "roads", "sites", "destinations")}
    listed = read_case(path, tables)
    assert listed.roads.drop("row", "shape").equals(drawn.roads.drop("row", "shape"))
    assert listed.sites["node", "x", "y"].rows() == [("S", 200, 30)]


def test_the_picture_is_written_for_a_faulty_case(tmp_path, capsys):
    roads = geojson(tmp_path, [*TEE, ISLAND], {}, {"oneway": True}, {})
    path = drawn_case(roads, sites="id,x,y\nS,0,300\n<b&\uffff,100,0")
    assert run(["check", str(path), "--out", str(tmp_path / "net")]) == 2
    assert "no road leads from site S" in capsys.readouterr().err
    svg = ElementTree.parse(tmp_path / "net/network.svg").getroot()
    kinds = [part.get("class") for part in svg]
    in_legend = 1
    assert [kinds.count(kind) - in_legend for kind in ("island", "oneway", "dead-end", "site")] == [1, 1, 2, 2]
    assert "<b& " in [part.text for part in svg]


def test_inputs_are_never_overwritten(tmp_path):
    path = drawn_case(geojson(tmp_path, TEE))
    before = {file.name: file.read_bytes() for file in tmp_path.iterdir()}
    with pytest.raises(InputError, match="is an input of the case"):
        pithaul.check(path, out=tmp_path)
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == before
