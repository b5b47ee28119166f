"""One mine for each family of constraints, worked by hand. Hauling costs 1 a tonne-kilometre."""

import math

import pytest
from mines import make_case

import pithaul
from pithaul.solve.model import constraints

# Dump Near is 1 km from the site's node, and dump Far 3 km.
TWO_DUMPS = {"nodes": "id,x,y,z\nA,0,0,0\nB,1000,0,0\nC,0,3000,0", "clusters": "id,site,tonnes,ore_tonnes\nK,S,1000,0"}


def dumps(column, near="", far=""):
    return TWO_DUMPS | {"destinations": f"id,node,kind,{column}\nNear,B,dump,{near}\nFar,C,dump,{far}"}


# A truck of 100 t at 10 km/h: a kilometre out and back takes 0.2 h.
TRUCK = "id,payload,empty,power,cost,length,count\nT,100,100,9000,500,10,"
HAULAGE = "[costs]\nhaul = 1.0\nlift = 0.0\n[haulage]\nhours = 1.0\nstop_minutes = 0.0\nspeed_limit = 10.0\n"
ROUND_ABOUT = "from,to,length,{}\nA,B,1000,{}\nA,C,3000,\nC,B,2000,"  # to Near: 1 km, or 5 km by way of C
BY_TRUCK = dumps("capacity", far=0) | {"trucks": TRUCK, "settings": HAULAGE}
TWO_BENCHES = dumps("capacity", far=0) | {
    "periods": 2,
    "roads": ROUND_ABOUT.format("capacity", ""),
    "sites": "id,node,capacity\nS,A,500",
    "clusters": "id,site,tonnes,ore_tonnes\nTop,S,500,0\nLow,S,500,0",
    "precedence": "cluster,after\nLow,Top",
}
DEAR_LATER = dumps("capacity") | {"periods": 2, "settings": "[costs]\nhaul = [1, 2]\nlift = 0\n[rules]\n"}
GATE = "what,id,after,until\nroad,A>B,{},{}"

# Each is (the family that decides it, the mine, the cost or None where there is no plan).
WORKED = {
    "all is mined": ("mine_in_full", {}, 400 * 1 + 600 * 2),
    "ore to the plant and waste to the dump": ("ship_what_is_mined", {}, 400 * 1 + 600 * 2),
    "site capacity": ("site_capacity", {"periods": 2, "sites": "id,node,capacity\nS,A,490"}, None),
    "mine capacity": ("mine_capacity", {"periods": 2, "settings": "[rules]\nmine_capacity = 490"}, None),
    "destination capacity": ("destination_limits", dumps("capacity", near=300) | {"periods": 2}, 600 + 400 * 3),
    "least a period": ("destination_limits", dumps("min_per_period", far=100) | {"periods": 2}, 800 + 200 * 3),
    "most in all": ("destination_limits", dumps("max_total", near=700) | {"periods": 2}, 700 + 300 * 3),
    "least in all": ("destination_limits", dumps("min_total", far=150) | {"periods": 2}, 850 + 150 * 3),
    "a full road sends the rest round": (
        "road_capacity",
        dumps("capacity", far=0)
        | {"periods": 2, "roads": "from,to,length,capacity\nA,B,1000,300\nA,C,3000,\nC,B,2000,"},
        600 + 400 * 5,
    ),
    "the calendar narrows a road": (
        "road_capacity",
        TWO_BENCHES | {"calendar": "what,id,first,last,capacity\nroad,B>A,2,2,100"},
        500 + 100 + 400 * 5,
    ),
    "the calendar closes a dump": (
        "destination_limits",
        TWO_BENCHES
        | {
            "destinations": dumps("capacity")["destinations"],
            "calendar": "what,id,first,last,capacity\ndestination,Near,1,1,0",
        },
        500 * 3 + 500,
    ),
    "a new ramp": ("roads_dug", TWO_BENCHES | {"calendar": GATE.format("Top", "")}, 500 * 5 + 500),
    "a road mined through": ("roads_dug", TWO_BENCHES | {"calendar": GATE.format("", "Low")}, 500 + 500 * 5),
    "too few trucks": ("truck_hours", BY_TRUCK | {"trucks": TRUCK + "1"}, None),  # 10 trips take 2 h
    "the cheaper type runs out of hours": (
        "truck_hours",  # Big has time for 5 trips of 100 t at 100 each; Hired makes the rest at 180 each
        BY_TRUCK
        | {
            "trucks": "id,payload,empty,power,cost,count\nBig,100,100,9000,500,1\nHired,100,100,9000,900,",
            "settings": HAULAGE.replace("haul = 1.0\nlift = 0.0", 'basis = "trucks"'),
        },
        5 * 100 + 5 * 180,
    ),
    "trucks an hour": ("traffic", BY_TRUCK | {"roads": ROUND_ABOUT.format("trucks_per_hour", 6)}, 600 + 400 * 5),
    "spacing": (  # 10 km/h / (10 m + 1,240 m) is 8 trucks an hour
        "traffic",
        BY_TRUCK | {"roads": ROUND_ABOUT.format("layer", ""), "settings": HAULAGE + "gap = 1240.0"},
        800 + 200 * 5,
    ),
    "no CO2 leaves only the dearer battery truck": (
        "co2_cap",  # its charger is so strong that charging takes no time
        BY_TRUCK
        | {
            "trucks": "id,payload,empty,power,cost,energy,battery,charger\n"
            "D,100,100,9000,500,diesel,,\nE,100,100,9000,900,battery,1e4,1e12",
            "settings": HAULAGE.replace("haul = 1.0\nlift = 0.0", 'basis = "trucks"') + "co2_cap = 0.0",
        },
        10 * 180,
    ),
    "the near plant takes only a clean blend": (
        "blending",  # 500 t at 10% ash carry 250 t at 40% under a limit of 20%
        {
            "nodes": TWO_DUMPS["nodes"],
            "destinations": "id,node,kind,max_ash\nNear,B,plant,20\nFar,C,plant,",
            "clusters": "id,site,tonnes,ore_tonnes,ash\nClean,S,500,500,10\nDirty,S,500,500,40",
            "settings": "[costs]\nhaul = 1.0\n[qualities.ash]",
        },
        750 + 250 * 3,
    ),
    "a stockpile saves the trip to the far plant": (
        "stockpiles",  # all is mined in period 1; 300 t wait on the pile at the site, at 0.5 a tonne
        {
            "periods": 2,
            "nodes": TWO_DUMPS["nodes"],
            "destinations": "id,node,kind,capacity,max_stock,rehandle\n"
            "Near,B,plant,500,,\nFar,C,plant,,,\nPile,A,stockpile,,300,0.5",
            "clusters": "id,site,tonnes,ore_tonnes\nK,S,1000,1000",
            "calendar": "what,id,first,last,capacity\nsite,S,2,2,0",
        },
        500 + 300 * 1.5 + 200 * 3,
    ),
    "one tree at a time leaves the smaller for the dear period": (
        "trees_at_once",
        DEAR_LATER
        | {
            "clusters": "id,site,tonnes,ore_tonnes,tree\nK,S,600,0,1\nL,S,400,0,2",
            "settings": DEAR_LATER["settings"] + "max_active = 1",
        },
        600 + 400 * 2,
    ),
    "a steady rate": (
        "steady_rates",  # the mean is 500 t, so the periods differ by 100 t at most
        DEAR_LATER | {"settings": DEAR_LATER["settings"] + "max_change = 0.2"},
        550 + 450 * 2,
    ),
    "a limit of the planner's own": (
        "own_limits",
        DEAR_LATER | {"limits": "id,destinations,last,over,min\ndam wall,Far,2,all,150"},
        850 + 150 * 3,
    ),
    # The one lift is a disc of radius 10 m and 1 m high, which holds 100 pi t. The rest of the 600 t go 3 km.
    "a dump holds what its shape does": (
        "dump_lifts",
        {
            "nodes": "id,x,y,z\nA,0,0,0\nB,1000,0,0\nC,0,2000,0\nE,-3000,0,0",
            "roads": "from,to\nA,B\nA,C\nA,E",
            "destinations": "id,node,kind,x,y,radius,lift_height,face_angle,max_height,density\n"
            "P,B,plant,,,,,,,\nD,C,dump,0,2010,10,1,90,1,1\nFar,E,dump,,,,,,,",
        },
        400 + 100 * math.pi * 2.03 + (600 - 100 * math.pi) * 3,
    ),
}


def cost_of(case):
    result = pithaul.plan(case, gap=0)
    return (
        None
        if result.status == "infeasible"
        else result.cost and pytest.approx(result.cost.total, rel=1e-3 if case.dumps else None)
    )


@pytest.mark.parametrize("name", WORKED)
def test_worked_mine(tmp_path, monkeypatch, name):
    family, parts, expected = WORKED[name]
    case = make_case(tmp_path, **parts)
    assert pithaul.plan(case, gap=0).status == ("infeasible" if expected is None else "optimal")
    assert cost_of(case) == expected
    monkeypatch.setattr(constraints, "FAMILIES", [kept for kept in constraints.FAMILIES if kept.__name__ != family])
    assert pithaul.plan(case, gap=0).status == "no_plan"  # without the family, the verifier rejects the plan


def test_every_family_has_a_worked_mine():
    assert {family.__name__ for family in constraints.FAMILIES} == {family for family, _, _ in WORKED.values()}


def test_precedence_holds_ore_back(tmp_path):
    # The cover fills period 1, so all ore comes in period 2, when the near plant takes only half of it.
    mine = {
        "periods": 2,
        "nodes": "id,x,y,z\nA,0,0,0\nB,1000,0,0\nC,0,3000,0",
        "sites": "id,node,capacity\nS,A,1000",
        "destinations": "id,node,kind,capacity\nNear,B,plant,500\nFar,C,plant,\nD,B,dump,",
        "clusters": "id,site,tonnes,ore_tonnes\nCover,S,1000,0\nSeam,S,1000,1000",
    }
    assert cost_of(make_case(tmp_path / "free", **mine)) == 1000 + 1000
    assert cost_of(make_case(tmp_path, **mine, precedence="cluster,after\nSeam,Cover")) == 1000 + 500 + 500 * 3


def test_precedence_passes_through_an_empty_cluster(tmp_path):
    case = make_case(
        tmp_path,
        periods=2,
        sites="id,node,capacity\nS,A,1000",
        destinations="id,node,kind,capacity\nP,B,plant,500\nD,C,dump,",
        clusters="id,site,tonnes,ore_tonnes\nCover,S,1000,0\nAir,S,0,0\nSeam,S,1000,1000",
        precedence="cluster,after\nSeam,Air\nAir,Cover",
    )
    assert pithaul.plan(case).status == "infeasible"


def test_ore_goes_to_a_dump_only_if_allowed(tmp_path):
    swapped = {"destinations": "id,node,kind\nP,C,plant\nD,B,dump"}
    assert cost_of(make_case(tmp_path, **swapped)) == 400 * 2 + 600
    assert cost_of(make_case(tmp_path, **swapped, settings="[costs]\nhaul = 1.0\n[rules]\nore_to_dump = true")) == 1000


def test_a_cluster_keeps_to_its_own_destinations(tmp_path):
    clusters = "id,site,tonnes,ore_tonnes,destinations\nAcid,S,100,0,Far\nClean,S,900,0,"
    assert cost_of(make_case(tmp_path, **dumps("capacity") | {"clusters": clusters})) == 100 * 3 + 900


def test_one_way_and_parallel_roads(tmp_path):
    roads = "from,to,length,capacity,oneway\nB,A,10,,true\nA,B,1000,300,\nA,B,1500,,\nA,C,3000,,"
    assert cost_of(make_case(tmp_path, **dumps("capacity") | {"roads": roads})) == 300 + 700 * 1.5


@pytest.mark.parametrize(("mode", "lift"), [("absolute", 4000 + 12000), ("uphill", 4000), ("signed", 4000 - 12000)])
def test_lift(tmp_path, mode, lift):
    # 400 t climb 10 m and 600 t descend 20 m.
    case = make_case(
        tmp_path,
        nodes="id,x,y,z\nA,0,0,0\nB,1000,0,10\nC,0,2000,-20",
        settings=f'[costs]\nhaul = 0.0\nlift = 1.0\nlift_mode = "{mode}"',
    )
    assert cost_of(case) == lift


def test_a_destination_at_the_site_needs_no_road(tmp_path):
    assert cost_of(make_case(tmp_path, destinations="id,node,kind\nP,A,plant\nD,C,dump")) == 600 * 2


def test_a_limit_missed_by_less_than_its_tolerance_holds(tmp_path):
    assert cost_of(make_case(tmp_path, sites="id,node,capacity\nS,A,999.7")) == 1600


def test_a_mine_with_no_rock_costs_nothing(tmp_path):
    assert cost_of(make_case(tmp_path, clusters="id,site,tonnes,ore_tonnes\nK,S,0,0")) == 0
