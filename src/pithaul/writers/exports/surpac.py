"""Roads and pushbacks' outlines as a Surpac string file, in the block file's own lengths if there is one."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from pithaul.case.settings.inputs import METRES
from pithaul.plans.plan import Result
from pithaul.writers.exports.layers import MapGrid, layers_of

_ROADS = {"ramp": 1, "dump": 2, "bench": 3, "surface": 4, "drawn": 5}  # string numbers, by kind
_PUSHBACKS = 100  # plus the pushback's own number
_BREAK = "0, 0.000, 0.000, 0.000,"


def write(result: Result, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="\r\n") as file:
        file.write(f"pithaul,{datetime.now(UTC):%d-%b-%y},roads and pushbacks,\n")
        file.write(f"{_BREAK} 0.000, 0.000, 0.000\n")  # the axis record: there is no axis
        for number, points, descriptions in _segments(result):
            # The format has no quotes, so a comma or a line end in a name would break the record.
            said = ",".join(re.sub(r'[,"\x00-\x1f]', " ", text) for text in descriptions)
            file.writelines(f"{number}, {y:.3f}, {x:.3f}, {z:.3f}, {said}\n" for x, y, z in points.tolist())
            file.write(f"{_BREAK}\n")
        file.write(f"{_BREAK} END\n")


def _segments(result: Result) -> Iterator[tuple[int, np.ndarray, list[str]]]:
    case = result.case
    assert case is not None
    grid, depth = MapGrid.of(case), None
    if case.blocks is not None and (settings := case.blocks.as_read or case.settings.blocks):
        grid, depth = MapGrid(METRES[settings.length_unit], METRES[settings.length_unit]), settings.depth_below
    for layer in layers_of(result, grid):
        if layer.period:
            return
        for row, shape in zip(layer.table.iter_rows(named=True), layer.shapes, strict=True):
            points = shape if depth is None else shape * [1, 1, -1] + [0, 0, depth]
            if layer.name == "roads":
                kind = row.get("kind") or "drawn"
                yield _ROADS[kind], points, [kind, row.get("name") or f"{row['from']}>{row['to']}"]
            elif "pushback" in row:
                ring = "hole" if row["hole"] else "outline"
                yield _PUSHBACKS + row["pushback"], points, [ring, f"pushback {row['pushback']}"]
