"""Surpac string files: a header, an axis record, then `string, northing, easting, height, d1, d2, ...`.

String number 0 ends a line. The string's number is its layer, and its first point's descriptions are its attributes.
"""

import re
from pathlib import Path

import numpy as np

from pithaul.errors import Fault, InputError
from pithaul.readers.drawings.drawing import Drawing, printable, text_of

_Record = tuple[int, int, tuple[float, float, float], list[str]]  # row, string, x y z, descriptions


def read_surpac(path: Path, drawing: Drawing) -> None:
    text = text_of(path)
    if "\0" in text.rstrip("\0"):
        raise drawing.error("is a binary string file, or damaged. Save it from Surpac as text.")
    rows = [(row, line) for row, line in enumerate(re.split(r"\r\n|\r|\n", text), 1) if line.strip(" \t,\0\x1a")]
    if rows and not _is_record(rows[0][1]):
        del rows[0]
    run: list[_Record] = []
    for place, (row, line) in enumerate(rows):
        fields = _fields(line)
        ending = fields[0] == "0" and "END" in map(str.upper, fields)
        if ending and place + 1 < len(rows):
            raise InputError(Fault(drawing.name, "more follows the END record. Keep one file's strings.", row))
        record = None if fields[0] == "0" else _record(drawing, row, fields)
        if run and (record is None or record[1] != run[0][1]):
            _add(drawing, run)
            run = []
        if ending:
            return
        if record and record[1]:
            run.append(record)
    raise drawing.error('is cut off or not a string file: it does not end with "0, 0, 0, 0, END". Export it again.')


def _fields(line: str) -> list[str]:
    return [field.strip().strip('"') for field in line.rstrip("\0\x1a").split(",")]


def _is_record(line: str) -> bool:
    return re.match(r"\s*\d+\s*(,\s*[-+]?[\d.]+\s*){3}(,|$)", line) is not None


def _record(drawing: Drawing, row: int, fields: list[str]) -> _Record:
    try:
        north, east, height = map(float, fields[1:4])
        return row, int(fields[0]), (east, north, height), fields[4:]
    except ValueError as error:
        cause = f'"{printable(", ".join(fields))[:60]}" is not a string number, northing, easting and height'
        raise InputError(Fault(drawing.name, f"{cause}, with commas between. Correct it.", row)) from error


def _add(drawing: Drawing, run: list[_Record]) -> None:
    row, string, _, descriptions = run[0]
    attributes = {f"d{number}": text for number, text in enumerate(descriptions, 1) if text}
    points, layer = np.array([record[2] for record in run]), drawing.layer_of(attributes, str(string))
    if len(run) == 1:
        drawing.add_mark(attributes.get("d1", ""), layer, points[0])
    else:
        drawing.add_line(points, layer, f"the string that starts in row {row}", attributes)
