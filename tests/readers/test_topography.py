"""Synthetic surfaces, each written by its format's own library, over a box of 4 x 3 x 4 blocks of 10 m and 1,000 t."""

import ezdxf
import meshio
import numpy as np
import omf
import polars as pl
import pytest
import tifffile
from ramp_mines import write_pit
from scipy.interpolate import LinearNDInterpolator

import pithaul
from pithaul.case.natural_ground import NaturalGround
from pithaul.case.settings import Blocks
from pithaul.case.topography import Topography
from pithaul.readers.block_models.reader import read_blocks
from pithaul.readers.table import Source
from pithaul.readers.topography import read_topography

# The plane z = 12 + x / 4 + y / 10 is 18.5 m high at the box's middle, and so has 40 x 30 x 18.5 t under it.
PLANE = np.array([(x, y, 12 + x / 4 + y / 10) for x, y in ((-20, -10), (60, -10), (60, 50), (-20, 50))])
HALVES, UNDER = np.array([[0, 1, 2], [0, 2, 3]]), 22_200


def write_surface(path, points=PLANE):
    kind, drawing = path.stem, ezdxf.new()
    space = drawing.modelspace()
    if path.suffix == ".dxf":
        if kind == "faces":
            space.add_3dface(points[:3].tolist())
            space.add_3dface(points[[0, 2, 3]].tolist())
            space.add_line((0, 0, 99), (9, 9, 99), {"layer": "ROAD"})
        elif kind == "polyface":
            space.add_polyface().append_face(points.tolist())
        elif kind == "mesh":
            with space.add_mesh().edit_data() as mesh:
                mesh.vertices, mesh.faces = points.tolist(), [[0, 1, 2, 3]]
        else:
            for z in range(5, 40, 5):
                space.add_lwpolyline([(4 * (z - 12 - y / 10), y) for y in (-10, 50)], dxfattribs={"elevation": z})
        drawing.saveas(path)
    elif path.suffix == ".obj":
        meshio.write_points_cells(path, points, [("triangle", HALVES)])
    elif path.suffix == ".omf":
        surface = omf.Surface(name="Topo", vertices=points, triangles=HALVES)
        omf.save(omf.Project(name="Mine", elements=[surface]), str(path))
    elif path.suffix == ".dtm":
        rows = [f"1, {y}, {x}, {z}," for x, y, z in points]
        rows = ["topo,1-Jan-25,,", "0, 0,0,0, 0,0,0", *rows[:2], "0, 0, 0, 0,", *rows[2:], "0, 0, 0, 0, END"]
        path.with_suffix(".str").write_text("\n".join(rows))
        path.write_text("topo.str,\n0, 0, 0, 0, END\nOBJECT, 1,\nTRISOLATION, 1,\n1, 1, 2, 4,\n2, 1, 4, 5,\nEND\n")
    elif path.suffix == ".tif":
        y, x = np.mgrid[47.5:-10:-5, -17.5:60:5]
        z = np.where(x > 50, -32768, 12 + x / 4 + y / 10).astype("f4")
        tags = [(33550, "d", 3, (5, 5, 0)), (33922, "d", 6, (0, 0, 0, -20, 50, 0)), (42113, "s", 0, "-32768")]
        tifffile.imwrite(path, z, compression="lzw", extratags=tags)
    elif path.suffix == ".csv":
        np.savetxt(path, points[:, [1, 0, 2]], "%g", ",", header="Northing,Easting,RL", comments="")
    else:
        np.savetxt(path, points, "%.3f")
    return Source(path)


def cut(folder, surface, change=lambda blocks: blocks, **settings):
    x, y, z = np.indices((4, 3, 4)).reshape(3, -1) * 10.0 + 5
    blocks = change(pl.DataFrame({"x": x, "y": y, "z": z, "tonnes": 1000.0, "ore": 0.5, "value": 30.0}))
    blocks.write_csv(folder / "blocks.csv")
    return read_blocks(folder / "blocks.csv", Blocks(file="", **settings), with_value=True, topography=surface)


@pytest.mark.parametrize(
    "name", ["faces.dxf", "polyface.dxf", "mesh.dxf", "lines.dxf", "a.obj", "a.omf", "a.dtm", "a.tif", "a.csv", "a.xyz"]
)
def test_each_format_leaves_the_rock_under_a_plane(tmp_path, name):
    model = cut(tmp_path, write_surface(tmp_path / name))
    assert model.tonnes.sum() == pytest.approx(UNDER, abs=20)  # but for slivers
    assert model.ore_tonnes == pytest.approx(model.tonnes / 2)
    assert model.value == pytest.approx(model.tonnes * 0.03)
    assert (model.row == (model.i * 3 + model.j) * 4 + model.k).all()
    assert NaturalGround(model).at(np.array([45 + 35j, 900j])) == pytest.approx([26.75, np.nan], nan_ok=True)


def test_cells_with_no_data_are_holes(tmp_path):
    assert np.isnan(read_topography(write_surface(tmp_path / "a.tif"), Blocks(file="")).at(np.array([55 + 9j])))


def test_heights_match_scipy_and_a_solid_gives_its_top():
    random = np.random.default_rng(1)
    points, places = random.uniform(0, 100, (300, 3)), random.uniform(-10, 110, (2000, 2))
    peer = LinearNDInterpolator(points[:, :2], points[:, 2])
    triangles = peer.tri.simplices
    solid = Topography(np.vstack([points, points - [0, 0, 7]]), np.vstack([triangles, triangles + 300]))
    assert solid.at(places @ [1, 1j]) == pytest.approx(peer(places), nan_ok=True)


def test_a_spur_between_contours_is_no_terrace(tmp_path):
    drawing = ezdxf.new()
    for z, tip in ((10, 100), (20, 0)):
        drawing.modelspace().add_lwpolyline([(tip - 90, -30), (tip, 0), (tip - 90, 30)], dxfattribs={"elevation": z})
    drawing.saveas(tmp_path / "a.dxf")
    spur = read_topography(Source(tmp_path / "a.dxf"), Blocks(file="")).at(np.array([20, 50, 80]) + 0j)
    assert 20 > spur[0] > spur[1] > spur[2] > 10


def test_sub_blocks_are_cut_each_by_itself(tmp_path):
    def split(blocks):
        halves = (blocks.with_columns(pl.col("x") + a, pl.col("z") + b) for a in (-2.5, 2.5) for b in (-2.5, 2.5))
        return pl.concat(halves).with_columns(dx=5, dy=10, dz=5, tonnes=250.0)

    model = cut(tmp_path, write_surface(tmp_path / "a.xyz"), split, size=(10.0, 10.0, 10.0))
    assert model.tonnes.sum() == pytest.approx(UNDER, abs=20)


def test_tonnes_that_allow_for_the_ground_are_not_cut_twice(tmp_path):
    share = ((12 + pl.col("x") / 4 + pl.col("y") / 10 - pl.col("z")) / 10 + 0.5).clip(0, 1)
    model = cut(tmp_path, write_surface(tmp_path / "a.xyz"), lambda blocks: blocks.with_columns(tonnes=1000 * share))
    assert model.tonnes.sum() == pytest.approx(UNDER, abs=20)


@pytest.mark.parametrize(
    ("shift", "said"),
    [((500, 0, 0), "misses.*480 to 560 m"), ((0, 0, 90), "above all.*0 to 40 m"), ((0, 0, -60), "below all")],
)
def test_a_surface_that_does_not_fit_is_refused(tmp_path, shift, said):
    with pytest.raises(pithaul.InputError, match=said):
        cut(tmp_path, write_surface(tmp_path / "a.xyz", PLANE + shift))


def test_columns_that_are_not_covered_keep_their_rock(tmp_path, caplog):
    model = cut(tmp_path, write_surface(tmp_path / "a.xyz", PLANE + np.array([40, 0, 0])))
    assert "covers only 6 of the model's 12 columns" in caplog.text
    assert model.tonnes[model.i < 2].sum() == 24_000


def test_a_fill_that_allows_for_the_ground_is_not_cut_twice(tmp_path):
    def filled(blocks):
        return blocks.drop("tonnes").with_columns(density=1.0, fill=pl.when(z=15).then(0.6).otherwise(1.0))

    for height, tonnes in ((16, 1600), (13, 1300)):
        surface = write_surface(tmp_path / "a.xyz", PLANE * [1, 1, 0] + [0, 0, height])
        assert cut(tmp_path, surface, filled, columns={"fill": "fill"}).tonnes.sum() == pytest.approx(12 * tonnes)


def test_a_turned_grid_is_cut_where_it_lies(tmp_path):
    def turned(blocks):
        return blocks.with_columns(x=0.8 * pl.col("x") - 0.6 * pl.col("y"), y=0.6 * pl.col("x") + 0.8 * pl.col("y"))

    model = cut(tmp_path, write_surface(tmp_path / "a.xyz"), turned)  # its middle is now at (7, 24)
    assert model.tonnes.sum() == pytest.approx(1200 * (12 + 7 / 4 + 24 / 10), abs=20)


@pytest.mark.parametrize(("axes", "scale", "said"), [([1, 0, 2], 1, "swapped"), ([0, 1, 2], 0.3048, 'unit = "ft"')])
def test_a_slip_of_axes_or_units_is_named(tmp_path, axes, scale, said):
    surface = write_surface(tmp_path / "a.xyz", (PLANE + np.array([5000, 0, 0]))[:, axes] / scale)
    with pytest.raises(pithaul.InputError, match=said):
        cut(tmp_path, surface, lambda blocks: blocks.with_columns(pl.col("x") + 5000))


def half_dug(folder, design):
    """Ground at 100 m, with a pit 50 m deep over the ore, and falling away east of the model."""
    i, j, k = np.indices((24, 24, 12)).reshape(3, -1)
    ore = (np.hypot(i - 11.5, j - 11.5) < 3) & (k >= 2) & (k <= 4)
    x, y = np.mgrid[-200:1000:10, -200:800:10].reshape(2, -1)
    z = (2 * np.hypot(x - 230, y - 230) - 250).clip(50, 100) - 0.05 * (x - 500).clip(0)
    np.savetxt(folder / "survey.xyz", np.column_stack([x, y, z]), "%g")
    blocks = pl.DataFrame({"i": i, "j": j, "k": k, "t": 10_000, "ore": ore.astype(int)})
    case = write_pit(folder, blocks, design, places="id,x,y,kind\nP,900,200,plant\nD,200,700,dump", periods=2)
    return pithaul.read_case(case, {"blocks.topography": "survey.xyz"})


@pytest.mark.parametrize("width", ["", "width = 40"])
def test_ramps_climb_out_of_a_surveyed_pit(tmp_path, width):
    case = half_dug(tmp_path, f'ramps = "auto"\n{width}')
    result = pithaul.plan(case, gap=0.5, time_limit=10)
    assert case.digests["topography"]
    assert result.cost is not None  # only a plan that the verifier passes has one
    x, _, z = np.vstack(result.pit.network.roads["shape"].to_list()).T
    assert z.min() < 40
    assert z[x > 500] == pytest.approx(100 - 0.05 * (x[x > 500] - 500), abs=5)
    assert z[x.argmax()] == pytest.approx(80, abs=1)
