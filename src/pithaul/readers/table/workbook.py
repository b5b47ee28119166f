"""A workbook to the cells of one sheet."""

import html
import io
import posixpath
import re
import struct
import zipfile
import zlib
from dataclasses import replace
from xml.etree import ElementTree

import fastexcel
import polars as pl

from pithaul.errors import InputError, suggestion
from pithaul.progress import log
from pithaul.readers.table.formulas import NO_RESULT_CURE, with_results
from pithaul.readers.table.raw import match_column
from pithaul.readers.table.source import Source
from pithaul.readers.table.unpack import MOST_HELD, read_bytes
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
            if mended := with_results(xml, never_calculated=bool(never_calculated)):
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
