"""Faults in calendars, trucks, qualities, stockpiles and prices: each with its file, row and both sides."""

import pytest
from mines import SETTINGS, make_case

from pithaul import InputError, describe

HOURS = "[haulage]\nhours = 100"
TRUCKS = "id,payload,empty,power\nT,100,70,700"
NPV = '[economics]\nobjective = "npv"\ndiscount = 0.1\n'
ASH = "id,site,tonnes,ore_tonnes,ash\nK,S,1000,400,12"
PILE = "id,node,kind\nP,B,plant\nD,C,dump\nH,A,stockpile"


def assert_faults(folder, expected, **parts):
    """`expected` has the start of each fault, and other words in it."""
    with pytest.raises(InputError) as caught:
        make_case(folder, **parts)
    faults = [str(fault) for fault in caught.value.faults]
    for start, *words in expected:
        assert any(fault.startswith(start) and all(word in fault for word in words) for fault in faults), faults
    assert len(faults) == len(expected), faults


def test_calendar(tmp_path):
    calendar = """what,id,first,last,capacity,after,until
        road,B > A,1,2,0,,
        road,B>C,,,0,,
        road,C>A,,,0,,
        road,AB,,,0,,
        site,SS,,,0,,
        destination,P,2,1,0,,
        destination,P,1,3,0,,
        site,S,,,,K,
        road,A>B,,,5,,K
        road,A>B,,,,KK,
        truck,T,,,1,,"""
    words = ("no road", "one-way", "two ends", 'mean "S"', "later than", "1 to 2", "roads only", "share a row")
    words += ('mean "K"', "tables.trucks")
    expected = [(f"calendar.csv, row {row}:", word) for row, word in enumerate(words, 3)]
    assert_faults(tmp_path, expected, periods=2, calendar=calendar, roads="from,to,oneway\nA,B,no\nA,C,yes")


def test_trucks(tmp_path):
    trucks = """id,payload,empty,power (kW),length,energy,battery,charger
        T,0,70,700,10,,,
        U,100,70,700,10,battery,500,
        V,100,70,700,10,,500,
        W,100,70,700,,diesel,,"""
    words = ('"payload" is 0', '"charger"', "diesel truck", "haulage.gap")
    expected = [(f"trucks.csv, row {row}:", word) for row, word in enumerate(words, 2)]
    assert_faults(tmp_path, expected, trucks=trucks, settings=f"{HOURS}\ngap = 50")


def test_qualities(tmp_path):
    expected = [
        ("clusters.csv, row 1:", '"sulphur"', "qualities.sulphur.column"),
        ("clusters.csv, row 3:", '"ASH"', "has ore"),
        ("clusters.csv, row 5:", '"ASH" is "high"'),
        ("destinations.csv, row 2:", '"min_ash"', '"max_ash"'),
        ("destinations.csv, row 2:", '"recovery_ash"', "more than 1"),
        ("destinations.csv, row 3:", '"max_ash"', "dump"),
    ]
    assert_faults(
        tmp_path,
        expected,
        settings="[qualities.ash]\n[qualities.sulphur]",
        clusters="id,site,tonnes,ore_tonnes,ASH\nK,S,9,4,12\nL,S,9,4,\nM,S,9,0,\nN,S,9,4,high",
        destinations="id,node,kind,min_ash,max_ash,recovery_ash\nP,B,plant,9,8,90\nD,C,dump,,8,",
    )


def test_stockpiles(tmp_path):
    destinations = """id,node,kind,opening,max_stock,max_ash
        P,B,plant,5,,10
        D,C,dump,,,
        H,A,stockpile,9,8,10
        S,A,stockpile,,,
        I,A,stockpile,9,,
        J,C,stockpile,,,"""
    expected = [
        ("destinations.csv, row 2:", "stockpiles only"),
        ("destinations.csv, row 4:", '"opening"', '"max_stock"'),
        ("destinations.csv, row 5:", "id of a site"),
        ("destinations.csv, row 6:", '"opening"', '"max_ash"'),
        ("destinations.csv, row 7:", "no road", "plant"),
    ]
    roads = "from,to,oneway\nA,B,no\nA,C,yes"
    assert_faults(tmp_path, expected, destinations=destinations, clusters=ASH, settings="[qualities.ash]", roads=roads)


@pytest.mark.parametrize(
    ("settings", "parts", "words"),
    [
        ("[costs]\nhaul = [1, 2]", {}, ("costs.haul", "periods = 1")),
        ("[economics]\ndiscount = 0.1", {}, ("economics.discount", "economics.objective")),
        ("[economics]\nore_price = 9", {}, ("economics.ore_price", "economics.objective")),
        ('[economics]\nobjective = "npv"\nore_price = 9', {}, ("economics.discount", "economics.objective")),
        (NPV, {}, ("economics.objective", '"value"')),
        (f"{NPV}mining_cost = 2", {"clusters": ASH.replace("ash", "value")}, ("mining_cost", "ore_price")),
        (NPV, {"clusters": ASH.replace("ash", "value"), "destinations": PILE}, ("stockpile", "ore_price")),
        (f"{NPV}[qualities.ash]\nprice = 9", {"clusters": ASH}, ("ash.price", "ash.unit")),
        ('[costs]\nbasis = "trucks"', {}, ("costs.basis", "tables.trucks")),
        (HOURS, {}, ("haulage.hours", "tables.trucks")),
        ("", {"trucks": TRUCKS}, ("haulage.hours", "tables.trucks")),
        (f'[costs]\nbasis = "trucks"\n{HOURS}', {"trucks": TRUCKS}, ("costs.basis", "diesel_price")),
        ("[pit]\nramp_grade = 10", {}, ("pit.ramp_grade", "[blocks]")),
        ("[qualities.total]", {}, ("qualities.total", "min_total")),
        ("[qualities.stock]", {}, ("qualities.stock", "max_stock")),
        ("[qualities.tonnes]", {}, ("qualities.tonnes", "another use")),
        ("[qualities.cu]\n[qualities.Cu]", {}, ("qualities.cu", "qualities.Cu")),
    ],
)
def test_contradictions_name_both(tmp_path, settings, parts, words):
    assert_faults(tmp_path, [("", *words)], settings=settings, **parts)


def test_columns_of_unused_features_may_hold_anything(tmp_path, caplog):
    roads = "from,to,speed_limit (mph),trolley\nA,B,slow,planned\nA,C,,"
    destinations = "id,node,kind,opening,processing_cost\nP,B,plant,May 2020,low\nD,C,dump,,"
    case = make_case(tmp_path, roads=roads, destinations=destinations)
    assert case.destinations["opening"].to_list() == [None, None]
    assert caplog.text.count("is not used") == 4


def test_what_gives_way_is_warned_of(tmp_path, caplog):
    settings = f'{SETTINGS}\nbasis = "trucks"\n{HOURS}\ndiesel_price = 1\n{NPV}ore_price = 9'
    case = make_case(tmp_path, settings=settings, trucks=TRUCKS, clusters=ASH.replace("ash", "value"))
    assert "costs.haul is not used" in caplog.text
    assert '"value" column is not used' in caplog.text
    assert (describe(case).trucks, describe(case).objective) == (("T",), "npv")


def test_ore_may_be_allowed_only_a_stockpile(tmp_path):
    case = make_case(tmp_path, destinations=PILE, clusters="id,site,tonnes,ore_tonnes,destinations\nK,S,9,4,H>D")
    assert describe(case).stockpiles == 1
