"""The three methods side by side. The 400 t of ore have a 1 km road for 200 t, and a 3 km way round."""

import polars as pl
import pytest
from mines import make_case, shared, write_case

import pithaul
from pithaul.cli import run

LOOP = "from,to,length,capacity\nA,B,1000,200\nA,C,2000,\nC,B,1000,"
STAGED, JOINT = 1600 + 400 * 0.13 * 2**4, 1200 + 200 + 200 * 3


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_command_prints_and_writes_the_table(tmp_path, capsys):
    case, out = write_case(tmp_path, roads=LOOP), tmp_path / "out"
    assert run(["compare", str(case), "--out", str(out)]) == 0
    printed = capsys.readouterr().out
    assert all(words in printed for words in ("2,432.00", "17.76%", "Free-flow cost", "1,600.00", "+25.00%"))
    table = pl.read_csv(out / "comparison.csv")
    assert table["method", "overloaded"].rows() == [("staged", 1), ("bilevel", 0), ("joint", 0)]
    assert table["total"].to_list() == pytest.approx([STAGED, JOINT, JOINT])
    assert table["saving"].to_list() == pytest.approx([None, STAGED - JOINT, STAGED - JOINT])
    assert table["free_flow"].to_list() == pytest.approx([1600] * 3)
    assert [run(["verify", str(case), str(out / method)]) for method in table["method"]] == [1, 0, 0]


def test_with_no_plan_the_earlier_ones_are_kept(tmp_path):
    line = ["compare", str(write_case(tmp_path)), "--out", str(tmp_path / "out")]
    assert run(line) == 0
    assert run([*line, "--set", "rules.mine_capacity=10"]) == 3
    assert pl.read_csv(tmp_path / "out/comparison.csv")["total"].to_list() == [None] * 3
    assert (tmp_path / "out/joint/earlier-plan/schedule.csv").exists()
    assert not (tmp_path / "out/joint/schedule.csv").exists()


def test_a_failed_write_changes_nothing(tmp_path):
    out = tmp_path / "out"
    pithaul.write_comparison(pithaul.compare(make_case(tmp_path)), out)
    (out / "joint/routes.csv").unlink()
    (out / "joint/routes.csv").mkdir()
    before = files_in(out)
    with pytest.raises(pithaul.InputError, match="is a folder"):
        pithaul.write_comparison(pithaul.compare(make_case(tmp_path, roads=LOOP)), out)
    assert files_in(out) == before


@pytest.mark.parametrize("name", ["fleet", "paper", "small"])
def test_no_valid_plan_beats_joint_by_more_than_its_gap(name):
    results = pithaul.compare(pithaul.read_case(shared(f"cases/{name}/case.toml")), time_limit=4, gap=1e-3).results
    joint = results["joint"]
    assert joint.status in ("optimal", "feasible")
    for other in results.values():
        if other.status in ("optimal", "feasible"):
            assert other.cost.total >= joint.cost.total * (1 - joint.gap - 1e-6)
