"""Where a table starts among the first rows of a file, and what its columns are called."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from pithaul.readers.table.raw import NOTHING, ROW, plain
from pithaul.readers.table.source import Source
from pithaul.readers.table.units import differ, is_unit, split_unit

MOST_COLUMNS = 2000  # more suggest a wrong separator, or lost line ends
HEAD_ROWS = 400  # the header is looked for among these
_ROWS_TO_JUDGE = 30  # enough to tell which columns hold numbers
COMMENT = ("#", "//")
_NUMBER = re.compile(r"[+\-\u2212]?[.,]?\d[\d.,' \xa0\u202f]*(?:[eE][+-]?\d+)?")
_VULCAN_TYPES = {"double", "float", "integer", "int", "short", "long", "byte", "name", "boolean", "bool", "string"}

Rows = Sequence[Sequence[str]]


@dataclass(frozen=True)
class TableLayout:
    names: tuple[str, ...]
    header: int | None  # places count from 0
    start: int
    beneath: tuple[str, ...] = ()  # the row of units under the header, if there is one

    @property
    def units(self) -> dict[str, str]:
        """Each column's unit as written, where it has one."""
        in_header = {name: unit for name in self.names if (unit := split_unit(name)[1])}
        return in_header | {name: unit for name, unit in zip(self.names, self.beneath, strict=False) if unit}

    @property
    def above(self) -> int:
        return self.start if self.header is None else self.header


def layout_of(rows: Rows, expected: Collection[str], source: Source) -> TableLayout:
    widest = max(map(len, rows), default=0)
    if widest > MOST_COLUMNS:
        raise source.error(f"has {widest:,} columns, and the limit is {MOST_COLUMNS:,}. Remove those not needed.")
    full = [[cell.strip() for cell in row] for row in rows]
    rows = [_trimmed(row) for row in full]
    if not any(rows):
        raise source.error("is empty. Give it a header and rows.")
    matches, place = named_header(rows, expected)
    header, start = (place, place + 1) if matches >= 2 else _by_shape(rows)
    if header is None:
        return TableLayout(tuple(str(n + 1) for n in range(max(map(len, rows[start:])))), None, start)
    if _is_vulcan(rows[start : start + 3]):
        start += 3
    cells = full[header]
    if cells[0].startswith("#") and (cells[0] != "#" or len(rows[header]) > commonest(map(len, rows[start:]))):
        cells = [cells[0].lstrip("# "), *cells[1:]] if cells[0] != "#" else cells[1:]
    below = next((place for place in range(start, len(rows)) if rows[place]), start)
    if units := _units_in(rows[below : below + _ROWS_TO_JUDGE]):
        for name, unit in zip(cells, units, strict=False):
            if name.endswith((")", "]")) and differ(split_unit(name)[1], unit):
                raise source.error(f'column "{name}" has the unit "{unit}" beneath it. Correct one of them.', below + 1)
        return TableLayout(distinct(cells), header, below + 1, units)
    return TableLayout(distinct(cells), header, start)


def named_header(rows: Rows, expected: Collection[str]) -> tuple[int, int]:
    """How many of the expected names the best row holds, and its place. A comment gives way to a plain row."""
    wanted = set(map(plain, expected))
    if not wanted:
        return 0, 0
    starts = tuple(wanted)

    def name_in(cell: str) -> str:
        name = plain(cell)
        return plain(split_unit(cell)[0]) if name not in wanted and name.startswith(starts) else name

    names = {cell: name_in(cell.lstrip("#")) for cell in set().union(*rows)}
    scores = [
        (len(wanted.intersection(map(names.get, row))), not is_comment(row), -place) for place, row in enumerate(rows)
    ]
    count, _, place = max(scores, default=(0, False, 0))
    return count, -place


def is_comment(row: Sequence[str]) -> bool:
    return bool(row) and row[0].lstrip().startswith(COMMENT)


def commonest(counts: Iterable[int]) -> int:
    """The commonest count but 0; the larger one in a tie."""
    return max(((times, count) for count, times in Counter(counts).items() if count), default=(0, 0))[1]


def distinct(headers: Sequence[str]) -> tuple[str, ...]:
    names: dict[str, None] = {}
    for place, header in enumerate(headers, 1):
        name = header or f"(column {place})"
        # Polars takes "*" and "^...$" for patterns.
        while name in names or name in (ROW, "*") or (name.startswith("^") and name.endswith("$")):
            name = f"{name} (column {place})"
        names[name] = None
    return tuple(names)


def _by_shape(rows: Rows) -> tuple[int | None, int]:
    """The header is the first row of words that is as wide as the data."""
    body = {place: row for place, row in enumerate(rows) if row and not is_comment(row)}
    if not body:
        first = next(place for place, row in enumerate(rows) if row)
        return first, first + 1
    width = commonest(map(len, body.values()))
    numbers = {place: sum(bool(_NUMBER.fullmatch(cell)) for cell in row) for place, row in body.items()}
    typical = commonest(numbers.values())
    data: list[int] = []
    for place, row in body.items():
        filled = sum(map(bool, row))
        words = not numbers[place] or 2 * numbers[place] < min(typical, filled)
        if words and len(row) >= width and 2 * filled > len(row) and not (width > 1 and row[0].endswith(":")):
            return place, place + 1
        if len(row) == width and numbers[place] >= typical:
            data.append(place)
        if len(data) > 8:
            break
    start = data[0] if data else next(iter(body))
    while start - 1 in body and _NUMBER.fullmatch(rows[start - 1][0]) and 2 * len(rows[start - 1]) > width:
        start -= 1
    above = rows[start - 1] if start else []
    if width > 1 and is_comment(above) and len(above) - (above[0] == "#") == width:
        return start - 1, start
    return None, start


def _units_in(rows: Rows) -> tuple[str, ...]:
    """The first row's units, if it holds no number and has mostly units where the rows below have numbers."""
    if len(rows) < 2 or any(map(_NUMBER.fullmatch, rows[0])):
        return ()
    cells = [cell.lstrip("# ").strip("()[]{} ") for cell in rows[0]]
    cells = ["" if cell.lower() in (*NOTHING, "unit", "units", "unit:", "units:") else cell for cell in cells]
    over_numbers = []
    for place, cell in enumerate(cells):
        column = [row[place] for row in rows[1:] if place < len(row) and row[place].lower() not in NOTHING]
        if cell and 2 * sum(bool(_NUMBER.fullmatch(each)) for each in column) >= len(column):
            over_numbers.append(place)
    known = sum(is_unit(cells[place]) or rows[0][place][0] in "([" for place in over_numbers)
    if 2 * known <= len(over_numbers) and known < 2:
        return ()
    return tuple(cell if place in over_numbers else "" for place, cell in enumerate(cells))


def _is_vulcan(rows: Rows) -> bool:
    """Descriptions, types and defaults."""
    if len(rows) < 3 or not rows[1]:
        return False
    types = [cell.lower() for cell in rows[1] if cell]
    return types[0].startswith("variable type") or (len(types) > 1 and set(types) <= _VULCAN_TYPES)


def _trimmed(row: list[str]) -> list[str]:
    return row[: max((place for place, cell in enumerate(row, 1) if cell), default=0)]
