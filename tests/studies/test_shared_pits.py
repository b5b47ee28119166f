"""Scenarios share a pit exactly where they agree on what sequencing is declared to read."""

from dataclasses import replace
from types import SimpleNamespace

import pytest
from polars.testing import assert_frame_equal

import pithaul
from pithaul.blocks.sequence import sequence_case
from pithaul.case.columns import TABLES
from pithaul.studies.reading import pit_key, sequencing_inputs

NPV = {"economics.objective": "npv", "economics.discount": 0.1, "economics.ore_price": 20}
PACE = {"sinking", "min_lead", "max_lead", "max_active"}
PRICED_GRADE = {"qualities.grade.unit": "%", "qualities.grade.price": 900}


@pytest.fixture(scope="module")
def quarry(tmp_path_factory):
    return pithaul.example("quarry", tmp_path_factory.mktemp("quarry"))


def only(section, keys):
    keys = keys | dict.fromkeys(["by_tree"] if keys.keys() >= PACE else [], True)  # it is worked out from those alone
    keys |= dict.fromkeys(["may_dump_ore"] if "blocks" in keys and "ore_to_dump" in keys["rules"] else [], True)
    values = {name: getattr(section, name) for name in keys}
    return SimpleNamespace(**{n: value if keys[n] is True else only(value, keys[n]) for n, value in values.items()})


@pytest.mark.parametrize("overrides", [{}, {"pit.ramp_grade": 10}, NPV, NPV | PRICED_GRADE | {"pit.select": "value"}])
def test_sequencing_reads_nothing_that_is_not_declared(quarry, overrides):
    """If this fails for want of a setting or column, declare `sequencing` on it in `pithaul.case`."""
    case = pithaul.read_case(quarry, overrides)
    settings, columns = sequencing_inputs(case)
    tables = {name: getattr(case, name)[columns[name]] if name in columns else None for name in TABLES}
    bare = replace(case, settings=only(case.settings, settings), **tables)
    assert_frame_equal(sequence_case(bare, case.blocks).clusters, sequence_case(case, case.blocks).clusters)


@pytest.mark.parametrize(
    ("base", "change", "shared"),
    [
        ({}, {"costs.haul": 0.3, "roads.capacity": "x2", "nodes[crusher].z": 140}, True),
        ({}, {"rules.mine_capacity": 1e6, "destinations[Crusher].capacity": 3e5}, True),
        ({}, {"periods": 7}, False),
        ({}, {"pit.slope": 50}, False),
        ({}, {"sites[West].capacity": 3e5}, False),
        ({}, {"nodes[west].x": 60}, False),
        (NPV, {"costs.haul": 0.3}, True),
        (NPV | PRICED_GRADE, {"blocks.cutoff": "auto"}, False),
        (NPV, {"economics.ore_price": 30}, False),
        (NPV, {"rules.mine_capacity": 1e6}, False),
        (NPV, {"destinations[Crusher].capacity": 3e5}, False),
    ],
)
def test_which_changes_share_a_pit(quarry, base, change, shared):
    one, other = pithaul.read_case(quarry, base), pithaul.read_case(quarry, base | change)
    assert (pit_key(one) == pit_key(replace(other, blocks=one.blocks))) == shared
