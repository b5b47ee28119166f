"""The page of a road study, and its table in words."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from pithaul.plans.differences import Difference
from pithaul.report.figures.style import BLUE, IDLE, INK, MUTED, ORANGE, RED, Sketch, as_text, axis, sketch
from pithaul.report.headline import Tile, money
from pithaul.report.page_file import rendered
from pithaul.report.page_tables import Table
from pithaul.report.study_page import link_to, proved_range

_AMOUNTS = {"widened": "widened_saving", "lost": "lost_cost"}
_NO_PLAN = {"infeasible": "no plan exists", "no_plan": "no plan found", "skipped": "skipped"}


def road_page(name: str, table: pl.DataFrame, base: Mapping[str, Any], widen: float, by_npv: bool) -> str:
    """`table` is that of road_study.csv, and `base` the base plan's row as a scenario."""
    rows = table.rows(named=True)
    titles = _titles(widen, by_npv)
    links = [
        [
            link_to({part: row[f"{change}_{part}"] for part in ("folder", "status")}, change.capitalize())
            for change in _AMOUNTS
        ]
        for row in rows
    ]
    return rendered(
        "roads.html",
        name=name or "Road study",
        sliding=False,
        base=link_to(base, "The base plan"),
        tiles=_tiles(rows, base, titles, by_npv),
        figures=[(titles[change], _bars(rows, change)) for change in _AMOUNTS if rows],
        roads=road_table(table, widen, by_npv),
        reasons=reasons(table),
        links=links,
    )


def road_table(table: pl.DataFrame, widen: float, by_npv: bool) -> Table:
    rows: list[tuple[str, ...]] = [
        (
            row["road"],
            f"{row['tonnes']:,.0f}",
            "no limit" if row["use"] is None else f"{row['use']:.0%}",
            *(cell for change in _AMOUNTS for cell in (_outcome(row, change), proved_range(_size(row, change)))),
        )
        for row in table.iter_rows(named=True)
    ]
    titles = _titles(widen, by_npv)
    heads = ("Road", "Carries (t)", "Fullest", titles["widened"], "Proved", titles["lost"], "Proved")
    note = (
        "Amounts are in the case's currency, over all periods. The proved range holds for the best possible plans. "
        "To settle one that is within the gaps, give a smaller --gap or a longer --time-limit."
    )
    return Table("The most used roads", heads, rows, tuple(range(1, 7)), note)


def reasons(table: pl.DataFrame) -> list[str]:
    return [
        f"{row['road']}, {change}: {row[f'{change}_reason']}"
        for row in table.iter_rows(named=True)
        for change in _AMOUNTS
        if row[f"{change}_reason"]
    ]


def _titles(widen: float, by_npv: bool) -> dict[str, str]:
    return {
        "widened": f"{widen * 100:g}% wider {'adds NPV' if by_npv else 'saves'}",
        "lost": f"Losing it costs{' NPV' * by_npv}",
    }


def _size(row: Mapping[str, Any], change: str) -> Difference:
    return Difference(row[_AMOUNTS[change]] or 0.0, row[f"{change}_least"], row[f"{change}_most"])


def _outcome(row: Mapping[str, Any], change: str) -> str:
    if (amount := row[_AMOUNTS[change]]) is None:
        return _NO_PLAN.get(row[f"{change}_status"], "failed")
    verdict = row[f"{change}_verdict"]
    return money(amount) + f" ({verdict})" * (verdict not in ("proved", "no difference"))


def _tiles(rows: list[dict[str, Any]], base: Mapping[str, Any], titles: Mapping[str, str], by_npv: bool) -> list[Tile]:
    gap = "It has no bound." if base["gap"] is None else f"Its gap is {base['gap']:z.2%}."
    tiles = [Tile(f"{'NPV' if by_npv else 'Cost'} of the base plan", money(base["npv" if by_npv else "total"]), gap)]
    for change, label in (("widened", "Best to widen"), ("lost", "Dearest detour")):
        proved = [row for row in rows if row[f"{change}_verdict"] == "proved"]
        if best := max(proved, key=lambda row: row[_AMOUNTS[change]], default=None):
            tiles.append(Tile(label, best["road"], f"{titles[change]} {money(best[_AMOUNTS[change]])}."))
        else:
            tiles.append(Tile(label, "None", "The bounds prove no difference for these roads."))
    if vital := [row["road"] for row in rows if row["lost_status"] == "infeasible"]:
        tiles.append(Tile("Cannot be lost", f"{len(vital)} of {len(rows)}", ", ".join(vital), "bad"))
    return tiles


def _bars(rows: list[dict[str, Any]], change: str) -> Sketch:
    sizes, places = [_size(row, change) for row in rows], list(range(len(rows)))
    ends = [
        (size.found, size.found) if size.least is None or size.most is None else (size.least, size.most)
        for size in sizes
    ]
    colour = BLUE if change == "widened" else ORANGE
    bars = {
        "type": "bar",
        "orientation": "h",
        "y": places,
        "x": [row[_AMOUNTS[change]] for row in rows],
        "width": 0.55,
        "marker": {"color": [colour if row[f"{change}_verdict"] == "proved" else IDLE for row in rows]},
        "error_x": {
            "array": [max(most - size.found, 0) for size, (_, most) in zip(sizes, ends, strict=True)],
            "arrayminus": [max(size.found - least, 0) for size, (least, _) in zip(sizes, ends, strict=True)],
            "color": INK,
            "thickness": 1,
        },
        "hoverinfo": "skip",
    }
    labels = [
        {
            "x": max(most, 0),
            "y": place,
            "text": _outcome(row, change),
            "font": {"color": RED if row[f"{change}_status"] == "infeasible" else MUTED},
            "xanchor": "left",
            "showarrow": False,
            "borderpad": 6,
        }
        for place, row, (_, most) in zip(places, rows, ends, strict=True)
    ]
    reach = [min(0, *(size.found for size in sizes)), 1.7 * max(0, *(most for _, most in ends)) or 1]
    names = [as_text(row["road"]) for row in rows]
    return sketch(
        [bars],
        height=80 + 34 * len(rows),
        margin={"t": 10},
        annotations=labels,
        xaxis=axis("Against the base plan (currency)", range=reach),
        yaxis={
            "tickvals": places,
            "ticktext": names,
            "range": [len(rows) - 0.5, -0.5],
            "showgrid": False,
            "ticklabelstandoff": 8,
        },
    )
