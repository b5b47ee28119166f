import numpy as np
import pytest

from pithaul.blocks.birch import birch


@pytest.mark.parametrize("branching", [2, 3, 60])
def test_points_far_apart_stay_apart(branching):
    x = np.arange(500.0)
    assert len(set(birch(x, 0 * x, 0.1, branching))) > 250


def test_finds_planted_groups_far_from_the_origin():
    group = np.arange(900) % 9
    x, y = np.random.default_rng(1).uniform(-1, 1, (2, 900)) + 100 * np.array(divmod(group, 3)) + 7e9
    found = birch(x, y, 3, 60)
    assert len(set(found)) == len(set(zip(found, group, strict=True))) == 9


@pytest.mark.parametrize(("threshold", "count"), [(1.01, 1), (0.99, 2)])
def test_threshold_is_the_radius(threshold, count):
    assert len(set(birch(np.array([0.0, 2.0]), np.zeros(2), threshold, 60))) == count
