"""Tidying of many lines of text at once."""

import re

import numpy as np

_OPEN_CELL = re.compile(r'(?:^|[,;|\t])"[^"]*$')


def whole_rows(lines: list[str]) -> list[str]:
    """Joins the lines of a quoted cell, such as a header that was wrapped in a spreadsheet."""
    rows, place = [], 0
    while place < len(lines):
        end = place
        if lines[place].count('"') % 2 and _OPEN_CELL.search(lines[place]):
            below = range(place + 1, min(place + 20, len(lines)))
            end = next((last for last in below if lines[last].count('"') % 2), place)
        rows.append("\n".join(lines[place : end + 1]))
        place = end + 1
    return rows


def with_line_feeds(text: bytes) -> bytes:
    text = text.replace(b"\r\n", b"\n")
    # Twice, for the CR CR LF that careless exports on Windows write.
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text


def plainly_quoted(chunk: bytes, mark: bytes) -> bool:
    """Whether every quote opens or closes a whole cell, or is doubled inside one."""
    codes = np.frombuffer(b"\n" + chunk + b"\n", np.uint8)
    quotes = np.flatnonzero(codes == ord('"'))
    outside = np.concatenate([codes[quotes[::2] - 1], codes[quotes[1::2] + 1]])
    return len(quotes) % 2 == 0 and bool(np.isin(outside, list(b'\n"' + mark), kind="table").all())


def single_spaced(chunk: bytes) -> bytes:
    codes = np.frombuffer(b"\n" + chunk.replace(b"\t", b" "), np.uint8)
    space = codes == ord(" ")
    spare = space[1:] & (space[:-1] | (codes[:-1] == ord("\n")))
    if b'"' in chunk:
        spare &= ~np.logical_xor.accumulate(codes[1:] == ord('"'))
    return codes[1:][~spare].tobytes()
