"""A cut-off that the plan chooses. A tonne with 1% of copper earns 10, processing costs 2, and hauls are free."""

import shutil

import numpy as np
import polars as pl
import pytest
from block_mines import NODES, TRUCKS, block_rows
from mines import write_case
from openpyxl import load_workbook

import pithaul
from pithaul.api.sequencing import as_planned
from pithaul.api.splitting import split
from pithaul.solve.clock import Clock

PRICES = """
    [costs]
    haul = 0.0
    lift = 0.0
    [economics]
    objective = "npv"
    discount = 0.25
    processing_cost = 2.0
    [qualities.cu]
    unit = "%"
    price = 1000
    [pit]
    select = "all"
    [blocks]
    file = "blocks.csv"
    size = [10, 10, 10]
    cutoff = "auto"
"""
# Two benches, each a cluster. Each has 2,000 t that net 20 a tonne, 2,000 t that net 1, and 2,000 t that never pay.
BLOCKS = "x,y,z,tonnes,cu\n" + "\n".join(
    f"{x},5,{z},2000,{cu}" for z in (15, 5) for x, cu in ((5, 2.2), (15, 0.3), (25, 0.1))
)
PLACES = "id,node,kind,capacity\nP,B,plant,4000\nD,C,dump,"
# All the rich ore is fed at once and the poor ore dumped. Feeding all that pays would give 42,000 + 42,000 / 1.25.
RAISED = 4000 * 20


def two_benches(folder, changes=None, **parts):
    usual = {
        "periods": 2,
        "blocks": BLOCKS,
        "destinations": PLACES,
        "settings": PRICES + "[clustering]\ncount = 2\ntrees = 1",
    }
    return pithaul.read_case(write_case(folder, **usual | parts), changes or {})


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("parcels")
    case = two_benches(folder)
    result = pithaul.plan(case)
    pithaul.write(result, folder / "plan")
    return case, result, folder / "plan"


def test_a_raised_cutoff_wins(planned):
    case, result, folder = planned
    assert (result.npv, result.bound) == pytest.approx((RAISED, RAISED), rel=1e-4)
    sent = pl.read_csv(folder / "schedule.csv").group_by("period", "parcel", "destination", "material")
    assert sent.agg(pl.sum("tonnes").round()).sort("parcel").rows() == [
        (1, 1, "D", "waste", 4000),
        (1, 2, "D", "waste", 4000),
        (1, 3, "P", "ore", 4000),
    ]
    assert pl.read_parquet(folder / "blocks.parquet").sort("row")["parcel"].to_list() == [3, 2, 1] * 2
    assert pithaul.verify(case, folder).valid


def test_the_cutoff_and_feed_grade_are_shown(tmp_path):
    result = pithaul.plan(two_benches(tmp_path, {"destinations[P].capacity": 8000}))
    pithaul.write(result, tmp_path / "plan")
    _, row = load_workbook(tmp_path / "plan" / "plan.xlsx")["Cutoffs"].values
    assert row == pytest.approx((1, "P", 8000, "cu", 0.3, 1.25, 1, 10.5))
    feed, cutoff = pithaul.figures(result)["cutoffs"].data
    assert (feed.y[0], cutoff.y[0], cutoff.y[1]) == (pytest.approx(1.25), pytest.approx(0.3), None)


@pytest.mark.parametrize(
    ("parts", "npv"),
    [
        # The poor ore waits for the second period.
        ({"destinations": "id,node,kind,capacity\nP,B,plant,4000\nD,C,dump,\nPile,C,stockpile,"}, RAISED + 4000 / 1.25),
        # At a second plant it nets 0.6 x 3 - 1.
        (
            {
                "destinations": "id,node,kind,capacity,processing_cost,recovery_cu\n"
                "P,B,plant,4000,,\nL,B,plant,,1,0.6\nD,C,dump,,,"
            },
            RAISED + 4000 * 0.8,
        ),
        # Only feed that is half poor ore is within the limit.
        ({"destinations": "id,node,kind,capacity,max_cu\nP,B,plant,4000,1.25\nD,C,dump,,"}, 42_000 * 1.8),
        # What is dumped is waste, and what is fed is ore.
        ({"limits": "id,material,max,over\nL,waste,4000,all"}, 42_000 * 1.8),
        ({"limits": "id,material,max\nL,ore,2000"}, 40_000 * 1.8),
    ],
)
def test_each_parcel_goes_where_it_is_worth_most(tmp_path, parts, npv):
    assert pithaul.plan(two_benches(tmp_path, **parts)).npv == pytest.approx(npv, rel=1e-4)


@pytest.mark.parametrize(
    ("file", "column", "change", "words"),
    [
        ("blocks.parquet", "parcel", 4 - pl.col("parcel"), "but its blocks give"),
        ("blocks.parquet", "parcel", pl.col("parcel").clip(2), "but its blocks hold"),
        ("blocks.parquet", "parcel", pl.col("parcel") + 1, "belong to no known parcel"),
        ("parcels.csv", "quality_cu", pl.col("quality_cu") * 1.001, "but its blocks give"),
        ("schedule.csv", "parcel", pl.col("parcel").replace(2, 3), "in proportion it is"),
        ("schedule.csv", "parcel", pl.col("parcel").replace(2, 7), "one of its cluster's parcels"),
        ("schedule.csv", "parcel", pl.col("parcel").replace({2: 3, 3: 2}), "gives npv as"),
    ],
)
def test_the_verifier_finds_wrong_parcels(planned, tmp_path, file, column, change, words):
    case, _, folder = planned
    path = shutil.copytree(folder, tmp_path / "plan") / file
    form = path.suffix[1:]
    getattr(getattr(pl, f"read_{form}")(path).with_columns(change.alias(column)), f"write_{form}")(path)
    assert any(words in breach.text for breach in pithaul.verify(case, path.parent).breaches)


def test_a_schedule_of_parcels_is_evaluated(planned):
    case, result, folder = planned
    assert pithaul.evaluate(case, folder / "schedule.csv").npv == pytest.approx(RAISED)
    everything = pithaul.evaluate(case, result.schedule.with_columns(destination=pl.lit("P"), material=pl.lit("ore")))
    assert (everything.npv, set(everything.breaches["rule"])) == (pytest.approx(4000 * (20 + 1 - 1)), {4})
    for schedule in (result.schedule.drop("parcel"), result.schedule.with_columns(parcel=9)):
        with pytest.raises(pithaul.InputError, match=r"parcels\.csv"):
            pithaul.evaluate(case, schedule)


def test_a_stockpile_does_not_make_ore_of_waste(planned, tmp_path):
    case = two_benches(tmp_path, destinations=PLACES + "\nPile,C,stockpile,")
    piled = planned[1].schedule.with_columns(pl.col("destination").replace("D", "Pile"), material=pl.lit("ore"))
    (breach,) = pithaul.evaluate(case, piled).breaches.filter(rule=9)["text"]
    assert "cu of 0.2, which is under its min_cu of 0.3" in breach


def test_a_mine_in_which_nothing_pays_is_left_alone(tmp_path):
    result = pithaul.plan(
        two_benches(tmp_path, {"qualities.cu.price": 1, "rules.leave_in_ground": True, "economics.mining_cost": 1})
    )
    pithaul.write(result, tmp_path / "plan", report=False)
    assert result.npv == 0 and result.cutoffs.is_empty() and pithaul.verify(result.case, tmp_path / "plan").valid


def test_a_plan_is_kept_as_a_start_and_fits_a_fixed_cutoff_too(planned, tmp_path):
    case, _, folder = planned
    assert pithaul.plan(case, start=folder, time_limit=0).npv == pytest.approx(RAISED)
    fixed = two_benches(tmp_path, {"blocks.cutoff": 0.2, "blocks.columns.grade": "cu"})
    earlier = pithaul.plan(fixed, start=folder)
    assert earlier.npv == pytest.approx(42_000 * 1.8, rel=1e-4)
    assert pithaul.plan(case, start=earlier).npv == pytest.approx(RAISED, rel=1e-4)
    with pytest.raises(pithaul.InputError, match="made with parcels"):
        pithaul.verify(fixed, folder)


def test_sub_blocks_go_their_own_ways_and_rock_of_no_grade_is_waste(tmp_path):
    blocks = "x,y,z,dx,dy,dz,tonnes,cu\n2.5,5,5,5,10,10,1000,2.2\n7.5,5,5,5,10,10,1000,-99\n15,5,5,10,10,10,2000,0.3"
    case = two_benches(tmp_path, {"destinations[P].capacity": 1000, "clustering.count": 1}, blocks=blocks, periods=1)
    result = pithaul.plan(case)
    assert result.npv == pytest.approx(1000 * 20)
    rows = pl.read_csv(pithaul.export(case, result, tmp_path / "rows.csv"))
    assert rows["parcel", "destination"].rows() == [(3, "P"), (1, "D"), (2, "D")]


def test_what_cannot_choose_a_cutoff_is_refused(planned, tmp_path):
    with pytest.raises(pithaul.InputError, match=r'cannot honour blocks\.cutoff = "auto"'):
        pithaul.plan(planned[0], "staged")
    for changes, words in (
        ({"qualities.cu.price": None, "economics.ore_price": 5}, "no quality has a price"),
        ({"blocks.columns.ore": "cu"}, "both say what is ore"),
        ({"blocks.cutoff": "best"}, 'or "auto"'),
    ):
        with pytest.raises(pithaul.InputError, match=words):
            two_benches(tmp_path, changes)


def test_no_plan_counts_only_what_never_pays_as_waste(tmp_path):
    result = pithaul.plan(two_benches(tmp_path, {"destinations[P].capacity": 100, "destinations[D].capacity": 1000}))
    assert result.status == "infeasible"
    assert any("4,000 t of waste" in reason for reason in result.reasons)


def lens(folder, seed, changes, **parts):
    blocks, changes = block_rows(np.random.default_rng(seed)), {"blocks.columns.density": "sg"} | changes
    places = {"nodes": NODES, "destinations": PLACES.replace("4000", "40000")}
    return two_benches(folder, changes, blocks=blocks, periods=3, **places | parts)


@pytest.mark.parametrize("seed", range(3))
def test_parcels_lose_little_against_choosing_block_by_block(tmp_path, seed):
    case = lens(tmp_path, seed, {"clustering.count": 4})
    pit, rock = pithaul.sequence(case), pl.read_csv(tmp_path / "blocks.csv").with_row_index("row")
    rock = pit.blocks.join(rock, on="row").with_columns(tonnes=1000 * pl.col("sg"), net=10 * pl.col("cu") - 2)
    tonnes, net = pl.col("tonnes"), pl.col("net")
    parcels = rock.group_by("cluster", "parcel").agg(
        tonnes.sum(), (net * tonnes).sum() / tonnes.sum(), low=net.min(), high=net.max()
    )
    parcels = parcels.sort("cluster", "parcel")
    assert parcels["parcel"].max() == 6
    assert (parcels.select(pl.col("low") >= pl.col("high").shift().over("cluster")).to_series()).all()
    stated = pit.parcels.sort("cluster", "parcel")["tonnes", "net"]
    assert stated.to_numpy() == pytest.approx(parcels["tonnes", "net"].to_numpy())
    for cutoff in (0, 1, 2, 4):
        best, ours = (each.select(((net - cutoff).clip(0) * tonnes).sum()).item() for each in (rock, parcels))
        assert ours >= 0.98 * best


def test_split_clusters_have_parcels_of_their_own(tmp_path):
    case = lens(tmp_path, 0, {"clustering.count": 4})
    pit = pithaul.sequence(case)
    finer = split(as_planned(case, pit), pit, Clock(10)).pit
    held = finer.parcels.group_by("cluster", maintain_order=True).agg(pl.sum("tonnes"))
    assert len(finer.clusters) > len(pit.clusters) and held["cluster"].equals(finer.clusters["id"])
    assert held["tonnes"].to_numpy() == pytest.approx(finer.clusters["tonnes"].to_numpy())


def test_trucks_carry_parcels_and_rock_may_stay(tmp_path):
    changes = {"haulage.hours": 500, "pit.ramp_grade": 10, "rules.leave_in_ground": True, "clustering.count": 6}
    case = lens(tmp_path, 1, changes | {"rules.mine_capacity": 80_000, "costs.haul": 0.1}, trucks=TRUCKS)
    result = pithaul.plan(case, gap=0.3)
    assert len(result.pit.blocks) < result.pit.totals()["blocks"]
    again = pithaul.evaluate(case, result.schedule.drop("truck"))
    assert (again.status, again.npv) == ("feasible", pytest.approx(result.npv, rel=1e-5))
