"""What a road asks of the plan, worked by hand.

The model is 12 x 5 x 3 cubes of 10 m, with the ground at 30 m and the first centre at x = y = 0. Cluster 0 is the top
bench from column 2 to 9, and cluster 1 the middle bench from column 2 to 6.
"""

import numpy as np
import pytest

from pithaul.case.block_model import BlockModel, Grid
from pithaul.ground.terrain import Band, Line, Terrain


@pytest.fixture(scope="module")
def terrain():
    i, j, k = np.indices((12, 5, 3)).reshape(3, -1)
    cluster = np.select([(k == 2) & (i >= 2) & (i <= 9), (k == 1) & (i >= 2) & (i <= 6)], [0, 1], -1)
    model = BlockModel(Grid((0, 0, 5), (10, 10, 10), (12, 5, 3), 0), i, j, k, np.ones(180), np.zeros(180), None, row=i)
    return Terrain.of(model, cluster, np.array([0, 1]))


def level_road(start, end, z):
    return Line(np.array([start + 20j, end + 20j]), np.array([z, z]))


@pytest.mark.parametrize(
    ("start", "end", "z", "needs", "stands_on"),
    [
        (40, 50, 30, [], [0]),
        (40, 50, 20, [0], [1]),
        (40, 50, 10, [1], []),
        (76, 84, 20, [0], []),
        (96, 104, 30, [], []),
    ],
)
def test_a_road_needs_the_rock_over_it_and_stands_on_the_rock_under_it(terrain, start, end, z, needs, stands_on):
    assert terrain.footing(level_road(start, end, z)) == (set(needs), set(stands_on), None)


@pytest.mark.parametrize(("z", "cause"), [(36, "hangs in the air"), (4, "never comes out of the rock")])
def test_a_road_off_the_ground_has_a_fault(terrain, z, cause):
    assert terrain.footing(level_road(40, 44, z)).fault == (cause, 42 + 20j, z)


def test_beyond_the_model_and_in_its_edge_a_road_is_not_judged(terrain):
    assert terrain.footing(level_road(-200, 4, 90)) == (set(), set(), None)


def test_whatever_a_band_holds_has_a_footing_in_its_trees(terrain):
    random = np.random.default_rng(0)
    start, end = random.uniform(0, 110, (2, 400)) + 1j * random.uniform(0, 40, (2, 400))
    low = random.uniform(5, 35, 400)
    high = low + 0.1 * abs(end - start)
    held = Band(terrain, 1, 1, 0.1).holds(start, end, low, high)
    footings = [
        terrain.footing(Line(np.r_[a, b], np.r_[c, d])) for a, b, c, d in zip(start, end, low, high, strict=True)
    ]
    sound = np.array([not fault and needs <= {0} and stands_on <= {1} for needs, stands_on, fault in footings])
    assert 20 < held.sum() < sound.sum() < 300
    assert sound[held].all()
