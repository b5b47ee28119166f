"""A turned synthetic pit of 2.5 t/m3, and a dump of 2 t/m3 beyond its model."""

import io

import ezdxf
import meshio
import numpy as np
import omf
import openpyxl
import polars as pl
import pytest
from ramp_mines import write_pit

import pithaul
from pithaul.report.workbook import workbook_of


@pytest.fixture(scope="module")
def mine(tmp_path_factory):
    i, j, k = np.indices((12, 10, 4)).reshape(3, -1)
    ore = (np.hypot(i - 6, j - 5) < 2) & (k == 1)
    blocks = pl.DataFrame({"i": i, "j": j, "k": k, "t": 10_000, "ore": ore.astype(int), "cu": i / 10})
    places = "id,x,y,z,kind,capacity,radius,lift_height,face_angle,density\n"
    places += "P,600,200,40,plant,40000,,,,\nD,0,700,40,dump,,120,5,37,2"
    folder = tmp_path_factory.mktemp("mine")
    case = pithaul.read_case(
        write_pit(folder, blocks, 'ramps = "auto"\n[qualities.cu]', places=places, periods=3, rotation=25)
    )
    return case, pithaul.plan(case, gap=0.05)


def test_cut_and_fill_agree_with_the_tonnes_moved(mine, tmp_path):
    case, result = mine
    pithaul.export(case, result, tmp_path / "ground.obj", surface="all")
    meshes = [meshio.read(tmp_path / f"ground-0{period}.obj") for period in range(4)]
    faces = meshes[0].cells_dict["triangle"]
    a, b, c = (meshes[0].points[faces] @ (1, 1j, 0)).T
    areas = ((b - a).conj() * (c - a)).imag / 2
    assert areas.min() > 0
    for period in (1, 2, 3):
        volumes = areas * (meshes[period].points - meshes[period - 1].points)[faces, 2].mean(axis=1)
        moved = result.schedule.filter(period=period)
        assert -2.5 * volumes[volumes < 0].sum() == pytest.approx(moved["tonnes"].sum(), rel=0.005)
        assert 2 * volumes[volumes > 0].sum() == pytest.approx(moved.filter(destination="D")["tonnes"].sum(), rel=0.01)


def test_every_format_has_the_same_triangles(mine, tmp_path, monkeypatch):
    for lines in ("_ACROSS_A_DUMP", "_ACROSS_THE_MINE"):  # ezdxf reads slowly
        monkeypatch.setattr(f"pithaul.writers.exports.surface.{lines}", 10)
    obj, vtu, dxf = (pithaul.export(*mine, tmp_path / f"ground.{form}", surface=2) for form in ("obj", "vtu", "dxf"))
    first, second = (mesh.points[mesh.cells_dict["triangle"]] for mesh in map(meshio.read, (obj, vtu)))
    (element,) = omf.load(str(pithaul.export(*mine, tmp_path / "ground.omf", surface=2, omf_version=2))).elements
    assert (first == second).all()
    assert (first == element.vertices.array[element.triangles.array]).all()
    drawn = [[tuple(face[n]) for n in range(3)] for face in ezdxf.readfile(dxf).modelspace()]
    assert (first == drawn).all()


@pytest.mark.parametrize(("name", "period", "cure"), [("a.obj", 4, "0 to 3"), ("a.obj", None, "--surface")])
def test_a_surface_needs_a_period_of_the_plan(mine, tmp_path, name, period, cure):
    with pytest.raises(pithaul.InputError, match=cure):
        pithaul.export(*mine, tmp_path / name, surface=period)


def test_benches_and_lifts_add_up_to_the_schedule(mine):
    _, result = mine
    book = openpyxl.load_workbook(io.BytesIO(workbook_of(result.case, result)))
    benches, lifts = (
        {head: cells for head, *cells in zip(*book[name].values, strict=True)} for name in ("By bench", "By lift")
    )
    waste = result.schedule.filter(material="waste")["tonnes"].sum()
    assert sum(benches["ore (t)"]) == pytest.approx(90_000)
    metal = sum(ore * (cu or 0) for ore, cu in zip(benches["ore (t)"], benches["cu in ore"], strict=True))
    assert metal == pytest.approx(30_000 * (0.5 + 0.6 + 0.7))
    assert [sum(benches["waste (t)"]), sum(lifts["Total (t)"])] == pytest.approx([waste, waste])
