"""No plan is withheld, no false bound is passed on, and doubts about the input are told."""

import html
import subprocess
import sys
from dataclasses import replace

import highspy
import numpy as np
import pytest
from block_mines import block_mine
from mines import SETTINGS, make_case, write_case

import pithaul
from pithaul.cli import run
from pithaul.solve.clock import Clock
from pithaul.solve.highs import BranchAndBound
from pithaul.solve.methods import METHODS
from pithaul.solve.model.constraints import build_program
from pithaul.solve.model.milp import WholeModel
from pithaul.solve.model.mine import Mine

NPV = SETTINGS + '\n[economics]\nobjective = "npv"\ndiscount = 0.1'
VALUED = "id,site,tonnes,ore_tonnes,value\nK,S,1000,400,5000\nL,S,1000,400,5000"


@pytest.mark.parametrize("seed", range(40))
def test_no_plan_of_a_block_case_is_withheld(tmp_path, seed, caplog):
    case = block_mine(tmp_path, seed)
    result = pithaul.plan(case, gap=0.05)
    assert result.status in ("optimal", "infeasible"), result.reasons
    assert "fault in pithaul" not in caplog.text
    if result.status == "optimal":
        pithaul.write(result, tmp_path / "out", report=False)
        assert pithaul.verify(case, tmp_path / "out").breaches == ()


def test_a_solver_error_proves_nothing(tmp_path, monkeypatch):
    case = make_case(tmp_path, periods=2, settings=NPV, clusters=VALUED, precedence="cluster,after\nL,K")
    solver = BranchAndBound(WholeModel.of(build_program(Mine.of(case))).linear, Clock(10))
    monkeypatch.setattr(solver, "_run", lambda: highspy.HighsModelStatus.kSolveError)
    answer = solver.solve()
    assert (answer.values, answer.bound, answer.finished) == (None, -np.inf, False)


@pytest.mark.parametrize(
    ("parts", "bound", "status"),
    [
        ({}, 1600.001, "optimal"),
        ({}, 1700.0, "feasible"),
        ({"settings": NPV, "clusters": VALUED}, 6799.999, "optimal"),  # 2 x (5,000 - 1,600)
        ({"settings": NPV, "clusters": VALUED}, 0.0, "feasible"),
    ],
)
def test_a_bound_that_the_plan_beats_is_reported(tmp_path, monkeypatch, caplog, parts, bound, status):
    joint = METHODS["joint"]
    monkeypatch.setitem(METHODS, "joint", lambda case, effort: replace(joint(case, effort), bound=bound))
    result = pithaul.plan(make_case(tmp_path, **parts))
    assert result.status == status
    assert (result.bound is None) == ("fault in pithaul" in caplog.text) == (status == "feasible")


def test_evaluate_shares_a_process_with_a_program_that_uses_highs(tmp_path):
    program = f"""
import highspy, polars, pithaul
def own():
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False), highs.setOptionValue("threads", 2)
    highs.addVar(0, 1)
    assert highs.run() == highspy.HighsStatus.kOk
own()
rows = dict(period=1, cluster="K", destination=["P", "D"], material=["ore", "waste"], tonnes=[400, 600])
print(pithaul.evaluate(pithaul.read_case({str(write_case(tmp_path))!r}), polars.DataFrame(rows)).cost.total)
own()
"""
    ran = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (ran.returncode, ran.stdout.strip()) == (0, "1600.0"), ran.stderr


def cubes(side=10, density=2.5, east=0, up=0, levels=(0, 1)):
    cells = [(i, j, k) for i in range(3) for j in range(3) for k in levels]
    rows = (f"{east + side * i},{side * j},{up + side * k},{density},1" for i, j, k in cells)
    return {"blocks": "\n".join(["x,y,z,density,ore", *rows]), "settings": SETTINGS + '\n[blocks]\nfile = "blocks.csv"'}


@pytest.mark.parametrize(
    ("parts", "doubt"),
    [
        (cubes(), None),
        (cubes(density=0.09), "density of 0.09 t/m3"),
        (cubes(side=1), "indices"),
        (cubes(side=10_000), "far larger"),
        (cubes(levels=(0, 1, 3)), "9 of 27 blocks stand on air"),
        (cubes(east=500_000), "500.0 km"),
        (cubes(up=10_000), "datum"),
        ({"roads": "from,to,length\nA,B,1\nA,C,2"}, "only 3 m long"),
        ({"roads": "from,to,length\nA,B,300\nA,C,600"}, "3,000 m apart"),
        ({"nodes": "id,x,y,z\nA,117.1,-23,0\nB,117.11,-23,0\nC,117.1,-23.02,0"}, "longitude"),
    ],
)
def test_a_case_that_is_no_mine_is_doubted(tmp_path, parts, doubt):
    warnings = [note.text for note in make_case(tmp_path, **parts).notes if note.warning]
    assert any(doubt in text for text in warnings) if doubt else not warnings


def test_doubts_reach_check_plan_and_the_report(tmp_path, capsys):
    case = str(write_case(tmp_path, **cubes(east=500_000)))
    for command in (["check", case], ["plan", case, "--out", str(tmp_path / "out")]):
        assert run(command) == 0
        said = capsys.readouterr()
        assert "500.0 km" in said.err and "1 doubt" in said.out
    assert "Read 18 blocks of 10 x 10 x 10 m: 45,000 t" in said.err
    assert "500.0 km" in html.unescape((tmp_path / "out/report.html").read_text(encoding="utf-8"))
