"""`start`: what reaches the search, and that a valid plan is never given up for a worse one."""

from dataclasses import replace

import polars as pl
import pytest
from mines import SETTINGS, make_case

import pithaul
from pithaul.api.starting import translated
from pithaul.cli import run
from pithaul.plans.plan import Plan
from pithaul.solve.methods import METHODS
from pithaul.solve.outcome import Outcome

# Waste costs 2 a tonne at D and 1 at E, so the plans cost 400 + 1,200 and 400 + 600.
TWO_DUMPS = "id,node,kind\nP,B,plant\nD,C,dump\nE,B,dump"
BLOCKS = "x,y,z,t,ore\n5,5,15,100,0\n15,5,15,100,0\n25,5,15,100,0\n15,5,5,100,1"
MODEL = SETTINGS + '\n[blocks]\nfile = "blocks.csv"\nsize = [10, 10, 10]\ncolumns = { tonnes = "t", ore = "ore" }'


def answer_with(monkeypatch, outcome):
    efforts = []
    monkeypatch.setitem(METHODS, "joint", lambda case, effort: efforts.append(effort) or outcome)
    return efforts


def test_no_time_keeps_the_plan_in_its_own_folder(tmp_path):
    case, out = make_case(tmp_path), str(tmp_path / "out")
    command = ["plan", str(tmp_path / "case.toml"), "--out", out]
    assert run(command) == 0
    assert run([*command, "--start", out, "--time-limit", "0"]) == 0
    verdict = pithaul.verify(case, out)
    assert verdict.valid and verdict.cost.total == pytest.approx(1600)


@pytest.mark.parametrize(("bound", "status"), [(900, "feasible"), (1000, "optimal")])
def test_a_worse_outcome_gives_only_its_bound(tmp_path, monkeypatch, bound, status):
    dear = pithaul.plan(make_case(tmp_path / "one"))
    case = make_case(tmp_path / "two", destinations=TWO_DUMPS)
    cheap = pithaul.plan(case, start=dear)
    efforts = answer_with(monkeypatch, Outcome(Plan(dear.schedule, dear.routes), bound))
    result = pithaul.plan(case, start=cheap)
    assert (result.status, result.cost.total, result.bound) == (status, pytest.approx(1000), pytest.approx(bound))
    assert efforts[0].start.schedule.equals(cheap.schedule)


def test_a_plan_that_no_longer_holds_is_not_kept(tmp_path, monkeypatch):
    earlier = pithaul.plan(make_case(tmp_path / "one", destinations=TWO_DUMPS))
    case = make_case(tmp_path / "two")
    assert pithaul.plan(case, start=earlier).cost.total == pytest.approx(1600)
    answer_with(monkeypatch, Outcome())
    assert pithaul.plan(case, start=earlier).status == "no_plan"


@pytest.mark.parametrize("method", ["staged", "bilevel"])
def test_other_methods_refuse_a_start(tmp_path, method):
    with pytest.raises(pithaul.InputError, match=f'"{method}" method cannot start'):
        pithaul.plan(make_case(tmp_path), method, start=tmp_path)


def test_a_start_needs_a_plan(tmp_path):
    case = make_case(tmp_path)
    pithaul.write(pithaul.Result("joint", "no_plan", 0.0), tmp_path / "out")
    for start, cause in ((tmp_path / "nowhere", "holds no summary"), (tmp_path / "out", "no plan"), (3, "Give a")):
        with pytest.raises(pithaul.InputError, match=cause):
            pithaul.plan(case, start=start)


def test_blocks_carry_a_schedule_to_other_clusters(tmp_path):
    def pit(*clusters):
        return pithaul.Pit(None, None, pl.DataFrame({"row": range(4), "cluster": clusters}))

    rows = [(1, "a", "D", "waste", 150.0), (2, "a", "D", "waste", 50.0), (2, "b", "D", "waste", 100.0)]
    rows += [(2, "b", "P", "ore", 100.0)]
    schedule = pl.DataFrame(rows, schema=["period", "cluster", "destination", "material", "tonnes"], orient="row")
    blocks = make_case(tmp_path, blocks=BLOCKS, settings=MODEL).blocks
    plan = translated(Plan(schedule, None), blocks, pit(*"aabb"), pit(*"xyyz"))
    assert sorted(plan.schedule["period", "cluster", "tonnes"].rows()) == [
        *[(1, "x", 75), (1, "y", 75)],
        *[(2, "x", 25), (2, "y", 125), (2, "z", 100)],
    ]


def test_renamed_clusters_keep_their_plan(tmp_path, monkeypatch):
    case = make_case(tmp_path, blocks=BLOCKS, settings=MODEL, periods=2)
    found, renamed = pithaul.plan(case), "old-" + pl.col("cluster")
    pit = replace(found.pit, blocks=found.pit.blocks.with_columns(cluster=renamed))
    answer_with(monkeypatch, Outcome(bound=650))
    result = pithaul.plan(case, start=replace(found, pit=pit, schedule=found.schedule.with_columns(cluster=renamed)))
    assert (result.cost.total, result.bound) == (pytest.approx(100 + 300 * 2), 650)
    assert pithaul.verify(case, result).valid


def test_a_plan_valid_only_on_its_own_clusters_is_kept_without_a_bound(tmp_path, monkeypatch):
    case = make_case(tmp_path, blocks=BLOCKS, settings=MODEL, periods=2)
    pithaul.write(found := pithaul.plan(case), tmp_path / "out")
    # The new clusters are loaded at another site, which the earlier routes do not serve.
    moved = make_case(tmp_path / "two", blocks=BLOCKS, settings=MODEL, periods=2, sites="id,node\nS,A\nT,B")
    renamed = {name: "new-" + pl.col(name) for name in ("id", "cluster", "after")}
    pit = pithaul.Pit(
        found.pit.clusters.with_columns(id=renamed["id"], site=pl.lit("T")),
        found.pit.precedence.with_columns(cluster=renamed["cluster"], after=renamed["after"]),
        found.pit.blocks.with_columns(cluster=renamed["cluster"]),
    )
    monkeypatch.setattr("pithaul.api.planning.sequence", lambda case: pit)
    answer_with(monkeypatch, Outcome(bound=900))
    result = pithaul.plan(moved, start=tmp_path / "out")
    assert (result.status, result.cost.total, result.bound) == ("feasible", pytest.approx(700), None)
    pithaul.write(result, tmp_path / "out")
    assert pithaul.verify(moved, tmp_path / "out").valid
