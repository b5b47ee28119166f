"""The pit of greatest value, timed from arrays in memory. Arguments: pithaul|pymineflow, and a case or a .dat file."""

import json
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from pithaul.case.block_model import BlockModel, Grid
from pithaul.case.settings import PitSettings
from pithaul.readers.case_file import read_case

_BAUXITE = (120, 120, 26)
_ORE_PRICE, _MINING_COST = 30.0, 2.5  # a tonne; assumed, for a model that has no values
_SECONDS = 2.0  # a short solve is repeated for this long


def by_pithaul(model: BlockModel, pit: PitSettings) -> np.ndarray:
    from pithaul.blocks.pit import select_pit

    return select_pit(model, pit)


def by_pymineflow(model: BlockModel, pit: PitSettings) -> np.ndarray:
    from pymineflow import ultimate_pit

    assert model.value is not None and isinstance(pit.slope, float)
    value, size = model.value.astype(np.int64), model.grid.size
    found = ultimate_pit(
        value, ix=model.i, iy=model.j, iz=model.k, block_size=size, slopes=pit.slope, n_benches=pit.benches
    )
    return found.mask


def main(program: str, path: Path) -> None:
    solve = {"pithaul": by_pithaul, "pymineflow": by_pymineflow}[program]
    model, pit = _read(path)
    assert model.value is not None and isinstance(pit.slope, float)
    solve(_box((2, 2, 2), np.arange(8.0) - 3), pit)  # imports and compilation are not timed
    times: list[float] = []
    while sum(times) < _SECONDS:
        started = time.perf_counter()
        mined = solve(model, pit)
        times.append(time.perf_counter() - started)
    value = float(model.value[mined].sum())
    print(json.dumps({"seconds": min(times), "result": value, "outcome": f"value {value:,.0f}"}))


def _read(path: Path) -> tuple[BlockModel, PitSettings]:
    """Values are made whole, as pymineflow needs."""
    if path.suffix == ".dat":
        return _box(_BAUXITE, np.loadtxt(path).round()), PitSettings(select="value", slope=45, benches=8)
    case = read_case(path)
    model = case.blocks
    assert model is not None
    value = _ORE_PRICE * model.ore_tonnes - _MINING_COST * model.tonnes if model.value is None else model.value
    return replace(model, value=value.round()), case.settings.pit.model_copy(update={"select": "value"})


def _box(shape: tuple[int, int, int], value: np.ndarray) -> BlockModel:
    k, j, i = (axis.ravel() for axis in np.indices(shape[::-1], np.int32))
    grid = Grid((0.0, 0.0, 0.0), (1.0, 1.0, 1.0), shape)
    return BlockModel(grid, i, j, k, np.ones(len(i)), 1.0 * (value > 0), value, np.arange(len(i)))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
