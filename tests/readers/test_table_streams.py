"""The start of a long table, and its numbers a batch at a time."""

import math

import polars as pl
import pytest

from pithaul.readers.table import ROW, delimited, read_header, read_numbers


@pytest.fixture
def write(tmp_path):
    def write(text, encoding="utf-8"):
        path = tmp_path / "blocks [final].csv"
        path.write_bytes(text.encode(encoding))
        return path

    return write


def test_vulcan_rows_are_skipped(write):
    under = "Variable descriptions:,east,north\nVariable types:,double,float\nVariable defaults:,-99,-99\n"
    path = write(f"n,x,y\n{under}1,5,15\n")
    assert (read_header(path).first_row, read_header(path).cells.rows()) == (5, [("1", "5", "15")])
    assert pl.concat(read_numbers(path, ["x"])).rows() == [(5.0, 5)]


@pytest.mark.parametrize("above", [("# origin: 1 2 3", "# azimuth: 10"), ("Origin,1000,2000,0", "Rotation,30,,")])
def test_lines_above_the_header_are_kept(write, above):
    header = read_header(write("\n".join([*above, " XC ,YC,ZC,Rock", "5,5,5,ox", "15,5,5,ox", ""])))
    assert (header.preamble, header.cells.columns, header.first_row) == (above, ["XC", "YC", "ZC", "Rock"], 4)


@pytest.mark.parametrize("text", ["1.5,2,ox\n3.5,4,ox\n", "  1.5   2  ox\n  3.5   4  ox\n", "1,5;2;ox\n3,5;4;ox\n"])
def test_columns_without_a_header_are_numbered(write, text):
    path = write(text)
    assert (read_header(path).cells.columns, read_header(path).header_row) == (["1", "2", "3"], None)
    assert pl.concat(read_numbers(path, ["1"], ["3"]))["1", "3", ROW].rows() == [(1.5, "ox", 1), (3.5, "ox", 2)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize(("mark", "point", "end"), [(",", ".", "\n"), (";", ",", "\r\n"), ("  ", ",", "\r")])
def test_batches_join_whatever_the_form(write, monkeypatch, encoding, mark, point, end):
    monkeypatch.setattr(delimited, "FIRST_BYTES", 1001)
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 3001)
    rows = [f"{n}{point}5{mark}ox" for n in range(1200)]
    path = write(end.join([f"X{mark}rock", *rows, "", f'-{mark}"gré{end}s"', f"junk{mark}007", ""]), encoding)
    table = pl.concat(read_numbers(path, ["x"], ["rock"]))
    assert table["x"][:1201].to_list() == [n + 0.5 for n in range(1200)] + [None]
    assert math.isnan(table["x"][-1])
    assert table["rock", ROW].tail(3).rows() == [("ox", 1201), ("gré\ns", 1203), ("007", 1204)]
    assert len(read_header(path).cells) == 1000
