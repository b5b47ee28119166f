"""Each kind of fault is named with its file, its row as a spreadsheet counts it, and its cause."""

import pytest
from mines import make_case, write_case

from pithaul import InputError, read_case

ROCK = "id,site,tonnes,ore_tonnes\n"
THREE = ROCK + "K,S,10,4\nL,S,10,4\nM,S,10,4"
PLACES = "id,node,kind,capacity,min_per_period\n"
BLOCKS = '[blocks]\nfile = "blocks.csv"\nsize = [10, 10, 10]\ncolumns = { tonnes = "t", ore = "ore" }'


def faults_of(folder, **parts):
    with pytest.raises(InputError) as caught:
        make_case(folder, **parts)
    return caught.value.faults


@pytest.mark.parametrize(
    ("table", "text", "row", "words"),
    [
        ("roads", "from,to\nA,B\nA,C\nA,Bb", 4, '"Bb", which nodes.csv does not have. Did you mean "B"?'),
        ("clusters", ROCK + "K,Z,10,4", 2, '"Z", which sites.csv does not have'),
        ("precedence", "cluster,after\nK,Z", 2, '"Z", which clusters.csv does not have'),
        ("nodes", "id,x,y,z\nA,0,0,0\nB,1,0,0\nC,0,1,0\nB,5,5,5", 5, '"B" is repeated; row 3'),
        ("clusters", ROCK + "K,S,10,4\nK,S,10,4", 3, '"K" is repeated; row 2'),
        ("clusters", ROCK + "K>1,S,10,4", 2, 'cannot hold ">"'),
        ("roads", "from,to,length\nA,B,-5\nA,C,", 2, "cannot be negative"),
        ("clusters", ROCK + "K,S,10,-4", 2, "cannot be negative"),
        ("clusters", ROCK + "K,S,nan,4", 2, "not a finite number"),
        ("sites", "id,node,capacity\nS,A,inf", 2, "Leave it empty for no limit"),
        ("clusters", ROCK + "K,S,ten,4", 2, "not a number"),
        ("clusters", ROCK + "K,S,,4", 2, '"tonnes" is empty'),
        ("clusters", ROCK + "K,S,10,11", 2, '"ore_tonnes" is 11, more than "tonnes", 10'),
        ("clusters", "id,site,tones,ore_tonnes\nK,S,10,4", 1, 'no column "tonnes". Did you mean "tones"?'),
        ("roads", "from,to\nA,B\nA,C\nB,B", 4, 'starts and ends at "B"'),
        ("destinations", PLACES + "P,B,plant,5,6\nD,C,dump,,", 2, '"min_per_period" is 6, more than "capacity"'),
        ("destinations", PLACES + "P,B,plant,,\nD,C,dump,,\nE,C,tip,,", 4, "must be plant or dump"),
    ],
)
def test_a_bad_row_is_one_fault(tmp_path, table, text, row, words):
    (fault,) = faults_of(tmp_path, **{table: text})
    assert (fault.file, fault.row) == (f"{table}.csv", row)
    assert words in fault.cause


def test_a_cycle_is_named(tmp_path):
    (fault,) = faults_of(tmp_path, clusters=THREE, precedence="cluster,after\nK,L\nL,M\nM,K")
    assert fault.file == "precedence.csv"
    assert all(link in fault.cause for link in ("K after L", "L after M", "M after K", "rows 2, 3, 4"))


@pytest.mark.parametrize("roads", ["from,to\nA,C", "from,to,oneway\nB,A,true\nA,C,"])
def test_ore_with_no_road_to_a_plant(tmp_path, roads):
    (fault,) = faults_of(tmp_path, roads=roads)
    assert str(fault).startswith("sites.csv, row 2: no road leads from site S to any plant, and it holds 400 t of ore.")


def test_a_site_needs_no_road_for_what_it_does_not_hold(tmp_path):
    make_case(tmp_path, roads="from,to\nA,C", clusters=ROCK + "K,S,10,0")


def test_every_fault_comes_at_once_even_with_a_file_missing(tmp_path):
    path = write_case(tmp_path, roads="from,to,length\nA,B,-1\nA,Z,", clusters=ROCK + "K,S,1,2")
    (tmp_path / "precedence.csv").unlink()
    with pytest.raises(InputError) as caught:
        read_case(path)
    assert {(fault.file, fault.row) for fault in caught.value.faults} == {
        ("roads.csv", 2),
        ("roads.csv", 3),
        ("clusters.csv", 2),
        (str(tmp_path / "precedence.csv"), None),
    }


def test_ids_stay_text_and_lengths_default_to_the_straight_line(tmp_path):
    case = make_case(tmp_path, nodes="id,x,y,z\nA,0,0,0\nB,30,0,40\nC,0,7,0", clusters=ROCK + "007,S,1,0\n7,S,1,0")
    assert case.clusters["id"].to_list() == ["007", "7"]
    assert case.roads["length"].to_list() == [50, 7]


@pytest.mark.parametrize(
    ("block", "words"),
    [
        ("15,5,5,-1,0", "negative"),
        ("15,5,5,x,0", "finite"),
        ("15,5,5,1,40", "0 to 1"),
        ("18,5,5,1,0", "off the grid"),
        ("5,5,5,1,0", "same block"),
    ],
)
def test_a_bad_block(tmp_path, block, words):
    (fault,) = faults_of(tmp_path, blocks=f"x,y,z,t,ore\n5,5,5,1,1\n{block}", settings=BLOCKS)
    assert (fault.file, fault.row) == ("blocks.csv", 3)
    assert words in fault.cause
