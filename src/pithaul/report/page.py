"""report.html: the page of one plan, or of the methods side by side."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import polars as pl

from pithaul.case.case import Case
from pithaul.plans.movements import stockpiles
from pithaul.plans.plan import Result
from pithaul.report import page_tables
from pithaul.report.figures import CHARTS, SECTIONS, Chart
from pithaul.report.figures.mine_map import MineMap
from pithaul.report.figures.road_map import heaviest_load, road_map
from pithaul.report.figures.road_use import USES
from pithaul.report.figures.style import Sketch
from pithaul.report.hauls import CENTRE_LINES, cluster_routes, has_ramps
from pithaul.report.headline import Tile, facts, money, tiles, validity
from pithaul.report.pace_words import design_notes, digging_facts
from pithaul.report.page_file import rendered


@dataclass(frozen=True)
class _Drawn:
    name: str
    chart: Chart
    sketch: Sketch


def page_of(case: Case, result: Result) -> str:
    """The whole report of one result. `case` holds the clusters that were planned."""
    drawn = [_Drawn(name, chart, sketch) for name, chart in CHARTS.items() if (sketch := chart.draw(case, result))]
    limits = page_tables.relief_table(result) or page_tables.bottleneck_table(result)
    tables = {"Limits": [table for table in (limits, page_tables.own_limit_table(case, result)) if table]}
    sections = [
        (name, [each for each in drawn if each.chart.section == name], tables.get(name, [])) for name in SECTIONS
    ]
    return rendered(
        "plan.html",
        case=case,
        result=result,
        sliding=result.road_loads is not None,
        tiles=tiles(case, result),
        facts=facts(case, result),
        digging=digging_facts(case, result),
        design=design_notes(case, result),
        breaches=page_tables.breach_table(result),
        sections=[(name, figures, shown) for name, figures, shown in sections if figures or shown],
        routes=None if result.routes is None else site_routes(case, result.routes),
        ramps=CENTRE_LINES * has_ramps(case),
        hauls=cluster_routes(case, result),
        made=page_tables.provenance_tables(result.provenance),
    )


def comparison_page(case: Case, results: Mapping[str, Result], table: pl.DataFrame) -> str:
    """The methods side by side, each with a link to METHOD/report.html. `table` is that of comparison.csv."""
    heaviest = max(map(heaviest_load, results.values()))
    maps = {method: _small(road_map(case, result, heaviest)) for method, result in results.items()}
    return rendered(
        "comparison.html",
        case=case,
        results=results,
        sliding=any(maps.values()),
        tiles=[_method_tile(case, results[row["method"]], row) for row in table.iter_rows(named=True)],
        costs=page_tables.method_table(case, results, table),
        maps=maps,
        uses=USES,
        heaviest=heaviest,
        made=page_tables.provenance_tables(next(iter(results.values())).provenance),
    )


def _small(sketch: Sketch | None) -> Sketch | None:
    """Maps in a row share one key, which the page draws."""
    if sketch is not None:
        sketch["layout"] |= {"showlegend": False, "height": 380, "margin": {"l": 60, "r": 6, "t": 24, "b": 44}}
        for trace in sketch["data"]:
            if trace.get("name") == "Site":
                trace |= {"mode": "markers", "marker": trace["marker"] | {"size": 6}}
    return sketch


def _method_tile(case: Case, result: Result, row: Mapping[str, float | None]) -> Tile:
    status = validity(case, result)
    if result.cost is None:
        return replace(status, label=result.method)
    note = status.note if result.overloaded else f"{status.value}."
    if (saving := row["saving"]) is not None:
        note += f" It costs {money(abs(saving))} {'less' if saving >= 0 else 'more'} than staged."
    if (free_flow := row["free_flow"]) is not None:
        note += f" The free-flow cost is {money(free_flow)}."
    return Tile(result.method, money(result.cost.total), note, status.tone)


def site_routes(case: Case, routes: pl.DataFrame) -> dict[str, Any] | None:
    """Each road's line once, and for each site its routes: their roads, and their tonnes by period.

    With ramps, only stockpiles are such sites: the 3D view has the routes from the pit.
    """
    if has_ramps(case) and (routes := routes.filter(pl.col("site").is_in(stockpiles(case)["id"].to_list()))).is_empty():
        return None
    between = defaultdict(list)
    for start, end, road in case.directions.sort("length", maintain_order=True)["from", "to", "road"].rows():
        between[start, end].append(road)
    if "via" not in routes.columns:
        routes = routes.with_columns(via=pl.lit(""))
    ways = routes.group_by("site", "destination", "material", "nodes", "via", "length_m", maintain_order=True)
    # Where the map has each start: the name of its trace, and its point there.
    starts = {"Site": case.sites["id"], "Stockpile": stockpiles(case)["id"]}
    places = {name: {"kind": kind, "place": at} for kind, ids in starts.items() for at, name in enumerate(ids)}
    sites: dict[str, list[dict[str, Any]]] = {site: [] for site in places}
    driven: set[int] = set()
    for site, destination, material, nodes, via, metres, periods, tonnes in ways.agg("period", "tonnes").rows():
        chosen = {int(road) for road in (via or "").split(">") if road.strip()}  # else the shortest, as in `verify`
        legs = (between[leg] for leg in pairwise(map(str.strip, nodes.split(">"))))
        roads = [next((road for road in leg if road in chosen), leg[0]) for leg in legs if leg]
        driven.update(roads)
        loads = [[period, round(load, 2)] for period, load in zip(periods, tonnes, strict=True)]
        sites[site].append({"to": destination, "material": material, "metres": metres, "roads": roads, "loads": loads})
    lines = MineMap(case).lines
    return {
        "lines": {road: lines[road] for road in sorted(driven)},
        "sites": [{"id": site, **places[site], "routes": found} for site, found in sites.items() if found],
    }
