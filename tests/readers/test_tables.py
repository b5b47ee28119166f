"""Text tables as people save them."""

import gzip
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pithaul.case.columns import Column
from pithaul.case.settings.inputs import FileReading
from pithaul.errors import InputError, raise_if_any
from pithaul.readers.cells import typed_table
from pithaul.readers.table import Source, read_header, read_numbers, read_table, reader, source

COLUMNS = (Column("id", "id", ""), Column("xc", "number", ""), Column("min_total", "amount", "", required=False))
CLEAN = "id,xc,min_total\n007,1299.99,5\nB,-2.5,\n"
VALUES = [("007", 1299.99, 5.0), ("B", -2.5, None)]


@pytest.fixture
def read(tmp_path):
    def read(data, **reading):
        path = tmp_path / "t.csv"
        path.write_bytes(data if isinstance(data, bytes) else data.encode())
        faults = []
        raw = read_table(Source(path, reading=FileReading(**reading)), [column.name for column in COLUMNS])
        table = typed_table(raw, COLUMNS, faults)
        raise_if_any(faults)
        return table

    return read


@pytest.mark.parametrize(
    "data",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *(CLEAN.replace(",", mark) for mark in (";", "\t", "|", "   ", ", ")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",,\n", "\n\n", "\n,,\n")),
        gzip.compress(CLEAN.encode("utf-16"), mtime=0),
        "id,xc,min_total,*,^x$\n007,1299.99,5,,\nB,-2.5,,,\n",
        "sep=;\nid;xc;min_total\n007;1.299,99;5\nB;-2,5;-\n",
        "id;xc;min_total\n007;1 299,99;5\nB;\u22122,5;N/A\n",
        'id,xc,min_total\n007,"1,299.99",5\nB,-2.5',
        'id,xc,min_total\n007,"1299,99",5\nB,"-2,5",\n',
        '"id","xc","min_total"\n"007","1299.99","5"\n"B","-2.5",""\n',
        'Pit, north, draft\n\n ID , XC (m),"Min\ntotal"\n007,1299.99,5\n# it is 6", or, so, far\nB,-2.5,\n',
        'id,xc,min_total,note\n007,1299.99,5,12" pipe\nB,-2.5,, "a, b"\n',
    ],
)
def test_reads_as_the_clean_file(read, data):
    assert read(data).drop("row").rows() == VALUES


@pytest.mark.parametrize(("name", "encoding"), [("Décharge", "cp1252"), ("Süd", "cp1252"), ("排土场", "gb18030")])
def test_a_code_page_that_can_be_told(read, name, encoding):
    assert read(f"id,xc\n{name},1\n".encode(encoding))["id"].to_list() == [name]


@pytest.mark.parametrize(
    ("name", "encoding"), [("Отвал", "cp1251"), ("Zwałowisko", "cp1250"), ("북쪽 광산", "cp949"), ("ダンプ", "cp932")]
)
def test_another_code_page_needs_the_setting(read, name, encoding):
    data = f"id,xc\n{name},1\n".encode(encoding)
    with pytest.raises(InputError, match=r"reading\.encoding"):
        read(data)
    assert read(data, encoding=encoding)["id"].to_list() == [name]


@pytest.mark.parametrize(
    ("data", "point", "comma"),
    [
        ('id,xc\nA,7\nB,"1,234"\n', 1234, 1.234),
        ("id;xc\nA;7\nB;1,234\n", 1234, 1.234),
        ("id;xc\nA;7\nB;1.234\n", 1.234, 1234),
    ],
)
def test_a_mark_that_cannot_be_told_needs_the_setting(read, data, point, comma):
    with pytest.raises(InputError, match=r"row 3: .*reading\.decimal"):
        read(data)
    assert read(data, decimal=".")["xc"][1] == point
    assert read(data, decimal=",")["xc"][1] == comma


def test_another_number_tells_the_mark(read):
    assert read("id;xc;min_total\nA;1,234;0,5\n")["xc"][0] == 1.234


def test_a_column_that_starts_empty_holds_numbers(read):
    table = read("id,xc,min_total\n" + "A,1,-\nA,1,\n" * 100 + "B,1,2.5\n")
    assert table["min_total"].to_list() == [None] * 200 + [2.5]


def test_rows_keep_their_numbers_and_ids_their_form(read):
    table = read('Title\n\nid,xc\nA,1\n\n# note\n#7,2\n"two\nlines",3\nn/a,4\ne\u0301,5\n')
    assert table.select("id", "row").rows() == [("A", 4), ("#7", 7), ("two\nlines", 8), ("n/a", 9), ("é", 10)]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "is empty"),
        (b"\n \n", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text table"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "cut short"),
        (b"PK\x03\x04abc", "cut short"),
        (b"PAR1abc", "cut short"),
        ("id,xc,min_total\nA,1,2\nB,1,2\nC,1", "row 4: the file stops"),
        ('id,xc\nA,1\n"B,2\nC,3\n', "row 3: a quote is opened"),
        ("id,xc\nA,1\nB,1,234\n", "row 3: has 3 cells"),
        ("id,xc,XC\nA,1,2\n", "two columns"),
        ("id,xc,xc\nA,1,2\n", "two columns"),
        ("id,xc,Min total (kt)\nA,1,2\n", "another unit"),
        ("id;xc\nA;1.5\nB;2.5\nC;2,5\n", "row 4: .* not a number"),
        ("A,1\nB,2\n", "no header"),
        pytest.param("id,xc" + ",c" * 2000, "limit is 2,000", id="wide"),
    ],
)
def test_a_bad_file(read, data, words):
    with pytest.raises(InputError, match=words):
        read(data)


def test_a_folder(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        read_table(tmp_path)


def test_limits(read, monkeypatch):
    monkeypatch.setattr(source, "ANY_PACKING", 1000)
    with pytest.raises(InputError, match="unpacks to more than"):
        read(gzip.compress(b"id,xc\n" + b"A,1\n" * 500_000))
    monkeypatch.setattr(reader, "MOST_TABLE_CELLS", 5)
    with pytest.raises(InputError, match="more than 5 cells"):
        read(CLEAN)


PIECES = [
    b"id",
    b"xc",
    b"1",
    b"234",
    *(bytes([code]) for code in b',,;.\n\n\r"\t #-*^$\xe9\xff\0'),
    b"sep=",
    b"\xc3\xa9",
]
STARTS = [b"", b"", b"id,xc\n", b"id xc\n", b"\xff\xfe", b"\x1f\x8b", b"PAR1", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"]


@settings(max_examples=200, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(st.sampled_from(STARTS), st.binary(max_size=60) | st.lists(st.sampled_from(PIECES), max_size=40).map(b"".join))
def test_any_bytes_give_a_table_or_an_input_error(read, tmp_path, start, rest):
    with suppress(InputError):
        read(start + rest)
    with suppress(InputError):
        list(read_numbers(tmp_path / "t.csv", read_header(tmp_path / "t.csv").cells.columns))
