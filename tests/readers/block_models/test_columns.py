"""Columns, units and missing values, as vendors export them. Blocks are 10 m cubes, so density 2 is 2,000 t."""

import logging

import polars as pl
import pytest
from block_files import CUBES, blocks_of, faults, read

TWO = [(5, 5, 5, 2000, 2000), (15, 5, 5, 3000, 0)]
ROWS = "5,5,5,2,1\n15,5,5,3,0"


@pytest.mark.parametrize(
    "header",
    [
        "x,y,z,density,ore",
        "x,y,z,density,ore\n-,-,-,-,-",
        " XC , YC , ZC ,SG,ORE",
        "centroid_x,centroid_y,centroid_z,dens,ore_flag",
        "EAST,NORTH,RL,Density (t/m3),Ore",
        "Block model of the north pit\n\nEasting,Northing,Elevation,rho,ore",
        "xworld,yworld,zworld,density,ore\nEast,North,Up,Density,Ore\ndouble,double,double,float,byte\n0,0,0,-99,0",
    ],
)
def test_usual_names(tmp_path, header):
    assert blocks_of(read(tmp_path, f"{header}\n{ROWS}", **CUBES)) == TWO


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252", "gb18030"])
def test_as_a_spreadsheet_saves_it(tmp_path, encoding):
    text = "x;y;z;tonnes;ore;note\r\n5;5;5;2.000,00;1;é\r\n\r\n15;5;5;3.000,00;0;é\r\n"
    text = text.replace("é", "露天煤矿的矿石和岩石" if encoding == "gb18030" else "minerai oxydé")
    assert blocks_of(read(tmp_path, text.encode(encoding), **CUBES)) == TWO


@pytest.mark.parametrize("kind", ["parquet", "excel"])
def test_parquet_and_excel(tmp_path, kind):
    table = pl.read_csv(f"XC,YC,ZC,SG,ORE\n{ROWS}".encode())
    getattr(table, f"write_{kind}")(tmp_path / "saved.any")
    assert blocks_of(read(tmp_path, (tmp_path / "saved.any").read_bytes(), "saved", **CUBES)) == TWO


def test_no_header(tmp_path):
    assert blocks_of(read(tmp_path, ROWS, columns={"x": 1, "y": 2, "z": "3", "density": 4, "ore": 5}, **CUBES)) == TWO


def test_guesses_are_logged_and_doubt_is_refused(tmp_path, caplog):
    with caplog.at_level(logging.INFO, "pithaul"):
        read(tmp_path, f"XC,YC,ZC,SG,ore\n{ROWS}", **CUBES)
    assert '"SG" as density' in caplog.text
    (fault,) = faults(tmp_path, "x,y,z,SG,DENS,ore\n5,5,5,2,3,1", **CUBES)
    assert '"SG" or "DENS"' in fault.cause and "blocks.columns.density" in fault.cause


@pytest.mark.parametrize("code", ["-99", "-999", "-999.25", "-1e30", "", "-"])
def test_missing_values(tmp_path, caplog, code):
    text = f"x,y,z,sg,au\n5,5,5,{code},2\n15,5,5,3,{code}"
    (fault,) = faults(tmp_path, text, cutoff=0.5, **CUBES)
    assert fault.row == 2 and "blocks.default_density" in fault.cause
    assert blocks_of(read(tmp_path, text, cutoff=0.5, default_density=2, **CUBES)) == TWO
    assert '"sg" is missing in 1 row' in caplog.text and '"au" is missing in 1 row, taken as waste' in caplog.text


def test_a_column_that_starts_empty(tmp_path):
    rows = "\n".join(f"{10 * n},0,0,1,{'-' if n < 150 else 2.5}" for n in range(200))
    assert read(tmp_path, f"x,y,z,tonnes,au\n{rows}", cutoff=1).ore_tonnes.sum() == 50


def test_ore_is_what_pays_and_a_loss_of_99_is_no_code(tmp_path):
    model = read(tmp_path, "x,y,z,sg,value\n5,5,5,2,7\n15,5,5,3,-99", **CUBES)
    assert (blocks_of(model), model.value.tolist()) == (TWO, [7, -99])


def test_per_cent(tmp_path):
    text = "x,y,z,tonnes,gangue\n5,5,5,200,25"
    assert "blocks.percent" in faults(tmp_path, text)[0].cause
    assert read(tmp_path, text, percent=True).ore_tonnes.tolist() == [150]


@pytest.mark.parametrize(
    ("column", "amount", "unit"),
    [
        ("tons", 80, {"mass_unit": "short_ton"}),
        ("density", 160, {"density_unit": "lb/ft3"}),
        ("density", 0.08, {"density_unit": "short_ton/ft3"}),
        ("density", 12.5, {"density_unit": "ft3/short_ton"}),
    ],
)
def test_a_ten_foot_cube_of_eighty_short_tons(tmp_path, column, amount, unit):
    model = read(tmp_path, f"x,y,z,{column},ore\n100,200,300,{amount},0", length_unit="ft", **unit, **CUBES)
    assert blocks_of(model) == [pytest.approx((30.48, 60.96, 91.44, 72.574779, 0))]


def test_a_density_in_another_unit_is_refused(tmp_path):
    assert "density_unit" in faults(tmp_path, "x,y,z,sg,ore\n5,5,5,2700,1", **CUBES)[0].cause


@pytest.mark.parametrize("air", ["", "5,5,15,0,-99,shale,", "5,5,15,-99,0,AIR,0"])
def test_air_left_out_or_given(tmp_path, air):
    text = f"x,y,z,sg,ore,lith,pb\n5,5,5,2,1,coal,2\n15,5,5,3,0,shale,\n{air}"
    model = read(tmp_path, text, columns={"rock": "lith", "phase": "pb"}, **CUBES)
    assert blocks_of(model) == TWO
    assert ([model.rock_names[code] for code in model.rock], model.phase.tolist()) == (["coal", "shale"], [2, 0])


def test_ore_by_rock_type(tmp_path):
    text = "x,y,z,sg,rock\n5,5,5,2,Coal\n15,5,5,3,shale"
    assert blocks_of(read(tmp_path, text, ore_rocks=("coal",), **CUBES)) == TWO
    assert 'Did you mean "Coal"' in faults(tmp_path, text, ore_rocks=("cole",), **CUBES)[0].cause


def test_a_rock_type_is_one_whatever_its_case(tmp_path):
    model = read(tmp_path, "x,y,z,t,ore,rock\n5,5,5,1,1,Oxide\n15,5,5,1,1,OXIDE", columns={"rock": "rock"})
    assert (model.rock_names, model.rock.tolist()) == (("Oxide",), [0, 0])
