"""Roads, sites and destinations that change by period."""

import pytest
from hand_plans import found, hand_plan
from mines import make_case

from pithaul.plans.costs import costs_by_period
from pithaul.plans.verify import judge

CLUSTERS = "id,site,tonnes,ore_tonnes\nK,S,400,400\nW,S,600,0\nair,S,0,0"


def judged(folder, row, schedule, **parts):
    calendar = f"what,id,first,last,capacity,after,until\n{row}"
    return found(
        judge(make_case(folder, periods=3, clusters=CLUSTERS, calendar=calendar, **parts), hand_plan(schedule))
    )


@pytest.mark.parametrize(
    ("row", "breaches"),
    [
        ("road,B>A,2,3,0,,", [(5, 2, "road A>B", 400), (6, 2, "road A>B", 400)]),
        ("road,A>B,2,2,300,,", [(6, 2, "road A>B", 100)]),
        ("road,A>B,3,,0,,", []),
        ("site,S,,1,500,,", [(4, 1, "site S", 100)]),
        ("destination,P,2,2,0,,", [(4, 2, "destination P", 400)]),
    ],
)
def test_what_is_closed_or_narrowed(tmp_path, row, breaches):
    assert judged(tmp_path, row, "1,W,D,waste,600\n2,K,P,ore,400") == breaches


@pytest.mark.parametrize(("gate", "open_in"), [("W,", 3), (",W", 1), ("air,", 3)])
@pytest.mark.parametrize("period", [1, 2, 3])
def test_a_gated_road(tmp_path, gate, open_in, period):
    schedule = f"2,W,D,waste,600\n{period},K,P,ore,400"
    breaches = judged(tmp_path, f"road,A>B,,,,{gate}", schedule, precedence="cluster,after\nair,W")
    assert breaches == ([] if period == open_in else [(5, period, "road A>B", 400)])


@pytest.mark.parametrize(("gate", "breaches"), [("W,", [(5, 3, "road A>B", 400)]), (",W", [])])
def test_a_gate_on_a_cluster_that_is_never_mined(tmp_path, gate, breaches):
    settings = "[rules]\nleave_in_ground = true"
    assert judged(tmp_path, f"road,A>B,,,,{gate}", "3,K,P,ore,400", settings=settings) == breaches


@pytest.mark.parametrize(("mode", "lift"), [("absolute", 1), ("uphill", 0), ("signed", -1)])
def test_rates_by_period_and_the_haul_in_the_pit(tmp_path, mode, lift):
    clusters = "id,site,tonnes,ore_tonnes,pit_length,pit_lift\nK,S,1000,400,500,-40"
    settings = f'[costs]\nhaul = [1, 2]\nlift = [0.01, 0.03]\nlift_mode = "{mode}"'
    case = make_case(tmp_path, periods=2, clusters=clusters, settings=settings)
    costs = costs_by_period(case, hand_plan("1,K,P,ore,200\n1,K,D,waste,300\n2,K,P,ore,200\n2,K,D,waste,300"))
    # Each period has 800 t km on the roads, 250 t km in the pit, and 20,000 t m of descent.
    assert costs["haul"].to_list() == pytest.approx([1050, 2100])
    assert costs["lift"].to_list() == pytest.approx([200 * lift, 600 * lift])
