"""Sweeps on a worker in this process, where calls can be counted."""

import csv
import logging
from collections import Counter

import pytest
from distributed import LocalCluster

import pithaul
from pithaul.api import planning
from pithaul.blocks import sequence as cutting
from pithaul.cli import run
from pithaul.readers.block_models import reader
from pithaul.studies import cluster, store, tasks
from pithaul.studies.sweeping import run_scenarios


@pytest.fixture(scope="module")
def address():
    options = {"host": "127.0.0.1", "protocol": "tcp://", "silence_logs": logging.CRITICAL}
    options |= {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options) as local:
        yield local.scheduler_address


@pytest.fixture
def quarry(tmp_path):
    return pithaul.example("quarry", tmp_path / "mine")


@pytest.fixture
def sweep(quarry, tmp_path, address):
    usual = {"scheduler": address, "gap": 0.02, "report": False}
    return lambda **options: pithaul.sweep(quarry, tmp_path / "out", **usual | options).table


@pytest.fixture
def calls(monkeypatch):
    counts = Counter()

    def count(module, name):
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *given, **named: counts.update([name]) or real(*given, **named))

    count(reader, "read_blocks")
    count(cutting, "sequence_case")
    count(planning, "solved")
    return counts


def written(folder):
    with (folder / "sweep.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_blocks_are_read_once_and_each_pit_is_cut_once(sweep, calls):
    sweep(vary={"pit.slope": [45, 50], "costs.haul": [0.1, 0.2], "roads.capacity": ["*1", "*2"]})
    assert calls == {"read_blocks": 1, "sequence_case": 2, "solved": 8}


def test_each_scenario_equals_a_plain_plan(sweep, quarry, tmp_path):
    scenarios = [{}, {"costs.haul": 0.3}, {"periods": 7}, {"sites[West].capacity": 3e5}, {"blocks.cutoff": 0.6}]
    table = sweep(scenarios=scenarios, overrides={"costs.lift": 0.001})
    for scenario, row in zip(scenarios, table.rows(named=True), strict=True):
        case, folder = pithaul.read_case(quarry, {"costs.lift": 0.001} | scenario), tmp_path / "out" / row["folder"]
        plain = pithaul.plan(case, gap=0.02)
        pithaul.write(plain, tmp_path / "plain", report=False)
        assert row["total"] == pytest.approx(plain.cost.total, rel=0.02)
        assert (folder / "clusters.csv").read_bytes() == (tmp_path / "plain" / "clusters.csv").read_bytes()
        assert (folder / "scheduled_blocks.csv").is_file()
        assert pithaul.verify(case, folder).valid


def test_a_second_run_does_only_what_is_missing_or_changed(sweep, calls, quarry, tmp_path):
    def solves(hauls=(0.1, 0.2), **options):
        calls.clear()
        assert set(sweep(vary={"costs.haul": hauls}, **options)["status"]) == {"optimal"}
        return calls["solved"]

    assert [solves(), solves(), solves((0.3, 0.2, 0.1)), solves()] == [2, 0, 1, 0]
    (tmp_path / "out" / written(tmp_path / "out")[0]["folder"] / "routes.csv").unlink()
    assert solves() == 1
    with (quarry.parent / "nodes.csv").open("a") as file:
        file.write("spare,0,0,0\n")
    assert solves() == 2
    assert solves(gap=0.03) == 2
    assert solves(gap=0.03, overrides={"roads.capacity": "*2"}) == 2


def test_scenarios_without_a_plan_are_rows_with_reasons(sweep, monkeypatch, tmp_path):
    real = planning.solved
    scenarios = [{"periods": 0}, {"rules.mine_capacity": 1}, {"periods": 7}, {"name": "=1+1"}]
    with monkeypatch.context() as patch:
        patch.setattr(planning, "solved", lambda case, *rest: 1 / 0 if case.periods == 7 else real(case, *rest))
        sweep(scenarios=scenarios)
    rows = written(tmp_path / "out")
    assert [row["status"] for row in rows] == ["bad_input", "infeasible", "failed", "optimal"]
    assert [bool(row["reason"]) for row in rows] == [True, True, True, False]
    assert "ZeroDivisionError" in rows[2]["reason"]
    assert rows[3]["name"] == "'=1+1"
    assert sweep(scenarios=scenarios)["status"][2] == "optimal"


def test_ctrl_c_keeps_what_has_arrived(sweep, monkeypatch, calls, tmp_path):
    real, kept = store.keep, []

    def keep_one(*given):
        if kept:
            raise KeyboardInterrupt
        kept.append(real(*given))

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(store, "keep", keep_one)
        sweep(vary={"costs.haul": [0.1, 0.2]})
    assert sorted(row["status"] for row in written(tmp_path / "out")) == ["optimal", "pending"]
    calls.clear()
    sweep(vary={"costs.haul": [0.1, 0.2]})
    assert calls["solved"] == 1


def test_scenarios_can_start_from_a_plan(quarry, tmp_path, address):
    start = pithaul.plan(pithaul.read_case(quarry), gap=0.02)
    options = {"start": start, "time_limit": 0, "scheduler": address, "report": False}
    table = run_scenarios(quarry, [{"roads.capacity": "*2"}], tmp_path / "out", **options)
    assert table["total"][0] <= start.cost.total + 0.01


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["--vary", "costs.hual=1,2"], 'Did you mean "costs.haul"'),
        (["--vary", "roads.capacty=1,2"], 'Did you mean "capacity"'),
        (["--vary", "sites[Wset].capacity=1,2"], 'Did you mean "West"'),
        (["--vary", "periods=6", "--set", "tables.roads=absent.csv"], "absent.csv"),
        (["--vary", "periods=6", "--workers", "0"], "1 or more"),
        ([], "--scenarios"),
    ],
)
def test_bad_input_stops_the_study_before_it_begins(quarry, tmp_path, capsys, arguments, said):
    assert run(["sweep", str(quarry), "--out", str(tmp_path / "out"), *arguments]) == 2
    assert said in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("module", [cluster, tasks], ids=["at the start", "joined later"])
def test_another_version_is_refused(sweep, monkeypatch, module):
    monkeypatch.setattr(module, "__version__", "0.0.1")
    with pytest.raises(pithaul.InputError, match="Install pithaul"):
        sweep(vary={"periods": [6]})
