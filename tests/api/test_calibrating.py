"""Calibration, on a log made from known settings and on a working mine's."""

import tomllib

import pytest
from mines import make_case, shared

import pithaul
from pithaul.cli import run

RISES = {"B": 0, "C": 40, "E": 60, "F": 80, "G": 100, "H": -80}  # over 1,000 m from A
MINE = {
    "nodes": "id,x,y,z\nA,0,0,0\nZ,9,9,0\n" + "\n".join(f"{end},1000,{z},{z}" for end, z in RISES.items()),
    "roads": "from,to,length\n" + "\n".join(f"A,{end},1000" for end in RISES),
}
TRUCK = "id,payload,empty,power\nT,136,100,1082"


def seconds(rise):
    """At efficiency 0.7, rolling resistance 4%, 24 km/h, and 15 km/h downhill."""
    return 240 if rise < 0 else max(150, 236 * 9.81 * (0.04 + rise / 1000) * 1000 / (1082 * 0.7))


def log(folder, more=""):
    """Each pair has ten true trips, a breakdown and a late button. P and D stand at B and C."""
    names = {"B": "P", "C": "D"}
    shares = [1] * 10 + [6, 0.1]
    rows = [
        f"S,{names.get(end, end)},{seconds(z) * share:.2f},140,1000" for end, z in RISES.items() for share in shares
    ]
    (folder / "trips.csv").write_text("\n".join(["from,to,seconds,tonnes,metres", *rows, more]), encoding="utf-8")
    return folder / "trips.csv"


def with_trucks(folder, trucks=TRUCK):
    return make_case(folder, trucks=trucks, settings="[haulage]\nhours = 10", **MINE)


def test_known_settings_are_found_despite_outliers(tmp_path):
    found = pithaul.calibrate(with_trucks(tmp_path), log(tmp_path))
    truth = {"efficiency": 0.7, "rolling_resistance": 4, "speed_limit": 24, "downhill_speed": 15}
    assert found.settings == pytest.approx(truth, rel=0.04)
    assert found.error_held_out < 0.01 < 0.15 < found.error_unfitted
    assert tomllib.loads(found.toml()) == {"haulage": found.settings}
    assert (found.trips, len(found.pairs), found.notes) == (72, 6, ())


def test_what_is_assumed_or_left_out_is_said(tmp_path):
    trips = log(tmp_path, "S,Z,100,140,\nS,P,0,140,\nB,C,900,140,5000")
    notes = "\n".join(pithaul.calibrate(make_case(tmp_path, **MINE), trips).notes)
    for words in ("Cat 785C is assumed", "there: pair S>Z", "0 seconds left out: 1", "route's: pair B>C"):
        assert words in notes


def test_each_trip_is_timed_with_its_own_truck(tmp_path):
    case = with_trucks(tmp_path, f"{TRUCK}\nU,136,100,541")
    (tmp_path / "trips.csv").write_text("from,to,seconds,truck\n" + "A,G,400,T\nA,G,800,U\n" * 10, encoding="utf-8")
    found = pithaul.calibrate(case, tmp_path / "trips.csv")
    assert found.pairs["unfitted"].to_list() == pytest.approx([347.7, 695.4], abs=0.1)  # 301 MJ at 865.6 kW, and half
    assert found.error_new_pairs is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,seconds\nS,Q,100", 'trips.csv, row 2: "to" is "Q", which the case does not have'),
        ("from,to,seconds\nS,P,-5", "row 2.*cannot be negative"),
        ("from,to,minutes\nS,P,5", 'no column "seconds"'),
        ("from,to,seconds", "has no rows"),
        ("from,to,seconds\nS,P,100", "nothing tells which type of truck"),
        ("from,to,seconds,tonnes\nS,P,100,140", "no pair of places has 10 trips"),
        ("from,to,seconds,tonnes\nS,Z,100,140", "no route of any length"),
        ("from,to,seconds,tonnes,metres" + "\nS,P,100,140,1" * 10, "Check their unit"),
    ],
)
def test_a_bad_log_is_refused(tmp_path, text, message):
    (tmp_path / "trips.csv").write_text(f"{text}\n", encoding="utf-8")
    with pytest.raises(pithaul.InputError, match=message):
        pithaul.calibrate(make_case(tmp_path, **MINE), tmp_path / "trips.csv")


def test_a_working_mines_times_are_met():
    case = pithaul.read_case(shared("cases/fleet/case.toml"))
    found = pithaul.calibrate(case, shared("cases/fleet/loaded_trips.csv"))
    assert "930E-5 is assumed" in found.notes[0]
    assert len(found.pairs) == 27
    assert found.error_unfitted <= 0.12
    assert found.error_held_out <= 0.05


def test_the_command_takes_a_trucks_table_from_elsewhere(tmp_path, capsys):
    case = make_case(tmp_path / "mine", **MINE).files["case"]
    (tmp_path / "trucks.csv").write_text(TRUCK, encoding="utf-8")
    assert run(["calibrate", str(case), str(log(tmp_path)), "--set", f"tables.trucks={tmp_path / 'trucks.csv'}"]) == 0
    printed = capsys.readouterr().out
    assert tomllib.loads(printed.split("\n\n")[1])["haulage"]["efficiency"] == pytest.approx(0.7, abs=0.01)
    assert "assumed" not in printed


@pytest.mark.parametrize("own", ["", "[haulage]\nhours = 10\ndiesel_price = [1.5]\nefficiency = 0.9"])
def test_the_printed_lines_can_be_pasted(tmp_path, capsys, own):
    with_trucks(tmp_path) if own else make_case(tmp_path, **MINE)
    path = tmp_path / "case.toml"
    rest = path.read_text(encoding="utf-8").replace("[haulage]\nhours = 10", "")
    path.write_text(f"{rest}\n{own}", encoding="utf-8")
    assert run(["calibrate", str(path), str(log(tmp_path))]) == 0
    printed = capsys.readouterr().out
    path.write_text(f"{rest}\n{printed[printed.index('# Paste') :]}", encoding="utf-8")
    haulage = pithaul.read_case(path).settings.haulage
    assert haulage.efficiency == pytest.approx(0.7, rel=0.04)
    assert (haulage.hours, haulage.diesel_price) == ((10, (1.5,)) if own else (None, 0))
