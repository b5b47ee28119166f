"""Read the cells of one sheet of a workbook.

A workbook that a script wrote may hold formulas without their results. Plain sums among them are worked out here.
"""

import ast
import html
import io
import math
import operator
import posixpath
import re
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from xml.etree import ElementTree

import fastexcel
import polars as pl

from pithaul.errors import InputError, suggestion
from pithaul.progress import log
from pithaul.readers.table.raw import NO_RESULT, NO_RESULT_CURE, match_column
from pithaul.readers.table.source import MOST_HELD, Source, read_bytes
from pithaul.words import listed

MOST_SHEET_CELLS = 30_000_000  # from A1 to the farthest cell, since all of them are held in memory
_DAMAGED = (
    fastexcel.FastExcelError,
    zipfile.BadZipFile,
    zlib.error,
    ElementTree.ParseError,
    EOFError,
    KeyError,
    OSError,
    RuntimeError,
    ValueError,
)
# The records BOOLERR and FORMULA, each with its row and column, where the value is an error or nothing.
_FAILED_IN_XLS = re.compile(
    rb"\x05\x02\x08\0(...\0)..[\0\x07\x0f\x17\x1d\x24\x2a]\x01|\x06\0..(...\0)..[\x02\x03]\0.\0\0\0\xff\xff", re.DOTALL
)
_FILLED_CELL = r'<(?:\w+:)?c\s[^>]*?\br="[A-Z]{1,3}\d{1,9}"(?:[^>]*[^/>])?><[^/]'

MOST_STEPS = 500_000  # cells looked up for one sheet
LONGEST_FORMULA = 500  # characters; a longer one is no plain sum
_FORMULA = re.compile(r"<(?:\w+:)?f(?:\s[^>]*)?(?<!/)>([^<]*)|<(?:\w+:)?f[\s/]")
_CELL = re.compile(r"<((?:\w+:)?)c(\s[^>]*)(?<!/)>(.*?)</\1c>", re.DOTALL)
_VALUE = re.compile(r"<(?:\w+:)?v>([^<]+)")
_NAME = re.compile(r"([A-Z]{1,3})(\d+)")
_SIGNS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS: dict[str, Callable[[list[float]], float]] = {"SUM": math.fsum, "MIN": min, "MAX": max}


def read_sheet(source: Source) -> tuple[Source, pl.DataFrame, list[str]]:
    """The source with its sheet named, every cell as text from row 1, and the cells whose formulas were worked out."""
    data = read_bytes(source.path)
    try:
        archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
        if archive and sum(part.file_size for part in archive.infolist()) > MOST_HELD:
            raise source.error(f"unpacks to more than {MOST_HELD:,} bytes. Save the sheet as CSV.")
        parts = archive.namelist() if archive else []
        if archive and "content.xml" in parts:
            _check_repeats(archive.read("content.xml"), source)
        book = fastexcel.read_excel(data)
        sheet = _chosen(book.sheet_names, source)
        source = replace(source, sheet=sheet)
        worked_out: list[str] = []
        if archive and "xl/workbook.xml" in parts:
            part = _part_of(archive, sheet)
            xml = archive.read(part).decode(errors="replace")
            _check_cells(xml, source)
            never_calculated = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
            if mended := _with_results(xml, never_calculated=bool(never_calculated)):
                book = fastexcel.read_excel(_with_part(archive, part, mended[0]))
                worked_out = mended[1]
        elif "content.xml" in parts and archive:
            _check_formulas(archive.read("content.xml").decode(errors="replace"), source)
        elif not archive:
            _warn_of_failures(data, source)
        return source, book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes="string").to_polars(), worked_out
    except InputError:
        raise
    except BaseException as error:
        # Each library written in Rust has its own class for a panic, and none of them is an Exception.
        if not isinstance(error, _DAMAGED) and type(error).__name__ != "PanicException":
            raise
        raise source.error("is no workbook, or is cut short or has a password. Save it again, or as CSV.") from error


def _chosen(sheets: list[str], source: Source) -> str:
    wanted = source.sheet or source.table
    if found := match_column(sheets, wanted):
        return found
    if not source.sheet and len(sheets) == 1:
        return sheets[0]
    cure = f'Its sheets are: {", ".join(sheets[:30])}. Name one, as "{source.path.name}#{(sheets or [""])[0]}".'
    cause = f'has no sheet "{wanted}".{suggestion(wanted, sheets)}' if wanted else "has several sheets."
    raise replace(source, sheet=None).error(f"{cause} {cure}")


def _part_of(archive: zipfile.ZipFile, sheet: str) -> str:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    links = {tag.get("name"): link for tag in sheets for key, link in tag.items() if key.endswith("}id")}
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = {tag.get("Id"): tag.get("Target", "") for tag in relations}[links[sheet]]
    return posixpath.normpath(posixpath.join("xl", target)).lstrip("/")


def _with_part(archive: zipfile.ZipFile, part: str, xml: str) -> bytes:
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            copy.writestr(name, xml if name == part else archive.read(name))
    return data.getvalue()


def _check_formulas(xml: str, source: Source) -> None:
    """In OpenDocument too, a formula that failed or has no result would come as an empty cell."""
    for sheet in xml.split("<table:table ")[1:]:
        name = re.search(r'table:name="([^"]*)"', sheet)
        if not name or html.unescape(name[1]) != source.sheet:
            continue
        for cell in re.finditer(r'<table:table-cell\s[^>]*?table:formula="(?:\w+:)?([^"]*)"[^>]*>(<text:p)?', sheet):
            formula = html.unescape(cell[1])[:60]
            if 'value-type="error"' in cell[0]:
                raise source.error(f"the formula {formula} failed. Mend or clear it.")
            if "office:value-type" not in cell[0] and not cell[2]:
                raise source.error(f"the formula {formula} has no stored result. {NO_RESULT_CURE}")


def _warn_of_failures(data: bytes, source: Source) -> None:
    """An xls file's records are searched as they lie, which does not tell their sheet."""
    places = (struct.unpack("<HH", found[1] or found[2]) for found in _FAILED_IN_XLS.finditer(data))
    if cells := listed("cell", (f"R{row + 1}C{column + 1}" for row, column in places)):
        cause = f"the formula in {cells} of one of the sheets failed or has no result, and counts as empty. Check it."
        log.warning("%s: %s", source.path.name, cause)


def _check_cells(xml: str, source: Source) -> None:
    tags = pl.Series([xml]).str.extract_all(_FILLED_CELL).explode().drop_nulls()
    if tags.is_empty():
        return
    letters, rows = tags.str.extract(r'\br="([A-Z]+)'), tags.str.extract(r'\br="[A-Z]+(\d+)').cast(pl.Int64)
    last = max(letters.unique(), key=lambda name: (len(name), name))
    width = sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(last)))
    lowest = rows.arg_max() or 0
    if width * rows[lowest] > MOST_SHEET_CELLS:
        reach = f"reaches to column {last} and to cell {letters[lowest]}{rows[lowest]}"
        raise source.error(f"{reach}, past the limit of {MOST_SHEET_CELLS:,} cells. Delete stray cells, or use CSV.")
    # A failed formula would come as an empty cell, which means no limit.
    for place in tags.str.contains(' t="e"', literal=True).arg_true().head(1):
        raise source.error(f"the formula in cell {letters[place]}{rows[place]} failed. Mend or clear it.", rows[place])


def _check_repeats(xml: bytes, source: Source) -> None:
    """OpenDocument writes the gap before a stray cell as a count."""
    for sheet in xml.split(b"<table:table ")[1:]:
        used = sheet[: max(sheet.rfind(b"office:value-type"), 0)]
        rows = used.count(b"<table:table-row") + sum(map(int, re.findall(rb'rows-repeated="(\d+)"', used)))
        gaps = re.findall(rb'columns-repeated="(\d+)"[^>]*/>\s*<table:table-cell[^>]*office:value-type', used)
        if rows * max(map(int, gaps), default=1) > MOST_SHEET_CELLS:
            raise source.error(f"has a sheet of more than {MOST_SHEET_CELLS:,} cells. Delete stray cells, or use CSV.")


def _with_results(xml: str, *, never_calculated: bool) -> tuple[str, list[str]] | None:
    """The sheet with a number or `NO_RESULT` for each such formula, and the cells worked out. None if there is none.

    In a workbook that was `never_calculated`, a result of 0 only holds the place.
    """
    if not _FORMULA.search(xml):
        return None
    sheet = _Sheet(xml, never_calculated)
    worked = []

    def filled(cell: re.Match[str]) -> str:
        space, name = cell[1], _attribute(cell[2], "r")
        if name not in sheet.formulas:
            return cell[0]
        with suppress(ValueError, SyntaxError, KeyError, ArithmeticError, RecursionError):
            number = sheet.number(name)
            worked.append(name)
            return f'<{space}c r="{name}"><{space}v>{number!r}</{space}v></{space}c>'
        text = f"<{space}is><{space}t>{html.escape(NO_RESULT)}</{space}t></{space}is>"
        return f'<{space}c r="{name}" t="inlineStr">{text}</{space}c>'

    return (_CELL.sub(filled, xml), worked) if sheet.formulas else None


class _Sheet:
    def __init__(self, xml: str, never_calculated: bool) -> None:
        self.formulas: dict[str, str] = {}
        self._stored: dict[str, str | float] = {}  # "" for a cell that holds no number
        self._steps = 0
        for _, attributes, inside in map(re.Match.groups, _CELL.finditer(xml)):
            name, kind = _attribute(attributes, "r"), _attribute(attributes, "t")
            value = found[1] if (found := _VALUE.search(inside)) else ""
            lacking = value in ("", "0") if never_calculated else not value and kind != "str"
            if lacking and name and (formula := _FORMULA.search(inside)):
                self.formulas[name] = html.unescape(formula[1] or "")
            else:
                self._stored[name] = value if kind in ("", "n") else ""

    def number(self, name: str) -> float:
        """Raises for text, for an empty cell, and for anything beyond arithmetic on this sheet."""
        self._step()
        if name not in self._stored:
            text = self.formulas[name].replace("$", "").lstrip("= ").upper()
            if len(text) > LONGEST_FORMULA or not re.fullmatch(r"[A-Z\d.+\-*/(),: ]+", text):
                raise ValueError(text)
            self._stored[name] = ""  # so that a formula which refers to itself fails
            self._stored[name] = self._value(ast.parse(text.replace(":", "_"), mode="eval").body)
        return float(self._stored[name])

    def _value(self, node: ast.expr) -> float:
        match node:
            case ast.Constant(value=int() | float() as number):
                return float(number)
            case ast.Name(id=name):
                return self.number(name)
            case ast.UnaryOp(op=sign, operand=operand):
                return _SIGNS[type(sign)](self._value(operand))
            case ast.BinOp(left=left, op=sign, right=right):
                return _SIGNS[type(sign)](self._value(left), self._value(right))
            case ast.Call(func=ast.Name(id=name), args=parts):
                return _FUNCTIONS[name]([number for part in parts for number in self._numbers(part)])
        raise ValueError(node)

    def _numbers(self, node: ast.expr) -> Iterator[float]:
        """Of one argument, which may be a range in one column."""
        ends = _NAME.findall(node.id) if isinstance(node, ast.Name) else []
        if len(ends) != 2 or ends[0][0] != ends[1][0]:
            yield self._value(node)
            return
        first, last = sorted(int(row) for _, row in ends)
        for row in range(first, last + 1):
            self._step()
            if (name := f"{ends[0][0]}{row}") in self.formulas or self._stored.get(name):
                yield self.number(name)

    def _step(self) -> None:
        self._steps += 1
        if self._steps > MOST_STEPS:
            raise OverflowError


def _attribute(attributes: str, name: str) -> str:
    return attributes.partition(f' {name}="')[2].partition('"')[0]
