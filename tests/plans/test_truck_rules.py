"""Trucks: their column, their costs, rule 8, and rule 6 counted in trucks.

On the level, a round trip of 1 km takes 0.05 h at 40 km/h, and 300 t x 9.81 x 3.6% / 3.6 / 0.981 = 30 kWh, or 7.5 L.
The default plan makes 4 trips of 1 km and 6 of 2 km. With 0.1 h of stops on each, that is 1.8 h and 120 L.
"""

import polars as pl
import pytest
from hand_plans import found, hand_plan
from mines import make_case

from pithaul.case.result_columns import SIDE_TABLES
from pithaul.plans.costs import costs_by_period
from pithaul.plans.plan import Plan
from pithaul.plans.verify import judge

HAULAGE = "[haulage]\nstop_minutes = 6\nefficiency = 0.981\nrolling_resistance = 3.6\nco2_per_litre = 2.5"
TRUCKS = "id,payload,empty,power,length,cost,count,energy,battery,charger\nT,100,100,9000,10,200,1,diesel,,"
ELECTRIC = TRUCKS + "\nE,100,100,9000,10,100,1,battery,{},300"
BY_TRUCKS = '[costs]\nbasis = "trucks"'


def mine(folder, haulage="", hours=10, costs="[costs]\nhaul = 1.0\nlift = 0.0", trucks=TRUCKS, **parts):
    return make_case(folder, trucks=trucks, settings=f"{costs}\n{HAULAGE}\nhours = {hours}\n{haulage}", **parts)


def driven(plan, scheduled="T", routed=None):
    """A type of truck for each row, or one for all."""
    tables = ((plan.schedule, scheduled), (plan.routes, routed or scheduled))
    return Plan(*(rows.with_columns(truck=pl.Series([*by] * (len(rows) // len(by)))) for rows, by in tables))


def test_the_fleet_table(tmp_path):
    case = mine(tmp_path, "co2_per_kwh = 0.5", trucks=ELECTRIC.format(100))
    verdict = judge(case, driven(hand_plan(), "ET"))
    assert verdict.valid and list(verdict.tables) == ["fleet"] and verdict.cost.total == pytest.approx(1600)
    assert verdict.tables["fleet"].columns == [column.name for column in SIDE_TABLES["fleet"]]
    # E: 4 x (0.05 + 0.1 + 30 kWh / 300 kW) h.
    expected = [(1, "T", 6, 1.2, 0.12, 90, 0, 0.225), (1, "E", 4, 1, 0.1, 0, 120, 0.06)]
    assert verdict.tables["fleet"].rows() == [pytest.approx(row) for row in expected]


def test_costs_by_hours_fuel_and_carbon(tmp_path):
    clusters = "id,site,tonnes,ore_tonnes,pit_length,pit_lift\nK,S,1000,400,400,0"
    case = mine(tmp_path, "diesel_price = [9, 2]\ncarbon_price = 80", costs=BY_TRUCKS, clusters=clusters, periods=2)
    plan = driven(hand_plan("2,K,P,ore,400\n2,K,D,waste,600"))
    # The pit adds 4 km to the 16: 2 h x 200 + 150 L x 2 + 0.375 t x 80.
    assert costs_by_period(case, plan).rows() == [(1, 0, 0, 0, 0), pytest.approx((2, 730, 0, 0, 730))]


def test_every_row_needs_a_known_truck(tmp_path):
    for plan in (hand_plan(), driven(hand_plan(), "X")):
        breaches = found(judge(mine(tmp_path), plan))
        assert breaches[:2] == [(0, 1, "schedule.csv", 1000), (0, 1, "routes.csv", 1000)]


def test_a_truck_is_refused_without_a_trucks_table(tmp_path):
    breach = judge(make_case(tmp_path), driven(hand_plan())).breaches[0]
    assert breach.rule == 0 and "no trucks table" in breach.text


def test_routes_use_the_truck_that_the_schedule_gives(tmp_path):
    verdict = judge(mine(tmp_path, trucks=ELECTRIC.format(100)), driven(hand_plan(), "ET", "TT"))
    assert found(verdict) == [(5, 1, "site S", 400)] * 2


@pytest.mark.parametrize(("hours", "breaches"), [(1.795, []), (1.5, [(8, 1, "truck T", 0.3)])])
def test_truck_hours(tmp_path, hours, breaches):
    assert found(judge(mine(tmp_path, hours=hours), driven(hand_plan()))) == breaches


def test_the_calendar_takes_trucks_away(tmp_path):
    case = mine(tmp_path, periods=2, calendar="what,id,first,last,capacity\ntruck,T,1,1,0")
    assert found(judge(case, driven(hand_plan()))) == [(8, 1, "truck T", 1.8)]


def test_the_cap_on_co2(tmp_path):
    case = mine(tmp_path, "co2_cap = [0.2, 5]", periods=2)
    assert found(judge(case, driven(hand_plan()))) == [(8, 1, "the mine", 0.1)]


def test_a_battery_must_last_the_trip(tmp_path):
    verdict = judge(mine(tmp_path, trucks=ELECTRIC.format(59)), driven(hand_plan(), "E"))
    assert found(verdict) == [(8, 1, "truck E", 600)]


@pytest.mark.parametrize(("short", "breaches"), [(300, []), (200, [(8, 1, "truck E", 100)])])
def test_deep_clusters_take_the_light_routes(tmp_path, short, breaches):
    # 65 kWh covers 1 km of pit and the 1 km road, or the 2 km road alone.
    clusters = "id,site,tonnes,ore_tonnes,pit_length\ntop,S,500,500,0\ndeep,S,300,300,1000"
    roads = "from,to,length\nA,B,1000\nA,C,1000\nC,B,1000"
    case = mine(tmp_path, trucks=ELECTRIC.format(65), clusters=clusters, roads=roads)
    routes = f"1,S,P,ore,{800 - short},2000,A>C>B\n1,S,P,ore,{short},1000,A>B"
    assert found(judge(case, driven(hand_plan("1,top,P,ore,500\n1,deep,P,ore,300", routes), "E"))) == breaches


def test_reclaim_uses_trucks_and_their_batteries(tmp_path):
    destinations = "id,node,kind,opening\nP,B,plant,\nD,C,dump,\nR,C,stockpile,200"
    case = mine(tmp_path, trucks=ELECTRIC.format(65), destinations=destinations)
    routes = "1,S,P,ore,400,1000,A>B\n1,S,D,waste,600,2000,A>C\n1,R,P,ore,200,3000,C>A>B"
    verdict = judge(case, driven(hand_plan(routes=routes), "T", "TTE"))
    assert found(verdict) == [(8, 1, "truck E", 200)]
    assert verdict.tables["fleet"]["kwh"].to_list() == pytest.approx([0, 180])


def test_trucks_an_hour_overload_a_road(tmp_path):
    verdict = judge(mine(tmp_path, roads="from,to,trucks_per_hour\nA,B,0.2\nA,C,0.6"), driven(hand_plan()))
    assert (found(verdict), verdict.overloaded) == ([(6, 1, "road A>B", 2)], 1)
    assert verdict.cost.congestion == pytest.approx(400 * 0.13 * 2**4)


def test_spacing_overloads_a_road(tmp_path):
    # A truck and its gap are 16 km long, and pass in 0.4 h: 1.6 h for the ore and 2.4 h for the waste.
    verdict = judge(mine(tmp_path, "gap = 15990", hours=2), driven(hand_plan()))
    assert (found(verdict), verdict.overloaded) == ([(6, 1, "road A>C", 0.4)], 1)
