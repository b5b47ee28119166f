"""Rules 12 and 16 on tables of clusters, with plans worked by hand."""

import pytest
from hand_plans import found, hand_plan
from mines import SETTINGS, make_case

from pithaul.plans.verify import judge

# Trees 1 and 4, each of three benches of 10 m and 100 t of waste: A1 and B1 are the highest.
BENCHES = [(f"{name}{bench}", tree, 40 - 10 * bench) for name, tree in (("A", 1), ("B", 4)) for bench in (1, 2, 3)]


def judged(folder, rule, periods, touches=",,,,,"):
    """`periods` has a digit for each cluster, or 0 where it is left."""
    rows = (
        f"{name},S,100,0,{tree},{z},{flag}" for (name, tree, z), flag in zip(BENCHES, touches.split(","), strict=True)
    )
    clusters = "\n".join(["id,site,tonnes,ore_tonnes,tree,z,touches_next", *rows])
    case = make_case(folder, periods=3, clusters=clusters, settings=f"[rules]\nleave_in_ground = true\n{rule}")
    mined = zip(BENCHES, periods.replace(" ", ""), strict=True)
    verdict = judge(case, hand_plan("\n".join(f"{t},{name},D,waste,100" for (name, *_), t in mined if t != "0")))
    assert all(f"rules.{rule.split()[0]}" in breach.text for breach in verdict.breaches)
    return found(verdict)


@pytest.mark.parametrize(
    ("rule", "periods", "breaches"),
    [
        ("sinking = 20", "112 223", []),
        ("sinking = 20", "111 223", [(1, "cluster A3", 100)]),
        ("sinking = 20.0005", "111 223", [(1, "cluster A3", 100)]),
        ("sinking = 20.01", "111 222", []),
        ("sinking = 10", "123 122", [(2, "cluster B3", 100)]),
        ("sinking = 10", "123 300", []),
        ("sinking = 20", "123 013", [(3, "cluster B3", 100)]),
        ("min_lead = 10", "123 233", []),
        ("min_lead = 10", "123 223", [(2, "cluster B2", 100)]),
        ("min_lead = 9", "123 123", []),
        ("min_lead = 0", "223 123", [(1, "cluster B1", 100)]),
        ("max_lead = 20", "112 233", []),
        ("max_lead = 20", "111 233", [(1, "cluster A3", 100)]),
        ("max_lead = 21", "111 333", []),
        ("max_active = 1", "111 233", []),
        ("max_active = 1", "122 233", [(2, "the mine", 100)]),
        ("max_change = 0", "112 233", []),
        ("max_change = 0.5", "111 223", []),  # 300, 200 and 100 t, about a mean of 200
        ("max_change = 0.4", "111 223", [(2, "the mine", 20), (3, "the mine", 20)]),
    ],
)
def test_pace(tmp_path, rule, periods, breaches):
    assert judged(tmp_path, rule, periods) == [(12, *breach) for breach in breaches]


def test_leads_apply_only_between_trees_that_touch(tmp_path):
    assert judged(tmp_path, "min_lead = 10", "123 223", "no,no,no,,,") == []
    assert judged(tmp_path, "min_lead = 10", "123 223", "no,no,,no,no,no") == [(12, 2, "cluster B2", 100)]


@pytest.mark.parametrize(("reclaimed", "breaches"), [(200, []), (100, [(12, 2, "destination P", 85)])])
def test_a_plants_intake_includes_reclaim(tmp_path, reclaimed, breaches):
    case = make_case(
        tmp_path,
        periods=2,
        destinations="id,node,kind,opening\nP,B,plant,\nD,C,dump,\nH,A,stockpile,200",
        clusters="id,site,tonnes,ore_tonnes\nK,S,200,200\nL,S,200,0",
        settings=f"{SETTINGS}\n[rules]\nmax_change = 0.1",
    )
    routes = f"1,S,P,ore,200,1000,A>B\n2,S,D,waste,200,2000,A>C\n2,H,P,ore,{reclaimed},1000,A>B"
    assert found(judge(case, hand_plan("1,K,P,ore,200\n2,L,D,waste,200", routes))) == breaches


@pytest.mark.parametrize(
    ("limit", "breaches"),
    [
        ("max\nmine,999.5", []),
        ("max\nmine,900", [(1, 100)]),
        ("min\nmine,400", [(2, 100), (3, 400)]),
        ("first,last,over,min\nmine,2,3,all,400", [(None, 100)]),
        ("over,material,max\nmine,all,waste,800", [(None, 100)]),
        ("clusters,last,max\nmine,L,1,0", []),
        ("trees,max\nmine,2,0", [(2, 300)]),
        ("trees,clusters,max\nmine,2,K,0", []),
        ("sites,destinations,max\nmine,S,P,350", [(1, 50)]),
        ("sites,max\nmine,T,0", []),
        ("destinations,max\nmine,P > D,950", [(1, 50)]),
    ],
)
def test_own_limits(tmp_path, limit, breaches):
    clusters = "id,site,tonnes,ore_tonnes,tree\nK,S,1000,400,1\nL,S,300,0,2"
    case = make_case(tmp_path, periods=3, sites="id,node\nS,A\nT,A", clusters=clusters, limits=f"id,{limit}")
    verdict = judge(case, hand_plan("1,K,P,ore,400\n1,K,D,waste,600\n2,L,D,waste,300"))
    assert found(verdict) == [(16, period, "limit mine", amount) for period, amount in breaches]
