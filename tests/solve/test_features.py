"""Prices, in-pit haul, batteries and stockpiles, each in a mine worked by hand where it changes the best plan."""

import numpy as np
import pytest
from mines import make_case

import pithaul

FREE_NPV = '[costs]\nhaul = 0.0\nlift = 0.0\n[economics]\nobjective = "npv"\ndiscount = 1.0\n'  # period 2 counts half
ONE_A_PERIOD = {"periods": 2, "sites": "id,node,capacity\nS,A,100"}
TRUCKS = '[costs]\nbasis = "trucks"\n[haulage]\nhours = 1000.0\nstop_minutes = 0.0\nspeed_limit = 36.0\n'
WASTE = {"destinations": "id,node,kind\nD,B,dump", "clusters": "id,site,tonnes,ore_tonnes\nK,S,1000,0"}


def best(tmp_path, **parts):
    case = make_case(tmp_path, **parts)
    result = pithaul.plan(case, gap=0)
    assert result.status == "optimal", result.reasons
    pithaul.write(result, tmp_path / "out", report=False)
    assert pithaul.verify(case, tmp_path / "out").valid
    return result


def periods_of(result):
    return dict(result.schedule["cluster", "period"].rows())


def test_npv_takes_the_rich_cluster_first(tmp_path):
    clusters = "id,site,tonnes,ore_tonnes,value\nPoor,S,100,100,200\nRich,S,100,100,1000"
    result = best(tmp_path, **ONE_A_PERIOD, clusters=clusters, settings=FREE_NPV)
    assert periods_of(result) == {"Rich": 1, "Poor": 2}
    assert (result.npv, result.bound) == pytest.approx((1000 + 200 / 2,) * 2)


def test_a_rising_price_holds_the_rich_cluster_back(tmp_path):
    # 100 t at 2% hold 2 t of copper, half of it recovered. Rich first would earn 100 + 0.5 x 400 / 2 = 200.
    settings = FREE_NPV + 'mining_cost = 0.1\n[qualities.cu]\nunit = "%"\nprice = [100, 400]\nrecovery = 0.5'
    clusters = "id,site,tonnes,ore_tonnes,cu\nPoor,S,100,100,1\nRich,S,100,100,2"
    result = best(tmp_path, **ONE_A_PERIOD, clusters=clusters, settings=settings)
    assert periods_of(result) == {"Poor": 1, "Rich": 2}
    assert result.npv == pytest.approx((50 - 10) + (400 - 10) / 2)


def test_value_depends_on_the_plant(tmp_path):
    # A tonne at 1 g/t earns 9 - 6 at the mill and 5 - 1 on the heap; at 4 g/t, 36 - 6 and 20 - 1.
    result = best(
        tmp_path,
        destinations="id,node,kind,recovery_au,processing_cost\nMill,B,plant,0.9,6\nHeap,C,plant,0.5,1",
        clusters="id,site,tonnes,ore_tonnes,au\nPoor,S,100,100,1\nRich,S,100,100,4",
        settings=FREE_NPV + '[qualities.au]\nunit = "g/t"\nprice = 10.0',
    )
    assert dict(result.schedule["cluster", "destination"].rows()) == {"Poor": "Heap", "Rich": "Mill"}
    assert result.npv == pytest.approx(400 + 3000)


def test_what_does_not_pay_for_its_cover_is_left(tmp_path):
    mine = {
        "clusters": "id,site,tonnes,ore_tonnes,value\nGood,S,100,100,500\nCover,S,100,0,-300\nDeep,S,100,100,200",
        "precedence": "cluster,after\nDeep,Cover",
    }
    assert best(tmp_path / "all", **mine, settings=FREE_NPV).npv == pytest.approx(400)
    result = best(tmp_path, **mine, settings=FREE_NPV + "[rules]\nleave_in_ground = true")
    assert (result.npv, periods_of(result)) == (pytest.approx(500), {"Good": 1})


def test_the_deep_cluster_is_mined_when_haulage_is_cheap(tmp_path):
    result = best(
        tmp_path,
        **ONE_A_PERIOD,
        clusters="id,site,tonnes,ore_tonnes,pit_length,pit_lift\nDeep,S,100,100,2000,50\nShallow,S,100,100,,",
        settings="[costs]\nhaul = [3, 1]\nlift = 0.01",
    )
    assert periods_of(result) == {"Shallow": 1, "Deep": 2}
    assert (result.cost.haul, result.cost.lift) == pytest.approx((100 * 3 + 100 * 3 * 1, 100 * 50 * 0.01))


def test_a_longer_flatter_route_wins_on_truck_hours(tmp_path):
    # Over the hill, 200 t with 800 kW at the wheel climb 1 km of 10% at 3.1 m/s: that alone takes 320 s, and the
    # other three kilometres at least 300 s. The level road takes 100 s a kilometre: 500 s, out and back.
    mine = WASTE | {
        "nodes": "id,x,y,z\nA,0,0,0\nHill,995,0,100\nB,1990,0,0",
        "roads": "from,to,length\nA,Hill,1000\nHill,B,1000\nA,B,2500",
        "trucks": "id,payload,empty,power,cost\nT,100,100,1000,360",
    }
    by_distance = best(tmp_path / "short", **mine, settings=TRUCKS.replace('"trucks"', '"distance"'))
    assert by_distance.routes["nodes"].to_list() == ["A>Hill>B"]
    result = best(tmp_path, **mine, settings=TRUCKS)
    assert result.routes["nodes"].to_list() == ["A>B"]
    assert result.cost.total == pytest.approx(10 * 500 / 3600 * 360)


@pytest.mark.parametrize(("battery", "route"), [(100, "A>B"), (20, "A>C>B")])
def test_a_small_battery_goes_round_under_the_trolley_line(tmp_path, battery, route):
    # A level kilometre out and back takes 300 t x 9.81 x 3% x 1 km = 24.5 kWh at the wheels.
    result = best(
        tmp_path,
        **WASTE,
        roads="from,to,length,trolley\nA,B,1000,no\nA,C,2000,yes\nC,B,200,no",
        trucks=f"id,payload,empty,power,cost,energy,battery,charger,trolley_power\nE,100,100,9000,360,battery,{battery},1e9,9000",
        settings=TRUCKS,
    )
    assert result.routes["nodes"].to_list() == [route]


def test_a_battery_that_reaches_nowhere_is_bad_input(tmp_path):
    trucks = "id,payload,empty,power,cost,energy,battery,charger\nE,100,100,9000,360,battery,5,500"
    with pytest.raises(pithaul.InputError, match=r"waste of site S.*one charge"):
        pithaul.plan(make_case(tmp_path, **WASTE, trucks=trucks, settings=TRUCKS))


def test_reclaimed_ore_earns_only_its_band_and_waits_for_the_better_price(tmp_path):
    # The pile promises 1%, so the 2% ore that waits earns 1 t x 1,000 / 2 less 100 / 2 to rehandle, in place of 200.
    result = best(
        tmp_path,
        periods=2,
        destinations="id,node,kind,min_cu,rehandle\nP,B,plant,,\nPile,A,stockpile,1,1",
        clusters="id,site,tonnes,ore_tonnes,cu\nK,S,100,100,2",
        calendar="what,id,first,last,capacity\nsite,S,2,2,0",
        settings=FREE_NPV + '[qualities.cu]\nunit = "%"\nprice = [100, 1000]',
    )
    assert result.npv == pytest.approx(450)
    assert result.routes["period", "site", "destination"].rows() == [(1, "S", "Pile"), (2, "Pile", "P")]


def test_an_opening_balance_feeds_the_plant_over_a_road_with_a_limit(tmp_path):
    # The site is shut in period 1, so the plant's 300 t come off the pile: 200 t by the 1 km road, the rest by 5 km.
    result = best(
        tmp_path,
        periods=2,
        roads="from,to,length,capacity\nA,B,1000,\nC,B,1000,200\nC,A,4000,",
        destinations="id,node,kind,min_per_period,opening\nP,B,plant,300,\nPile,C,stockpile,,300",
        clusters="id,site,tonnes,ore_tonnes\nK,S,400,400",
        calendar="what,id,first,last,capacity\nsite,S,1,1,0",
    )
    assert result.cost.total == pytest.approx(200 + 100 * 5 + 400)


def test_a_blend_that_cannot_be_met_is_explained_in_its_own_unit(tmp_path):
    case = make_case(
        tmp_path,
        destinations="id,node,kind,max_ash\nP,B,plant,20",
        clusters="id,site,tonnes,ore_tonnes,ash\nClean,S,500,500,10\nDirty,S,500,500,40",
        settings="[qualities.ash]",
    )
    result = pithaul.plan(case)
    assert result.status == "infeasible"
    assert result.relief["limit", "amount", "needed"].rows() == [("max_ash", 20, 25)]


def test_truck_hours_are_priced_by_the_hour(tmp_path):
    # An hour more of the own truck, at 500, saves an hour of the hired one, at 900.
    trucks = "id,payload,empty,power,cost,count\nOwn,100,100,9000,500,0.0003\nHired,100,100,9000,900,"
    prices = best(tmp_path, **WASTE, trucks=trucks, settings=TRUCKS).bottlenecks
    assert prices["id", "unit"].rows() == [("Own", "truck hours")]
    assert np.isclose(prices["price"][0], 400)
