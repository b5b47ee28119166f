import pytest
from mines import make_case, write_case

from pithaul import InputError, read_case


def test_changes_are_read_as_toml_unless_the_key_holds_text(tmp_path):
    changes = {"costs.haul": "0.2", "periods": 3, "name": "2024", "rules.ore_to_dump": "True", "pit.select": "all"}
    settings = read_case(write_case(tmp_path), changes).settings
    assert (settings.costs.haul, settings.periods, settings.name) == (0.2, 3, "2024")
    assert (settings.rules.ore_to_dump, settings.pit.select) == (True, "all")


def test_an_empty_value_restores_the_default(tmp_path):
    assert read_case(write_case(tmp_path), {"costs.haul": ""}).settings.costs.haul == 0.169


def test_a_changed_table_lies_beside_the_case(tmp_path):
    (tmp_path / "new.csv").write_text("from,to,length\nA,B,5\nA,C,6\n")
    assert read_case(write_case(tmp_path), {"tables.roads": "new.csv"}).roads["length"].to_list() == [5, 6]


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("costs.hual", "1", 'Did you mean "costs.haul"?'),
        ("haul", "1", 'Did you mean "costs.haul"?'),
        ("zzz", "1", "There are: format, name, periods"),
        ("costs.haul", "-1", "greater than or equal to 0"),
        ("costs.haul", "nan", "finite"),
        ("periods", "many", "integer"),
        ("periods.first", "1", "is a value"),
    ],
)
def test_a_bad_change_is_blamed_on_set(tmp_path, key, value, words):
    with pytest.raises(InputError) as caught:
        read_case(write_case(tmp_path), {key: value})
    (fault,) = caught.value.faults
    assert fault.file == "--set"
    assert words in fault.cause


@pytest.mark.parametrize(
    ("settings", "words"),
    [("[costs]\nlift_mod = 'uphill'", 'Did you mean "costs.lift_mode"'), ("[costs", "not valid TOML")],
)
def test_a_bad_case_file(tmp_path, settings, words):
    with pytest.raises(InputError, match=f"case.toml: .*{words}"):
        make_case(tmp_path, settings=settings)
