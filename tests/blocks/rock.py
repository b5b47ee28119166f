"""Small block models, and covering worked out pair by pair from its definition."""

from dataclasses import replace

import numpy as np
import polars as pl
from hypothesis import settings
from hypothesis import strategies as st

from pithaul.case.block_model import BlockModel, Grid
from pithaul.case.settings import PitSettings

SEEDED = settings(max_examples=200, deadline=None, derandomize=True, database=None)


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
    """A model with holes, in any order, and a slope: round, by azimuth, by rock type too, or as arcs."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    cells = rng.permutation(box(*rng.integers(1, (8, 6, 7))))
    cells = cells[: max(1, min(most_blocks, round(len(cells) * rng.choice([0.3, 0.8, 1]))))]
    size = tuple(rng.choice([5.0, 10.0, 15.0], 3))
    pit = {"slope": float(rng.choice([20, 35, 45, 60, 90])), "benches": int(rng.integers(1, 6))}
    value = rng.choice([-3, -2, -1, -1, 0, 1, 2, 6], len(cells))
    model = model_of(cells, value, tonnes=rng.uniform(50, 150, len(cells)), size=size)
    model = replace(model, grid=replace(model.grid, rotation=float(rng.choice([0, 90, -17, 200]))))
    form = rng.choice(["round", "azimuth", "rock", "arcs"])
    if form in ("azimuth", "rock"):
        pit["slope"] = any_slope(rng)
    if form == "rock":
        model = replace(model, rock=rng.integers(0, 3, len(model)), rock_names=("A", "B", "C"))
        pit["slopes"] = {"C": any_slope(rng), "A": any_slope(rng)}
    if form == "arcs":
        # From later to earlier in an order that is roughly by level, so some run along a level or downward.
        order = np.argsort(model.k + rng.normal(0, rng.choice([0.01, 1]), len(model)))
        ends = np.sort(rng.integers(0, len(model), (2 * len(model), 2)))
        model = replace(model, arcs=tuple(order[ends[ends[:, 0] < ends[:, 1]]].T))
    return model, pit


def any_slope(rng):
    """Tables swing widely, so that their cones are far from convex."""
    azimuths = rng.choice(np.arange(0, 360, 15), rng.integers(1, 7), replace=False)
    table = {str(azimuth): float(rng.choice([15, 30, 45, 60, 90])) for azimuth in azimuths}
    return table if rng.random() < 0.75 else float(rng.choice([25, 45, 70]))


def closed(arcs):
    """Warshall's transitive closure."""
    arcs = arcs.copy()
    for via in range(len(arcs)):
        arcs[arcs[:, via]] |= arcs[via]
    return arcs


def angle_towards(slope, azimuth):
    """The nearest given direction on each hand, weighed by how near it is."""
    if not isinstance(slope, dict):
        return slope
    given, angles = np.array([float(key) for key in slope]), np.array(list(slope.values()))
    past = (azimuth[..., None] - given) % 360
    back, on = past.min(axis=-1), (360 - past).min(axis=-1)
    return (angles[past.argmin(axis=-1)] * on + angles[past.argmax(axis=-1)] * back) / (back + on)


def directly_covered(model: BlockModel, pit: PitSettings, rim=0):
    """[a, b]: whether cell b covers cell a; and the cell of each block."""
    if model.arcs is not None:
        arcs = np.zeros((len(model), len(model)), bool)
        arcs[model.arcs] = True
        return arcs, np.arange(len(model))
    nx, ny, nz = model.grid.shape
    shape = nx + 2 * rim, ny + 2 * rim, nz
    cells = box(*shape)
    blocks = np.ravel_multi_index((model.i + rim, model.j + rim, model.k), shape)
    dx, dy, dz = (axis[None] - axis[:, None] for axis in model.grid.centres(*cells.T))
    azimuth = np.degrees(np.arctan2(dx, dy))
    angle = np.full(dx.shape, angle_towards(pit.slope, azimuth))
    for name, slope in pit.slopes.items():
        lower = blocks[model.rock == model.rock_names.index(name)]
        angle[lower] = angle_towards(slope, azimuth[lower])
    levels = cells[None, :, 2] - cells[:, None, 2]
    return (np.hypot(dx, dy) <= dz / np.tan(np.radians(angle)) + 1e-7) & (levels >= 1) & (levels <= pit.benches), blocks


def covered_by(model: BlockModel, pit: PitSettings):
    """[a, b]: whether block b must go before block a."""
    # With one round cone, a rim of air shows that leaving the grid adds nothing.
    arcs, blocks = directly_covered(model, pit, rim=int(not pit.slopes and not isinstance(pit.slope, dict)))
    return closed(arcs)[np.ix_(blocks, blocks)]
