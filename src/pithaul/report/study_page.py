"""The page of a study: what each thing varied does to the cost or NPV, and a link to every plan."""

from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import quote

import polars as pl

from pithaul.plans.differences import Difference, difference
from pithaul.report.figures.study import response, tornado
from pithaul.report.headline import Tile, money
from pithaul.report.page_file import rendered
from pithaul.report.page_tables import Table
from pithaul.report.sensitivity import Scenario, Swing, in_words, is_by_npv, reference, scenarios_in, swings

NOTHING = "\N{EN DASH}"


def study_page(name: str, table: pl.DataFrame, varied: Sequence[str]) -> str:
    """`table` is that of sweep.csv. The page goes in the folder that its `folder` column is relative to."""
    objective = "NPV" if is_by_npv(table) else "Cost"
    scenarios, rows = scenarios_in(table, varied), table.rows(named=True)
    middle = reference(scenarios)
    ranked = swings(scenarios, varied, middle) if middle else []
    heads = (*varied, "Status", objective, "Against the reference", "Gap", "Time (s)", "Note")
    cells = [_cells(scenario, row, middle) for scenario, row in zip(scenarios, rows, strict=True)]
    return rendered(
        "study.html",
        name=name or "Study",
        sliding=False,
        objective=objective,
        tiles=_tiles(scenarios, varied, ranked, objective),
        tornado=tornado(ranked, middle.score.value, objective) if ranked and middle and middle.score else None,
        reference=_named(middle, varied) if middle else "",
        ranking=_ranking(ranked, objective),
        responses={key: response(scenarios, varied, place, objective) for place, key in enumerate(varied) if middle},
        scenarios=Table("Every scenario", heads, cells, tuple(range(len(varied) + 1, len(varied) + 5))),
        links=[[link_to(row, "Report")] for row in rows],
    )


def link_to(row: Mapping[str, Any], text: str) -> tuple[str, str] | None:
    """The address and text of a link to a scenario's result. One that failed has none."""
    if not row.get("folder") or row["status"] == "failed":
        return None
    folder = quote(row["folder"].replace("\\", "/").lstrip("/"))
    if row.get("reported", True):
        return f"{folder}/report.html", text
    return f"{folder}/summary.json", "Summary" if text == "Report" else text


def proved_range(size: Difference) -> str:
    if size.least is None or size.most is None:
        return NOTHING
    least, most = money(size.least), money(size.most)
    return least if least == most else f"{least} to {most}"


def _cells(scenario: Scenario, row: Mapping[str, Any], middle: Scenario | None) -> tuple[str, ...]:
    value, change, note = NOTHING, NOTHING, row["reason"] or ""
    if scenario.score and middle and middle.score:
        value, size = money(scenario.score.value), difference(scenario.score, middle.score)
        if scenario is middle:
            note = note or "the reference"
        else:
            change = "+" * (size.found > 0) + money(size.found)
            note = note or size.verdict * (size.verdict != "proved")
    gap = NOTHING if row["gap"] is None else f"{row['gap']:z.2%}"
    seconds = NOTHING if row["seconds"] is None else f"{row['seconds']:,.1f}"
    return *map(in_words, scenario.values), row["status"].replace("_", " "), value, change, gap, seconds, note


def _tiles(scenarios: Sequence[Scenario], varied: Sequence[str], ranked: Sequence[Swing], objective: str) -> list[Tile]:
    planned = sorted(((each.score.value, each) for each in scenarios if each.score), key=lambda pair: pair[0])
    missing = len(scenarios) - len(planned)
    note = f"The list below says why {missing:,} did not." if missing else "Every scenario has one."
    tone = "bad" if not planned else "warn" if missing else "good"
    tiles = [Tile("Scenarios with a plan", f"{len(planned):,} of {len(scenarios):,}", note, tone)]
    if planned:
        ends = [("Lowest", planned[0]), ("Highest", planned[-1])][:: -1 if objective == "NPV" else 1]
        tiles += [Tile(f"{end} {objective}", money(value), _named(each, varied)) for end, (value, each) in ends]
    if ranked:
        size = ranked[0].size
        doubt = f": {size.verdict}" * (size.verdict != "proved")
        tiles.append(Tile("Largest swing", money(size.found), ranked[0].key + doubt))
    return tiles


def _ranking(ranked: Sequence[Swing], objective: str) -> Table:
    rows: list[tuple[str, ...]] = [
        (
            swing.key,
            in_words(swing.low[0]),
            in_words(swing.high[0]),
            money(swing.size.found),
            proved_range(swing.size),
            proved_range(Difference(0, min(swing.elsewhere, default=None), max(swing.elsewhere, default=None))),
            swing.size.verdict if swing.elsewhere else f"{swing.size.verdict}; means, as other things vary with it",
        )
        for swing in ranked
    ]
    heads = (
        "Varied",
        f"{objective} is lowest at",
        "Highest at",
        "Swing",
        "The bounds prove",
        "In all like sets",
        "Verdict",
    )
    note = (
        "A like set is scenarios that differ in this one thing. The swing is that of the set nearest the reference, "
        "among scenarios with a plan. One that is within the gaps may come from where the solves stopped: "
        "to settle it, give a smaller --gap or a longer --time-limit."
    )
    return Table("Ranking", heads, rows, (3, 4, 5), note)


def _named(scenario: Scenario, varied: Sequence[str]) -> str:
    changes = zip(varied, scenario.values, strict=True)
    return (
        ", ".join(f"{key} = {in_words(value)}" for key, value in changes if value is not None)
        or "the case as it stands"
    )
