"""Closed roads, limits in trucks and unfinished clusters, in mines worked by hand."""

import polars as pl
from mines import make_case

import pithaul
from pithaul.plans.plan import Pit
from pithaul.report.figures.ground import cluster_periods
from pithaul.report.figures.road_map import closed_roads
from pithaul.report.figures.road_use import road_use
from pithaul.report.page_tables import relief_table

WASTE = {"destinations": "id,node,kind\nD,B,dump", "clusters": "id,site,tonnes,ore_tonnes\nK,S,1000,0"}


def test_a_limit_in_trucks_is_use_of_the_road(tmp_path):
    # Ten trips of 100 t in 10 hours, where two an hour may pass.
    roads, trucks = "from,to,length,trucks_per_hour\nA,B,1000,2", "id,payload,empty,power\nT,100,100,1000"
    result = pithaul.plan(make_case(tmp_path, **WASTE, roads=roads, trucks=trucks, settings="[haulage]\nhours = 10.0"))
    assert road_use(result.case, result)["share", "words"].rows() == [(0.5, "1,000 t: 1.0 of 2 trucks an hour (50%)")]


def test_roads_are_closed_by_the_calendar_and_by_gates(tmp_path):
    # K takes both periods, so the road that waits for it never opens.
    case = make_case(
        tmp_path,
        **WASTE,
        periods=2,
        sites="id,node,capacity\nS,A,500",
        roads="from,to,length\nA,B,1000\nA,C,100\nC,B,100",
        calendar="what,id,first,last,capacity,after\nroad,A>C,2,2,0,\nroad,C>B,,,,K",
    )
    result = pithaul.plan(case)
    assert closed_roads(case, result) == {2: [2], 3: [1, 2]}
    assert "Closed" in {trace.name for trace in pithaul.figures(result)["road_map"].data}


def test_a_part_mined_cluster_is_never_finished():
    pit = Pit(pl.DataFrame({"id": ["Done", "Part", "Left"], "tonnes": 100.0}), pl.DataFrame(), pl.DataFrame())
    schedule = pl.DataFrame({"cluster": ["Done", "Part"], "period": [1, 2], "tonnes": [100.0, 40.0]})
    assert [each.tolist() for each in cluster_periods(pit, schedule, 2)] == [[1, 2, 3], [1, 3, 3]]


def test_a_grade_to_ease_keeps_its_decimals_and_unit(tmp_path):
    case = make_case(
        tmp_path,
        destinations="id,node,kind,max_ash\nP,B,plant,0.2",
        clusters="id,site,tonnes,ore_tonnes,ash\nClean,S,500,500,0.1\nDirty,S,500,500,0.4",
        settings='[qualities.ash]\nunit = "%"',
    )
    (row,) = relief_table(pithaul.plan(case)).rows
    assert (row[1], *row[3:]) == ("ash maximum", "0.2 %", "0.25 %")
