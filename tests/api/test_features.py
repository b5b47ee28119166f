"""Each method honours a feature or refuses it, and what a feature adds to a result survives the folder."""

import json

import polars as pl
import pytest
from mines import SETTINGS, make_case

import pithaul

NPV = f'{SETTINGS}\n[economics]\nobjective = "npv"\ndiscount = 0.25\n'
LEAVE = "[rules]\nleave_in_ground = true\n"
TWO_PLANTS = "id,node,kind,max_ash\nP,B,plant,10\nQ,C,plant,\nD,C,dump,"
CALENDAR = "what,id,first,last,capacity,after\n"
FEATURES = {
    "npv": {"settings": NPV, "clusters": "id,site,tonnes,ore_tonnes,value\nK,S,1000,400,5000"},
    "leave_in_ground": {"settings": f"{SETTINGS}\n{LEAVE}"},
    "only some periods": {"calendar": f"{CALENDAR}road,A>B,1,1,0,"},
    "trucks": {"trucks": "id,payload,empty,power\nT,100,70,700", "settings": f"{SETTINGS}\n[haulage]\nhours = 100"},
    "stockpiles": {"destinations": "id,node,kind\nP,B,plant\nD,C,dump\nH,A,stockpile"},
    "gated roads": {"calendar": f"{CALENDAR}road,A>B,,,,K"},
}
RISING = "[costs]\nhaul = [1, 2]\nlift = 0"
BLEND = {
    "settings": f"{SETTINGS}\n[qualities.ash]",
    "destinations": TWO_PLANTS,
    "clusters": "id,site,tonnes,ore_tonnes,ash\nK,S,100,100,8\nL,S,300,300,12",
}
BLOCKS = {
    "blocks": "x,y,z,tonnes,ore,value,ash\n0,0,10,100,1,1000,8\n0,0,0,100,1,900,12\n0,0,-10,100,1,800,9",
    "settings": f"""{NPV}{LEAVE}mine_capacity = 150
        [qualities.ash]
        [blocks]
        file = "blocks.csv"
        size = [10, 10, 10]
        columns = {{ tonnes = "tonnes", ore = "ore", value = "value" }}
        [clustering]
        count = 3""",
}


def schedule(*rows):
    return pl.DataFrame(rows, ["period", "cluster", "destination", "material", "tonnes"], orient="row")


WHOLE = schedule((2, "K", "P", "ore", 400), (2, "K", "D", "waste", 600))


@pytest.mark.parametrize("feature", FEATURES)
def test_refusals_name_method_and_feature(tmp_path, feature):
    case = make_case(tmp_path, periods=2, **FEATURES[feature])
    for method in ("staged", "bilevel"):
        with pytest.raises(pithaul.InputError, match=f'"{method}" method cannot honour.*{feature}'):
            pithaul.plan(case, method)
    with pytest.raises(pithaul.InputError, match=f'"staged" and "bilevel".*{feature}'):
        pithaul.compare(case)
    # The schedule drives the gated road before it opens.
    assert pithaul.evaluate(case, WHOLE).status == ("invalid" if feature == "gated roads" else "feasible")


@pytest.mark.parametrize("method", ["staged", "bilevel"])
@pytest.mark.parametrize(
    ("parts", "total"),
    [
        # A quarter of 1,600 at the first rate, and the rest at twice that.
        ({"periods": 2, "settings": RISING, "calendar": f"{CALENDAR}site,S,1,1,250,"}, 400 + 2400),
        ({"periods": 2, "settings": RISING, "calendar": f"{CALENDAR}destination,P,1,1,0,"}, 3200),
        ({"periods": 2, "settings": "[costs]\nhaul = [3, 2]\nlift = 0"}, 3200),
        # The road to P is never open, so ore goes 2 km to Q.
        ({"destinations": TWO_PLANTS, "calendar": f"{CALENDAR}road,A>B,,,0,"}, 2000),
        ({"clusters": "id,site,tonnes,ore_tonnes,pit_length\nK,S,1000,400,500"}, 1600 + 500),
        # P takes 100 t of each, for 10% ash; the other 200 t go 2 km.
        (BLEND, 200 + 400),
    ],
)
def test_two_level_methods_honour(tmp_path, method, parts, total):
    result = pithaul.plan(make_case(tmp_path, **parts), method)
    assert result.status == "optimal", result.reasons
    assert result.cost.total == pytest.approx(total, abs=0.1)
    assert "truck" not in [*result.schedule.columns, *result.routes.columns]


def test_evaluate_discounts_what_is_mined(tmp_path):
    case = make_case(tmp_path, periods=2, **FEATURES["npv"] | {"settings": NPV + LEAVE})
    result = pithaul.evaluate(case, WHOLE.with_columns(pl.col("tonnes") / 2))
    assert (result.status, result.npv) == ("feasible", pytest.approx((2500 - 800) / 1.25))


def test_evaluate_judges_the_blend(tmp_path):
    rows = schedule((1, "K", "P", "ore", 100), (1, "L", "P", "ore", 300))
    result = pithaul.evaluate(make_case(tmp_path, **BLEND), rows)
    assert result.breaches["rule"].to_list() == [9]
    assert result.blends.filter(destination="P")["high"].to_list() == [pytest.approx(11)]


@pytest.mark.parametrize("feature", ["npv", "leave_in_ground", "trucks", "stockpiles"])
def test_a_result_survives_its_folder(tmp_path, feature):
    case, out = make_case(tmp_path, periods=2, **FEATURES[feature]), tmp_path / "out"
    pithaul.write(pithaul.plan(case), out, report=False)
    summary, read = json.loads((out / "summary.json").read_text()), pithaul.read_result(out)
    assert pithaul.verify(case, out).breaches == ()
    assert ("npv" in summary) == (feature == "npv")
    assert ("rehandle" in summary["cost"]) == (read.stocks is not None) == (feature == "stockpiles")
    assert ("truck" in read.schedule.columns) == (read.fleet is not None) == (feature == "trucks")
    assert read.npv == (pytest.approx(5000 - 1600) if feature == "npv" else None)
    assert pithaul.plan(case, start=out, time_limit=0).cost.total == pytest.approx(read.cost.total)


def test_a_start_of_less_cost_gives_way_to_more_npv(tmp_path):
    case = make_case(tmp_path, **FEATURES["npv"] | {"settings": NPV + LEAVE})
    half = pithaul.evaluate(case, WHOLE.with_columns(pl.col("tonnes") / 2, period=1))
    result = pithaul.plan(case, start=half)
    assert (result.status, result.npv, result.bound) == ("optimal", pytest.approx(3400), pytest.approx(3400, abs=1))


def test_a_start_gains_and_loses_its_trucks(tmp_path):
    plain, driven = make_case(tmp_path / "plain"), make_case(tmp_path / "driven", **FEATURES["trucks"])
    gained = pithaul.plan(driven, start=pithaul.plan(plain), time_limit=0)
    assert set(gained.schedule["truck"]) == {"T"}
    assert "truck" not in pithaul.plan(plain, start=gained, time_limit=0).routes.columns


def test_blocks_left_in_the_ground(tmp_path):
    case, out = make_case(tmp_path, **BLOCKS), tmp_path / "out"
    pithaul.write(pithaul.plan(case), out, report=False)
    blocks = pithaul.read_result(out).pit.blocks.sort("row")
    assert blocks["row", "first_period", "last_period"].rows() == [(0, 1, 1), (1, 1, None)]
    assert pithaul.verify(case, out).breaches == ()
    assert pithaul.plan(case, start=out, time_limit=0).npv == pytest.approx(1000 + 450 - 150)
    assert all(pithaul.export(case, out, tmp_path / name).exists() for name in ("a.vtu", "a.omf", "a.dxf"))


def test_a_gate_names_a_cluster_of_the_sequence(tmp_path):
    case = make_case(tmp_path, calendar=f"{CALENDAR}road,A>C,,,,nowhere", **BLOCKS)
    assert len(pithaul.sequence(case).blocks) == 3
    with pytest.raises(pithaul.InputError, match=r'calendar\.csv, row 2: "after" is "nowhere"'):
        pithaul.plan(case)
