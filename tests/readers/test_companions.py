"""Files that are read beside a named one count as inputs."""

from hashlib import sha256

import numpy as np
import pytest
import shapely
from drawn import TEE, drawn_case
from mines import SETTINGS, make_case

from pithaul import read_case


def test_minelib_values_and_precedence_have_digests(tmp_path):
    texts = {"blocks": b"0 0 0 0 10\n1 0 0 1 10\n", "upit": b"0 5\n1 -1\n", "prec": b"0 1 1\n1 0\n"}
    for part, text in texts.items():
        (tmp_path / f"m.{part}").write_bytes(text)
    settings = f'{SETTINGS}\n[blocks]\nfile = "m.blocks"\nsize = [1, 1, 1]\ncolumns = {{ tonnes = 5 }}'
    case = make_case(tmp_path, blocks="", settings=settings)
    for part in ("upit", "prec"):
        assert case.files[f"blocks.{part}"] == tmp_path / f"m.{part}"
        assert case.digests[f"blocks.{part}"] == sha256(texts[part]).hexdigest()


def test_every_part_of_a_shapefile_is_an_input(tmp_path):
    shapes = shapely.to_wkb(shapely.linestrings(TEE))
    options = {"geometry_type": "LineString Z", "crs": "EPSG:32750"}
    pytest.importorskip("pyogrio").raw.write(str(tmp_path / "r.shp"), shapes, [np.arange(2)], ["n"], **options)
    case = read_case(drawn_case(tmp_path / "r.shp"))
    assert set(case.files.values()) == set(tmp_path.iterdir())
    assert case.digests["roads.dbf"] == sha256((tmp_path / "r.dbf").read_bytes()).hexdigest()
