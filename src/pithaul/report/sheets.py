"""Data frames as worksheets. Every cell is written by its type, so that no name is taken for a formula or a link."""

import io
from collections.abc import Mapping

import polars as pl
import xlsxwriter

from pithaul.progress import log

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
