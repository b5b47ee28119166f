"""Routes for a fixed schedule. From A, the plant is 1 km away directly, or 3 km by way of the dump at C."""

import polars as pl
import pytest
from mines import make_case

from pithaul.solve.clock import Clock
from pithaul.solve.given_schedule import route_schedule, shortest_routes


def within_capacity(case, schedule):
    return route_schedule(case, schedule, Clock(60)).routes


def loop(direct="", round_about="", far=1000):
    return f"from,to,length,capacity\nA,B,1000,{direct}\nA,C,2000,{round_about}\nC,B,{far},{round_about}"


def routed(router, case, *rows):
    schema = {"period": int, "cluster": str, "destination": str, "material": str, "tonnes": float}
    routes = router(case, pl.DataFrame(list(rows), schema=schema, orient="row"))
    return {(period, nodes): tonnes for period, nodes, tonnes in routes["period", "nodes", "tonnes"].rows()}


ORE = (1, "K", "P", "ore", 400)
either = pytest.mark.parametrize("router", [within_capacity, shortest_routes])


def test_capacity_holds_in_each_period(tmp_path):
    case = make_case(tmp_path, periods=2, roads=loop(250))
    rows = (1, "K", "P", "ore", 300), (2, "K", "P", "ore", 100)
    assert routed(within_capacity, case, *rows) == {(1, "A>B"): 250, (1, "A>C>B"): 50, (2, "A>B"): 100}
    assert routed(shortest_routes, case, *rows) == {(1, "A>B"): 300, (2, "A>B"): 100}


@pytest.mark.parametrize("far", [1000, 5e6, 5e10])
def test_least_overload_comes_before_cost(tmp_path, far):
    case = make_case(tmp_path, roads=loop(250, 100, far))
    assert routed(within_capacity, case, ORE) == {(1, "A>B"): 300, (1, "A>C>B"): 100}


@either
def test_a_closed_road_is_avoided_even_if_two_others_overload(tmp_path, router):
    assert routed(router, make_case(tmp_path, roads=loop(0, 10)), ORE) == {(1, "A>C>B"): 400}


@either
def test_a_closed_road_is_driven_when_it_is_the_only_way(tmp_path, router):
    case = make_case(tmp_path, roads="from,to,capacity\nA,B,\nA,C,0", clusters="id,site,tonnes,ore_tonnes\nK,S,9,9")
    assert routed(router, case, (1, "K", "D", "ore", 9)) == {(1, "A>C"): 9}


@either
def test_forbidden_pairs_are_carried_and_roadless_ones_left_out(tmp_path, router):
    case = make_case(
        tmp_path,
        nodes="id,x,y,z\nA,0,0,0\nB,1000,0,0\nC,0,2000,0\nE,9,9,0",
        destinations="id,node,kind\nP,B,plant\nD,C,dump\nIsland,E,dump\nHere,A,dump",
    )
    island = (1, "K", "Island", "waste", 100)
    rows = (1, "K", "P", "waste", 450), island, (1, "K", "Here", "waste", 50)
    assert routed(router, case, *rows) == {(1, "A>B"): 450, (1, "A"): 50}
    assert routed(router, case, island) == routed(router, case) == {}
