"""Text in any encoding to UTF-8."""

import codecs
import re
from collections.abc import Iterator
from functools import cache
from typing import BinaryIO

from pithaul.progress import log
from pithaul.readers.table.source import Source

WESTERN = "windows-1252"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    ("\ufeff".encode("gb18030"), "gb18030"),
)
_WESTERN_LETTERS = "àáâãäåæçèéêëíîïñòóôõöøùúûüßìœ"
_WESTERN_SIGNS = "°²³µ€£§©®±×·ºª½«»\xa0\u2013\u2014\u2018\u2019\u201c\u201d…"  # noqa: RUF001
_CONTROLS = re.compile(rb"[\x00-\x08\x0e-\x19]")
_ASK = 'Save it as UTF-8, or set reading.encoding, such as "windows-1250", "windows-1251" or "gb18030".'


def encoding_of(data: bytes, file: str | None = None) -> str | None:
    """The encoding of a text or of its start, if that can be told. With a `file`, a code page is named in a warning."""
    return _marked(data) or _unmarked(data, file)


def decoded(data: bytes, file: str | None = None) -> str:
    """Decode text in which only names can come out wrong. If its encoding cannot be told, it is Windows-1252."""
    encoding = encoding_of(data, file)
    if file and not encoding:
        _say_once(file, WESTERN)
    return data.decode(encoding or WESTERN, "replace")


def _marked(head: bytes) -> str | None:
    """What a byte-order mark says, or the zero bytes of UTF-16."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if len(head) >= 2 and head[:2].count(0) == 1 and head[:2].strip(b"\0") in b"{[<":  # JSON or XML, in any script
        return "utf-16-le" if head[0] else "utf-16-be"
    even, odd = head[:400:2].count(0), head[1:400:2].count(0)
    if max(even, odd) > max(len(head[:400]) // 5, 8 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def utf8_blocks(file: BinaryIO, source: Source, first_size: int, size: int) -> Iterator[bytes]:
    block = file.read(first_size)
    encoding = _marked(block) or _stated(source)
    if not encoding and _CONTROLS.search(block[:4096]):
        raise source.error(
            "holds zero or control bytes: it is not a text table, a workbook or Parquet. Save it as CSV."
        )
    decoder = None
    try:
        while block:
            # Most block files are ASCII throughout, and need no decoding.
            if encoding or not block.isascii():
                encoding = encoding or _told(block, source)
                decoder = decoder or codecs.getincrementaldecoder(encoding)()
                block = decoder.decode(block).replace("\ufeff", "").encode()
            if b"\0" in block:
                raise source.error("holds zero bytes, so it is damaged or is not text. Save it again as CSV.")
            yield block
            block = file.read(size)
        if decoder:
            decoder.decode(b"", final=True)
    except UnicodeError as error:
        raise source.error(f"is cut short, or is not all in the encoding {encoding}. {_ASK}") from error


def _stated(source: Source) -> str | None:
    if encoding := source.reading.encoding:
        try:
            "a".encode(encoding)
        except (LookupError, ValueError) as error:
            raise source.error(f'reading.encoding is "{encoding}", which is no known encoding. {_ASK}') from error
    return encoding


def _unmarked(block: bytes, file: str | None) -> str | None:
    """UTF-8, or the one code page in which the text makes sense."""
    if _decoded(block, "utf-8") is not None:
        return "utf-8"
    lines = [line for line in block.splitlines() if not line.isascii()][:500]
    sample = b"\n".join(lines)
    western = _is_western(sample) and not any(map(_is_whole_utf8, lines))
    if western == _is_chinese(sample):
        return None
    encoding = WESTERN if western else "gb18030"
    if file:
        _say_once(file, encoding)
    return encoding


def _told(block: bytes, source: Source) -> str:
    if encoding := _unmarked(block, source.name):
        return encoding
    line = next(line for line in block.splitlines() if not _is_whole_utf8(line))
    shown = line[:60].decode("ascii", "replace")
    raise source.error(f'is not UTF-8, and its encoding cannot be told from "{shown}". {_ASK}')


@cache
def _say_once(file: str, encoding: str) -> None:
    log.warning("%s is not UTF-8 and is read as %s. If its names look wrong, save it as UTF-8.", file, encoding)


def _is_whole_utf8(line: bytes) -> bool:
    return line.decode("utf-8", "ignore").encode() == line


def _decoded(data: bytes, encoding: str) -> str | None:
    """A last character that is cut in two is left out, as the next block holds its rest."""
    try:
        return codecs.getincrementaldecoder(encoding)().decode(data)
    except UnicodeError:
        return None


def _is_western(sample: bytes) -> bool:
    """Accents stand among plain letters, and signs never inside a word."""
    text = _decoded(sample, WESTERN)
    if text is None or re.search(r"[^\x00-\x7f\xa0]{3}|[A-Za-z][³£±][a-z]|(?<![A-Za-z])[À-ÿ]{2}(?![A-Za-z])", text):
        return False
    return all(char.isascii() or char.lower() in _WESTERN_LETTERS or char in _WESTERN_SIGNS for char in set(text))


def _is_chinese(sample: bytes) -> bool:
    """Other scripts decode as GB18030 too, but to its rare characters."""
    codes = [char.encode("gb18030") for char in set(_decoded(sample + b"\n", "gb18030") or "") if not char.isascii()]
    common = [code for code in codes if code[1] > 0xA0 and (0xB0 <= code[0] <= 0xD7 or code[0] in (0xA1, 0xA3))]
    # Korean uses a part of the same codes, and puts spaces between words.
    telling = len(codes) >= 4 or re.search(rb"[\xa1-\xfe] [\xa1-\xfe]", sample)
    korean = telling and all(code[0] <= 0xC8 for code in codes)
    return len(common) > 0.8 * len(codes) and not korean
