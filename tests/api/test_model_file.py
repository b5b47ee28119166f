"""The MPS file, read back and solved by HiGHS alone."""

import highspy
import pytest
from mines import make_case, shared

import pithaul
from pithaul.cli import run


def solved(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("mip_rel_gap", 1e-7)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs


def test_the_default_mine_by_hand(tmp_path):
    path = pithaul.write_model(make_case(tmp_path), tmp_path / "new/model.mps")
    highs = solved(path)
    values = dict(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True))
    assert highs.getObjectiveValue() == pytest.approx(400 + 1200)
    assert "1000.0 tonnes" in path.read_text()
    assert values["ship(1,S.ore>P)"] == values["flow_to_B(1,A>B)"] == pytest.approx(0.4)
    assert values["flow_to_C(1,A>C)"] == pytest.approx(0.6)


def test_the_small_case_has_its_known_optimum(tmp_path):
    path = pithaul.write_model(pithaul.read_case(shared("cases/small/case.toml")), tmp_path / "model.mps")
    assert solved(path).getObjectiveValue() == pytest.approx(1_629_752.06, abs=0.5)


def test_awkward_ids_give_plain_distinct_names(tmp_path):
    ids = ["a b", "a_b", "a%20b", "矿 $*", "x" * 300 + "1", "x" * 300 + "2"]
    case = make_case(
        tmp_path,
        periods=3,
        clusters="id,site,tonnes,ore_tonnes\n" + "\n".join(f"{name},S,1000,400" for name in ids),
        precedence="cluster,after\n" + "\n".join(f"{ids[n + 1]},{ids[n]}" for n in range(5)),
        sites="id,node,capacity\nS,A,2000",
    )
    highs = solved(pithaul.write_model(case, tmp_path / "model.mps"))
    names = [*highs.getLp().col_names_, *highs.getLp().row_names_]
    assert highs.getObjectiveValue() == pytest.approx(6 * 1600)
    assert len(set(names)) == len(names)
    assert all(name.isascii() and len(name) <= 255 for name in names)
    assert {"done(1,a%20b)", "site_capacity(2,S)", "order:open(1,a_b)<=done(1,a%20b)"} <= set(names)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("roads.csv", "is an input"), (".", "is a folder"), ("out/summary.json", "results go"), ("roads.csv/m", "cannot")],
)
def test_a_bad_place_is_refused_before_the_solve(tmp_path, capsys, name, cause):
    make_case(tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    command = ["plan", tmp_path / "case.toml", "--out", tmp_path / "out", "--write-model", tmp_path / name]
    assert run(list(map(str, command))) == 2
    assert cause in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_full_disk_leaves_the_earlier_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = pithaul.write_model(make_case(tmp_path / "mine"), tmp_path / "out/model.mps")
    before = path.read_bytes()
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(pithaul.InputError, match="No space"):
        pithaul.write_model(make_case(tmp_path / "other", periods=2), path)
    assert [file.read_bytes() for file in path.parent.glob("[!.]*")] == [before]
