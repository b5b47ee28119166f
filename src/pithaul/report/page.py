"""report.html: one plan, or the methods side by side."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import polars as pl

from pithaul.case.case import Case
from pithaul.plans.plan import Result
from pithaul.report import page_tables
from pithaul.report.figures import CHARTS, SECTIONS, Chart
from pithaul.report.figures.road_map import heaviest_load, road_map
from pithaul.report.figures.road_use import USES
from pithaul.report.figures.style import Sketch
from pithaul.report.headline import Tile, facts, money, tiles, validity
from pithaul.report.page_file import rendered
from pithaul.report.site_routes import site_routes


@dataclass(frozen=True)
class _Drawn:
    name: str
    chart: Chart
    sketch: Sketch


def page_of(case: Case, result: Result) -> str:
    """The whole report of one result. `case` holds the clusters that were planned."""
    drawn = [_Drawn(name, chart, sketch) for name, chart in CHARTS.items() if (sketch := chart.draw(case, result))]
    tables = {"Limits": page_tables.relief_table(result) or page_tables.bottleneck_table(result)}
    sections = [(name, [each for each in drawn if each.chart.section == name], tables.get(name)) for name in SECTIONS]
    return rendered(
        "plan.html",
        case=case,
        result=result,
        sliding=result.road_loads is not None,
        tiles=tiles(case, result),
        facts=facts(case, result),
        breaches=page_tables.breach_table(result),
        sections=[(name, figures, table) for name, figures, table in sections if figures or table],
        routes=None if result.routes is None else site_routes(case, result.routes),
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
