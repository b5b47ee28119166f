"""The benchmark harness, on a mine of two clusters."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from mines import write_case

ROOT = Path(__file__).resolve().parents[2]


def bench(folder, *arguments):
    command = [sys.executable, "-m", "benchmarks", *arguments, "--shared", folder, "--folder", folder / "out"]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)


def test_a_row_runs_beside_its_peer_and_is_saved(tmp_path):
    if sys.platform == "win32":
        pytest.importorskip("psutil")
    clusters = "id,site,tonnes,ore_tonnes\nK,S,1000,400\nL,S,500,0"
    write_case(tmp_path / "cases" / "small", periods=2, clusters=clusters, precedence="cluster,after\nK,L")
    ended = bench(tmp_path, "small", "--pairs", "1")
    assert ended.returncode == 0, ended.stderr
    assert "whole MILP" in ended.stdout
    (line,) = json.loads((tmp_path / "out" / "results" / "small.json").read_text())
    assert line["ours"]["outcome"] == "optimal"
    for run in (line["ours"], line["peer"]):
        assert (run["result"], run["plans"][-1][1]) == pytest.approx((2600, 2600))  # 400 t by 1 km, 1,100 t by 2 km
        assert run["gigabytes"] > 0


def test_absent_cases_are_named(tmp_path):
    ended = bench(tmp_path, "fleet")
    assert ended.returncode == 1
    assert "case.toml is absent" in ended.stderr
