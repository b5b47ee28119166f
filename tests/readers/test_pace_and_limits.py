"""Reading the `limits` table, the trees and heights of clusters, and the settings of design and pace."""

import pytest
from mines import SETTINGS, make_case, write_case

import pithaul

TREES = "id,site,tonnes,ore_tonnes,tree,z\nK,S,500,200,1,10\nL,S,500,200,3,10"
PHASED = {
    "blocks": "x,y,z,t,ore,stage\n0,0,0,2000,1,1\n10,0,0,2000,1,2",
    "settings": '[blocks]\nfile = "blocks.csv"\nsize = [10, 10, 10]\n'
    'columns = { tonnes = "t", ore = "ore", phase = "stage" }\n',
}


def faults(folder, **parts):
    with pytest.raises(pithaul.InputError) as raised:
        make_case(folder, **parts)
    return [str(fault) for fault in raised.value.faults]


@pytest.mark.parametrize(
    ("limits", "start"),
    [
        ("id,clusters,max\na,K>X,1", 'row 2: "clusters" is "X", which clusters.csv does not have.'),
        ("id,trees,max\na,2,1", 'row 2: "trees" is "2", which clusters.csv does not have. It has trees 1 and 3.'),
        ("id,sites,max\na,T,1", 'row 2: "sites" is "T", which sites.csv does not have.'),
        ("id,destinations,max\na,Q,1", 'row 2: "destinations" is "Q", which destinations.csv does not have.'),
        ("id,clusters,max\na,K>,1", 'row 2: "clusters" has an empty name.'),
        ("id,min,max\na,,", 'row 2: there is neither "min" nor "max".'),
        ("id,max\na,lots", 'row 2: "max" is "lots", which is not a number.'),
        ("id,min,max\na,2,1", 'row 2: "min" is 2, more than "max", 1.'),
        ("id,first,last,max\na,2,1,1", 'row 2: "first" is 2, later than "last", 1.'),
        ("id,last,max\na,3,1", 'row 2: "last" is 3, but the case has periods 1 to 2.'),
        ("id,max\na,1\na,2", 'row 3: the id "a" is repeated'),
    ],
)
def test_a_faulty_limit(tmp_path, limits, start):
    (fault,) = faults(tmp_path, periods=2, clusters=TREES, limits=limits)
    assert fault.startswith(f"limits.csv, {start}")


def test_limits_from_a_spreadsheet_are_set_and_described(tmp_path):
    path = write_case(tmp_path, clusters=TREES, limits="id,trees,max\na,3.0,10\nb,1 > 03,20\nc,,30")
    case = pithaul.read_case(path, {"limits[b].max": "x2", "rules.sinking": 20, "rules.max_change": 0.1})
    assert case.limits["trees", "max"].rows() == [("3", 10), ("1>3", 40), (None, 30)]
    mine = pithaul.describe(case)
    assert (mine.limits, mine.pace) == (("a", "b", "c"), {"sinking": 20, "max_change": 0.1})


def test_a_block_case_has_its_trees_checked_once_sequenced(tmp_path):
    case = make_case(tmp_path, **PHASED, limits="id,trees,max\na,3,1")
    with pytest.raises(pithaul.InputError, match=r"limits.csv, row 2.*It has trees 1 and 2"):
        pithaul.plan(case)


def test_trees_and_heights_that_nothing_needs_may_hold_anything(tmp_path):
    clusters = "id,site,tonnes,ore_tonnes,Tree,Z,touches_next\nK,S,1000,400,oak,12,perhaps"
    case = make_case(tmp_path, clusters=clusters, limits="id,max\na,1000", settings="[rules]\nmax_change = 0.1")
    assert not case.notes
    assert case.clusters["tree", "z"].rows() == [(None, None)]


def test_a_quality_may_still_be_called_z(tmp_path):
    case = make_case(tmp_path, clusters=TREES, settings="[qualities.z]")
    assert case.clusters["quality_z"].to_list() == [10, 10]


@pytest.mark.parametrize(
    ("parts", "needs"),
    [
        ({"settings": "[rules]\nmax_active = 1"}, ['"tree", which rules.max_active']),
        ({"settings": "[rules]\nsinking = 9"}, ['"tree", which rules.sinking', '"z", which rules.sinking']),
        ({"limits": "id,trees,max\na,1,1"}, ['"tree", which a limit with "trees"']),
        ({"settings": "[rules]\nmin_lead = 0", "clusters": TREES[:-2]}, ['row 3: "z" is empty, but rules.min_lead']),
    ],
)
def test_what_needs_a_tree_or_a_height_is_named(tmp_path, parts, needs):
    assert all(need in fault for need, fault in zip(needs, faults(tmp_path, **parts), strict=True))


def test_trees_touch_unless_the_table_says_not(tmp_path):
    settings, said = "[rules]\nmin_lead = 10", TREES.replace(",z", ",z,touches_next").replace("1,10", "1,10,no") + ","
    assert make_case(tmp_path, clusters=TREES, settings=settings).clusters["touches_next"].to_list() == [True, True]
    assert make_case(tmp_path, clusters=said, settings=settings).clusters["touches_next"].to_list() == [False, True]


def test_settings_that_cannot_be_met(tmp_path):
    settings = f"{SETTINGS}\n[design]\nwidth = 30\npushbacks = 2\n[rules]\nmin_lead = 30\nmax_lead = 30"
    width, count, leads = faults(tmp_path, clusters=TREES, settings=settings)
    assert "design.width needs [blocks]" in width
    assert "design.pushbacks needs [blocks]" in count
    assert "Set max_lead above 30, or min_lead below 30" in leads


def test_designed_phases_overrule_a_number_of_pushbacks(tmp_path, caplog):
    make_case(tmp_path, **PHASED | {"settings": PHASED["settings"] + "[design]\npushbacks = 4"})
    assert "design.pushbacks is not used" in caplog.text
