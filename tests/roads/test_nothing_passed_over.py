"""What a drawing means beyond its plain lines is used, or said."""

import json
import logging
from math import pi

import ezdxf
import numpy as np
import pytest
import shapely
from drawn import TEE, drawn_case, dxf, geojson, lengths, network

import pithaul
from pithaul.case.settings import NetworkSettings
from pithaul.readers.drawings import read_drawing
from pithaul.readers.drawings.centre_lines import survey_drawing
from pithaul.roads.trucks import Legs

ROAD = [(0, 0, 100), (1000, 0, 100)]


def warnings(path, **settings) -> str:
    return " ".join(survey_drawing(path, NetworkSettings(**settings)).warnings)


def on_grid(path, code):
    crs = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{code}"}}
    path.write_text(json.dumps(json.loads(path.read_text()) | {"crs": crs}))
    return path


def test_web_mercator_at_60_degrees_is_half_size_for_roads_and_trucks(tmp_path, caplog):
    path = on_grid(geojson(tmp_path, [[(0, -8399738, 0), (1920, -8399738, 280)]]), 3857)
    case = pithaul.read_case(
        drawn_case(path, "id,x,y\nS,0,-8399738", "id,x,y,kind\nP,1920,-8399738,plant\nD,1920,-8399738,dump")
    )
    assert case.roads["length"].to_list() == pytest.approx([1000])  # 960 by 280
    assert abs(Legs.of_roads(case).grade[0]) == pytest.approx(0.29, abs=0.011)
    assert "scale of its projection" in caplog.text


def test_a_projection_that_stretches_one_way(tmp_path):
    pytest.importorskip("pyproj")
    north = 6_679_169  # 60 degrees, on the plate carrée; there a degree is 55,800 m east and 111,412 m north
    lines = [[(0, north, 1), (1113.195, north, 1)], [(0, north + 50, 1), (0, north + 1163.195, 1)]]
    assert lengths(on_grid(geojson(tmp_path, lines), 4087)) == pytest.approx([558, 1114.12], rel=1e-3)
    assert not warnings(on_grid(geojson(tmp_path, [[(3e5, 7e6, 1), (301e3, 7e6, 1)]]), 32750))


def test_heights_follow_a_grid_in_feet(tmp_path):
    pytest.importorskip("pyproj")
    path = on_grid(geojson(tmp_path, [[(700_000, 900_000, 1000), (701_000, 900_000, 1100)]]), 2223)
    assert network(path, projection="EPSG:32612")[0]["z"].to_list() == pytest.approx([304.8, 335.28])
    assert "heights" in warnings(path, projection="EPSG:32612")
    assert network(path, projection="EPSG:32612", units="m")[0]["z"].to_list() == [1000, 1100]


@pytest.mark.parametrize(
    ("name", "words", "ways"),
    [
        ("oneway", ("F", "T", "B"), [1, -1, 0]),
        ("DIR_TRAVEL", ("F", "T"), [1, -1]),
        ("One Way", ("FT", "TF", None), [1, -1, 0]),
        ("oneway", ("yes", "no", "reverse", -1, "two-way"), [1, 0, -1, -1, 0]),
        ("oneway", ("T", "F"), [1, 0]),
    ],
)
def test_one_way_words(tmp_path, name, words, ways):
    lines = [[(0, 50 * row, 1), (900, 50 * row, 1)] for row in range(len(words))]
    path = geojson(tmp_path, lines, *({name: word} for word in words))
    roads = sorted(network(path)[1]["shape", "oneway"].rows(), key=lambda road: road[0][0][1])
    assert [np.sign(shape[1][0] - shape[0][0]) * oneway for shape, oneway in roads] == ways
    assert bool(warnings(path)) == (words == ("T", "F"))


def test_attributes_are_used_in_their_unit_or_named(tmp_path):
    path = geojson(tmp_path, [ROAD], {"Capacity (kt)": 5, "MaxSpeed": 30, "len_km": 1.4, "colour": "red", "Sentido": 1})
    assert network(path)[1]["capacity"].to_list() == [5000]
    said = warnings(path)
    assert all(name in said for name in ("MaxSpeed", "len_km", "Sentido")) and "colour" not in said
    assert not warnings(geojson(tmp_path, [ROAD], {"Shape_Leng": 1000.2, "name": "A"}))
    assert "capacity_tph" in warnings(geojson(tmp_path, [ROAD], {"capacity_tph": 5}))


def test_entities_left_out_are_counted_by_kind_and_reason(tmp_path):
    def draw(document, space):
        document.layers.add("OLD").off()
        space.add_mline(ROAD)
        space.add_line((0, 9, 100), (70, 9, 100), dxfattribs={"invisible": 1})
        space.add_line((0, 50, 100), (80, 50, 100), dxfattribs={"layer": "OLD"})
        for _ in range(2):
            space.add_3dface([(0, 0, 0), (1, 0, 0), (1, 1, 0)])
        space.add_xline((0, 0), (1, 0))
        document.paperspace().add_line((0, 0), (9, 9))

    path = dxf(tmp_path, draw)
    assert (lengths(path), lengths(path, layers=("old",))) == ([1000], [80])
    for part in ("1 LINE (invisible)", "2 3DFACE (not a line)", "1 XLINE (of a kind", "1 LINE (layer OLD is off"):
        assert part in warnings(path)
    assert "1 LINE (in paper space)" in read_drawing(path, NetworkSettings()).assumptions[0]
    path.write_text(path.read_text().replace("\nXLINE\n", "\nAECC_ALIGNMENT\n"))
    assert "1 AECC_ALIGNMENT" in warnings(path)


def test_crests_and_toes_are_named_and_a_ring_road_is_not(tmp_path):
    rings = [[(-r, -r, z), (r, -r, z), (r, r, z), (-r, r, z), (-r, -r, z)] for r, z in ((60, 100), (80, 110))]
    assert "crests, toes or contours" in warnings(geojson(tmp_path, [ROAD, *rings]))
    assert not warnings(geojson(tmp_path, [ROAD, rings[0]]))


@pytest.mark.parametrize("how", ["escaped", "cp1251", "mislabelled", "utf-8"])
def test_cyrillic_layers_in_r2000(tmp_path, how):
    document, path = ezdxf.new("R2000"), tmp_path / "roads.dxf"
    document.encoding = "cp1251" if how == "cp1251" else "cp1252"
    document.modelspace().add_line(*ROAD, dxfattribs={"layer": "Дороги"})
    document.modelspace().add_arc((0, 500, 100), 50, 0, 90, dxfattribs={"layer": "Дороги"})
    document.saveas(path, encoding={"mislabelled": "cp1251", "utf-8": "utf-8"}.get(how))
    assert network(path, layers=("дороги",))[1]["layer"].to_list() == ["Дороги"] * 2


@pytest.mark.parametrize("form", ["asc", "bin"])
@pytest.mark.parametrize(("elevation", "on_vertices"), [(85, 0), (0, 85), (85, 85)])
def test_old_polylines_with_bulges(tmp_path, form, elevation, on_vertices):
    document = ezdxf.new("R12")
    line = document.modelspace().add_polyline2d([], dxfattribs={"elevation": (0, 0, elevation)})
    for x, bulge in ((0, 1), (100, 0), (200, 0)):
        line.append_vertex((x, 0, on_vertices), dxfattribs={"bulge": bulge})
    document.saveas(tmp_path / "roads.dxf", fmt=form)
    shape, length = network(tmp_path / "roads.dxf")[1]["shape", "length"].row(0)
    assert length == pytest.approx(50 * pi + 100, rel=1e-4)
    assert np.min(shape, axis=0) == pytest.approx([0, -50, 85], abs=0.02)  # a positive bulge turns anticlockwise


def test_declared_units_are_taken_where_the_sites_bear_them_out(tmp_path, caplog):
    def draw(_, space):
        for line in TEE:
            space.add_polyline3d((np.array(line) + np.array([5000, 0, 0])) * 10)

    path = dxf(tmp_path, draw, units=14)
    assert '"dm"' in warnings(path) and lengths(path, units="dm") == [400, 500, 500]
    with caplog.at_level(logging.INFO, "pithaul"):
        case = pithaul.read_case(drawn_case(path, "id,x,y\nS,5000,0", "id,x,y,kind\nP,6000,0,plant\nD,5500,400,dump"))
    assert (case.roads["length"].sum(), case.nodes["z"][0]) == (1400, 100)
    assert 'read in "dm"' in caplog.text


@pytest.mark.parametrize("marked", [{"layer": 1}, {"layer": "-1"}, {"bridge": "yes"}])
@pytest.mark.parametrize("below", [[[(0, 0), (900, 0)]], [[(0, 0), (500, 0)], [(500, 0), (900, 0)]]])
def test_a_bridge_joins_only_at_its_ends(tmp_path, marked, below):
    bridge, approaches = [(500, -20), (500, 0), (500, 20)], [[(500, 20), (500, 300)], [(500, -300), (500, -20.3)]]
    path = geojson(tmp_path, [bridge, *approaches, *below], marked, *[{}] * (2 + len(below)))
    nodes, roads = network(path, layers=("roads",))
    assert sorted(roads["length"]) == pytest.approx([40, 280, 280, 900], abs=0.4) and len(nodes) == 6


def test_a_bridge_in_a_geopackage(tmp_path):
    raw = pytest.importorskip("pyogrio.raw")
    shapes = shapely.to_wkb(shapely.linestrings([[(0, 0), (900, 0)], [(500, -20), (500, 20)]]))
    path = tmp_path / "roads.gpkg"
    raw.write(path, shapes, [np.array([np.nan, 1])], ["layer"], geometry_type="LineString", crs="EPSG:32750")
    assert lengths(path) == [40, 900]


def test_gpx_is_read_and_a_surface_is_told_apart(tmp_path):
    fixes = '<trkpt lon="117" lat="0"><ele>9</ele></trkpt><trkpt lon="117" lat="-0.01"/>'
    path = tmp_path / "roads.gpx"
    path.write_text(f'<gpx xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>{fixes}</trkseg></trk></gpx>')
    with pytest.raises(pithaul.InputError, match="EPSG:32650"):
        network(path)
    with pytest.raises(pithaul.InputError, match=r"surface of triangles.*\.str"):
        network(tmp_path / "pit.dtm")
    pytest.importorskip("pyproj")
    assert lengths(path, projection="EPSG:32750") == pytest.approx([1105.74 * 0.9996], abs=0.01)
