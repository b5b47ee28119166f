"""Blends and stockpiles: rules 9 and 10, and what reclaimed ore costs and earns."""

import pytest
from hand_plans import found, hand_plan
from mines import make_case

from pithaul.case.result_columns import SIDE_TABLES
from pithaul.plans.costs import costs_by_period
from pithaul.plans.verify import judge, record_breaches

# Pile R stands at C, 10 m below the rest. It takes 300 t of the lean cluster, and gives them back in period 2.
NODES = "id,x,y,z\nA,0,0,0\nB,1000,0,0\nC,0,2000,-10"
ROADS = "from,to,length\nA,B,1000\nA,C,2000"
CLUSTERS = "id,site,tonnes,ore_tonnes,cu\nlean,S,400,400,1\nrich,S,100,100,4"
SETTINGS = "[costs]\nhaul = 1.0\nlift = 0.01\n[qualities.cu]"
SCHEDULE = "1,lean,P,ore,100\n1,lean,R,ore,300\n2,rich,P,ore,100"
MINED = "1,S,P,ore,100,1000,A>B\n1,S,R,ore,300,2000,A>C\n2,S,P,ore,100,1000,A>B"
RECLAIM = "2,R,P,ore,300,3000,C>A>B"


def mine(folder, plant=None, pile=None, settings=SETTINGS, clusters=CLUSTERS):
    places = {
        "P,B,plant": plant or {},
        "D,C,dump": {},
        "R,C,stockpile": {"min_cu": 0.5, "max_cu": 2, "rehandle": 0.5} | (pile or {}),
    }
    columns = sorted({name for own in places.values() for name in own})
    rows = [",".join([place, *(str(own.get(name, "")) for name in columns)]) for place, own in places.items()]
    destinations = "\n".join([",".join(["id,node,kind", *columns]), *rows])
    parts = {"nodes": NODES, "roads": ROADS, "clusters": clusters, "destinations": destinations}
    return make_case(folder, periods=2, settings=settings, **parts)


def piled(reclaim=RECLAIM):
    return hand_plan(SCHEDULE, f"{MINED}\n{reclaim}")


def test_the_tables_of_blends_and_stocks(tmp_path):
    verdict = judge(mine(tmp_path, {"max_cu": 2.5}), piled())
    assert verdict.valid and verdict.npv is None and set(verdict.tables) == {"blends", "stocks"}
    for name, table in verdict.tables.items():
        assert table.columns == [column.name for column in SIDE_TABLES[name]]
    assert verdict.tables["stocks"].rows() == [(1, "R", 300, 0, 300), (2, "R", 0, 300, 0)]
    # Period 2: (100 x 4 + 300 x 0.5) / 400 at the least, and (100 x 4 + 300 x 2) / 400 at the most.
    assert verdict.tables["blends"].rows() == [
        (1, "P", "cu", 100, 1, 1, None, 2.5),
        (1, "R", "cu", 300, 1, 1, 0.5, 2),
        (2, "P", "cu", 400, 1.375, 2.5, None, 2.5),
    ]


def test_reclaim_pays_for_roads_lift_and_rehandling(tmp_path):
    case = mine(tmp_path)
    costs, verdict = costs_by_period(case, piled()), judge(case, piled())
    assert costs.columns == ["period", "haul", "lift", "congestion", "rehandle", "total"]
    assert costs.rows() == [pytest.approx(row) for row in [(1, 700, 30, 0, 0, 730), (2, 1000, 30, 0, 150, 1180)]]
    cost = {"haul": 1700, "lift": 60, "congestion": 0, "rehandle": 150, "total": 1910}
    summary = {"status": "feasible", "overloaded": 0, "cost": cost}
    assert record_breaches(verdict, summary, verdict.road_loads) == []
    (breach,) = record_breaches(verdict, summary | {"cost": cost | {"rehandle": 0}}, verdict.road_loads)
    assert "cost.rehandle" in breach.text


@pytest.mark.parametrize(
    ("plant", "pile", "breaches"),
    [
        # The true blend of period 2 is 1.75. A breach of rule 9 is tonnes x excess over the richest quality, 4.
        ({"max_cu": 2}, {}, [(9, 2, "destination P", 50)]),
        ({"min_cu": 1.5}, {}, [(9, 1, "destination P", 12.5), (9, 2, "destination P", 12.5)]),
        ({"max_cu": 2.491}, {}, []),
        ({}, {"min_cu": 1.2}, [(9, 1, "destination R", 15)]),
        ({"capacity": 350}, {}, [(4, 2, "destination P", 50)]),
        ({"min_total": 500}, {}, []),
        ({}, {"capacity": 280}, [(4, 1, "destination R", 20)]),
        ({}, {"max_stock": 250}, [(10, 1, "stockpile R", 50)]),
        ({}, {"reclaim_capacity": 200}, [(10, 2, "stockpile R", 100)]),
        ({}, {"opening": 70}, []),
        ({}, {"opening": 70, "max_closing": 30}, [(10, 2, "stockpile R", 40)]),
    ],
)
def test_limits_of_plants_and_piles(tmp_path, plant, pile, breaches):
    assert found(judge(mine(tmp_path, plant, pile), piled())) == breaches


@pytest.mark.parametrize(
    ("reclaim", "breach"),
    [
        ("1,R,P,ore,300,3000,C>A>B", (10, 1, "stockpile R", 300)),  # on the pile only since this period
        ("2,R,P,ore,310,3000,C>A>B", (10, 2, "stockpile R", 10)),
        ("2,R,P,ore,290,3000,C>A>B", (10, 2, "stockpile R", 10)),  # left at the end
        ("2,R,D,ore,300,0,C", (3, 2, "stockpile R", 300)),
        ("2,R,P,waste,300,3000,C>A>B", (3, 2, "stockpile R", 300)),
        ("2,R,P,ore,300,1000,A>B", (5, 2, "route A>B from R to P", 300)),
        (f"{RECLAIM}\n2,D,P,ore,9,3000,C>A>B", (0, 2, "routes.csv", 9)),
    ],
)
def test_false_reclaim(tmp_path, reclaim, breach):
    assert found(judge(mine(tmp_path), piled(reclaim))) == [breach]


def test_a_pile_takes_no_waste(tmp_path):
    case = mine(tmp_path, clusters="id,site,tonnes,ore_tonnes,cu\nK,S,1000,400,1")
    plan = hand_plan("1,K,P,ore,400\n1,K,R,waste,600", "1,S,P,ore,400,1000,A>B\n1,S,R,waste,600,2000,A>C")
    assert found(judge(case, plan)) == [(3, 1, "destination R", 600)]


def test_npv_by_prices_counts_reclaim_at_the_low_end(tmp_path):
    economics = '[economics]\nobjective = "npv"\ndiscount = 0.25\nmining_cost = [2, 3]\nprocessing_cost = 1'
    settings = f'{SETTINGS}\nunit = "%"\nprice = [2000, 4000]\n{economics}'
    verdict = judge(mine(tmp_path, {"recovery_cu": 0.5}, settings=settings), piled())
    # Period 1 recovers 0.5 t: 1,000 - 100 - 800. Period 2 recovers (4 + 1.5) / 2 t: 11,000 - 400 - 300.
    expected = [(1, 100, 730, -630, -630), (2, 10300, 1180, 9120, 7296)]
    assert verdict.tables["cash"].rows() == [pytest.approx(row) for row in expected]
    assert verdict.npv == pytest.approx(6666)


def test_a_plan_with_no_sound_rows_gives_breaches(tmp_path):
    settings = f'{SETTINGS}\nunit = "%"\nprice = 9\n[economics]\nobjective = "npv"\ndiscount = 0.1'
    verdict = judge(mine(tmp_path, settings=settings), hand_plan("9,X,P,ore,1"))
    assert {breach.rule for breach in verdict.breaches} == {0, 1}
    assert verdict.npv == 0 and verdict.tables["blends"].is_empty()
