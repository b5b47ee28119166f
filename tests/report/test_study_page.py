"""The page of a study, from a table written out here."""

import polars as pl

from pithaul.report.sensitivity import on_a_scale, reference, scenarios_in, swings
from pithaul.report.study_page import study_page

VARIED = ["costs.haul", "roads[<b>A>B].capacity"]
ROWS = [
    ("0.1", "x0.5", "infeasible", None, None, "Road <i>A</i> is too narrow."),
    ("0.1", "x1", "optimal", 1000.0, 990.0, None),
    ("0.1", "x2", "optimal", 995.0, 985.0, None),
    ("0.2", "x0.5", "failed", None, None, "The worker died."),
    ("0.2", "x1", "optimal", 2000.0, 1980.0, None),
    ("0.2", "x2", "feasible", 1900.0, 1880.0, None),
]
TABLE = pl.DataFrame(ROWS, [*VARIED, "status", "total", "bound", "reason"], orient="row").with_columns(
    npv=None, gap=0.01, seconds=1.0, folder=pl.format("run #{}", pl.int_range(6)), reported=pl.int_range(6) != 2
)


def test_swings_compare_like_with_like():
    scenarios = scenarios_in(TABLE, VARIED)
    haul, road = swings(scenarios, VARIED, reference(scenarios))
    assert (haul.size.found, haul.size.least, haul.size.most, haul.size.verdict) == (1000, 980, 1010, "proved")
    assert (road.size.found, road.size.verdict, road.elsewhere) == (5, "within the gaps", (5, 100))


def test_numbers_and_factors_have_a_scale():
    assert on_a_scale(["*0.9", None, "x2"]) == {"*0.9": 0.9, None: 1, "x2": 2}
    assert on_a_scale(["2e5", "1"]) == {"2e5": 200000, "1": 1}
    assert on_a_scale(["2e5", "x2"]) is None


def test_the_page_links_each_result_and_keeps_text_as_text():
    page = study_page("<u>Pit</u>", TABLE, VARIED)
    assert 'href="run%20%231/report.html"' in page
    assert 'href="run%20%232/summary.json"' in page
    assert "run%20%233" not in page
    assert not any(markup in page for markup in ("<u>Pit", "<b>A>B", "<i>A</i>"))


def test_a_study_with_no_plan_still_has_a_page():
    assert "0 of 1" in study_page("", TABLE.head(1), VARIED)
