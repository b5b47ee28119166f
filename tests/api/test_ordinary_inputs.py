"""Files like those that mines have, from reading to a verified plan. The right results are in their README."""

import pytest
from mines import shared

import pithaul

FIGURES = {
    "tonnes": lambda case, result: pithaul.describe(case).tonnes,
    "ore": lambda case, result: pithaul.describe(case).ore_tonnes,
    "value": lambda case, result: result.pit.totals()["value"],
    "cost": lambda case, result: result.cost.total,
}


def read(folder):
    return pithaul.read_case(shared(f"inputs/{folder}/case.toml"))


@pytest.mark.parametrize(
    ("folder", "figure", "right"),
    [
        ("feet-in-header", "tonnes", 1_274),
        ("mass-in-header", "tonnes", 45_000),
        ("value-per-tonne", "value", 90_000),
        ("subblocks-under-other-names", "tonnes", 45_000),
        ("part-blocks", "tonnes", 27_000),
        ("weight-is-not-mass", "tonnes", 45_000),
        ("ore-codes", "ore", 7_500),
        ("true-and-false", "ore", 7_500),
        ("nan-grades", "ore", 7_500),
        ("single-precision-grade", "ore", 7_500),
        ("single-precision-grid", "tonnes", 7_200),
        ("spanish-headers", "tonnes", 45_000),
        ("units-and-total-rows", "tonnes", 45_000),
        ("omf-with-x-fastest", "value", 95),
        ("web-mercator", "cost", 1_000),
        ("oneway-letters", "cost", 2_000),
        ("invisible-line", "cost", 2_000),
        ("unread-entity", "cost", 1_000),
        ("misspelt-limit", "cost", 2_200),
        ("formula-never-worked-out", "cost", 2_200),
    ],
)
def test_the_plan_has_the_right_figure(folder, figure, right):
    case = read(folder)
    assert FIGURES[figure](case, pithaul.plan(case)) == pytest.approx(right, rel=2e-3)


def test_a_model_in_its_own_frame_is_placed_in_the_world():
    assert read("rotation-in-columns").blocks.grid.origin[:2] == pytest.approx((500_000, 7_000_000), abs=50)


@pytest.mark.parametrize(
    ("folder", "words"),
    [("blocks-far-from-roads", "km from the nearest site"), ("crests-and-toes", "crest"), ("web-mercator", "scale")],
)
def test_a_warning_names_the_doubt(folder, words):
    assert any(words in note.text for note in read(folder).notes if note.warning)


@pytest.mark.parametrize("name", ["paper", "marvin", "marvin-npv", "deep"])
def test_a_clean_case_has_no_warning(name):
    assert not [note for note in pithaul.read_case(shared(f"cases/{name}/case.toml")).notes if note.warning]
