"""Routes and road loads, read back by GDAL and ezdxf."""

import json
import sys

import ezdxf
import numpy as np
import polars as pl
import pytest
import shapely
from drawn import drawn_case, geojson
from ezdxf.tools.text import caret_decode
from mines import make_case, write_case

import pithaul
from pithaul.cli import run

# The road to the plant bends and climbs. That to the dump is drawn towards the site.
BENT = [[(0, 0, 100), (300, 400, 110), (1000, 400, 120)], [(0, -500, 100), (0, 0, 100)]]
NAMES = ["北帮", r"a\P{b}%%d^J;", "=1+1</b", "x" * 300]


def exported(case_file, name):
    case = pithaul.read_case(case_file)
    return pithaul.export(case, pithaul.plan(case), case_file.parent / name)


def features(path, layer):
    meta, _, shapes, fields = pytest.importorskip("pyogrio").raw.read(path, layer=layer)
    lines = [shapely.get_coordinates(shape, include_z=True) for shape in shapely.from_wkb(shapes)]
    return [dict(zip([*meta["fields"], "at"], row, strict=True)) for row in zip(*fields, lines, strict=True)]


def entities(path, layer):
    document = ezdxf.readfile(path)
    audit = document.audit()
    assert not audit.errors and not audit.fixes
    rows = []
    for entity in document.modelspace().query(f'POLYLINE POINT[layer=="{layer}"]'):
        tags, row = iter(tag.value for tag in entity.get_xdata("PITHAUL")), {}
        for name in tags:
            value = "".join(iter(tags.__next__, "}")) if (value := next(tags)) == "{" else value
            row[name] = caret_decode(value) if isinstance(value, str) else value
        points = entity.points() if entity.dxftype() == "POLYLINE" else [entity.dxf.location]
        rows.append(row | {"at": np.array([point.xyz for point in points])})
    return rows


@pytest.fixture(params=["dxf", "gpkg"])
def form(request):
    if request.param == "gpkg":
        pytest.importorskip("pyogrio")
    return f"plan.{request.param}", entities if request.param == "dxf" else features


def test_lines_follow_the_drawing_in_its_own_feet(tmp_path, form):
    name, read = form
    places = "id,x,y,kind\nP,304.8,121.92,plant\nD,0,-152.4,dump"
    path = exported(drawn_case(geojson(tmp_path, BENT), "id,x,y\nS,0,0", places, 'units = "ft"\ncapacity = 800'), name)
    routes = {row["material"]: row for row in read(path, "routes_01")}
    assert routes["ore"]["at"] == pytest.approx(np.array(BENT[0]))
    assert routes["waste"]["at"] == pytest.approx(np.array(BENT[1][::-1]))
    assert [routes["ore"][key] for key in ("site", "destination", "tonnes")] == ["S", "P", pytest.approx(400)]
    loads = {row["to"]: (row["tonnes"], row["capacity"], row["use"]) for row in read(path, "road_loads_01")}
    assert loads == {"P": pytest.approx((400, 800, 0.5)), "D": pytest.approx((600, 800, 0.75))}
    assert read(path, "destinations")[0]["at"] == pytest.approx(np.array([[1000, 400, 120]]))
    assert name.endswith("gpkg") or ezdxf.readfile(path).units == ezdxf.units.FT


def test_each_of_two_roads_between_the_same_nodes_has_its_own_route(tmp_path, form):
    name, read = form
    lines = [[(0, 0, 0), (1000, 0, 0)], [(0, 0, 0), (500, 300, 0), (1000, 0, 0)]]
    places = "id,x,y,kind\nP,0,0,plant\nD,1000,0,dump"
    path = exported(drawn_case(geojson(tmp_path, lines), "id,x,y\nS,0,0", places, "capacity = 500"), name)
    found = {round(row["tonnes"]): row["at"].tolist() for row in read(path, "routes_01")}
    assert found == {400: [[0, 0, 0]] * 2, 500: np.array(lines[0]).tolist(), 100: np.array(lines[1]).tolist()}


def test_each_period_has_the_rows_of_the_tables(tmp_path, form):
    name, read = form
    case = write_case(tmp_path, periods=3, sites="id,node,capacity\nS,A,500")
    assert run(["plan", str(case), "--out", str(tmp_path / "out")]) == 0
    assert run(["export", str(case), str(tmp_path / "out"), "--to", str(tmp_path / name)]) == 0
    for table in ("routes", "road_loads"):
        written = pl.read_csv(tmp_path / f"out/{table}.csv")
        for period in (1, 2, 3):
            tonnes = [row["tonnes"] for row in read(tmp_path / name, f"{table}_0{period}")]
            assert tonnes == pytest.approx(written.filter(period=period)["tonnes"].to_list())


def test_names_stay_intact(tmp_path, form):
    name, read = form
    places = "id,node,kind\nP,B,plant\n" + "\n".join(f"{dump},C,dump" for dump in NAMES)
    path = exported(write_case(tmp_path, destinations=places), name)
    assert [row["id"] for row in read(path, "destinations")] == ["P", *NAMES]
    if name.endswith("dxf"):
        labels = ezdxf.readfile(path).modelspace().query('MTEXT[layer=="destinations"]')
        assert [label.plain_text(fast=False) for label in labels] == ["P", *NAMES]


def test_longitude_and_latitude_come_out_on_the_named_grid(tmp_path):
    pyogrio = pytest.importorskip("pyogrio")
    # Zone 50 south has its meridian at 117 degrees, where the equator is (500,000, 10,000,000).
    roads = geojson(tmp_path, [[(117, 0, 5), (117, -0.01, 5)]])
    places = "id,x,y,kind\nP,500000,9999000,plant\nD,500000,9999500,dump"
    path = exported(drawn_case(roads, "id,x,y\nS,500000,10000000", places, 'projection = "EPSG:32750"'), "a.gpkg")
    assert pyogrio.read_info(path, layer="routes_01")["crs"] == "EPSG:32750"
    assert features(path, "routes_01")[0]["at"][0] == pytest.approx([500_000, 10_000_000, 5], abs=0.01)


def test_a_declared_grid_is_kept(tmp_path):
    pyogrio = pytest.importorskip("pyogrio")
    roads = geojson(tmp_path, [[(0, 0, 100), (500, 400, 100), (1000, 0, 100)]])
    crs = {"crs": {"type": "name", "properties": {"name": "EPSG:28350"}}}
    roads.write_text(json.dumps(json.loads(roads.read_text()) | crs))
    assert pyogrio.read_info(exported(drawn_case(roads), "a.gpkg"), layer="roads")["crs"] == "EPSG:28350"


@pytest.mark.parametrize(
    ("changes", "name", "cure"),
    [
        ([], "a.kml", "Name a .gpkg or .dxf or .str file"),
        ([], "a.vtu", "no block model"),
        ([], "a.gpkg", "pithaul[gis]"),
        ([], "case.toml/a.dxf", "cannot be written"),
        (["--set", "rules.mine_capacity=1"], "a.dxf", "no plan"),
    ],
)
def test_a_refusal_names_the_cure(tmp_path, monkeypatch, capsys, changes, name, cure):
    write_case(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    run(["plan", "case.toml", "--out", "out", *changes])
    capsys.readouterr()
    assert run(["export", "case.toml", "out", "--to", name, *changes]) == 2
    assert cure in capsys.readouterr().err
    assert not (tmp_path / name).exists()


def test_the_drawing_is_never_overwritten(tmp_path):
    document = ezdxf.new()
    document.modelspace().add_polyline3d([(0, 0, 100), (500, 400, 100), (1000, 0, 100)])
    document.saveas(tmp_path / "roads.dxf")
    with pytest.raises(pithaul.InputError, match="is an input"):
        exported(drawn_case(tmp_path / "roads.dxf"), "roads.dxf")


def test_a_full_disk_leaves_the_earlier_file(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    case = make_case(tmp_path)
    result = pithaul.plan(case)
    (tmp_path / "a.dxf").write_text("earlier")
    before = set(tmp_path.iterdir())
    monkeypatch.setattr("os.fsync", fail)
    with pytest.raises(pithaul.InputError, match="No space"):
        pithaul.export(case, result, tmp_path / "a.dxf")
    assert (tmp_path / "a.dxf").read_text() == "earlier" and set(tmp_path.iterdir()) == before
