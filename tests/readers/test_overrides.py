"""Overrides of tables, and factors."""

import json

import pytest

import pithaul
from pithaul.cli.arguments import overrides_in
from pithaul.errors import InputError

FILES = {
    "case.toml": "periods = 2\n[tables]\n"
    + "".join(f'{name} = "{name}.csv"\n' for name in ("nodes", "roads", "sites", "destinations", "clusters")),
    "nodes.csv": "id,x,y,z\nA,0,0,0\nB,1000,0,0\nC,1000,500,0\n",
    "roads.csv": "from,to,length,capacity,oneway\nA,B,,100,\nB,A,1500,200,\nB,C,700,,true\n",
    "sites.csv": "id,node,capacity\nS[1].a=b,A,300\n",
    "destinations.csv": "id,node,kind,min_per_period\nMill,C,plant,10\n",
    "clusters.csv": "id,site,tonnes,ore_tonnes\nK,S[1].a=b,100,100\n",
}


@pytest.fixture
def read(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return lambda *changes: pithaul.read_case(tmp_path / "case.toml", overrides_in(list(changes)))


@pytest.mark.parametrize(
    ("change", "table", "column", "expected"),
    [
        ("roads[C>B].capacity=2e5", "roads", "capacity", [100, 200, 2e5]),
        ("roads[A>B (road 2)].capacity=", "roads", "capacity", [100, None, None]),
        ("roads[A>B].capacity=5", "roads", "capacity", [5, 5, None]),
        ("roads.capacity=*1.1", "roads", "capacity", [110, 220, None]),
        ("roads.length=x2", "roads", "length", [2000, 3000, 1400]),
        ("roads[B>C].length=", "roads", "length", [1000, 1500, 500]),
        ("roads[B>C].oneway=no", "roads", "oneway", [False, False, False]),
        ("sites[S[1].a=b].capacity=x0.5", "sites", "capacity", [150]),
        ("destinations.min_per_period=0", "destinations", "min_per_period", [0]),
    ],
)
def test_a_cell_or_column_changes(read, change, table, column, expected):
    assert getattr(read(change), table)[column].to_list() == expected


def test_a_factor_multiplies_a_numeric_setting_only(read):
    settings = read("costs.haul=x2", "periods=*1.5", "name=x2").settings
    assert (settings.costs.haul, settings.periods, settings.name) == (0.338, 3, "x2")


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ("destinations[Mil].capacity=1", 'Did you mean "Mill"'),
        ("roads.capcity=1", 'Did you mean "capacity"'),
        ("road[A>B].capacity=1", 'Did you mean "roads"'),
        ("roads[A>B (road 3)].capacity=1", "road 3 does not join"),
        ("roads.capacity=-1", "cannot be negative"),
        ("roads[B>C].capacity=x2", "nothing to multiply"),
        ("rules.mine_capacity=x2", "nothing to multiply"),
        ("trucks[T].count=5", "no tables.trucks"),
        ("roads.speed_limit=30", "would not be used"),
        ("destinations[Mill].capacity=5", 'more than "capacity"'),
        ("clusters[K].tonnes=", "is empty"),
    ],
)
def test_a_bad_override_is_refused_with_its_cause(read, change, said):
    with pytest.raises(InputError, match=said):
        read(change)


def test_overrides_are_recorded(read, tmp_path):
    pithaul.write(pithaul.plan(read("roads.capacity=x0.9")), tmp_path / "out")
    assert json.loads((tmp_path / "out/summary.json").read_text())["overrides"] == {"roads.capacity": "x0.9"}
    assert "<td>roads.capacity</td><td>x0.9</td>" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
