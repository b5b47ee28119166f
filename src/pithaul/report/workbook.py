"""plan.xlsx: a plan's tables as worksheets.

Every cell is written by its type, so that no name is taken for a formula or a link.
"""

import io
from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl
import xlsxwriter

from pithaul.case.case import Case
from pithaul.case.columns import quality_column
from pithaul.case.result_columns import PIT_SIDE_TABLES, PIT_TABLES, PLAN_TABLES, SIDE_TABLES
from pithaul.plans.costs import costs_by_period
from pithaul.plans.plan import Pit, Plan, Result
from pithaul.progress import log
from pithaul.report.hauls import CENTRE_LINES, has_ramps, km_a_tonne, mean_haul, mean_hauls, names_by_road
from pithaul.report.headline import left_in_ground
from pithaul.report.limit_words import with_units
from pithaul.report.own_limits import use_by_period
from pithaul.report.pace_words import design_notes, digging_facts, tree_word

EXCEL_ROWS = 1_048_576
WHOLE, MONEY, PRICE, SHARE = "#,##0", "#,##0.00", "#,##0.0000", "0.00%"


class Sheets:
    def __init__(self) -> None:
        self._file = io.BytesIO()
        self._book = xlsxwriter.Workbook(self._file, {"in_memory": True, "nan_inf_to_errors": True})
        self._header = self._book.add_format({"bold": True, "bg_color": "#DCE6F1", "text_wrap": True, "valign": "top"})
        self._bold = self._book.add_format({"bold": True, "valign": "top"})
        self._wrapped = self._book.add_format({"text_wrap": True})
        self.cut_short: list[str] = []

    def add_facts(self, name: str, facts: list[tuple[str, str | float, str]]) -> None:
        """Rows of label, value and number format. A sheet that exists keeps its place."""
        sheet = self._book.get_worksheet_by_name(name) or self._book.add_worksheet(name)
        sheet.set_column(0, 0, 34)
        sheet.set_column(1, 1, 80)
        for row, (label, value, pattern) in enumerate(facts):
            sheet.write_string(row, 0, label, self._bold)
            if isinstance(value, str):
                sheet.write_string(row, 1, value, self._wrapped)
            else:
                sheet.write_number(row, 1, value, self._book.add_format({"num_format": pattern, "align": "left"}))

    def add_table(self, name: str, table: pl.DataFrame, formats: Mapping[str, str], labels: int = 0) -> None:
        """Numbers are whole unless `formats` names their column. The first `labels` columns stay in view."""
        if len(table) >= EXCEL_ROWS:
            note = f'"{name}" has {len(table):,} rows; Excel holds {EXCEL_ROWS - 1:,}. The CSV file has them all.'
            log.warning("plan.xlsx: %s", note)
            self.cut_short.append(note)
            table = table.head(EXCEL_ROWS - 1)
        sheet = self._book.add_worksheet(name)
        for place, column in enumerate(table):
            numeric = column.dtype.is_numeric()
            style = self._book.add_format({"num_format": formats.get(column.name, WHOLE) if numeric else "@"})
            cells = column if numeric else column.cast(pl.String)
            longest = 13 if numeric else int(cells.fill_null("").str.len_chars().to_numpy().max(initial=0))
            sheet.set_column(place, place, min(max(longest, len(column.name)) + 3, 60), style)
            sheet.write_string(0, place, column.name, self._header)
            write = sheet.write_number if numeric else sheet.write_string
            for row, cell in enumerate(cells.to_list(), 1):
                if cell is not None:
                    write(row, place, cell, style)
        sheet.freeze_panes(1, labels)
        sheet.autofilter(0, 0, len(table), table.width - 1)
        sheet.repeat_rows(0)
        sheet.set_landscape()

    def finish(self) -> bytes:
        self._book.close()
        return self._file.getvalue()


_MEANINGS = {
    "optimal": "valid, and proved within the gap of the best possible",
    "feasible": "valid",
    "overloaded": "NOT valid: roads are over capacity",
    "invalid": "NOT valid: rules are broken; see the sheet Breaches",
}
_FORMATS = {
    "currency": MONEY,
    "currency per unit": PRICE,
    "s": "0.0",
    "m": "#,##0.0",
    "t": WHOLE,
    "L": WHOLE,
    "kWh": WHOLE,
}
_FLEET = {"hours": "Truck hours (h)", "litres": "Diesel (L)", "kwh": "Electricity (kWh)", "co2": "CO2 (t)"}
_NOT_SHOWN = ("progress",)


def workbook_of(case: Case, result: Result) -> bytes:
    assert result.schedule is not None and result.routes is not None
    book = Sheets()
    book.add_facts("Summary", [])
    dug = result.schedule.join(case.clusters.select("site", cluster="id"), on="cluster", how="left")
    book.add_table("By site", _across_periods(case, dug, "site", case.sites["id"]), {}, labels=2)
    delivered = _across_periods(case, result.routes, "destination", case.destinations["id"])
    book.add_table("By destination", delivered, {}, labels=2)
    if result.pit is not None:
        book.add_table("By bench", *_by_bench(case, result.pit, result.schedule), labels=2)
    if result.lifts is not None:
        book.add_table("By lift", _by_lift(case, result.lifts), {"top (m)": _FORMATS["m"]}, labels=2)
    costs = costs_by_period(case, Plan(result.schedule, result.routes))
    book.add_table("Costs", costs, dict.fromkeys(costs.columns[1:], MONEY), labels=1)
    tables = {name: getattr(result, name) for name in PLAN_TABLES | SIDE_TABLES if name not in _NOT_SHOWN}
    tables |= {name: getattr(result.pit, name) for name in PIT_TABLES | PIT_SIDE_TABLES if result.pit}
    if result.blends is not None:
        units = {name: quality.unit for name, quality in case.settings.qualities.items()}
        tables["blends"] = result.blends.with_columns(
            unit=pl.Series([units[name] for name in result.blends["quality"]], dtype=pl.String)
        )
    tables |= {name: with_units(tables[name], case) for name in ("bottlenecks", "relief") if tables[name] is not None}
    if has_ramps(case):
        names = pl.col("road").replace_strict(names_by_road(case), default=None, return_dtype=pl.String)
        tables["road_loads"] = tables["road_loads"].with_columns(name=names)
        book.add_table("Mean haul", *_haul_by_period(case, result), labels=1)
    for name, table in tables.items():
        if table is not None:
            book.add_table(name.replace("_", " ").capitalize(), *_headed(name, table))
    if (own := use_by_period(case, result)) is not None:
        book.add_table("Your limits", own, {"price (currency/t)": PRICE}, labels=1)
    book.add_facts("Summary", [*_facts(case, result), *(("Cut short", note, "") for note in book.cut_short)])
    return book.finish()


def comparison_workbook(table: pl.DataFrame) -> bytes:
    book = Sheets()
    formats = dict.fromkeys(table.columns, MONEY) | {"overloaded": WHOLE, "seconds": "0.0", "saving_share": SHARE}
    book.add_table("Methods", table, formats, labels=1)
    return book.finish()


def _across_periods(case: Case, moved: pl.DataFrame, place: str, order: pl.Series) -> pl.DataFrame:
    """A row for each place and material, then the totals; a column for each period."""
    sums = _period_sums(case)
    rows = moved.group_by(place, "material").agg(sums).sort("material")
    rows = order.to_frame(place).join(rows, on=place, maintain_order="left_right")
    materials = moved.group_by("material").agg(sums).sort("material")
    totals = pl.concat([materials, moved.select(pl.lit("all").alias("material"), *sums)])
    return pl.concat([rows, totals.select(pl.lit("Total").alias(place), pl.all())])


def _period_sums(case: Case) -> list[pl.Expr]:
    tonnes = pl.col("tonnes")
    sums = [tonnes.filter(pl.col("period") == t).sum().alias(f"Period {t} (t)") for t in range(1, case.periods + 1)]
    return [tonnes.sum().alias("Total (t)"), *sums]


def _by_bench(case: Case, pit: Pit, schedule: pl.DataFrame) -> tuple[pl.DataFrame, dict[str, str]]:
    """A row for each pushback, bench and period, and no totals, so that it can be filtered or pivoted."""
    assert case.blocks is not None
    grades = {
        f"{name} in ore" + (f" ({quality.unit})" if quality.unit else ""): case.clusters[quality_column(name)]
        for name, quality in case.settings.qualities.items()
    }
    if not grades and case.blocks.grade:
        name, by_row = case.blocks.grade
        grades[f"{name} in ore"] = _mean_in_ore(case, pit, by_row)
    floor = (pl.col("z") - case.blocks.grid.size[2] / 2).round(3).alias("floor (m)")
    tree = tree_word(case)
    clusters = pit.clusters.select(pl.col("tree").alias(tree), "bench", floor, cluster="id")
    dug = schedule.join(clusters, on="cluster").join(
        pl.DataFrame({"cluster": case.clusters["id"], **grades}), "cluster"
    )
    ore, waste = (pl.col("tonnes") * (pl.col("material") == material) for material in ("ore", "waste"))
    sums = {"ore (t)": ore.sum(), "waste (t)": waste.sum(), "total (t)": pl.sum("tonnes")}
    sums |= {name: ((ore * pl.col(name)).sum() / ore.sum()).fill_nan(None) for name in grades}
    table = dug.group_by(tree, "bench", "floor (m)", "period").agg(**sums).sort(tree, "bench", "period")
    return table, dict.fromkeys(grades, PRICE) | {"floor (m)": _FORMATS["m"]}


def _mean_in_ore(case: Case, pit: Pit, by_row: np.ndarray) -> pl.Series:
    """For each cluster, from a number for each data row of the block file."""
    assert case.blocks is not None
    rock, (rows, block) = case.blocks.sub_blocks or case.blocks, case.blocks.rows()
    ore = pl.DataFrame({"row": case.blocks.row[block], "tonnes": rock.ore_tonnes, "grade": by_row[rows]})
    mined = ore.filter(pl.col("tonnes") > 0).join(
        pit.blocks.select(pl.col("row").cast(ore["row"].dtype), "cluster"), "row"
    )
    means = mined.group_by(id=pl.col("cluster").cast(pl.String)).agg(
        mean=pl.col("tonnes").dot("grade") / pl.sum("tonnes")
    )
    return case.clusters.select("id").join(means, "id", "left", maintain_order="left")["mean"]


def _by_lift(case: Case, lifts: pl.DataFrame) -> pl.DataFrame:
    """A row for each lift that is begun, and a column for each period."""
    table = lifts.group_by("destination", "lift", "z").agg(_period_sums(case)).sort("destination", "lift")
    holds = {dump.id: dump.holds for dump in case.dumps}
    room = [holds[dump][lift - 1] for dump, lift in table["destination", "lift"].rows()]
    return table.insert_column(3, pl.Series("holds (t)", room, pl.Float64)).rename(
        {"destination": "dump", "z": "top (m)"}
    )


def _haul_by_period(case: Case, result: Result) -> tuple[pl.DataFrame, dict[str, str]]:
    means = {
        "mean haul (km)": km_a_tonne(),
        "along the bench (km)": km_a_tonne("bench"),
        "on ramps and roads (km)": km_a_tonne("roads"),
    }
    periods = mean_hauls(case, result).group_by("period", maintain_order=True)
    return periods.agg(pl.sum("tonnes").alias("carried (t)"), **means), dict.fromkeys(means, MONEY)


def _headed(name: str, table: pl.DataFrame) -> tuple[pl.DataFrame, dict[str, str]]:
    units = {
        column.name: column.unit
        for column in (PLAN_TABLES | SIDE_TABLES | PIT_TABLES | PIT_SIDE_TABLES)[name]
        if column.unit
    }
    units = {"x": "m", "y": "m", "z": "m"} | units
    table = table.select(column for column in table if column.null_count() < len(column) or not len(column))
    headers = {column: f"{column.removesuffix('_m')} ({units[column]})" for column in table.columns if column in units}
    formats = {headers[column]: _FORMATS.get(units[column], MONEY) for column in headers}
    plain = {column.name: PRICE for column in table if column.dtype.is_float() and column.name not in headers}
    return table.rename(headers), formats | plain


def _facts(case: Case, result: Result) -> Iterator[tuple[str, str | float, str]]:
    assert result.cost is not None and result.schedule is not None
    yield "Case", case.settings.name, ""
    yield "Status", f"{result.status}: {_MEANINGS[result.status]}", ""
    yield "Method", result.method, ""
    if result.npv is not None:
        yield "NPV (currency)", result.npv, MONEY
    yield "Total cost (currency)", result.cost.total, MONEY
    for part in ("haul", "lift", "congestion", *(() if result.stocks is None else ("rehandle",))):
        yield f"  {part}", getattr(result.cost, part), MONEY
    if result.bound is not None:
        yield f"Proved {'bound' if result.npv is None else 'upper bound on NPV'} (currency)", result.bound, MONEY
    if result.gap is not None:
        yield "Gap to the bound", result.gap, "0.000%"
    yield "Overloaded roads", result.overloaded or 0, WHOLE
    yield "Periods", case.periods, WHOLE
    for material in ("ore", "waste"):
        yield f"{material.capitalize()} (t)", float(result.schedule.filter(material=material)["tonnes"].sum()), WHOLE
    if case.settings.rules.leave_in_ground:
        yield "Left in the ground (t)", left_in_ground(case, result.schedule), WHOLE
    if result.stocks is not None:
        yield "Reclaimed (t)", float(result.stocks["reclaimed"].sum()), WHOLE
    if has_ramps(case):
        yield "Mean haul from the face (km)", mean_haul(case, result) or 0, MONEY
        yield "Ramps", CENTRE_LINES, ""
    if result.fleet is not None:
        for column, label in _FLEET.items():
            yield label, float(result.fleet[column].sum()), WHOLE
    yield from ((label, value, "") for label, value in digging_facts(case, result))
    if notes := design_notes(case, result):
        yield "Width and pace", "\n".join(notes), ""
    yield "Made by", f"pithaul {result.provenance.version}", ""
    for source in result.provenance.inputs.values():
        if isinstance(source, dict):
            yield f"SHA-256 of {source.get('file')}", str(source.get("sha256")), ""
