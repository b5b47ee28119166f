import errno
import hashlib
import json
from dataclasses import replace

import polars as pl
import pytest
from mines import make_case

from pithaul import Cost, InputError, Result, plan, read_result, write
from pithaul.plans.plan import Pit, Provenance
from pithaul.writers import result_writer

DELIVERY = {"period": [1], "destination": ["D"], "material": ["waste"], "tonnes": [1000.0]}
PLAN = Result(
    "joint",
    "optimal",
    1.5,
    schedule=pl.DataFrame({"cluster": ["007"], **DELIVERY}),
    routes=pl.DataFrame({"site": ["S"], **DELIVERY, "length_m": [2000.0], "nodes": ["A>C"]}),
    road_loads=pl.DataFrame({"period": [1], "from": ["A"], "to": ["C"], "tonnes": [1000.0], "capacity": [None]}),
    cost=Cost(2000.0, 5.0, 0.0),
    bound=2005.0,
    gap=0.0,
    overloaded=0,
)
PIT = Pit(
    pl.DataFrame({"id": ["007"], "site": ["S"], "tonnes": [1e3], "ore_tonnes": [0.0], "value": [7.0], "blocks": [2]}),
    pl.DataFrame(schema={"cluster": pl.String, "after": pl.String}),
    pl.DataFrame({"row": [0, 4], "cluster": ["007"] * 2, "first_period": [1, 1], "last_period": [1, 1]}),
)
NONE = Result("joint", "infeasible", 0.1, reasons=("The dump is too small.",))
FILES = {".pithaul-files.json", "summary.json", "schedule.csv", "routes.csv", "road_loads.csv"}


def content(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_result_reads_back(tmp_path):
    write(replace(PLAN, pit=PIT), tmp_path)
    back = read_result(tmp_path)
    assert (back.status, back.cost, back.bound) == ("optimal", Cost(2000, 5, 0), 2005)
    assert back.schedule.rows() == [(1, "007", "D", "waste", 1000)]
    assert back.pit.totals() == {"blocks": 2, "tonnes": 1000, "value": 7}
    assert back.pit.blocks.rows() == [(0, "007", 1, 1), (4, "007", 1, 1)]


def test_the_summary_says_what_it_was_made_from(tmp_path):
    write(replace(PLAN, provenance=Provenance.of(make_case(tmp_path))), tmp_path / "out")
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["cost"] == {"haul": 2000, "lift": 5, "congestion": 0, "total": 2005}
    assert summary["settings"]["costs"]["haul"] == 1
    assert summary["inputs"]["roads"]["sha256"] == hashlib.sha256((tmp_path / "roads.csv").read_bytes()).hexdigest()


def test_our_stale_files_go_and_the_users_stay(tmp_path):
    write(replace(PLAN, pit=PIT), tmp_path)
    write(PLAN, tmp_path)
    assert set(content(tmp_path)) == FILES
    (tmp_path / "clusters.csv").write_text("the user's own")
    write(PLAN, tmp_path)
    assert set(content(tmp_path)) == FILES | {"clusters.csv"}


def test_runs_without_a_plan_keep_the_earlier_plan(tmp_path):
    write(PLAN, tmp_path)
    before = content(tmp_path)
    for _ in range(2):
        write(NONE, tmp_path)
        assert read_result(tmp_path).reasons == ("The dump is too small.",)
        assert content(tmp_path / "earlier-plan") == before
        assert {path.name for path in tmp_path.iterdir()} == {".pithaul-files.json", "summary.json", "earlier-plan"}
    write(PLAN, tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == FILES


def test_a_full_disk_leaves_the_earlier_result(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    write(PLAN, tmp_path)
    before = content(tmp_path)
    monkeypatch.setattr(result_writer, "_csv", full)
    with pytest.raises(InputError, match="No space left"):
        write(replace(PLAN, schedule=PLAN.schedule.clear()), tmp_path)
    assert content(tmp_path) == before


def test_inputs_are_neither_overwritten_nor_cleared_away(tmp_path):
    write(PIT, tmp_path)  # lists clusters.csv as ours; the case below makes it an input
    source = Provenance.of(make_case(tmp_path))
    clusters = (tmp_path / "clusters.csv").read_bytes()
    with pytest.raises(InputError, match=r"clusters\.csv: is an input"):
        write(replace(PIT, provenance=source), tmp_path)
    write(replace(PLAN, provenance=source), tmp_path)
    assert (tmp_path / "clusters.csv").read_bytes() == clusters


@pytest.mark.parametrize(
    "name", [*sorted(FILES - {".pithaul-files.json"}), "clusters.csv", "precedence.csv", "blocks.parquet"]
)
@pytest.mark.parametrize("damage", [None, b"", b"\xff\xfe\x00 rubbish", b'{"status": 3}'])
def test_a_damaged_file_is_bad_input(tmp_path, name, damage):
    write(replace(PLAN, pit=PIT), tmp_path)
    (tmp_path / name).unlink()
    if damage is not None:
        (tmp_path / name).write_bytes(damage)
    with pytest.raises(InputError, match=name):
        read_result(tmp_path)


def test_whole_tonnes_are_written_as_decimals_so_that_readers_do_not_take_the_column_for_integers(tmp_path):
    write(plan(make_case(tmp_path)), tmp_path / "out", report=False)
    assert pl.read_csv(tmp_path / "out/schedule.csv")["tonnes"].dtype == pl.Float64
