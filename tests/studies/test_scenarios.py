"""Lists and tables of scenarios, and their folders' names."""

import re

import numpy as np
import pytest

from pithaul import InputError
from pithaul.studies.scenarios import folder_name, product_of, read_scenarios, varied_in


@pytest.mark.parametrize(
    ("option", "key", "values"),
    [
        ("costs.haul=0.1, 0.2", "costs.haul", ["0.1", "0.2"]),
        ("costs.haul=[1, 2],[3,4],5", "costs.haul", ["[1, 2]", "[3,4]", "5"]),
        ("name=\"a,[b\",'c,d',Tom's,Ann's", "name", ['"a,[b"', "'c,d'", "Tom's", "Ann's"]),
        ("pit.slope={a = 1, b = 2},40", "pit.slope", ["{a = 1, b = 2}", "40"]),
        ("roads[a=1.5>b].capacity=*0.9,", "roads[a=1.5>b].capacity", ["*0.9", ""]),
    ],
)
def test_values_part_at_bare_commas(option, key, values):
    assert varied_in([option]) == {key: values}


@pytest.mark.parametrize("options", [["periods"], ["periods="], ["=1"], ["a=[1,2"], ["a=1", "a=2"]])
def test_malformed_lists_are_refused(options):
    with pytest.raises(InputError, match="--vary"):
        varied_in(options)


def test_the_product_has_each_combination_once():
    found = product_of({"a": [1, 2, 1], "b": np.array([0.5, 0.25])})
    assert found == [{"a": 1, "b": 0.5}, {"a": 1, "b": 0.25}, {"a": 2, "b": 0.5}, {"a": 2, "b": 0.25}]


@pytest.mark.parametrize(
    "text",
    [
        "costs.haul,roads[A>B].capacity\n0.2,\n,*0.9\n0.3,0\n",
        "costs.haul;roads[A>B].capacity\n0,2;\n;*0,9\n0,3;0\n",
    ],
)
def test_a_table_has_a_scenario_in_each_row(tmp_path, text):
    (tmp_path / "s.csv").write_text(text)
    road = "roads[A>B].capacity"
    assert read_scenarios(tmp_path / "s.csv") == [
        {"costs.haul": "0.2"},
        {road: "*0.9"},
        {"costs.haul": "0.3", road: "0"},
    ]


def test_folder_names_are_safe_on_windows_and_distinct():
    names = [folder_name({"name": text}) for text in ("a", "A", "../..", 'x<>:"|?*\\', "é" * 300, "end. ")]
    assert len(set(names)) == len(names)
    assert all(re.fullmatch(r"[a-z0-9][a-z0-9._-]{0,55}[0-9a-f]", name) for name in names)


def test_a_name_depends_on_what_is_set_and_not_on_how():
    assert folder_name({"costs.haul": 0.2, "periods": 6}) == folder_name({"periods": "6", "costs.haul": "0.2"})
