"""Workbooks and Parquet."""

import gzip
import zipfile

import polars as pl
import pytest
import xlsxwriter

from pithaul.errors import InputError
from pithaul.readers.table import read_numbers, read_table, source_of, workbook


@pytest.fixture
def book(tmp_path):
    def book(**extra):
        with xlsxwriter.Workbook(tmp_path / "case.xlsx") as file:
            file.add_worksheet("Notes").write("A1", "Draft")
            sheet = file.add_worksheet("Roads")
            sheet.write("B2", "North pit")
            sheet.write_row("B4", ["from", "to", "length"])
            sheet.write_row("B5", [7, "007", 1.234])
            sheet.write_row("B7", ["A", 12345678901, "2,5"])
            for cell, value in extra.items():
                sheet.write(cell, *value)
        return tmp_path

    return book


@pytest.mark.parametrize(("text", "table"), [("case.xlsx#roads", "other"), ("case.xlsx", "roads")])
def test_a_sheet(book, text, table):
    source = source_of(book(), text, table)
    raw = read_table(source)
    assert raw.name == "case.xlsx#Roads"
    assert raw.cells["from", "to"].rows() == [("7", "007"), ("A", "12345678901")]
    assert pl.concat(read_numbers(source, ["length"])).rows() == [(1.234, 5), (2.5, 7)]


@pytest.mark.parametrize(
    ("text", "extra", "words"),
    [
        ("case.xlsx#road", {}, 'Did you mean "Roads"'),
        ("case.xlsx", {}, "Its sheets are: Notes, Roads"),
        ("case.xlsx#roads", {"XFD1048576": [1]}, "XFD1048576"),
        ("case.xlsx#roads", {"D8": ["=1/0", None, "#DIV/0!"]}, "row 8: the formula in cell D8"),
    ],
)
def test_a_bad_sheet(book, text, extra, words):
    with pytest.raises(InputError, match=words):
        read_table(source_of(book(**extra), text, "sites"))


def test_the_unpacked_size_is_limited(book, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_HELD", 1000)
    with pytest.raises(InputError, match="unpacks to more than"):
        read_table(source_of(book(), "case.xlsx#roads"))


def test_the_only_sheet_of_an_open_document(tmp_path):
    word = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'.format
    seven = '<table:table-cell office:value-type="float" office:value="7"/>'
    rows = "".join(f"<table:table-row>{row}</table:table-row>" for row in (word("id") + word("x"), word("A") + seven))
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as file:
        file.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        file.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        file.writestr("content.xml", f'<office:body><table:table table:name="One">{rows}</table:table></office:body>')
    assert read_table(source_of(tmp_path, "a.ods", "nodes")).cells.to_dicts() == [{"id": "A", "x": "7"}]


@pytest.mark.parametrize("packed", [False, True])
def test_parquet(tmp_path, packed):
    path = tmp_path / "t [1].parquet"
    pl.DataFrame({"id": [7.0, 8.0], "X": [1.234, None], "tags": [[1], [2]]}).write_parquet(path)
    if packed:
        path.write_bytes(gzip.compress(path.read_bytes()))
    assert read_table(path).cells["id"].to_list() == ["7", "8"]
    assert pl.concat(read_numbers(path, ["x"])).rows() == [(1.234, 1), (None, 2)]
