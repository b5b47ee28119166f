"""Reasons for no plan, and the prices of limits. Hauling costs 1 a tonne-kilometre."""

from dataclasses import replace

import polars as pl
import pytest
from mines import make_case, shared

import pithaul
from pithaul.words import in_periods


def with_limit(case, what, name, limit, amount):
    """The case with one limit changed in all periods. A road's two directions share one capacity."""
    if what == "road":
        a, b = name.split(">")
        chosen = pl.col("from").is_in([a, b]) & pl.col("to").is_in([a, b])
    else:
        chosen = pl.col("id") == name
    table = getattr(case, f"{what}s")
    changed = table.with_columns(pl.when(chosen).then(amount).otherwise(limit).alias(limit))
    return replace(case, **{f"{what}s": changed})


def granted(case, relief):
    for row in relief.sort((pl.col("needed") - pl.col("amount")).abs()).iter_rows(named=True):
        case = with_limit(case, row["what"], row["id"], row["limit"], row["needed"])
    return case


@pytest.mark.parametrize(
    ("parts", "arithmetic", "relief"),
    [
        (
            {"destinations": "id,node,kind,capacity\nP,B,plant,150\nD,C,dump,"},
            "The mine has 400 t of ore, but its only way out, destination P, takes 300 t in 2 periods.",
            "Destination P needs 50 t more in periods 1 and 2: capacity 200 in place of 150.",
        ),
        (
            {"roads": "from,to,capacity\nA,B,\nA,C,200"},
            "The mine has 600 t of waste, but its only way out, road A>C, takes 400 t in 2 periods.",
            "Road A>C needs 100 t more in periods 1 and 2: capacity 300 in place of 200.",
        ),
        (
            {"sites": "id,node,capacity\nS,A,450"},
            "Site S holds 1,000 t, but can load only 900 t in 2 periods.",
            "Site S needs 50 t more in periods 1 and 2: capacity 500 in place of 450.",
        ),
        (
            {"destinations": "id,node,kind,min_total\nP,B,plant,450\nD,C,dump,"},
            "The plants need 450 t in 2 periods, but there is 400 t of ore.",
            "Destination P must do with 50 t less over all periods: min_total 400 in place of 450.",
        ),
        (
            {  # The cover fills period 1, so the plant cannot be fed unless the site loads 100 t more.
                "sites": "id,node,capacity\nS,A,1000",
                "destinations": "id,node,kind,capacity\nP,B,plant,700\nD,C,dump,",
                "clusters": "id,site,tonnes,ore_tonnes\nCover,S,1000,0\nSeam,S,800,800",
                "precedence": "cluster,after\nSeam,Cover",
            },
            "No plan keeps every limit and the order of mining.",
            " needs 100 t more in period ",
        ),
    ],
)
def test_reasons_and_relief(tmp_path, parts, arithmetic, relief):
    case = make_case(tmp_path, periods=2, **parts)
    result = pithaul.plan(case)
    assert result.status == "infeasible"
    assert result.reasons[0] == arithmetic
    assert relief in result.reasons[1]
    assert pithaul.plan(granted(case, result.relief)).status == "optimal"


def test_fleet_with_narrow_roads_names_roads_and_their_relief_gives_a_plan():
    case = pithaul.read_case(shared("cases/fleet/case.toml"))
    case = replace(case, roads=case.roads.with_columns(capacity=160_000.0))
    result = pithaul.plan(case)
    assert result.status == "infeasible"
    assert "road" in result.relief["what"]
    assert pithaul.plan(granted(case, result.relief), gap=0.5).status == "optimal"


def test_a_time_out_is_not_infeasible(tmp_path):
    result = pithaul.plan(make_case(tmp_path, sites="id,node,capacity\nS,A,1"), time_limit=0)
    assert result.status == "no_plan"


def test_a_full_road_is_priced_at_its_detour(tmp_path):
    # 600 t of waste: 100 t a period fit on the 2 km road, and the rest go 5 km round.
    roads = "from,to,length,capacity\nA,B,1000,\nA,C,2000,100\nB,C,4000,"
    prices = pithaul.plan(make_case(tmp_path, periods=2, roads=roads)).bottlenecks
    assert prices.sort("period").rows() == [
        ("road", "A>C", "capacity", period, 100, pytest.approx(3), pytest.approx(3), "t") for period in (1, 2)
    ]


def test_roads_in_series_share_one_price_and_neither_saves_alone(tmp_path):
    nodes = "id,x,y,z\nA,0,0,0\nB,1000,0,0\nM,0,1000,0\nC,0,2000,0"
    roads = "from,to,length,capacity\nA,B,1000,\nA,M,1000,100\nM,C,1000,100\nB,C,4000,"
    prices = pithaul.plan(make_case(tmp_path, nodes=nodes, roads=roads)).bottlenecks
    assert sorted(prices["id"]) == ["A>M", "M>C"]
    assert prices["price"].sum() == pytest.approx(3)
    assert prices["price_alone"].to_list() == pytest.approx([0, 0], abs=1e-6)


def test_a_limit_that_just_fits_costs_nothing(tmp_path):
    prices = pithaul.plan(make_case(tmp_path, sites="id,node,capacity\nS,A,1000")).bottlenecks
    assert prices["what", "id", "price"].rows() == [("site", "S", 0)]


def test_prices_match_solving_again_with_a_little_more(tmp_path):
    case = pithaul.read_case(pithaul.example("paper", tmp_path))
    before = pithaul.plan(case, gap=0)
    priced = before.bottlenecks.filter(pl.col("price") > 0, pl.col("period").is_null())
    assert len(priced) >= 3
    for row in priced.head(4).iter_rows(named=True):
        step = -500 if row["limit"].startswith("min") else 500
        after = pithaul.plan(with_limit(case, row["what"], row["id"], row["limit"], row["amount"] + step), gap=0)
        assert (before.cost.total - after.cost.total) / 500 == pytest.approx(row["price_alone"], rel=1e-3, abs=1e-6)


def test_periods_in_words():
    assert in_periods([9, 3, 4, 5, 1]) == "in periods 1, 3 to 5 and 9"
    assert in_periods([None]) == "over all periods"
