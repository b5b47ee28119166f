"""plan.xlsx, read back by another library, and the commands that write it."""

import json

import openpyxl
import polars as pl
import pytest
from mines import write_case

import pithaul
from pithaul.cli import run

# The site loads 500 t in each of two periods, 200 t of it ore.
MINE = {"periods": 2, "sites": "id,node,capacity\nS,A,500"}


def planned(folder, *options, **parts):
    case, out = str(write_case(folder, **MINE | parts)), folder / "out"
    assert run(["plan", case, "--out", str(out), *options]) == 0
    return case, out


def rows(sheet):
    return [list(row) for row in sheet.iter_rows(values_only=True)]


def test_the_sheets_hold_the_plan(tmp_path):
    _, out = planned(tmp_path)
    book = openpyxl.load_workbook(out / "plan.xlsx")
    assert book.sheetnames[:4] == ["Summary", "By site", "By destination", "Costs"]
    assert dict(rows(book["Summary"]))["Total cost (currency)"] == 400 * 1 + 600 * 2
    assert rows(book["By site"]) == [
        ["site", "material", "Total (t)", "Period 1 (t)", "Period 2 (t)"],
        ["S", "ore", 400, 200, 200],
        ["S", "waste", 600, 300, 300],
        ["Total", "ore", 400, 200, 200],
        ["Total", "waste", 600, 300, 300],
        ["Total", "all", 1000, 500, 500],
    ]
    assert rows(book["By destination"])[1:3] == [["P", "ore", 400, 200, 200], ["D", "waste", 600, 300, 300]]
    schedule = book["Schedule"]
    assert rows(schedule)[0][-1] == "tonnes (t)"
    assert [tuple(row) for row in rows(schedule)[1:]] == pl.read_csv(out / "schedule.csv").rows()
    assert (schedule.freeze_panes, schedule["E2"].number_format) == ("A2", "#,##0")


@pytest.mark.parametrize("name", ["=1+1", "北帮", "007", "http://example.invalid", "{=A1}", "</script<b"])
def test_names_stay_text(tmp_path, name):
    _, out = planned(tmp_path, sites=f"id,node\n{name},A", clusters=f"id,site,tonnes,ore_tonnes\n{name},{name},9,4")
    book = openpyxl.load_workbook(out / "plan.xlsx")
    for cell in (book["By site"]["A2"], book["Schedule"]["B2"], book["Routes"]["B2"]):
        assert (cell.value, cell.data_type, cell.hyperlink) == (name, "s", None)
    assert pl.read_csv(out / "schedule.csv", infer_schema=False)["cluster"][0] == name


def test_a_table_beyond_the_row_limit_is_cut_and_says_so(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("pithaul.report.workbook.EXCEL_ROWS", 4)
    _, out = planned(tmp_path)
    book = openpyxl.load_workbook(out / "plan.xlsx")
    assert book["Schedule"].max_row == 4
    assert any('"Schedule" has 4 rows' in str(value) for _, value in rows(book["Summary"]))
    assert "Excel holds" in capsys.readouterr().err


def test_report_makes_what_no_report_left_out_and_the_next_plan_clears_it(tmp_path):
    case, out = planned(tmp_path, "--no-report")
    shown = [out / "report.html", out / "plan.xlsx"]
    assert not any(path.exists() for path in shown)
    assert run(["report", case, str(out)]) == 0
    assert all(path.exists() for path in shown) and run(["verify", case, str(out)]) == 0
    planned(tmp_path, "--no-report")
    assert not any(path.exists() for path in shown)


@pytest.mark.parametrize("change", ["costs.haul=2.0", "rules.mine_capacity=100"])
def test_report_refuses_a_plan_of_another_case(tmp_path, capsys, change):
    case, out = planned(tmp_path, "--no-report")
    assert run(["report", case, str(out), "--set", change]) == 2
    assert "does not fit this case" in capsys.readouterr().err
    assert not (out / "report.html").exists()


def test_compare_and_evaluate_write_reports_too(tmp_path):
    case, out = planned(tmp_path, "--no-report")
    assert run(["evaluate", case, str(out / "schedule.csv"), "--out", str(tmp_path / "given")]) == 0
    assert (tmp_path / "given/report.html").exists() and (tmp_path / "given/plan.xlsx").exists()
    for options, made in (((), True), (["--no-report"], False)):
        assert run(["compare", case, "--out", str(tmp_path / "all"), *options]) == 0
        assert [(tmp_path / "all" / name).exists() for name in ("report.html", "staged/plan.xlsx")] == [made, made]
    assert run(["report", case, str(tmp_path / "all")]) == 0
    assert "report.html" in json.loads((tmp_path / "all/joint/summary.json").read_text())["files"]
    methods = rows(openpyxl.load_workbook(tmp_path / "all/plan.xlsx")["Methods"])
    assert [(row[0], row[4]) for row in methods[1:]] == [("staged", 1600), ("bilevel", 1600), ("joint", 1600)]


def test_a_fault_in_the_report_does_not_lose_the_plan(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("pithaul.report.page.page_of", lambda *_: 1 / 0)
    case, out = planned(tmp_path)
    assert "could not be made" in capsys.readouterr().err
    assert run(["verify", case, str(out)]) == 0


def test_the_library_gives_figures_for_a_stored_plan(tmp_path):
    case, out = planned(tmp_path, "--no-report")
    figures = pithaul.figures(out, pithaul.read_case(case))
    assert len(figures) >= 5 and all(figure.data for figure in figures.values())
    with pytest.raises(pithaul.InputError, match="Give its case"):
        pithaul.figures(out)


def test_benches_have_the_grade_that_the_cutoff_is_on(tmp_path):
    blocks = "x,y,z,tonnes,au\n5,5,5,0,9\n15,5,5,100,1\n25,5,5,300,3\n35,5,5,100,0.2"
    settings = '[blocks]\nfile = "blocks.csv"\nsize = [10, 10, 10]\ncutoff = 0.5\n'
    settings += '[pit]\nslope = 45\nselect = "all"\n[clustering]\ntrees = 1'
    _, out = planned(tmp_path, periods=1, blocks=blocks, settings=settings)
    [bench] = pl.read_excel(out / "plan.xlsx", sheet_name="By bench").select("ore (t)", "au in ore").rows()
    assert bench == (400, 2.5)
