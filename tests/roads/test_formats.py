"""Each format of drawing, sound and damaged."""

import contextlib
import json
import sys
from math import pi

import numpy as np
import pytest
import shapely
from drawn import TEE, dxf, geojson, lengths, network
from hypothesis import given, settings
from hypothesis import strategies as st

from pithaul import InputError
from pithaul.case.settings import NetworkSettings
from pithaul.readers.drawings import is_drawing
from pithaul.readers.drawings.centre_lines import survey_drawing

STRINGS = """roads,21-Dec-26,,ssi_styles:arcinfo.ssi
0, 0.000, 0.000, 0.000, 0.000, 0.000, 0.000
1, 0.000, 0.000, 100.000, 5000
1, 0.000, 1000.000, 100.000, 5000
0, 0.000, 0.000, 0.000,
2, 0.000, 500.000, 100.000,
2, 400.000, 500.000, 100.000,
0, 0.000, 0.000, 0.000,
9, 20.000, 990.000, 100.000, Crusher
0, 0.000, 0.000, 0.000,
0, 0.000, 0.000, 0.000, END
"""
DOWN = {"extrusion": (0, 0, -1)}  # what mirroring leaves: the entity's own x runs west, and its z down


def surpac(folder, text=STRINGS, encoding="utf-8"):
    (folder / "roads.str").write_bytes(text.encode(encoding))
    return folder / "roads.str"


def gis(folder, suffix, crs="EPSG:32750"):
    raw = pytest.importorskip("pyogrio.raw")
    path, shapes = folder / f"roads{suffix}", shapely.to_wkb(shapely.linestrings(TEE))
    raw.write(path, shapes, [np.array([5000.0, np.nan])], ["CAPACITY"], geometry_type="LineString Z", crs=crs)
    return path


def nested(document, space):
    document.blocks.new("inner", base_point=(5, 0, 0)).add_arc((5, 0, 0), 100, 0, 90)
    document.blocks.new("outer").add_blockref("inner", (10, 0, 0))
    space.add_blockref("outer", (1000, 0, 50), dxfattribs={"xscale": -1, "layer": "HAUL"})


ENTITIES = {
    "line": (lambda _, s: s.add_line((0, 0, 0), (240, 0, 70)), [(0, 0, 0), (240, 0, 70)], 250),
    "elevation": (
        lambda _, s: s.add_lwpolyline([(0, 0), (30, 40)], dxfattribs={"elevation": 85}),
        [(0, 0, 85), (30, 40, 85)],
        50,
    ),
    "bulge, mirrored": (
        lambda _, s: s.add_lwpolyline([(10, 0, 1), (110, 0, 0)], "xyb", dxfattribs={"elevation": -85, **DOWN}),
        [(-110, 0, 85), (-10, 0, 85)],
        50 * pi,
    ),
    "2D polyline, mirrored": (
        lambda _, s: s.add_polyline2d([(0, 0), (30, 40)], dxfattribs={"elevation": (0, 0, -85), **DOWN}),
        [(-30, 40, 85), (0, 0, 85)],
        50,
    ),
    "2D polyline with a bulge": (
        lambda _, s: s.add_polyline2d([(0, 0, 1), (100, 0, 0)], "xyb", dxfattribs={"elevation": (0, 0, 85)}),
        [(0, 0, 85), (100, 0, 85)],
        50 * pi,
    ),
    "3D polyline": (
        lambda _, s: s.add_polyline3d([(0, 0, 0), (240, 0, 70), (250, 0, 70)]),
        [(0, 0, 0), (250, 0, 70)],
        260,
    ),
    "arc": (lambda _, s: s.add_arc((0, 0, 7), 100, 0, 90), [(0, 100, 7), (100, 0, 7)], 50 * pi),
    # The parabola y = x^2 / 100 from 0 to 100 is 25 (2 sqrt 5 + asinh 2) long.
    "spline": (
        lambda _, s: s.add_open_spline([(0, 0, 7), (50, 0, 7), (100, 100, 7)], degree=2),
        [(0, 0, 7), (100, 100, 7)],
        147.894,
    ),
    "nested and mirrored inserts": (nested, [(890, 0, 50), (990, 100, 50)], 50 * pi),
}


@pytest.mark.parametrize(("draw", "ends", "length"), ENTITIES.values(), ids=ENTITIES)
def test_dxf_entities_have_world_coordinates_and_true_length(tmp_path, draw, ends, length):
    nodes, roads = network(dxf(tmp_path, draw))
    assert nodes["x", "y", "z"].to_numpy() == pytest.approx(np.array(ends), abs=1e-3)
    assert roads["length"].to_list() == pytest.approx([length], rel=3e-4)


def test_a_block_on_layer_0_takes_its_inserts_layer(tmp_path):
    assert network(dxf(tmp_path, nested), layers=("haul",))[1]["layer"].to_list() == ["HAUL"]


def test_declared_units_rescale_nothing(tmp_path):
    path = dxf(tmp_path, lambda _, space: space.add_line((0, 0, 1), (1000, 0, 1)), units=1)
    assert (lengths(path), lengths(path, units="ft")) == ([1000], [pytest.approx(304.8)])
    assert "network.units" in survey_drawing(path).warnings[0]
    assert not survey_drawing(path, NetworkSettings(units="m")).warnings


@pytest.mark.parametrize(
    ("levels", "copies", "last", "message"),
    [(9, 10, None, "more than 200,000"), (20, 1, None, "more than 16 deep"), (2, 1, "b0", "inside itself")],
)
def test_inserts_past_the_limits_are_refused_unexpanded(tmp_path, levels, copies, last, message):
    def draw(document, space):
        blocks = [document.blocks.new(f"b{level}") for level in range(levels)]
        for block, inner in zip([space, *blocks], [*(block.name for block in blocks), last], strict=True):
            for _ in range(copies if inner else 0):
                block.add_blockref(inner, (0, 0))

    with pytest.raises(InputError, match=message):
        network(dxf(tmp_path, draw))


def test_survey(tmp_path):
    def draw(_, space):
        for line in TEE:
            space.add_polyline3d(line, dxfattribs={"layer": "HAUL"})
        space.add_line((0, 50), (70, 50), dxfattribs={"layer": "FENCE"})
        space.add_text("Crusher").set_placement((990, 20, 100))

    survey = survey_drawing(dxf(tmp_path, draw), NetworkSettings(layers=("HAUL",)))
    assert survey.dead_ends == ((0, 0, 100), (500, 400, 100), (1000, 0, 100))
    assert survey.units == "m"
    assert [(mark.name, mark.x, mark.y) for mark in survey.marks] == [("Crusher", 990, 20)]
    assert is_drawing("ROADS.DXF") and not is_drawing("roads.csv")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_surpac_gives_northing_first(tmp_path, encoding):
    nodes, roads = network(surpac(tmp_path, STRINGS.replace("\n", "\r\n"), encoding), capacity_attribute="d1")
    assert nodes["x", "y"].rows() == [(0, 0), (500, 0), (500, 400), (1000, 0)]
    assert roads["layer", "capacity"].rows() == [("1", 5000), ("2", None), ("1", 5000)]


def test_surpac_names_a_bad_row(tmp_path):
    with pytest.raises(InputError, match=r"roads\.str, row 7"):
        network(surpac(tmp_path, STRINGS.replace("400.000", "4OO")))


@pytest.mark.parametrize("suffix", [".gpkg", ".shp"])
def test_gis_formats(tmp_path, monkeypatch, suffix):
    path = gis(tmp_path, suffix)
    assert network(path)[1]["length", "capacity"].rows() == [(500, 5000), (400, None), (500, 5000)]
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match=r"pithaul\[gis\]"):
        network(path)


def test_a_grid_in_feet_is_pointed_out(tmp_path):
    assert survey_drawing(gis(tmp_path, ".gpkg", "EPSG:2223")).units == "ft"


def test_longitude_and_latitude_are_refused_or_projected(tmp_path):
    path = geojson(tmp_path, [[(117, 0, 9), (117, -0.01, 9)]])
    with pytest.raises(InputError, match=r"longitude and latitude.*network\.projection"):
        network(path)
    pytest.importorskip("pyproj")
    nodes, roads = network(path, projection="EPSG:32750")
    # Zone 50 south has (500 km, 10,000 km) at 117 E on the equator, a scale of 0.9996, and 110,574 m to a degree.
    assert nodes.row(1)[1:4] == pytest.approx((500_000, 10_000_000, 9))
    assert roads["length"][0] == pytest.approx(1105.74 * 0.9996, abs=0.01)
    for grid in ("EPSG:4326", "nowhere"):
        with pytest.raises(InputError, match=r"network\.projection"):
            network(path, projection=grid)


WRITERS = {
    "dxf": lambda folder: dxf(folder, nested),
    "geojson": lambda folder: geojson(folder, TEE),
    "str": surpac,
    "gpkg": lambda folder: gis(folder, ".gpkg"),
    "shp": lambda folder: gis(folder, ".shp"),
}


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_cut_off_empty_missing_and_folder(tmp_path, write):
    path = write(tmp_path)
    whole = path.read_bytes()
    for share, message in ((0.9, "cut off"), (0.5, "cut off"), (0.1, "cut off"), (0, "is empty")):
        path.write_bytes(whole[: int(len(whole) * share)])
        with pytest.raises(InputError, match=message):
            network(path)
    path.unlink()
    with pytest.raises(InputError, match="cannot be read"):
        network(path)
    path.mkdir()
    with pytest.raises(InputError, match="this is a folder"):
        network(path)


def spliced(sample: bytes):
    splices = st.tuples(st.integers(0, len(sample)), st.integers(0, 9), st.binary(max_size=6))
    return splices.map(lambda cut: sample[: cut[0]] + cut[2] + sample[cut[0] + cut[1] :])


KEYS = st.sampled_from(["type", "features", "geometry", "geometries", "coordinates", "properties", "crs", "layer"])
KINDS = st.sampled_from(["Feature", "FeatureCollection", "LineString", "MultiLineString", "Point"])
JSON = st.recursive(st.none() | st.floats() | st.integers() | KINDS, lambda c: st.lists(c) | st.dictionaries(KEYS, c))
LINES = st.lists(st.lists(st.tuples(*[st.integers(0, 8).map(lambda n: n * 0.7)] * 3), max_size=6), max_size=6)
DOCUMENTS = st.fixed_dictionaries({"type": KINDS, "coordinates": JSON, "features": JSON}) | st.fixed_dictionaries(
    {"type": st.just("MultiLineString"), "coordinates": LINES}
)
SAMPLE = json.dumps({"type": "MultiLineString", "coordinates": TEE}).encode()
FILES = st.tuples(st.just("a.str"), st.binary() | spliced(STRINGS.encode())) | st.tuples(
    st.just("a.geojson"), st.binary() | spliced(SAMPLE) | DOCUMENTS.map(lambda document: json.dumps(document).encode())
)


@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(FILES)
def test_any_bytes_give_roads_or_an_input_error(tmp_path_factory, file):
    path = tmp_path_factory.getbasetemp() / file[0]
    path.write_bytes(file[1])
    with contextlib.suppress(InputError):
        roads = network(path)[1]
        assert len(roads) and (roads["from"] != roads["to"]).all()
