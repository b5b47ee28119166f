"""Scoring a given schedule. The default mine's own plan costs 400 + 1,200."""

import json

import polars as pl
import pytest
from mines import SETTINGS, make_case, shared, write_case

import pithaul
from pithaul.cli import run

HEADER = "period,cluster,destination,material,tonnes\n"
RIGHT = "1,K,P,ore,400\n1,K,D,waste,600"
ISLAND = {
    "nodes": "id,x,y,z\nA,0,0,0\nB,1000,0,0\nC,0,2000,0\nE,9,9,0",
    "destinations": "id,node,kind\nP,B,plant\nD,C,dump\nIsland,E,dump",
}


def schedule_file(folder, rows):
    path = folder / "mine.csv"
    path.write_text(HEADER + rows, encoding="utf-8")
    return path


def verified_alike(case, result, folder):
    pithaul.write(result, folder)
    found = [(breach.rule, breach.place, breach.text) for breach in pithaul.verify(case, folder).breaches]
    return found == pithaul.read_result(folder).breaches["rule", "place", "text"].rows()


@pytest.mark.parametrize(
    ("parts", "rows", "status", "rules", "total"),
    [
        ({}, RIGHT, "feasible", set(), 1600),
        ({"roads": "from,to,capacity\nA,B,200\nA,C,"}, RIGHT, "overloaded", {6}, 1600 + 400 * 0.13 * 2**4),
        ({"roads": "from,to,capacity\nA,B,200\nA,C,\nC,B,", "settings": SETTINGS}, RIGHT, "feasible", set(), 2247.21),
        ({}, "1,K,P,ore,400\n1,K,P,waste,600", "invalid", {3}, 1000),
        ({"roads": "from,to,capacity\nA,B,500\nA,C,"}, "1,K,P,ore,400\n1,K,P,waste,600", "invalid", {3, 6}, 3080),
        ({}, "1,K,P,ore,200\n1,K,D,waste,300", "invalid", {1}, 800),
        (ISLAND, "1,K,P,ore,400\n1,K,Island,waste,600", "invalid", {5}, 400),
    ],
)
def test_a_schedule_is_scored_and_verify_agrees(tmp_path, parts, rows, status, rules, total):
    case = make_case(tmp_path, **parts)
    result = pithaul.evaluate(case, schedule_file(tmp_path, rows))
    assert (result.method, result.status, set(result.breaches["rule"])) == ("given", status, rules)
    assert result.cost.total == pytest.approx(total, abs=0.01)
    assert verified_alike(case, result, tmp_path / "out")


@pytest.mark.parametrize(
    ("rows", "row", "words"),
    [
        ("1,K,P,ore,400\n1,KK,D,waste,600", 3, 'Did you mean "K"?'),
        ("1,K,Mill,ore,400", 2, "destinations.csv does not have"),
        ("2,K,P,ore,400", 2, "periods 1 to 1"),
        ("1,K,P,coal,400", 2, "ore or waste"),
        ("1,K,P,ore,-4", 2, "negative"),
        ("1,,P,ore,400", 2, "empty"),
        ("", None, "no tonnes"),
    ],
)
def test_bad_rows_are_named(tmp_path, rows, row, words):
    with pytest.raises(pithaul.InputError) as raised:
        pithaul.evaluate(make_case(tmp_path), schedule_file(tmp_path, rows))
    (fault,) = raised.value.faults
    assert (fault.file, fault.row) == ("mine.csv", row)
    assert words in fault.cause


@pytest.mark.parametrize(("rows", "claim"), [(RIGHT, "invalid"), ("1,K,P,ore,400\n1,K,P,waste,600", "feasible")])
def test_a_false_status_is_a_breach(tmp_path, rows, claim):
    case, summary = make_case(tmp_path), tmp_path / "out/summary.json"
    pithaul.write(pithaul.evaluate(case, schedule_file(tmp_path, rows)), summary.parent)
    summary.write_text(json.dumps(json.loads(summary.read_text()) | {"status": claim}))
    assert any("status" in breach.text for breach in pithaul.verify(case, summary.parent).breaches)


def test_a_block_schedule_names_the_sequenced_clusters(tmp_path):
    model = '\n[blocks]\nfile = "blocks.csv"\nsize = [10, 10, 10]\ncolumns = { tonnes = "t", ore = "ore" }'
    case = make_case(tmp_path, blocks="x,y,z,t,ore\n5,5,15,100,0\n5,5,5,100,1", settings=SETTINGS + model)
    cover, ore = pithaul.sequence(case).clusters.sort("ore_tonnes")["id"]
    whole = pithaul.evaluate(case, schedule_file(tmp_path, f"1,{ore},P,ore,100\n1,{cover},D,waste,100"))
    assert (whole.status, whole.cost.total) == ("feasible", 300)
    undercut = pithaul.evaluate(case, schedule_file(tmp_path, f"1,{ore},P,ore,100"))
    assert {1, 2, 7} <= set(undercut.breaches["rule"])
    assert verified_alike(case, undercut, tmp_path / "out")


def test_the_optimum_of_small_is_rerouted_at_its_known_cost():
    case = pithaul.read_case(shared("cases/small/case.toml"))
    result = pithaul.evaluate(case, pithaul.plan(case, gap=1e-3).schedule)
    assert result.status == "feasible"
    assert result.cost.total == pytest.approx(1_629_752.06, rel=1e-3)


def test_the_command_reports_breaches_and_spares_the_schedule(tmp_path, capsys):
    case, given = write_case(tmp_path), tmp_path / "schedule.csv"
    given.write_text(HEADER + "1,K,P,ore,400\n1,K,P,waste,600")
    assert run(["evaluate", str(case), str(given), "--out", str(tmp_path / "out")]) == 0
    out = capsys.readouterr().out
    assert all(words in out for words in ("invalid", "rule 3", "1,000.00"))
    assert pl.read_csv(tmp_path / "out/breaches.csv")["rule"].to_list() == [3]
    assert run(["evaluate", str(case), str(given), "--out", str(tmp_path)]) == 2
    assert "overwritten" in capsys.readouterr().err
