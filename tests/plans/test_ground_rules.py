"""Rules 13 and 14, on a network that is laid by hand in a box cut.

The model is 15 x 7 x 2 cubes of 10 m, with the ground at 20 m. The cut spans x from 30 to 80 and y from 10 to 60: its
upper bench U goes in period 1, and its lower L in period 2. Roads may lie 5 m off the ground, and run along y = 35.
"""

import cmath
import math
from dataclasses import replace
from itertools import pairwise, product

import polars as pl
import pytest
from hand_plans import hand_plan

from pithaul.api.sequencing import with_clusters
from pithaul.case.result_columns import NETWORK_TABLES
from pithaul.plans.plan import HaulNetwork, Pit
from pithaul.plans.verify import judge
from pithaul.readers.case_file import read_case
from pithaul.readers.cells import empty_table
from pithaul.roads.layout import SHAPE

CELLS = list(product(range(15), range(7), range(2)))
CUT = [(row, k) for row, (i, j, k) in enumerate(CELLS) if 3 <= i <= 7 and 1 <= j <= 5]
NODES = {"u": (55, 35, 15), "l": (45, 35, 4), "rim": (105, 35, 20), "P": (305, 35, 20)}
RAMP = {"kind": "ramp", "capacity": 9e4}
ROADS = {
    "u>rim": RAMP,
    "l>rim": RAMP | {"name": "the lower ramp"},
    "rim>P": {"kind": "drawn", "capacity": 8e4, "part_of": "gate>P"},
}
SETTINGS = """periods = 2
design = { ramps = "auto", ramp_grade = 30, ramp_capacity = 9e4 }
pit = { slope = 90 }
tables = { nodes = "nodes.csv", roads = "roads.csv", destinations = "destinations.csv", calendar = "calendar.csv" }
[blocks]
file = "blocks.csv"
coordinates = "index"
size = [10, 10, 10]
origin = [5, 5, 5]
columns = { x = "i", y = "j", z = "k", tonnes = "tonnes", ore = "ore" }
"""


def world(point, rotation):
    at = (complex(*point[:2]) - (5 + 5j)) * cmath.rect(1, math.radians(rotation)) + (5 + 5j)
    return [at.real, at.imag, float(point[2])]


def box_cut(folder, rotation, calendar=""):
    ore = {row for row, _ in CUT}
    places = {"gate": (95, 35, 20), "P": NODES["P"]}
    files = {
        "blocks.csv": ["i,j,k,tonnes,ore", *(f"{i},{j},{k},2000,{int(n in ore)}" for n, (i, j, k) in enumerate(CELLS))],
        "nodes.csv": ["id,x,y,z", *(",".join(map(str, [name, *world(at, rotation)])) for name, at in places.items())],
        "roads.csv": ["from,to,capacity,oneway", "gate,P,8e4,true"],
        "destinations.csv": ["id,node,kind", "P,P,plant", "D,P,dump"],
        "calendar.csv": ["what,id,first,last,capacity", calendar],
        "case.toml": [SETTINGS, f"rotation = {rotation}"],
    }
    for name, rows in files.items():
        (folder / name).write_text("\n".join(rows))
    return read_case(folder / "case.toml")


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    return box_cut(tmp_path_factory.mktemp("cut"), rotation=30)


def breaches(case, *, loaded_at="ul", nodes=(), roads=(), clusters=()):
    """Of the plan with these changes. A road may be given its `line`."""
    rotation, spots, rows = case.blocks.grid.rotation, NODES | dict(nodes), {}
    for way, usual in ROADS.items():
        (start, end), own = way.split(">"), usual | dict(roads).get(way, {})
        shape = [world(point, rotation) for point in own.get("line", (spots[start], spots[end]))]
        length = sum(math.dist(*stretch) for stretch in pairwise(shape))
        rows[way] = {"from": start, "to": end, "length": length, "oneway": True, "trolley": False, "shape": shape} | own
    network = HaulNetwork(
        pl.DataFrame([[name, *world(at, rotation)] for name, at in spots.items()], ["id", *"xyz"], orient="row"),
        pl.DataFrame(
            list(rows.values()), empty_table(NETWORK_TABLES["roads"]).drop("row", "wkt").schema | {"shape": SHAPE}
        ),
        pl.DataFrame({"id": ["u", "l"], "node": ["u", "l"]}),
        pl.DataFrame({"id": ["P", "D"], "node": ["P", "P"]}),
    )
    table = {"id": ["U", "L"], "site": list(loaded_at), "tonnes": 5e4, "ore_tonnes": 5e4, "tree": 1, "z": [15.0, 5.0]}
    blocks = [(row, "LU"[k], 2 - k, 2 - k) for row, k in CUT]
    pit = Pit(
        pl.DataFrame(table | {"pit_length": 70.0} | dict(clusters)),
        pl.DataFrame({"cluster": ["L"], "after": ["U"]}),
        pl.DataFrame(blocks, ["row", "cluster", "first_period", "last_period"], orient="row"),
        network=network,
    )
    routes = (
        f"{period},{at},P,ore,5e4,{rows[f'{at}>rim']['length'] + rows['rim>P']['length']},{at}>rim>P"
        for period, at in enumerate(loaded_at, 1)
    )
    plan = hand_plan("1,U,P,ore,5e4\n2,L,P,ore,5e4", "\n".join(routes))
    return [str(breach) for breach in judge(with_clusters(case, pit), plan, pit).breaches]


def test_a_sound_network_passes_however_the_grid_is_turned(case, tmp_path):
    assert breaches(case) == breaches(box_cut(tmp_path, rotation=0)) == []


def test_a_road_is_not_driven_before_it_is_dug(case):
    # Period 1 leaves the floor at 10 m, and the lower ramp starts at 4 m.
    x, y, _ = world(NODES["l"], case.blocks.grid.rotation)
    assert breaches(case, loaded_at="ll") == [
        "rule 13, period 1: the lower ramp (road l>rim) carries 50,000 t, "
        f"but at ({x:.0f}, {y:.0f}, 4) it is 6 m under rock that is not dug."
    ]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        # In period 2 the ground is at 10 m as far as x = 70, where the upper ramp nears 16.5 m. L's floor is at 0.
        ({"loaded_at": "uu"}, ["rule 13, period 2: road u>rim|6.3|in the air", "rule 14: the pit has 50.0%"]),
        # The ground is at 20 m: a hump may reach 25 m, but no more.
        ({"roads": {"u>rim": {"line": [NODES["u"], (89, 35, 25), (105, 45, 22), NODES["rim"]]}}}, []),
        (
            {"roads": {"u>rim": {"line": [NODES["u"], (90, 35, 25.2), (105, 45, 22), NODES["rim"]]}}},
            ["rule 13, period 1: road u>rim|5.2 m in the air"],
        ),
        # Both vertices are sound, but from x = 90 to 94 the stretch between them is over 5 m deep.
        (
            {"roads": {"l>rim": {"line": [NODES["l"], (85, 35, 13), (120, 38, 20), NODES["rim"]]}}},
            ["rule 13, period 2: the lower ramp|under rock"],
        ),
        # An edge column, y below 10, is not judged.
        ({"roads": {"u>rim": {"line": [NODES["u"], (55, 5, 20), (85, 5, 28), (115, 5, 20), NODES["rim"]]}}}, []),
        # 5 m in 50 m on the whole, but 4 m of them in 10 m.
        (
            {"roads": {"u>rim": {"line": [NODES["u"], (65, 35, 19), NODES["rim"]]}}},
            ["rule 13: road u>rim climbs 4 m in 10 m, but design.ramp_grade is 30%."],
        ),
        # U's nearest block is at x = 75, and its centre at x = 55.
        ({"nodes": {"u": (105.1, 35, 20)}}, ["rule 14: the pit has 50.0%|as cluster U is at u"]),
        ({"nodes": {"u": (104.9, 35, 20)}}, []),
        ({"clusters": {"pit_length": [0.0, 9.0]}}, ["rule 14: cluster L has a pit_length of 9 m|is 10 m away"]),
        ({"clusters": {"pit_lift": [0.0, -3.0]}}, ["rule 14: cluster L has a pit_lift of -3 m"]),
        ({"roads": {"u>rim": {"length": 40.0}}}, ["road u>rim is given as 40 m long, but measures 50.25 m."]),
        ({"roads": {"u>rim": {"line": [(57, 35, 15), NODES["rim"]]}}}, ["road u>rim has a wkt that starts 2 m from"]),
        ({"roads": {"u>rim": {"capacity": None}}}, ["capacity as none, but design.ramp_capacity has 90,000."]),
        ({"roads": {"u>rim": {"kind": "surface"}}}, ["capacity as 90,000, but network.capacity has none."]),
        ({"roads": {"rim>P": {"capacity": 1e5}}}, ["as 100,000, but the case's road gate>P has 80,000."]),
        ({"roads": {"rim>P": {"oneway": False}}}, ["oneway as false, but the case's road gate>P has true."]),
        ({"roads": {"rim>P": {"length": 190.0}}}, ["road rim>P is given as 190 m long, but measures 200 m."]),
        ({"roads": {"rim>P": {"line": [NODES["rim"], (200, 36, 20), NODES["P"]]}}}, ["follows no road gate>P"]),
        ({"roads": {"rim>P": {"part_of": None}}}, ["follows no road rim>P"]),
        ({"nodes": {"P": (205, 35, 20)}}, ["destination P is at node P, which is 100 m from", "destination D"]),
    ],
)
def test_each_change_is_judged(case, changes, expected):
    found = breaches(case, **changes)
    assert len(found) == len(expected), found
    assert all(part in text for text, parts in zip(found, expected, strict=True) for part in parts.split("|")), found


def test_a_drawn_road_is_judged_only_where_mining_changes_the_ground(case):
    def lifted_at(x):
        line = [NODES["rim"], (x, 35, 40), NODES["P"]]
        shape = [world(point, case.blocks.grid.rotation) for point in ((95, 35, 20), *line)]
        drawing = case.roads.with_columns(shape=pl.Series([shape], dtype=SHAPE))
        return breaches(replace(case, roads=drawing), roads={"rim>P": {"line": line}})

    assert lifted_at(125) == []
    assert [text.partition(" it is ")[2] for text in lifted_at(85)] == ["20 m in the air."] * 2


def test_the_calendar_closes_each_piece_of_a_drawn_road(tmp_path):
    found = breaches(box_cut(tmp_path, 0, calendar="road,gate>P,2,2,0"))
    assert "rule 5, period 2: road rim>P carries 50,000 t, but is closed." in found
