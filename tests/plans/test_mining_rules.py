"""Rules 1 to 4, each on a plan broken on purpose."""

import pytest
from hand_plans import found, hand_plan
from mines import make_case

from pithaul.plans.verify import judge


def stack(folder, *tonnes, periods=3):
    """Waste clusters K1, K2, ..., each after the one before."""
    clusters = "".join(f"\nK{n},S,{amount},0" for n, amount in enumerate(tonnes, 1))
    precedence = "cluster,after" + "".join(f"\nK{n + 1},K{n}" for n in range(1, len(tonnes)))
    return make_case(folder, periods=periods, clusters="id,site,tonnes,ore_tonnes" + clusters, precedence=precedence)


def dumped(*rows):
    return hand_plan("\n".join(f"{period},{cluster},D,waste,{tonnes}" for period, cluster, tonnes in rows))


def test_a_sound_plan_is_valid(tmp_path):
    assert judge(make_case(tmp_path), hand_plan()).valid


@pytest.mark.parametrize(("mined", "wrong"), [(0, 1000), (998.9, 1.1), (999.1, None), (1000.9, None), (1500, 500)])
def test_a_cluster_is_mined_in_full(tmp_path, mined, wrong):
    verdict = judge(stack(tmp_path, 1000), dumped((1, "K1", mined)))
    assert found(verdict) == ([(1, None, "cluster K1", wrong)] if wrong else [])


def test_an_empty_plan_mines_nothing(tmp_path):
    assert found(judge(make_case(tmp_path), hand_plan(""))) == [(1, None, "cluster K", 1000)]


def test_ore_cannot_be_picked_out_first(tmp_path):
    verdict = judge(make_case(tmp_path, periods=2), hand_plan("1,K,P,ore,400\n2,K,D,waste,600"))
    assert found(verdict) == [(1, 1, "cluster K", 400 - 160), (1, 2, "cluster K", 240)]


def test_a_cluster_may_start_in_the_period_in_which_the_one_above_ends(tmp_path):
    assert judge(stack(tmp_path, 100, 100), dumped((1, "K1", 50), (2, "K1", 50), (2, "K2", 100))).valid


def test_a_cluster_may_not_start_sooner(tmp_path):
    plan = dumped((1, "K1", 50), (2, "K1", 50), (1, "K2", 30), (2, "K2", 70))
    assert found(judge(stack(tmp_path, 100, 100), plan)) == [(2, 1, "cluster K2", 30)]


def test_one_crumb_is_no_start_but_crumbs_add_up(tmp_path):
    case = stack(tmp_path, 100, 100)
    assert judge(case, dumped((3, "K1", 100), (1, "K2", 0.8), (3, "K2", 99.2))).valid
    plan = dumped((3, "K1", 100), (1, "K2", 0.8), (2, "K2", 0.8), (3, "K2", 98.4))
    assert found(judge(case, plan)) == [(2, 2, "cluster K2", 1.6)]


def test_a_tiny_cluster_keeps_its_place(tmp_path):
    assert found(judge(stack(tmp_path, 100, 0.5), dumped((2, "K1", 100), (1, "K2", 0.5)))) == [
        (2, 1, "cluster K2", 0.5)
    ]


@pytest.mark.parametrize("between", [0, 0.5])
def test_order_passes_through_a_weightless_cluster(tmp_path, between):
    case = stack(tmp_path, 100, between, 100)
    assert judge(case, dumped((1, "K1", 100), (2, "K3", 100))).valid
    assert found(judge(case, dumped((2, "K1", 100), (1, "K3", 100)))) == [(2, 1, "cluster K3", 100)]


def test_a_plant_takes_no_waste(tmp_path):
    verdict = judge(make_case(tmp_path), hand_plan("1,K,P,ore,400\n1,K,P,waste,600"))
    assert found(verdict) == [(3, 1, "destination P", 600)]


def test_a_dump_takes_ore_only_where_allowed(tmp_path):
    plan = hand_plan("1,K,D,ore,400\n1,K,D,waste,600")
    assert found(judge(make_case(tmp_path), plan)) == [(3, 1, "destination D", 400)]
    assert judge(make_case(tmp_path, settings="[rules]\nore_to_dump = true"), plan).valid


def test_a_cluster_keeps_to_its_listed_destinations(tmp_path):
    case = make_case(
        tmp_path,
        destinations="id,node,kind\nP,B,plant\nD,C,dump\nE,C,dump",
        clusters="id,site,tonnes,ore_tonnes,destinations\nK,S,1000,400,E > P",
    )
    assert found(judge(case, hand_plan())) == [(3, 1, "cluster K", 600)]


@pytest.mark.parametrize(
    ("change", "breaches"),
    [
        ({"sites": "id,node,capacity\nS,A,900"}, [(4, 1, "site S", 100)]),
        ({"sites": "id,node,capacity\nS,A,999.5"}, []),
        ({"settings": "[rules]\nmine_capacity = 700.0"}, [(4, 1, "the mine", 300)]),
    ],
)
def test_limits_on_loading(tmp_path, change, breaches):
    assert found(judge(make_case(tmp_path, **change), hand_plan())) == breaches


@pytest.mark.parametrize(
    ("limit", "tonnes", "period", "amount"),
    [
        ("capacity", 350, 1, 50),
        ("min_per_period", 150, 2, 150),
        ("min_total", 470, None, 70),
        ("max_total", 0, None, 400),
    ],
)
def test_limits_of_a_destination(tmp_path, limit, tonnes, period, amount):
    case = make_case(tmp_path, periods=2, destinations=f"id,node,kind,{limit}\nP,B,plant,{tonnes}\nD,C,dump,")
    assert found(judge(case, hand_plan())) == [(4, period, "destination P", amount)]


@pytest.mark.parametrize(
    "row",
    [
        "1,X,D,waste,5",
        "1,K,X,waste,5",
        "1,K,D,gold,5",
        "0,K,D,waste,5",
        "2,K,D,waste,5",
        ",K,D,waste,5",
        "1,K,D,waste,-5",
        "1,K,D,waste,NaN",
        "1,K,D,waste,",
    ],
)
def test_a_row_that_cannot_belong_to_the_case_is_a_breach(tmp_path, row):
    routes = "1,S,P,ore,400,1000,A>B\n1,S,D,waste,600,2000,A>C"
    verdict = judge(make_case(tmp_path), hand_plan(f"1,K,P,ore,400\n1,K,D,waste,600\n{row}", routes))
    assert [(breach.rule, breach.place) for breach in verdict.breaches] == [(0, "schedule.csv")]
