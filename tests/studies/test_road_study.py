"""The road study, worked by hand.

150 t go from S to A (1 km, no limit), and on to P directly (1 km, 100 t) or round by B (3 km). At 1 a tonne and
kilometre, the base plan costs 150 + 100 + 50 x 3 = 400. Widening A>P by 20% moves 20 t off the detour and saves 40.
Losing it moves 100 t on to the detour and costs 200. Without S>A there is no plan.
"""

import polars as pl
import pytest

import pithaul
from pithaul.case.limits import road_capacity
from pithaul.cli import run
from pithaul.plans.differences import Score, difference
from pithaul.studies.roads import UsedRoad, _outcome, lost, widened

TABLES = {
    "nodes": "id,x,y,z\nS,0,0,0\nA,1000,0,0\nB,1500,900,0\nP,2000,0,0\n",
    "roads": "from,to,length,capacity\nS,A,1000,\nP,A,1000,100\nA,B,1500,\nB,P,1500,\n",
    "sites": "id,node\nPit,S\n",
    "destinations": "id,node,kind\nMill,P,plant\n",
    "clusters": "id,site,tonnes,ore_tonnes\nK,Pit,150,150\n",
}


@pytest.fixture
def case(tmp_path):
    for name, text in TABLES.items():
        (tmp_path / f"{name}.csv").write_text(text)
    named = "".join(f'{name} = "{name}.csv"\n' for name in TABLES)
    (tmp_path / "case.toml").write_text(f"periods = 1\n[costs]\nhaul = 1.0\n[tables]\n{named}")
    return tmp_path / "case.toml"


def test_widening_and_losing(case, tmp_path, capsys):
    assert run(["roads", str(case), "--out", str(tmp_path), "--top", "2", "--workers", "1"]) == 0
    trunk, ramp = pl.read_csv(tmp_path / "road_study.csv").rows(named=True)
    assert (trunk["road"], trunk["widened_status"], trunk["lost_status"]) == ("S>A", "skipped", "infeasible")
    assert trunk["lost_reason"]
    assert (ramp["road"], ramp["widened_verdict"], ramp["lost_verdict"]) == ("A>P", "proved", "proved")
    assert [ramp[name] for name in ("tonnes", "use", "widened_saving", "lost_cost")] == pytest.approx([100, 1, 40, 200])
    assert "no plan exists" in capsys.readouterr().out
    assert f"{ramp['lost_folder']}/report.html" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (tmp_path / "roads.csv").read_text() == TABLES["roads"]


def test_the_calendar_and_the_users_overrides_are_followed(case, tmp_path):
    (tmp_path / "calendar.csv").write_text("what,id,first,last,capacity\nroad,P>A,2,2,50\n")
    given = {"periods": 2, "tables.calendar": "calendar.csv", "roads[A>P].capacity": 200}
    mine, road = pithaul.read_case(case, given), UsedRoad("A>P", 2, 100, 1)
    for change, expected in ((widened(mine, road, 0.2), [240, 60]), (lost(mine, road), [0, 0])):
        assert road_capacity(pithaul.read_case(case, given | change.overrides))[:, 2].tolist() == expected


def test_under_npv_the_sense_is_reversed():
    base = {"status": "feasible", "reason": None, "folder": "a", "total": 7.0, "npv": 100.0, "bound": 105.0}
    gain = _outcome("widened", base, base | {"npv": 103.0, "bound": 109.0})
    loss = _outcome("lost", base, base | {"npv": 80.0, "bound": 82.0})
    assert [gain[part] for part in ("saving", "least", "most", "verdict")] == [3, 0, 9, "within the gaps"]
    assert [loss[part] for part in ("cost", "least", "most", "verdict")] == [20, 18, 25, "proved"]


def test_nothing_is_proved_without_a_bound():
    assert difference(Score(9, None), Score(1, 1)).verdict == "no bound"


@pytest.mark.parametrize("option", ["--top", "--widen"])
def test_a_bad_option_is_bad_input(case, tmp_path, capsys, option):
    assert run(["roads", str(case), "--out", str(tmp_path / "out"), option, "0"]) == 2
    assert option in capsys.readouterr().err
