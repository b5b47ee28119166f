"""The copper example is what its script writes, has every feature at work, and its report equals its tables."""

import runpy
from pathlib import Path

import openpyxl
import polars as pl
import pytest

import pithaul
from pithaul.report.figures import CHARTS
from pithaul.report.headline import facts, tiles

SCRIPT = Path(__file__).resolve().parents[1] / "scripts" / "make_copper.py"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("copper")


@pytest.fixture(scope="module")
def result(folder):
    planned = pithaul.plan(pithaul.read_case(pithaul.example("copper", folder)), gap=0.02)
    pithaul.write(planned, folder / "plan")
    return planned


def drawn(result, chart, name, field="y"):
    return [trace[field] for trace in CHARTS[chart].draw(result.case, result)["data"] if trace.get("name") == name]


def test_the_shipped_files_are_those_that_the_script_writes(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(SCRIPT.parent)
    shipped = pithaul.example("copper", tmp_path / "shipped").parent
    runpy.run_path(str(SCRIPT))["main"](tmp_path / "made")
    made, kept = ({file.name: file.read_text() for file in each.iterdir()} for each in (tmp_path / "made", shipped))
    assert made == kept


def test_every_feature_is_at_work(result, folder):
    assert result.status == "optimal"
    assert pithaul.verify(pithaul.read_case(folder / "case.toml"), folder / "plan").valid
    assert 0 < result.npv <= result.bound
    assert result.schedule["tonnes"].sum() < 0.9 * result.pit.clusters["tonnes"].sum()
    assert result.case.clusters["pit_length"].max() > 0
    assert set(result.routes["truck"]) == {"Diesel", "Battery"}
    assert result.fleet.filter(truck="Battery")["trucks_needed"].to_list() == pytest.approx([1, 1, 1, 2, 2])
    assert result.routes.filter(period=3, destination="Mill").is_empty()
    assert result.stocks["reclaimed"].sum() > 10_000
    assert {"co2_cap", "max_arsenic", "count"} <= set(result.bottlenecks["limit"])
    ramp = result.road_loads.filter(pl.col("from") == "ramp-foot", to="ramp-top", period=2)
    assert ramp["tonnes"].item() == pytest.approx(150_000)


def test_its_own_schedule_is_worth_no_less_when_it_is_evaluated(result):
    evaluated = pithaul.evaluate(pithaul.read_case(result.case.files["case"]), result.schedule)
    assert evaluated.status == "feasible"
    assert evaluated.npv >= result.npv - 1


def test_figures_equal_the_tables(result):
    battery = result.fleet.filter(truck="Battery")
    assert drawn(result, "fleet_hours", "Battery") == [battery[name].to_list() for name in ("hours", "trucks_needed")]
    assert drawn(result, "fleet_hours", "Available")[1][::2] == [700, 700, 700, 1400, 1400]
    assert drawn(result, "fleet_energy", "Battery") == [battery[name].to_list() for name in ("litres", "kwh", "co2")]
    assert drawn(result, "fleet_energy", "CO2 cap")[0][::2] == list(result.case.settings.haulage.co2_cap)
    assert drawn(result, "stock_levels", "Stock at the period's end") == [[0, *result.stocks["stock"]]]
    assert result.blends.filter(destination="Mill", quality="arsenic")["low"].to_list() in drawn(
        result, "blends", "Intake"
    )
    assert CHARTS["cash_by_period"].draw(result.case, result)["data"][-1]["y"][-1] == pytest.approx(result.npv)
    assert sum(drawn(result, "intake_by_period", "Plant intake")[0]) == pytest.approx(
        result.routes.filter(destination="Mill")["tonnes"].sum()
    )
    rehandled = CHARTS["cost_by_period"].draw(result.case, result)["data"][-1]["y"]
    assert rehandled == pytest.approx((0.8 * result.stocks["reclaimed"]).to_list())
    assert drawn(result, "road_map", "Trolley line") == [[-20, -520, None]]
    assert {"fleet_hours", "fleet_energy", "stock_levels", "blends", "cash_by_period"} <= pithaul.figures(result).keys()
    assert len(pithaul.figures(result)) == 19


def test_the_first_screen_and_the_workbook_speak_of_npv(result, folder):
    shown = {tile.label: tile for tile in tiles(result.case, result)}
    assert shown["Net present value"].value == f"{result.npv:,.0f}"
    assert f"worth more than {result.bound:,.0f}" in shown["Distance from the best"].note
    left = result.pit.clusters["tonnes"].sum() - result.schedule["tonnes"].sum()
    assert dict(facts(result.case, result))["Left in the ground"] == f"{left:,.0f} t"
    book = openpyxl.load_workbook(folder / "plan" / "plan.xlsx")
    assert {"Fleet", "Cash", "Blends", "Stocks"} <= set(book.sheetnames)
    assert "litres (L)" in next(book["Fleet"].values)
    assert dict(book["Summary"].values)["Proved upper bound on NPV (currency)"] == pytest.approx(result.bound)


@pytest.mark.parametrize("suffix", ["dxf", "vtu", "omf"])
def test_it_exports(result, folder, suffix):
    pithaul.export(pithaul.read_case(folder / "case.toml"), result, folder / f"plan.{suffix}")
    assert (b"Battery" if suffix == "dxf" else b"last_period") in (folder / f"plan.{suffix}").read_bytes()
