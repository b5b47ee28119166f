"""Lines to nodes and roads. Lengths are worked out by hand."""

import random

import numpy as np
import pytest
from drawn import TEE, geojson, lengths, network

from pithaul import InputError

MAIN = [(0, 0, 100), (1000, 0, 100)]

LAYOUTS = {
    "an end on the middle of a road": (TEE, [400, 500, 500]),
    "an end just short of it": ([MAIN, [(500, 0.6, 100), (500, 400, 100)]], [400, 500, 500]),
    "an end just past it": ([MAIN, [(500, -0.6, 100), (500, 400, 100)]], [400, 500, 500]),
    "an end beyond snap": ([MAIN, [(500, 2, 100), (500, 400, 100)]], [398, 1000]),
    "an end 20 m above it": ([MAIN, [(500, 0, 120), (500, 400, 120)]], [400, 1000]),
    "a corner of two lines near it": (
        [MAIN, [(200, 400, 100), (500, 0.05, 100)], [(500, 0.05, 100), (800, 400, 100)]],
        [500] * 4,
    ),
    "ends 0.05 m apart": ([MAIN, [(1000.05, 0, 100), (1300, 0, 100)]], [1300]),
    "a repeated vertex": ([[(0, 0, 5), (30, 40, 5), (30, 40, 5), (60, 80, 5)]], [100]),
    "a crossing on one level": ([MAIN, [(300, -100, 100), (300, 200, 100)]], [100, 200, 300, 700]),
    "a crossing at a vertex": ([MAIN, [(300, -100, 100), (300, 0, 100), (300, 200, 100)]], [100, 200, 300, 700]),
    "a bridge": ([MAIN, [(300, -100, 120), (300, 200, 120)]], [300, 1000]),
    "a ramp that is level only where it crosses": ([MAIN, [(300, -240, 30), (300, 240, 170)]], [250, 250, 300, 700]),
    "a line drawn twice": ([MAIN, MAIN[::-1]], [1000]),
    "a line drawn twice in part": ([MAIN, [(400, 0, 100), (1200, 0, 100)]], [1200]),
    "a line traced beside itself": ([*TEE, [(0, 0.2, 100), (250, 0.3, 100), (1000, 0.2, 100)]], [400, 500, 500]),
    "a lone line traced beside itself": ([MAIN, [(0, 0.2, 100), (250, 0.3, 100), (1000, 0.2, 100)]], [1000]),
    "two roads between two junctions": (
        [MAIN, [(200, 0, 100), (500, 400, 100), (800, 0, 100)]],
        [200, 200, 600, 1000],
    ),
    "a ring": ([[(0, 0, 1), (90, 0, 1), (90, 90, 1), (0, 90, 1), (0, 0, 1)]], [180, 180]),
    "a ring not quite closed": ([[(0, 0, 1), (90, 0, 1), (90, 90, 1), (0, 90, 1), (0, 0.3, 1)]], [180, 180]),
    "a turning loop": ([[(0, 0, 1), (200, 0, 1), (200, 50, 1), (150, 50, 1), (150, 0, 1)]], [100, 100, 150]),
    "a slope": ([[(0, 0, 0), (240, 0, 70)]], [250]),
    "pieces shorter than snap": ([[(x / 4, 0, 1), (x / 4 + 0.25, 0, 1)] for x in range(400)], [100]),
    "no heights": ([[(0, 0), (1000, 0)], [(300, -100), (300, 200)]], [100, 200, 300, 700]),
}


@pytest.mark.parametrize(("lines", "expected"), LAYOUTS.values(), ids=LAYOUTS)
def test_lengths_of_the_joined_roads(tmp_path, lines, expected):
    _, roads = network(geojson(tmp_path, lines))
    assert sorted(roads["length"]) == pytest.approx(expected, abs=0.35)
    assert (roads["from"] != roads["to"]).all()


def test_snap_and_level_gap_are_settings(tmp_path):
    path = geojson(tmp_path, [MAIN, [(500, 2, 105), (500, 400, 105)]])
    assert [len(lengths(path, snap=3.0, level_gap=gap)) for gap in (3.0, 6.0)] == [2, 3]


def test_a_street_grid_gives_the_same_ids_in_any_order_of_drawing(tmp_path):
    lines = [[(at, -50, 9), (at, 450, 9)] for at in range(0, 500, 100)]
    lines += [[(y, x, z) for x, y, z in line] for line in lines]
    nodes, roads = network(geojson(tmp_path, lines))
    assert (len(nodes), len(roads)) == (25 + 20, 10 * 6)
    assert nodes.row(0)[:3] == ("J1", -50, 0)
    chance = random.Random(1)
    again = network(geojson(tmp_path, [line[:: chance.choice((1, -1))] for line in chance.sample(lines, 10)]))
    assert again[0].equals(nodes) and again[1].equals(roads)


def test_a_spiral_ramp_does_not_join_the_turn_below(tmp_path):
    turn = np.linspace(0, 6 * np.pi, 3001)
    spiral = np.column_stack([100 * np.cos(turn), 100 * np.sin(turn), 10 * turn]).tolist()
    assert lengths(geojson(tmp_path, [spiral])) == pytest.approx([6 * np.pi * np.hypot(100, 10)], rel=1e-5)


def test_capacity_comes_from_attribute_then_layer_then_default(tmp_path):
    lines = [[(x, 0, 1), (x + 100, 0, 1)] for x in (0, 100, 200)]
    path = geojson(tmp_path, lines, {"Layer": "Ramp", "CAPACITY": 7}, {"Layer": "Ramp\0"}, {"capacity": None})
    _, roads = network(path, capacity=9.0, layer_capacity={"ramp": 8.0})
    assert roads["layer", "capacity"].rows() == [("Ramp", 7), ("Ramp", 8), ("roads", 9)]


def test_one_way_roads_keep_their_direction(tmp_path):
    lines = [[(100, 0, 1), (50, 9, 1), (0, 0, 1)], [(100, 0, 1), (200, 0, 1)], [(200, 0, 1), (300, 0, 1)]]
    path = geojson(tmp_path, lines, {"oneway": "yes"}, {"layer": "up"}, {"oneway": -1})
    _, roads = network(path, oneway_layers=("up",))
    assert roads["from", "to", "oneway"].rows() == [("J2", "J1", True), ("J2", "J3", True), ("J4", "J3", True)]


def test_a_line_drawn_twice_keeps_the_lower_capacity(tmp_path):
    path = geojson(tmp_path, [MAIN] * 3, {}, {"capacity": 5}, {"capacity": 8})
    assert network(path)[1]["capacity"].to_list() == [5]


@pytest.mark.parametrize(
    ("properties", "settings", "message"),
    [
        ({"capacity": "1,200"}, {}, 'feature 1: "capacity" is "1,200"'),
        ({"capacity": -1}, {}, 'feature 1: "capacity" is "-1"'),
        ({"oneway": "maybe"}, {}, 'feature 1: "oneway" is "maybe"'),
        ({"layer": "HAUL"}, {"layers": ("HUAL",)}, 'Did you mean "HAUL"'),
        ({"tonnes": 1}, {"capacity_attribute": "tones"}, 'Did you mean "tonnes"'),
        ({}, {"units": "mm"}, "no road longer than network.snap"),
    ],
)
def test_bad_attributes_and_names(tmp_path, properties, settings, message):
    with pytest.raises(InputError, match=message):
        network(geojson(tmp_path, [MAIN], properties), **settings)


@pytest.mark.parametrize(
    ("limit", "message"),
    [("readers.drawings.drawing.MOST_VERTICES", "more than 3 vertices"), ("roads.joining.MOST_NEIGHBOURS", "lie over")],
)
def test_limits(tmp_path, monkeypatch, limit, message):
    monkeypatch.setattr(f"pithaul.{limit}", 3)
    with pytest.raises(InputError, match=message):
        network(geojson(tmp_path, TEE))
