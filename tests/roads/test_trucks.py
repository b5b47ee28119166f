"""Trips worked by hand.

The truck weighs 200 t loaded and 100 t empty, and has 981 kW at the wheels. The ramp is 1,000 m at 7%. With 3% rolling
resistance, it climbs loaded against 196.2 kN (5 m/s, 200 s, 54.5 kWh) and comes down empty holding back 39.24 kN
(25 km/h, 144 s, 10.9 kWh). It goes down loaded holding back 78.48 kN (144 s, 21.8 kWh) and climbs empty against 98.1 kN
(10 m/s, 100 s, 27.25 kWh).
"""

import polars as pl
import pytest
from drawn import TEE, drawn_case, geojson
from mines import make_case
from pytest import approx

import pithaul
from pithaul.roads.trucks import Legs, at_ends, drive, in_pit, on_roads

TRUCKS = """id,payload,empty,power,length,energy,battery,charger,trolley_power
    diesel,100,100,1226.25,10,,,,
    battery,100,100,1226.25,10,battery,500,600,
    diesel-trolley,100,100,1226.25,10,,,,2452.5
    battery-trolley,100,100,1226.25,10,battery,500,600,2452.5"""
UP, DOWN, LEVEL = 0, 1, 2


def loaded_hours(case):
    legs = Legs.of_roads(case)
    return legs.total(drive(legs, case.trucks, case.settings.haulage, loaded=True).hours)


def ramp(folder, haulage="", **parts):
    tables = {
        "nodes": "id,x,y,z\nA,0,0,0\nB,997,0,70\nC,0,1000,0",
        "roads": "from,to,length\nA,B,1000\nA,C,1000",
        "trucks": TRUCKS,
    }
    return make_case(folder, settings=f"[haulage]\nhours = 100\n{haulage}", **tables | parts)


def test_diesel_follows_the_engines_work(tmp_path):
    case = ramp(tmp_path)
    trip = on_roads(case)
    assert loaded_hours(case)[0, :3] * 3600 == approx([200, 144, 90])
    assert trip.hours[0, :3] * 3600 == approx([344, 244, 180])
    assert trip.litres[0, :3] == approx([kwh / 0.8 * 0.25 for kwh in (54.5, 27.25, 16.35 + 8.175)])
    assert not (trip.kwh[0].any() or trip.drawn[0].any() or trip.headway.any())


def test_a_battery_regains_some_braking_and_takes_time_to_charge(tmp_path):
    trip = on_roads(ramp(tmp_path))
    assert trip.kwh[1, [UP, DOWN]] == approx([(54.5 - 6.54) / 0.8, (27.25 - 13.08) / 0.8])
    assert trip.drawn[1, [UP, DOWN]] == approx([54.5 / 0.8, 27.25 / 0.8])
    assert trip.hours[1, UP] == approx(344 / 3600 + 59.95 / 600)
    assert not trip.litres[1].any()


def test_no_leg_gains_energy(tmp_path):
    trip = on_roads(ramp(tmp_path, "regeneration = 1.0\nrolling_resistance = 1.0"))  # 32.7 kWh down, 21.8 up
    assert (trip.kwh[1, DOWN], trip.drawn[1, DOWN]) == approx((0, 21.8 / 0.8))


def test_a_trolley_line_feeds_and_speeds_only_the_trucks_that_can_use_it(tmp_path):
    trip = on_roads(ramp(tmp_path, roads="from,to,length,trolley\nA,B,1000,yes\nA,C,1000,"))
    assert trip.hours[:, UP] * 3600 == approx([344, 344 + 59.95 * 6, 100 + 144, 100 + 144])
    assert trip.litres[:, UP] == approx([17.03125, 0, 0, 0])
    assert trip.kwh[:, UP] == approx([0, 59.95, 68.125, 59.95])
    assert trip.drawn[:, UP] == approx([0, 68.125, 0, 0])
    assert (trip.litres[2, LEVEL], trip.drawn[3, LEVEL]) == approx((24.525 / 3.2, 24.525 / 0.8))


def test_roads_and_trucks_have_limits_of_their_own(tmp_path):
    roads = "from,to,length,speed_limit,rolling_resistance\nA,B,1000,,\nA,C,1000,50,\nA,C,1000,,10"
    trucks = "id,payload,empty,power,top_speed,downhill_speed\nfree,100,100,1226.25,,\nslow,100,100,1226.25,30,10"
    seconds = loaded_hours(ramp(tmp_path, roads=roads, trucks=trucks))[:, [DOWN, LEVEL, 4]] * 3600
    assert seconds.ravel() == approx([144, 72, 200, 360, 120, 200])


def test_headway_is_length_and_gap_at_the_loaded_speed(tmp_path):
    assert 1 / on_roads(ramp(tmp_path, "gap = 50")).headway[0, :3] == approx([18000 / 60, 25000 / 60, 40000 / 60])


def test_the_pit_leg_and_the_stops(tmp_path):
    rows = "K,S,10,0,1000,70\nL,S,10,0,,\nM,S,10,0,1000,"
    case = ramp(tmp_path, "stop_minutes = 6", clusters=f"id,site,tonnes,ore_tonnes,pit_length,pit_lift\n{rows}")
    assert in_pit(case).hours[0] * 3600 == approx([344, 0, 180])
    assert at_ends(case).hours.tolist() == [[0.1]] * 4
    assert not at_ends(case).litres.any()


def test_a_road_is_at_least_as_long_as_it_is_high(tmp_path):
    trip = on_roads(ramp(tmp_path, "gap = 50", roads="from,to,length\nA,B,0\nA,C,0"))
    assert trip.drawn[1, UP] == approx(1962 * 1.03 * 70 / 3600 / 0.8)
    assert (trip.hours[0, LEVEL], trip.headway[0, LEVEL]) == (0, 0)


def test_a_drawn_road_is_followed_over_its_hump(tmp_path):
    run = (1000**2 - 70**2) ** 0.5
    hump = geojson(tmp_path, [[(0, 0, 100), (run, 0, 170), (2 * run, 0, 100)]])
    (tmp_path / "trucks.csv").write_text(TRUCKS, encoding="utf-8")
    path = drawn_case(hump, "id,x,y\nS,0,0", f"id,x,y,kind\nP,{2 * run},0,plant\nD,{2 * run},0,dump")
    trip = on_roads(pithaul.read_case(path, {"tables.trucks": "trucks.csv", "haulage.hours": 9, "haulage.gap": 50}))
    assert trip.hours[0] * 3600 == approx([344 + 244] * 2)
    assert 1 / trip.headway[0] == approx([300, 300])


def test_layers_fill_a_drawn_roads_columns(tmp_path):
    drawing = geojson(tmp_path, TEE, {"layer": "Ramp"}, {"layer": "Spur"})
    settings = 'trolley_layers = ["RAMP"]\ntrucks_per_hour = 60\nlayer_speed_limit = { spur = 20 }'
    case = pithaul.check(drawn_case(drawing, settings=settings), out=tmp_path / "out")
    for roads in (case.roads, pl.read_csv(tmp_path / "out/roads.csv")):
        found = set(roads["layer", "trolley", "trucks_per_hour", "speed_limit"].rows())
        assert found == {("Ramp", True, 60, None), ("Spur", False, 60, 20)}
    with pytest.raises(pithaul.InputError, match=r'trolley_layers names "Rmap".*Did you mean "Ramp"'):
        pithaul.read_case(drawn_case(drawing, settings='trolley_layers = ["Rmap"]'))
