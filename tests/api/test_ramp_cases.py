"""What every command does with a case that is hauled from the face.

The synthetic model is 15 x 15 x 4 blocks of 20 x 20 x 10 m, with ore under its middle and no roads or sites.
"""

import csv
import shutil
from dataclasses import replace
from itertools import pairwise, product

import ezdxf
import meshio
import numpy as np
import omf
import polars as pl
import pytest
import shapely
from polars.testing import assert_frame_equal

import pithaul
from pithaul.case.limits import as_whole_ramps
from pithaul.report.limit_words import changes_needed, place_name
from pithaul.studies import roads as study

pytestmark = pytest.mark.filterwarnings("ignore:__array_wrap__")  # from within the omf library

CASE = """periods = 3
design = { ramps = "auto" }
pit = { slope = 30 }
clustering = { count = 6, trees = 1 }
tables = { destinations = "destinations.csv" }
blocks = { file = "blocks.csv", columns = { density = "density", ore = "ore" } }
"""
FILES = {
    "destinations": "id,x,y,z,kind\nPlant,500,150,40,plant\nDump,-200,150,40,dump",
    "lost": "id,x,y,node,kind\nPlant,,,,plant\nDump,,,A,dump",
    "plant": "id,x,y,z,kind\nPlant,500,150,40,plant",
    "calendar": "what,id,capacity\nroad,A>B,0\nsite,S,0",
    "nodes": "id,x,y,z\nPlant,500,150,40\nA,500,500,40\nDump,-200,150,40\nB,-200,500,40",
    "roads": "from,to,capacity\nPlant,A,9e6\nA,B,9e6\nB,Dump,9e6",
    "sites": "id,capacity\nS,5e5",
    "trucks": "id,payload,empty,power\nBig,200,150,1900",
}
NARROW = {"design.ramp_capacity": 2e4}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ramps")
    blocks = (
        f"{20 * i + 10},{20 * j + 10},{10 * k + 5},2.5,{int(k == 1 and max(abs(i - 7), abs(j - 7)) <= 2)}"
        for i, j, k in product(range(15), range(15), range(4))
    )
    for name, text in (FILES | {"blocks": "\n".join(["x,y,z,density,ore", *blocks])}).items():
        (folder / f"{name}.csv").write_text(text)
    (folder / "case.toml").write_text(CASE)
    return folder / "case.toml"


@pytest.fixture(scope="module")
def case(path):
    return pithaul.read_case(path, {"design.ramp_capacity": 2e6})


@pytest.fixture(scope="module")
def result(case):
    return pithaul.plan(case, gap=0.05)


@pytest.fixture
def folder(result, tmp_path):
    pithaul.write(result, tmp_path / "plan", report=False)
    return tmp_path / "plan"


def test_the_network_is_written_and_read_back(case, result, folder):
    with (folder / "network/roads.csv").open(newline="") as file:
        roads = list(csv.DictReader(file))
    assert list(roads[0])[:7] == ["from", "to", "length", "capacity", "oneway", "kind", "wkt"]
    lines = [shapely.get_coordinates(shapely.from_wkt(road["wkt"]), include_z=True).tolist() for road in roads]
    assert lines == result.pit.network.roads["shape"].to_list()
    for name, table in vars(pithaul.read_result(folder).pit.network).items():
        assert_frame_equal(table, getattr(result.pit.network, name), check_column_order=False)
    assert pithaul.verify(case, folder).valid
    assert pithaul.verify(result.case, result).valid


def test_a_later_result_without_ramps_clears_the_network_away(result, folder):
    pithaul.write(replace(result, pit=replace(result.pit, network=None), network=None), folder, report=False)
    assert not (folder / "network").exists()


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("roads", "LINESTRING Z", "CURVE", r'network/roads.csv, row 2: "wkt" is not a LINESTRING Z'),
        ("nodes", "Plant,", "Mill,", r'"node" is "Plant", which network/nodes.csv does not have'),
        ("sites", "T1-B1-L1", "elsewhere", r'"site" is "T1-B1-L1", which network/sites.csv does not have'),
        ("destinations", "Dump,Dump", "", r'"id" is "Dump", which network/destinations.csv does not have'),
    ],
)
def test_a_damaged_network_is_named(case, folder, file, old, new, message):
    damaged = folder / "network" / f"{file}.csv"
    damaged.write_text(damaged.read_text().replace(old, new))
    with pytest.raises(pithaul.InputError, match=message):
        pithaul.verify(case, folder)


def test_a_plan_without_its_network_is_refused(case, folder):
    shutil.rmtree(folder / "network")
    with pytest.raises(pithaul.InputError, match=r"holds no network/nodes\.csv"):
        pithaul.verify(case, folder)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"pit.ramp_grade": 10}, "Give design.ramp_grade in its place"),
        ({"tables.destinations": "lost.csv"}, r'(?s)row 3: "node" is given.*row 2: it has no position'),
        ({"tables.destinations": "plant.csv"}, "plant.csv: nothing takes the pit's waste. Add a dump."),
        ({"tables.calendar": "calendar.csv"}, r'(?s)"S", which the case does not have.*no road in the case'),
        ({"tables.nodes": "nodes.csv"}, "tables.nodes needs tables.roads"),
        (
            {"design.ramps": "drawn", "tables.nodes": "nodes.csv", "tables.roads": "roads.csv"} | NARROW,
            "design.ramp_capacity is for ramps that are laid",
        ),
    ],
)
def test_what_does_not_go_with_ramps_is_refused(path, overrides, message):
    with pytest.raises(pithaul.InputError, match=message):
        pithaul.sequence(pithaul.read_case(path, overrides))


def test_a_case_with_no_roads_is_described_but_not_compared_or_calibrated(case):
    mine = pithaul.describe(case)
    assert (mine.roads, mine.sites, mine.ramps) == (0, 0, "auto")
    with pytest.raises(pithaul.InputError, match=r"cannot honour design\.ramps"):
        pithaul.compare(case)
    with pytest.raises(pithaul.InputError, match="has no roads to fit the trips to"):
        pithaul.calibrate(case, "trips.csv")


def test_a_site_needs_no_place_and_still_limits_its_trees(path, result):
    given = {f"tables.{name}": f"{name}.csv" for name in ("nodes", "roads", "sites")}
    all_at_once = result.schedule.with_columns(period=1)
    broken = pithaul.evaluate(pithaul.read_case(path, given), all_at_once).breaches.filter(rule=4)
    assert broken["place", "amount"].rows() == [("site S", pytest.approx(all_at_once["tonnes"].sum() - 5e5))]


def test_its_own_schedule_is_evaluated_at_its_cost(case, result):
    judged = pithaul.evaluate(case, result.schedule)
    assert (judged.status, judged.cost.total) == ("feasible", pytest.approx(result.cost.total, rel=1e-3))


def test_a_start_is_kept_only_while_its_roads_fit_the_case(path, case, result, folder):
    assert pithaul.plan(case, start=folder, time_limit=0).cost.total == pytest.approx(result.cost.total)
    moved = pithaul.read_case(path, {"design.ramp_capacity": 2e6, "destinations[Plant].x": 900})
    again = pithaul.plan(moved, start=folder, gap=0.05)
    # The 25 ore blocks, of 10,000 t each, go 400 m further.
    assert again.cost.haul - result.cost.haul == pytest.approx(250_000 * 0.4 * 0.169, rel=0.1)


def test_truck_hours_grow_with_depth(path, result):
    case = pithaul.read_case(path, {"tables.trucks": "trucks.csv", "haulage.hours": 5000})
    benches = result.pit.clusters.select(cluster="id", period="bench")
    by_bench = result.schedule.drop("period").join(benches, on="cluster").with_columns(destination=pl.lit("Dump"))
    judged = pithaul.evaluate(case, by_bench)
    for used in ("hours", "litres"):
        assert (np.diff(judged.fleet[used] / judged.fleet["trips"]) > 0).tolist() == [True, True]


def test_relief_names_a_ramp_as_a_planner_would(path):
    result = pithaul.plan(pithaul.read_case(path, NARROW), time_limit=20)
    road = result.relief.filter(what="road", limit="capacity").row(0, named=True)
    assert road["name"].startswith("pushback 1's") and " " not in road["id"]
    assert place_name("road", road["id"], result.case) == f"P{road['name'][1:]}"
    ramps = [reason.partition(",")[0] for reason in result.reasons if reason.startswith("Pushback 1's")]
    assert 0 < len(ramps) == len(set(ramps)) < len(result.relief)


def test_relief_joins_the_stretches_of_a_ramp():
    names = ["phase 2's ramp, 10 to 5 m", "phase 2's ramp, 5 to -5 m", "phase 2's ramp at -5 m", None]
    relief = pl.DataFrame({"id": ["a>b", "b>c", "c>d", "x>y"], "name": names, "needed": [70.0, 90.0, 20.0, 5.0]})
    relief = relief.with_columns(what=pl.lit("road"), limit=pl.lit("capacity"), period=1, amount=0.0, unit=pl.lit("t"))
    assert as_whole_ramps(relief["name"][1:]).to_list() == ["phase 2's ramp, 5 to -5 m"] * 2 + [None]
    assert [(place_name(*row[:2]), row[4]) for row in changes_needed(relief).rows()] == [
        ("Phase 2's ramp, 10 to -5 m", 90),
        ("Road x → y", 5),
    ]


def test_every_laid_surface_road_has_the_networks_capacity(path):
    roads = pithaul.sequence(pithaul.read_case(path, {"network.capacity": 7e6})).network.roads
    assert set(roads.filter(kind="surface")["capacity"]) == {7e6}


def test_the_road_study_widens_the_laid_ramps_together(case, result):
    [ramps] = study.most_used(result.case, result, 5)
    assert study.widened(case, ramps, 0.5).overrides == {"design.ramp_capacity": "3000000"}
    assert study.lost(case, ramps).overrides == {}


def test_the_road_study_takes_a_given_road_whole(path, result):
    case = pithaul.read_case(path, {"tables.nodes": "nodes.csv", "tables.roads": "roads.csv"})
    judged = pithaul.evaluate(case, result.schedule)
    # The network's first road, renamed as if it had been cut at a bench, carries 7 t against its direction.
    cut = replace(judged.case, roads=judged.case.roads.with_columns(pl.col("to").replace("A", "A-40")))
    loads = pl.DataFrame({"road": [1], "from": ["A-40"], "to": ["Plant"], "tonnes": [7.0], "share": [0.5]})
    assert study._as_given(loads, cut, case).rows() == [(1, "A", "Plant", 7.0, 0.5)]


def test_exports_carry_the_roads(case, result, tmp_path):
    roads = result.pit.network.roads
    segments = [[*pair] for shape in roads["shape"].to_list() for pair in pairwise(shape)]
    drawing = ezdxf.readfile(pithaul.export(case, result, tmp_path / "a.dxf")).modelspace()
    lines = drawing.query('POLYLINE[layer=="roads"]')
    assert [[list(point) for point in line.points()] for line in lines] == roads["shape"].to_list()
    assert [tag.value for tag in lines[0].get_xdata("PITHAUL")][-4:] == ["kind", "ramp", "name", roads["name"][0]]
    assert len(drawing.query('POINT[layer=="sites"]')) == len(result.pit.network.sites)
    mesh = meshio.read(pithaul.export(case, result, tmp_path / "a.vtu"))
    assert mesh.points[mesh.cells_dict["line"]].tolist() == segments
    assert mesh.cell_data_dict["kind"]["line"][0] == mesh.field_data["kind: ramp"][0]
    _, lines = omf.load(str(pithaul.export(case, result, tmp_path / "a.omf", omf_version=2))).elements
    assert lines.vertices.array[lines.segments.array].tolist() == segments
    assert [attribute.name for attribute in lines.attributes] == ["road", "kind", "name"]
