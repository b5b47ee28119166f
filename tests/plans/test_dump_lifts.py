"""Rule 15, from a dump's volumes to its plan. Site A is 1 km from node B, on the toe of a dump of radius 200 m."""

import math
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
import shapely
from mines import make_case
from ramp_mines import rolling_mine

import pithaul
from pithaul.case.dumps import Dump

HEAD = "id,node,kind,x,y,radius,outline,lift_height,face_angle,berm,max_height,density"
TIP = "Tip,B,dump,1200,0,200,,20,45,,,2"
FIRST, SECOND = (2 * math.pi * 20 / 3 * (a * a + a * b + b * b) for a, b in ((200, 180), (180, 160)))


def tipping(folder, *dumps, tonnes=6e6, **parts):
    usual = {
        "periods": 2,
        "nodes": "id,x,y,z\nA,0,0,100\nB,1000,0,100\nC,0,1700,100",
        "sites": "id,node,capacity\nS,A,3000000",
        "clusters": f"id,site,tonnes,ore_tonnes\nK,S,{tonnes},0",
    }
    return make_case(folder, destinations="\n".join([HEAD, *(dumps or [TIP])]), **usual | parts)


def test_round_lifts_are_frustums_up_to_the_cone(tmp_path):
    (dump,) = tipping(tmp_path).dumps
    assert dump.holds[:2] == pytest.approx([FIRST, SECOND], abs=0.01)
    assert dump.holds.sum() == pytest.approx(2 * math.pi * 200**3 / 3)


def test_an_outline_with_berms_stops_at_its_greatest_height(tmp_path):
    square = '"POLYGON ((1000 -100, 1200 -100, 1200 100, 1000 100, 1000 -100))"'
    (dump,) = tipping(tmp_path, f"Tip,B,dump,,,,{square},20,45,5,30,1").dumps
    frustums = [h / 3 * (a * a + a * b + b * b) for h, a, b in ((20, 200, 160), (10, 150, 130))]
    assert (dump.holds.tolist(), dump.tops.tolist()) == (pytest.approx(frustums), [120, 130])


class Trench:
    """Level ground with a square hole, 100 m wide and 30 m deep."""

    def at(self, places):
        return np.where((abs(places.real) < 50) & (abs(places.imag) < 50), -30.0, 0.0)


class Slope:
    def at(self, places):
        return 0.1 * places.real


@pytest.mark.parametrize(
    ("ground", "volume"),
    [
        (Trench(), math.pi * 200**3 / 3 + 100 * 100 * 30),
        # On a slope s, a face rises from the toe by the inner normal, and the volume falls by about 3 s2 / 4.
        (Slope(), math.pi * 200**3 / 3 * (1 - 0.75 * 0.1**2)),
    ],
)
def test_volumes_follow_the_ground(ground, volume):
    dump = Dump("Tip", shapely.Point(0, 0).buffer(200, 64), 200, 15, 45, 0, math.inf, 1, ground, 0)
    assert dump.holds.sum() == pytest.approx(volume, rel=0.004)
    filled = dump.surface(dump.lattice, 3e6) - dump.ground_at(dump.lattice)
    assert filled.sum() * 2.5**2 == pytest.approx(3e6, rel=0.002)


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    case = tipping(tmp_path_factory.mktemp("tip"), settings="[costs]\nhaul = 1.0\nlift = 0.01")
    return case, pithaul.plan(case)


def test_lifts_fill_in_order_and_their_climb_is_paid_for(planned):
    _, result = planned
    assert result.lifts["period", "lift", "z"].rows() == [(1, 1, 120), (2, 1, 120), (2, 2, 140)]
    assert result.lifts["tonnes"].to_list() == pytest.approx([3e6, FIRST - 3e6, 6e6 - FIRST])
    # 201 m of ramp to each lift, and then its crest's radius to the centre.
    assert result.cost.haul == pytest.approx(FIRST * 1.381 + (6e6 - FIRST) * 1.562, rel=0.002)
    assert result.cost.lift == pytest.approx(0.01 * (20 * FIRST + 40 * (6e6 - FIRST)))


def test_a_written_plan_has_its_network_and_verifies(planned, tmp_path):
    case, result = planned
    pithaul.write(result, tmp_path, report=False)
    roads = pl.read_csv(tmp_path / "network" / "roads.csv").filter(kind="dump")
    assert shapely.is_valid(shapely.from_wkt(roads["wkt"].to_list())).all()
    assert pithaul.verify(case, tmp_path).valid
    assert pithaul.evaluate(case, result.schedule).cost.total == pytest.approx(result.cost.total)
    pl.read_csv(tmp_path / "lifts.csv").with_columns(lift=1).write_csv(tmp_path / "lifts.csv")
    assert {breach.place for breach in pithaul.verify(case, tmp_path).breaches} == {"lifts.csv"}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([(1, 2, 3e6), (2, 1, 3e6)], "period 1: lift 2 of Tip takes 3,000,000 t, while lift 1 still has room"),
        ([(1, 1, 3e6), (2, 1, 3e6)], "lift 1 of Tip takes 6,000,000 t, but holds 4,540,648.58 t"),
    ],
)
def test_the_verifier_names_a_lift_out_of_turn_or_overfilled(planned, rows, message):
    case, result = planned
    routes = pl.concat(
        result.routes.filter(pl.col("nodes").str.ends_with(str(lift))).head(1).with_columns(period=period, tonnes=load)
        for period, lift, load in rows
    )
    assert any(message in str(breach) for breach in pithaul.verify(case, replace(result, routes=routes)).breaches)


def test_the_far_dump_wins_once_the_near_one_is_high(tmp_path):
    # The far dump is 1.7 km away. The near one's lifts are 1.38, 1.56 and 1.74 km.
    parts = {"periods": 4, "tonnes": 12e6}
    result = pithaul.plan(tipping(tmp_path, TIP, "Far,C,dump,,,,,,,,,", **parts))
    taken = dict(result.schedule.group_by("destination").agg(pl.sum("tonnes")).rows())
    assert taken == pytest.approx({"Tip": FIRST + SECOND, "Far": 12e6 - FIRST - SECOND})


@pytest.mark.parametrize("rates", [[1.0, 9.0], [9.0, 1.0]])
def test_the_low_lift_is_not_saved_for_a_dear_period(tmp_path, rates):
    result = pithaul.plan(tipping(tmp_path, settings=f"[costs]\nhaul = {rates}\nlift = 0.0"))
    assert result.status == "optimal"
    assert result.lifts["period", "lift"].rows() == [(1, 1), (2, 1), (2, 2)]


def test_trucks_work_longer_for_a_higher_lift(tmp_path):
    trucks = "id,payload,empty,power\nBig,200,150,1900"
    hours = pithaul.plan(tipping(tmp_path, trucks=trucks, settings="[haulage]\nhours = 6000.0")).fleet["hours"]
    assert hours[1] > 1.01 * hours[0]


def test_a_dump_that_is_too_small_is_named(tmp_path):
    result = pithaul.plan(tipping(tmp_path, "Tip,B,dump,1200,0,200,,20,45,,20,2"))
    assert result.status == "infeasible"
    assert result.relief["limit", "needed"].rows() == [("shape", pytest.approx(6e6, abs=2))]


@pytest.mark.parametrize(
    ("dumps", "message"),
    [
        ([TIP, "Next,C,dump,1500,0,200,,20,45,,,2"], r"row 3.*dump Next overlaps dump Tip at \(13"),
        (["Tip,B,dump,0,900,200,,20,45,,,2"], r"dump Tip lies over road A>C, at \(0, "),
        (["Tip,B,dump,450,0,550,,20,45,,,2"], r"dump Tip would bury S, at \(0, 0"),
        (["Tip,B,dump,1200,0,200,,20,45,,,"], 'needs "density"'),
        (["Tip,B,dump,1200,0,,,20,45,,,2"], 'Give "radius" or "outline"'),
        (['Tip,B,dump,,,,"POLYGON ((0 0, 9 9, 9 0, 0 9, 0 0))",20,45,,,2'], '"outline" is no polygon'),
        (["Tip,B,dump,1200,0,200,,0.1,45,,,2"], "over 200 lifts"),
    ],
)
def test_a_faulty_shape_is_named(tmp_path, dumps, message):
    with pytest.raises(pithaul.InputError, match=message):
        tipping(tmp_path, *dumps)


def test_roads_keep_to_a_dump_that_has_a_bay(tmp_path):
    bay = "POLYGON ((1000 0, 1500 0, 1500 500, 1000 500, 1000 360, 1360 360, 1360 140, 1000 140, 1000 0))"
    result = pithaul.plan(tipping(tmp_path, f'Tip,B,dump,,,,"{bay}",10,45,,40,2'))
    lines = [shapely.LineString(shape) for shape in result.network.roads.filter(kind="dump")["shape"].to_list()]
    assert len(lines) == 8 and shapely.covers(shapely.from_wkt(bay).buffer(15), lines).all()


def test_columns_of_a_shape_are_the_users_own_until_a_dump_has_lifts(tmp_path):
    own = make_case(tmp_path, destinations="id,node,kind,density,radius,berm\nP,B,plant,high,wide,\nD,C,dump,loose,,no")
    assert own.dumps == () and own.destinations["density"].count() == 0
    with pytest.raises(pithaul.InputError, match='"radius" would not be used, since no dump has a "lift_height"'):
        pithaul.read_case(tmp_path / "case.toml", {"destinations[D].radius": 90})
    tipping(tmp_path, "Tip,B,dump,1200,0,200,,,,,,2")
    lifts = {"destinations.berm": 0, "destinations.lift_height": 20, "destinations.face_angle": 45}
    assert pithaul.read_case(tmp_path / "case.toml", lifts).dumps[0].holds[0] == pytest.approx(FIRST)


def test_a_dumps_name_stands_over_its_top(planned):
    [label] = [trace for trace in pithaul.figures(planned[1])["pit"].data if "Tip" in (trace.text or ())]
    assert (label.x[0], label.y[0]) == pytest.approx((1200, 0), abs=0.01) and 120 < label.z[0] < 145


def test_laid_roads_go_round_a_dump_that_may_not_lie_over_the_pit(tmp_path):
    rolling_mine(tmp_path, 1)
    head = "id,x,y,z,kind,radius,lift_height,face_angle,density\nP,1200,200,60,plant,,,,\n"
    (tmp_path / "destinations.csv").write_text(f"{head}D,750,200,60,dump,200,15,37,2")
    case = pithaul.read_case(tmp_path / "case.toml", {"blocks.rotation": 0})
    result = pithaul.plan(case, gap=0.2)
    assert pithaul.verify(case, result).valid
    lines = [shapely.LineString(shape) for shape in result.network.roads.filter(kind="surface")["shape"].to_list()]
    assert not shapely.intersects(shapely.Point(750, 200).buffer(190), lines).any()
    with pytest.raises(pithaul.InputError, match=r"dump D lies over [\d,]+ m2 of the pit, about \("):
        pithaul.sequence(pithaul.read_case(tmp_path / "case.toml", {"blocks.rotation": 0, "destinations[D].x": 450}))
