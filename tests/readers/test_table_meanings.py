"""Units, totals, formulas and spare columns in tables as mines keep them."""

import logging
import zipfile

import polars as pl
import pytest
import xlsxwriter
from mines import make_case, write_case

import pithaul
from pithaul.errors import InputError
from pithaul.readers.table import read_header, read_numbers, read_table
from pithaul.readers.table.units import density_in, split_unit
from pithaul.readers.trip_log import read_trips

DUMP = "id,node,kind,{}\nP,B,plant,\nD,C,dump,{}"
BLOCKS = [["X", "Y", "Z", "Mass"], ["ft", "ft", "[ft]", "kg"], [5, 5, 5, 100], [15, 5, 5, 200]]


@pytest.fixture(autouse=True)
def _listening(caplog):
    caplog.set_level(logging.INFO, "pithaul")


@pytest.mark.parametrize(
    ("header", "parts"),
    [
        ("X [ft]", ("X", "ft")),
        ("X_ft", ("X", "ft")),
        ("Mass, kg", ("Mass", "kg")),
        ("Value ($/t)", ("Value", "$/t")),
        ("X_MIN", ("X_MIN", "")),
        ("pit_a", ("pit_a", "")),
    ],
)
def test_a_unit_is_split_from_its_header(header, parts):
    assert split_unit(header) == parts


def test_densities():
    assert [density_in(unit) for unit in ("g/cm³", "kg/m^3", "lb/ft3")] == pytest.approx([1, 0.001, 1 / 62.428], 1e-5)


@pytest.mark.parametrize(
    ("header", "cell", "tonnes", "words"),
    [
        ("Capacity (kt)", 1.1, 1100, "from kt"),
        ("capacity_Mt", 2, 2e6, "from Mt"),
        ("capacity_tpa", 700, 700, "one period"),
        ("Capacity [Mtpa]", 3, 3e6, "one period"),
        ('"capacity, kt/month"', 3, 3000, "one period"),
        ("capacity_tph", 700, None, 'is it "capacity"'),
        ("capcity", 700, None, 'is it "capacity"'),
        ("Ёмкость", 700, None, 'not used: column "Ёмкость"'),
    ],
)
def test_a_limit_is_used_or_named(tmp_path, caplog, header, cell, tonnes, words):
    assert make_case(tmp_path, destinations=DUMP.format(header, cell)).destinations["capacity"][1] == tonnes
    assert words in caplog.text


def test_labels_and_notes_pass_quietly(tmp_path, caplog):
    make_case(tmp_path, destinations=DUMP.format("owner,asset_no,capacity note", "Ann,17,300"))
    assert not caplog.text


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"destinations": DUMP.format("capacity (t/h)", 5)}, "t/h"),
        ({"destinations": DUMP.format("capacity (tons)", 5)}, "short tons"),
        ({"destinations": DUMP.format("capacity", "#REF!")}, "formula"),
        ({"clusters": "id,site,tonnes,ore_tonnes,Value ($/t)\nK,S,9,4,2"}, "per tonne"),
        ({"nodes": "id,x (ft),y,z\n,m,m,m\nA,0,0,0"}, "beneath"),
        ({"roads": "from,to,oneway\nA,B,T\nA,C,F"}, "false and true"),
    ],
)
def test_doubts_are_refused(tmp_path, parts, words):
    with pytest.raises(InputError, match=words):
        make_case(tmp_path, **parts)


def test_units_and_totals_in_a_case(tmp_path, caplog):
    case = make_case(
        tmp_path,
        nodes="id,x_km,y_km,z\nA,0,0,0\nB,1,0,0\nC,0,2,0",
        sites="id,node,capacity\nS,A,5000\nTotal,,5000",
        destinations="id,node,kind,capacity\nP,B,plant,500\nTotal,C,dump,",
        clusters="id,site,tonnes,ore_tonnes\n-,-,kt,t\nK,S,1,400\n,S subtotal,1,400\nGrand Total,,1,400",
    )
    assert case.clusters["id", "tonnes", "ore_tonnes"].rows() == [("K", 1000, 400)]
    assert (case.sites["id"].to_list(), case.destinations["id"].to_list()) == (["S"], ["P", "Total"])
    assert case.roads["length"].to_list() == [1000, 2000]
    assert "row 2 as units; left out rows 4 and 5 as totals" in caplog.text
    assert '"z" as metres' in caplog.text


def test_trucks_and_grades_are_converted(tmp_path):
    case = make_case(
        tmp_path,
        clusters="id,site,tonnes,ore_tonnes,Cu (ppm)\nK,S,1000,400,5000",
        trucks="id,payload (st),empty_kg,power (MW),top_speed (mph)\nT,100,9e4,1,10\nU,100,9e4,1,\nSum,200,18e4,2,",
        settings='[haulage]\nhours = 10\n[qualities.cu]\nunit = "%"',
    )
    assert case.clusters["quality_cu"][0] == 0.5
    assert case.trucks["id"].to_list() == ["T", "U"]
    assert case.trucks["payload", "empty", "power", "top_speed"].row(0) == pytest.approx(
        (90.718474, 90, 1000, 16.09344)
    )


def test_a_log_and_a_schedule_in_other_units(tmp_path):
    case = make_case(tmp_path)
    (tmp_path / "trips.csv").write_text("from,to,Time (min),distance_km\nS,P,2.5,1.1\n")
    assert read_trips(case, tmp_path / "trips.csv")[0]["seconds", "metres"].rows() == [(150, 1100)]
    rows = "period,cluster,destination,material,tonnes (kt)\n1,K,P,ore,0.4\n1,K,D,waste,0.6\nTotal,,,,1\n"
    (tmp_path / "mine.csv").write_text(rows)
    assert pithaul.evaluate(case, tmp_path / "mine.csv").cost.total == pytest.approx(400 + 1200)


def test_one_way_letters(tmp_path):
    roads = make_case(tmp_path, roads="from,to,oneway\nB,A,T\nA,C,F\nB,C,B").roads
    assert roads["from", "to", "oneway"].rows() == [("A", "B", True), ("A", "C", True), ("B", "C", False)]


def workbook(path, rows):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for place, row in enumerate(rows):
            sheet.write_row(place, 0, row)
    return path


@pytest.mark.parametrize("total", [["TOTAL:", "", "", 300], ["", "", "Итого", 300], ["Sum", 300]])
@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_units_and_totals_in_a_block_file(tmp_path, caplog, total, form):
    path = tmp_path / f"blocks.{form}"
    path.write_text("\n".join(",".join(map(str, row)) for row in [*BLOCKS, total]), encoding="utf-8")
    if form == "xlsx":
        workbook(path, [*BLOCKS, total])
    assert read_header(path).units == {"X": "ft", "Y": "ft", "Z": "ft", "Mass": "kg"}
    assert pl.concat(read_numbers(path, ["X", "Mass"])).rows() == [(5, 100, 3), (15, 200, 4)]
    assert "row 2 as units; left out row 5 as totals" in caplog.text


def test_a_rock_may_be_called_sum(tmp_path):
    (tmp_path / "blocks.csv").write_text("rock,x\nSUM,1\nOX,2\nSUM,3\n")
    assert pl.concat(read_numbers(tmp_path / "blocks.csv", ["x"]))["x"].to_list() == [1, 2, 3]


@pytest.mark.parametrize("result", [b"<v>0</v>", b"<v />", b""])
def test_formulas_without_results(tmp_path, result):
    rows = [["a", "b", "c"], [3, "=2*(A2+$A$3)", "=B2^2"], [4, "=-SUM(A2:A9)/2+B2", "=C3"]]
    with zipfile.ZipFile(workbook(tmp_path / "a.xlsx", rows)) as old, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</f><v>0</v>", b"</f>" + result))
    assert pl.concat(read_numbers(tmp_path / "b.xlsx", ["b"]))["b"].to_list() == [14, 10.5]
    with pytest.raises(InputError, match='row 2: "c" is a formula'):
        list(read_numbers(tmp_path / "b.xlsx", ["c"]))


def test_a_limit_on_another_sheet_is_not_lost(tmp_path):
    workbook(tmp_path / "sites.xlsx", [["id", "node", "capacity"], ["S", "A", "=Limits!A1"]])
    with pytest.raises(InputError, match='row 2: "capacity" is a formula'):
        pithaul.read_case(write_case(tmp_path), {"tables.sites": "sites.xlsx"})


def test_a_stored_result_is_trusted(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "a")
        sheet.write_formula("A2", "=PI()", None, 3)
    assert read_table(tmp_path / "a.xlsx").cells["a"].to_list() == ["3"]


def test_ids_like_formulas_get_one_warning(tmp_path, caplog):
    make_case(tmp_path, clusters="id,site,tonnes,ore_tonnes\n=1+1,S,9,4\n@a,S,9,4\n-20,S,9,4")
    (warning,) = caplog.messages
    assert 'ids "=1+1" and "@a" for' in warning
    assert "plan.xlsx" in warning


@pytest.mark.parametrize(
    "line",
    [
        "a." * 100_000 + "a = 1",
        "[" + '"a" . ' * 1000 + "a]",
        "a = " + "[" * 5000,
        "a = " + "{a=" * 400 + "1" + "}" * 400,
    ],
    ids=["key", "heading", "lists", "tables"],
)
def test_deep_settings_are_refused(tmp_path, line):
    with pytest.raises(InputError, match="dotted parts or nested"):
        make_case(tmp_path, settings=line)
    change = {"name": line[4:]} if line.startswith("a =") else {"a." * 1000 + "a": "1"}
    with pytest.raises(InputError, match="dotted parts or nested"):
        pithaul.read_case(write_case(tmp_path), change)


def test_a_failed_formula_in_ods(tmp_path):
    spaces = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "calcext"))
    cell = '<table:table-cell table:formula="of:=1/0" office:value-type="string" calcext:value-type="error"/>'
    sheet = f'<table:table table:name="a"><table:table-row>{cell}</table:table-row></table:table>'
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr("content.xml", f"<office:document-content {spaces}>{sheet}</office:document-content>")
    with pytest.raises(InputError, match="=1/0 failed"):
        read_table(tmp_path / "a.ods")


def test_a_space_before_a_unit_is_no_separator(tmp_path):
    assert make_case(tmp_path, sites="id\tnode\tcapacity (kt)\nS\tA\t1.5").sites["capacity"][0] == 1500
