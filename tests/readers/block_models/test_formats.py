"""GSLIB, plain grids, MineLib and OMF: small files worked by hand, and then any bytes at all."""

import gzip
from contextlib import suppress

import numpy as np
import pytest
from block_files import CUBES, blocks_of, faults, omf_bytes, omf_objects, read
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pithaul.errors import InputError
from pithaul.readers.block_models.guess import guess_blocks

ROCK = {"default_density": 2, **CUBES}
GSLIB = b"Title\n2 2 1 2 5 5 5 10 10 10 1\nvalue\nsg\n1 1\n-1 2\n1.D0 3\n-1 4\n"
MINELIB = {
    "m.blocks": b"% id x y z t\n0 0 0 0 7\n1 0 0 1 0\n2 0 0 2 9\n",
    "m.upit": b"NAME: m\nOBJECTIVE_FUNCTION:\n0 5\n1 0\n2 -1\nEOF\n",
    "m.prec": b"0 1 1\n1 1 2\n2 0\n",
}
BY_NUMBER = {"columns": {"tonnes": 5}, **CUBES}
any_input = settings(max_examples=60, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))


def write(folder, files):
    for name, content in files.items():
        (folder / name).write_bytes(content)


@pytest.mark.parametrize("content", [GSLIB, gzip.compress(GSLIB), GSLIB.decode().encode("utf-16")], ids=range(3))
def test_gslib_with_its_grid(tmp_path, content):
    expected = [(5, 5, 5, 1000, 1000), (15, 5, 5, 2000, 0), (5, 5, 15, 3000, 3000), (15, 5, 15, 4000, 0)]
    assert blocks_of(read(tmp_path, content, "m.out")) == expected


def test_gslib_with_coordinates(tmp_path):
    model = read(tmp_path, "Title\n4\nEast\nNorth\nElevation\nAu\n5 15 25 0.7", "m.dat", cutoff=0.5, **ROCK)
    assert blocks_of(model) == [(5, 15, 25, 2000, 2000)]


def test_a_grid_needs_its_shape(tmp_path):
    assert "blocks.shape" in faults(tmp_path, "1\n2\n3", **ROCK)[0].cause
    assert "cut short" in faults(tmp_path, "1\n2\n3", shape=(2, 1, 2), **ROCK)[0].cause


def test_minelib_arcs_pass_through_air(tmp_path):
    write(tmp_path, MINELIB)
    model = read(tmp_path, MINELIB["m.blocks"], "m.blocks", **BY_NUMBER)
    assert (model.value.tolist(), [side.tolist() for side in model.arcs]) == ([5, -1], [[0], [1]])


@pytest.mark.parametrize(("prec", "row"), [(b"0 1 1\n1 1 0\n2 0", 1), (b"0 0\n1 1 9\n2 0", 2), (b"0 0\n1 0\n2 2 1", 3)])
def test_bad_arcs(tmp_path, prec, row):
    write(tmp_path, MINELIB | {"m.prec": prec})
    (fault,) = faults(tmp_path, MINELIB["m.blocks"], "m.blocks", **BY_NUMBER)
    assert (fault.file, fault.row) == ("m.prec", row)


def test_omf_is_turned_about_its_origin_and_then_moved(tmp_path):
    content = omf_bytes(*omf_objects([1, -1, -1, -1], origin=[1000, 2000, 0], axis_u=[0, 1, 0], axis_v=[-1, 0, 0]))
    places = [block[:3] for block in blocks_of(read(tmp_path, content, "m.omf", default_density=2))]
    assert places == [(995, 2005, 5), (995, 2005, 15), (995, 2015, 5), (995, 2015, 15)]


def test_omf_with_z_downward(tmp_path):
    model = read(tmp_path, omf_bytes(*omf_objects([1] * 4, axis_w=[0, 0, -1])), "m.omf", default_density=2)
    assert [block[2] for block in blocks_of(model)] == [-5, -15, -5, -15]


@pytest.mark.parametrize("content", [b"", GSLIB[:-3], omf_bytes(*omf_objects([1] * 4))[:-9]], ids=range(3))
def test_empty_and_cut_files(tmp_path, content):
    (fault,) = faults(tmp_path, content, **ROCK)
    assert "empty" in fault.cause or "cut short" in fault.cause


@st.composite
def damaged(draw, sound):
    start = draw(st.integers(0, len(sound)))
    patch = draw(st.binary(max_size=8) | st.text("0123456789 .,-e\n", max_size=8).map(str.encode))
    return draw(st.just(sound[:start] + patch + sound[start + draw(st.integers(0, 9)) :]) | st.binary(max_size=80))


SOUND = {
    "m.out": (GSLIB, {"format": "gslib"}),
    "m.dat": (b"1\n-2\n3\n4\n", {"format": "grid", "shape": (2, 1, 2), **ROCK}),
    "m.omf": (omf_bytes(*omf_objects([1] * 4)), ROCK),
    "m.csv": (b"# azimuth: 0\nx,y,z,dx,dy,dz,sg,ore\n5,5,5,10,10,10,2,1\n12.5,5,5,5,10,10,2,0\n", {}),
    **{name: (content, BY_NUMBER) for name, content in MINELIB.items()},
}


@pytest.mark.parametrize("name", SOUND)
@any_input
@given(data=st.data())
def test_any_bytes_give_a_model_or_a_message(tmp_path, name, data):
    sound, keys = SOUND[name]
    write(tmp_path, MINELIB | {name: data.draw(damaged(sound))})
    name = "m.blocks" if name in MINELIB else name
    with suppress(InputError):
        assert read(tmp_path, (tmp_path / name).read_bytes(), name, **keys).tonnes.min() > 0
    with suppress(InputError):
        guess_blocks(tmp_path / name)


@any_input
@given(data=st.data())
def test_any_json_in_omf_gives_a_model_or_a_message(tmp_path, data):
    packed, objects = omf_objects([1] * 4)
    part = objects[data.draw(st.sampled_from(sorted(objects)))]
    anything = st.recursive(st.none() | st.floats() | st.integers() | st.text(max_size=2), st.lists, max_leaves=4)
    part[data.draw(st.sampled_from(sorted(part)))] = data.draw(anything)
    with suppress(InputError):
        read(tmp_path, omf_bytes(packed, objects), "m.omf", default_density=2)


@pytest.mark.parametrize(
    "content",
    [
        "Title\n2\nvalue\nsg\n1,1\n-1, 2",
        "Title,\n2,\nvalue,\nsg,\n1,1,\n-1,2,",
        "Title\n2\nvalue\nsg\n1;1\n-1;2",
        "# made on Monday\nTitle\n2 # columns\nvalue\n! t/m3\nsg\n1 1 # ore\n// waste\n-1 2",
        "# Title\n2 variables\nvalue\nsg\n1 1\n-1 2",
        "\n2,2,1,1\nvalue\nsg\n1 1\n-1 2",
    ],
)
def test_gslib_with_commas_and_comments(tmp_path, content):
    model = read(tmp_path, content.encode(), "m.dat", shape=(2, 1, 1), **CUBES)
    assert (model.tonnes.tolist(), model.value.tolist()) == ([1000, 2000], [1, -1])


@pytest.mark.parametrize("mark", [" ", ",", "\t"])
def test_minelib_with_a_header(tmp_path, mark):
    content = "id X Y Z tonnes value\n0 0 0 0 7 5\n1 0 0 1 9 -1".replace(" ", mark)
    model = read(tmp_path, content, "m.blocks", **CUBES)
    assert (model.tonnes.tolist(), model.value.tolist()) == ([7, 9], [5, -1])


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("tops", [[3, 3, 3, 3, 3], [4, 3, 3, 2, 1]], ids=["plain", "hill"])
def test_the_order_in_which_rock_lies_under_air(tmp_path, order, tops):
    rock = np.broadcast_to(np.arange(4) < np.array(tops)[:, None, None], (5, 3, 4))
    cells = np.where(rock, 2, 0).ravel(order).tolist()
    packed, objects = omf_objects(cells, tensor_u=[10] * 5, tensor_v=[10] * 3, tensor_w=[10] * 4)
    keys = {"columns": {"density": "value", "value": "value"}}

    def found(*given, **more):
        model = read(tmp_path, *given, **more)
        return sorted(map(list, zip(model.i, model.j, model.k, strict=True)))

    content, expected = omf_bytes(packed, objects), np.argwhere(rock).tolist()
    assert found(content, "m.omf", **keys) == expected
    assert found("Title\n1\nvalue\n" + "\n".join(map(str, cells)), shape=(5, 3, 4), **CUBES, **keys) == expected
    assert found(content, "m.omf", fastest="x" if order == "C" else "z", **keys) != expected
