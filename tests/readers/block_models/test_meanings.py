"""What a column means, by its name, unit and numbers. Blocks are 10 m cubes, so density 2 is 2,000 t."""

import logging

import numpy as np
import polars as pl
import pytest
from block_files import CUBES, blocks_of, faults, read

from pithaul.case.settings import Blocks, Quality
from pithaul.readers.block_models.guess import guess_blocks
from pithaul.readers.block_models.reader import read_blocks

TWO = [(5, 5, 5, 2000, 2000), (15, 5, 5, 3000, 0)]


def two(headers: str, first: str, second: str) -> str:
    return f"x,y,z,{headers}\n5,5,5,{first}\n15,5,5,{second}"


def warnings(caplog) -> str:
    return "\n".join(record.getMessage() for record in caplog.records if record.levelno >= logging.WARNING)


def drafted(folder, text: str):
    """The blocks as read with the settings that `init` writes."""
    (folder / "blocks.csv").write_text(text, encoding="utf-8")
    guess = guess_blocks(folder / "blocks.csv")
    assert not guess.unknown
    return read(folder, text, **{key: tuple(v) if isinstance(v, list) else v for key, v in guess.settings.items()})


@pytest.mark.parametrize(
    "header",
    [
        "ESTE,NORTE,COTA,DENSIDAD,LEY",
        "Leste,Norte,Elevação,Densidade,Teor Fe",
        "Est,Nord,Altitude,Densité,Teneur (%)",
        "Rechtswert,Hochwert,Höhe,Dichte,Gehalt",
        "Восток,Север,Отметка,Объёмный вес,Содержание",
        "X坐标,Y坐标,高程,体重,品位",
        "x_m,y_m,z_m,density_t_m3,au_g_t",
        "Centroid (X),Centroid (Y),Centroid (Z),Dry density,CuT",
    ],
)
def test_other_names(tmp_path, caplog, header):
    assert blocks_of(read(tmp_path, f"{header}\n5,5,5,2,1\n15,5,5,3,0", cutoff=0.5, **CUBES)) == TWO
    assert not warnings(caplog)


@pytest.mark.parametrize(
    "text",
    [
        two("Mass (kg),ore", "2e6,1", "3e6,0"),
        two("mass_kt,ore", "2,1", "3,0"),
        two("kt,ore", "2,1", "3,0"),
        "x,y,z,mass,ore\nm,m,m,kg,-\n5,5,5,2e6,1\n15,5,5,3e6,0",
        two("tonne,block_val", "2000,1", "3000,-1"),
        two("Density [kg/m³],ore", "2000,1", "3000,0"),
        two("Density (m3/t),ore", "0.5,1", f"{1 / 3},0"),
        two("sg,Ore (%)", "2,100", "3,0"),
        two("sg,ore_tonnes", "2,2000", "3,0"),
        two("sg,ore", "2,True", "3,False"),
        two("sg,ore", "2,Y", "3,n"),
        two("sg,ore", "2,Ore", "3,Waste"),
        two("sg,ore,weight", "2,1,2000", "3,0,3000"),
        two("sg,ore,volume", "2,1,1000", "6,0,500"),
        two("sg,ore,volume", "2,1,1", "6,0,0.5"),
        two("Tonnes ('000),ore", "2,1", "3,0"),
        two("sg,ore,fill", "2,1,1", "6,0,0.5"),
        two("sg,ore,vol_pct", "2,1,100", "6,0,50"),
        two("sg,ore,volume,fill", "2,1,1000,1", "6,0,1000,0.5"),
        two("sg,ore,volume,fill", "2,1,1000,1", "6,0,500,0.5"),
        two("sg,ore,volume,tonnes", "2,1,1000,2000", "6,0,500,3000"),
    ],
)
def test_the_same_two_blocks(tmp_path, caplog, text):
    assert blocks_of(read(tmp_path, text, **CUBES)) == TWO
    assert not warnings(caplog)


@pytest.mark.parametrize("header", ["X (ft),Y (ft),Z (ft),sg,ore", "x_ft,y_ft,z_ft,sg,ore", "x,y,z,sg,ore\nft,ft,ft,,"])
def test_feet(tmp_path, header):
    text = f"{header}\n0,0,0,2,1\n10,10,10,2,1"
    for model in (read(tmp_path, text), drafted(tmp_path, text)):
        assert blocks_of(model)[1] == pytest.approx((3.048, 3.048, 3.048, 56.633693, 56.633693))


def test_heights_in_feet_beside_metres(tmp_path):
    model = read(tmp_path, "X (m),Y (m),Z (ft),sg,ore\n0,0,0,2,1\n10,10,10,2,1")
    assert blocks_of(model)[1] == pytest.approx((10, 10, 3.048, 609.6, 609.6))
    assert model.as_given.by_cell["Z (ft)"].tolist() == [0, 10]


def test_tons_in_a_model_in_feet_are_short(tmp_path, caplog):
    model = read(tmp_path, "X (ft),Y (ft),Z (ft),TONS,ore\n0,0,0,80,1")
    assert model.tonnes[0] == pytest.approx(72.574779) and "short tons" in warnings(caplog)


@pytest.mark.parametrize(
    ("header", "setting"),
    [
        ("X (ft),Y (ft),Z (ft),mass,value", {"length_unit": "m"}),
        ("x,y,z,Mass (kg),value", {"mass_unit": "t"}),
        ("x,y,z,mass,Value ($/t)", {"value_per": "block"}),
    ],
)
def test_a_setting_overrules_a_header_aloud(tmp_path, caplog, header, setting):
    model = read(tmp_path, f"{header}\n5,5,5,2000,7", **setting)
    assert (blocks_of(model), model.value[0]) == (TWO[:1], 7)
    assert f"blocks.{next(iter(setting))} says" in warnings(caplog)


def test_an_unknown_unit_is_named(tmp_path, caplog):
    read(tmp_path, two("Mass (stone),ore", "2,1", "3,0"))
    assert '"stone"' in warnings(caplog) and "blocks.mass_unit" in warnings(caplog)


def test_a_quality_in_another_unit_is_named(tmp_path, caplog):
    (tmp_path / "b.csv").write_text(two("tonnes,ore,Cu (ppm),Au (ppm)", "2,1,5,5", "3,0,5,5"))
    qualities = {"cu": Quality(unit="%"), "au": Quality(unit="g/t")}
    read_blocks(tmp_path / "b.csv", Blocks(file="b.csv"), qualities=qualities)
    assert "qualities.cu.unit" in warnings(caplog) and "qualities.au" not in warnings(caplog)


@pytest.mark.parametrize(
    ("header", "worth"),
    [
        *(
            (name, 8000)
            for name in ("Value ($/t)", "value_per_tonne", "ValuePerTonne", "VALUE/T", "Profit USD/t", "VPT")
        ),
        ("Value ($/m3)", 4000),
        ("Value (k$)", 4000),
        ("Value ($)", 4),
    ],
)
def test_values(tmp_path, header, worth):
    text = f"x,y,z,sg,{header}\n5,5,5,2,4\n15,15,15,0,0"
    assert read(tmp_path, text).value.tolist() == drafted(tmp_path, text).value.tolist() == [worth]


@pytest.mark.parametrize("sizes", ["XL,YL,ZL", "len_x,len_y,len_z", "TAM_X,TAM_Y,TAM_Z", "x_width,y_width,z_width"])
def test_sub_blocks(tmp_path, sizes):
    text = f"x,y,z,{sizes},sg,ore\n5,5,5,10,10,10,2,1\n12.5,5,5,5,10,10,3,0\n17.5,5,5,5,10,10,3,0"
    assert blocks_of(read(tmp_path, text)) == blocks_of(drafted(tmp_path, text)) == TWO


@pytest.mark.parametrize(
    ("name", "cells"),
    [("WEIGHT", "0.8"), ("VOLUME", "35315"), ("FILL", "0"), ("MINED_PCT", "5"), ("AZIMUTH", "30"), ("HEIGHT", "4")],
)
def test_a_column_that_is_not_used_is_named(tmp_path, caplog, name, cells):
    text = two(f"sg,ore,{name}", f"2,1,{cells}", f"3,0,{cells}")
    assert blocks_of(read(tmp_path, text, ignore=(name,), **CUBES)) == TWO and not warnings(caplog)
    assert blocks_of(read(tmp_path, text, **CUBES)) == TWO and f'"{name}"' in warnings(caplog)


def test_a_named_volume_must_fit_its_block(tmp_path):
    (fault,) = faults(tmp_path, two("sg,ore,v", "2,1,1000", "3,0,1200"), columns={"volume": "v"}, **CUBES)
    assert fault.row == 3


def test_ore_codes(tmp_path, caplog):
    text = "x,y,z,t,ore\n5,5,5,1,0\n15,5,5,10,1\n25,15,15,100,2"
    assert read(tmp_path, text).ore_tonnes.sum() == drafted(tmp_path, text).ore_tonnes.sum() == 110
    assert "codes 0, 1, 2" in warnings(caplog)
    assert read(tmp_path, text, ore_rocks=("2",)).ore_tonnes.sum() == 100
    assert "blocks.ore_rocks" in faults(tmp_path, two("t,ore", "1,1", "1,2"))[0].cause
    assert "blocks.ore_rocks" in guess_blocks(tmp_path / "blocks.csv").unknown


@pytest.mark.parametrize("word", ["NaN", "nan", "-nan", "#N/A", "<NA>"])
def test_nan_is_missing_and_other_words_are_faults(tmp_path, word):
    assert blocks_of(read(tmp_path, two("sg,au", "2,1", f"3,{word}"), cutoff=0.5, **CUBES)) == TWO
    assert [fault.row for fault in faults(tmp_path, two("sg,au", f"2,{word}", "3,1o"), cutoff=0.5, **CUBES)] == [3]


def test_a_grade_of_32_bits_at_the_cutoff(tmp_path):
    table = pl.DataFrame({"x": [5, 15], "y": 5, "z": 5, "sg": [2, 3], "au": np.array([0.7, 0.69999], np.float32)})
    table.write_parquet(tmp_path / "saved")
    assert blocks_of(read(tmp_path, (tmp_path / "saved").read_bytes(), "b.parquet", cutoff=0.7, **CUBES)) == TWO


@pytest.mark.parametrize("origins", ["X0,Y0,Z0,XMORIG,YMORIG,ZMORIG", "XMORIG,YMORIG,ZMORIG,X0,Y0,Z0"])
def test_a_model_in_its_own_frame(tmp_path, caplog, origins):
    """Turned a quarter clockwise, the model's x runs south and its y east."""
    frame = "1000,2000,100,0,0,0,90,3"
    text = f"XC,YC,ZC,SG,ORE,{origins},ANGLE1,ROTAXIS1\n5,5,5,2,1,{frame}\n15,15,15,3,0,{frame}"
    placed = [(1005, 1995, 105, 2000, 2000), (1015, 1985, 115, 3000, 0)]
    assert blocks_of(read(tmp_path, text)) == blocks_of(drafted(tmp_path, text)) == placed
    assert not warnings(caplog)
    assert "ANGLE1" in faults(tmp_path, text.replace("90,3", "90,1"))[0].cause
    assert blocks_of(read(tmp_path, text, coordinates="centre"))[0] == TWO[0] and "ANGLE1" in warnings(caplog)


def test_the_corner_of_an_unturned_model_moves_nothing(tmp_path, caplog):
    text = two("sg,ore,XMORIG,YMORIG,ZMORIG", "2,1,-100,-100,0", "3,0,-100,-100,0")
    assert blocks_of(read(tmp_path, text, **CUBES)) == TWO and not warnings(caplog)
