"""Small block models, and covering worked out pair by pair from its definition."""

import numpy as np
import polars as pl
from hypothesis import settings
from hypothesis import strategies as st

from pithaul.case.block_model import BlockModel, Grid
from pithaul.case.settings import Pit

SEEDED = settings(max_examples=150, deadline=None, derandomize=True, database=None)


def model_of(cells, value=None, ore=None, tonnes=None, size=(10.0, 10.0, 10.0)):
    i, j, k = np.array(cells, np.int32).reshape(-1, 3).T
    tonnes = np.full(len(i), 100.0) if tonnes is None else tonnes
    value = None if value is None else np.array(value, float)
    ore = value > 0 if ore is None else np.array(ore)
    grid = Grid((0.0, 0.0, 0.0), size, tuple(int(axis.max()) + 1 for axis in (i, j, k)))
    return BlockModel(grid, i, j, k, tonnes, tonnes * ore, value, np.arange(len(i)))


def box(*shape):
    return np.argwhere(np.ones(shape))


def sites_at(*places, capacity=None):
    x, y = np.array(places, float).T
    ids = [f"S{n + 1}" for n in range(len(x))]
    capacity = pl.Series(capacity or [None] * len(x), dtype=pl.Float64)
    return pl.DataFrame({"id": ids, "x": x, "y": y, "z": 0 * x, "capacity": capacity})


@st.composite
def mines(draw, most_blocks=200):
    """A model with holes, in any order, and a slope."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    cells = rng.permutation(box(*rng.integers(1, (8, 6, 7))))
    cells = cells[: max(1, min(most_blocks, round(len(cells) * rng.choice([0.3, 0.8, 1]))))]
    size = tuple(rng.choice([5.0, 10.0, 15.0], 3))
    pit = {"slope": float(rng.choice([20, 35, 45, 60, 90])), "benches": int(rng.integers(1, 6))}
    value = rng.choice([-3, -2, -1, -1, 0, 1, 2, 6], len(cells))
    return model_of(cells, value, tonnes=rng.uniform(50, 150, len(cells)), size=size), pit


def closed(arcs):
    """Warshall's transitive closure."""
    arcs = arcs.copy()
    for via in range(len(arcs)):
        arcs[arcs[:, via]] |= arcs[via]
    return arcs


def covered_by(model: BlockModel, pit: Pit):
    """[a, b]: whether block b must go before block a. A rim of air shows that leaving the grid adds nothing."""
    nx, ny, nz = model.grid.shape
    cells = box(nx + 2, ny + 2, nz)
    apart = cells[None] - cells[:, None]
    dx, dy, dz = np.moveaxis(apart * model.grid.size, 2, 0)
    within = np.hypot(dx, dy) <= dz / np.tan(np.radians(pit.slope)) + 1e-7
    blocks = np.ravel_multi_index((model.i + 1, model.j + 1, model.k), (nx + 2, ny + 2, nz))
    return closed(within & (apart[..., 2] >= 1) & (apart[..., 2] <= pit.benches))[np.ix_(blocks, blocks)]
