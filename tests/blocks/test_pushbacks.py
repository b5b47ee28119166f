"""Pushbacks with a working width, on small seeded cones, measured by plain loops."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from pithaul.blocks.pushbacks import Brief, benches_of
from pithaul.blocks.sequence import sequence_blocks
from pithaul.blocks.shells import Rates
from pithaul.case.settings import Clustering, PitSettings
from pithaul.errors import InputError

from .rock import box, model_of, sites_at


def deposit(seed, shape=(21, 19, 5)):
    cells, random = box(*shape), np.random.default_rng(seed)
    apart = np.hypot(*(cells[:, :2] - np.array(shape[:2]) / 2 - random.normal(size=2)).T)
    return model_of(cells, np.where(apart < 5.5, random.lognormal(2, 0.5, len(cells)) * (6 - apart), -1))


def cut(model, width, count=None, select="value", for_value=True):
    rates = Rates(model.tonnes.sum() / 10, model.ore_tonnes.sum() / 6, 0.1)
    brief = Brief(width, count, rates, 8, np.inf, np.inf, for_value, may_leave=False)
    pit = PitSettings(select=select)
    made = sequence_blocks(model, pit, Clustering(), sites_at((0, 0)), 8, rates if for_value else None, brief)
    tree = np.zeros(model.grid.shape, int)
    tree[model.i, model.j, model.k] = np.append(made.clusters["tree"], 0)[made.cluster_of]
    return made, tree


def narrow_by_loops(tree, air, rows, columns):
    roomy = np.zeros(tree.shape, bool)
    for i, j, k in np.ndindex(tree.shape[0] - columns + 1, tree.shape[1] - rows + 1, tree.shape[2]):
        square = np.s_[i : i + columns, j : j + rows, k]
        roomy[square] |= len(set(tree[square][~air[square]])) == 1
    return (tree > 0) & ~roomy


@pytest.mark.parametrize(("seed", "width", "select", "for_value"), [(0, 30, "value", True), (1, 20, "ore", False)])
def test_pushbacks_are_wide_nested_and_whole(seed, width, select, for_value):
    made, tree = cut(deposit(seed), width, 3, select, for_value)
    assert made.design["pushbacks"] == tree.max() == 3
    assert narrow_by_loops(tree, tree < 0, width // 10, width // 10).sum() <= 0.03 * (tree > 0).sum()
    last = np.where(tree > 0, tree, 9)
    above = ndimage.maximum_filter(last, footprint=ndimage.generate_binary_structure(2, 1)[:, :, None], mode="nearest")
    assert (above[:, :, 1:] <= last[:, :, :-1]).all()
    pieces = [ndimage.label(tree[:, :, k] == own)[1] for own in (1, 2, 3) for k in range(tree.shape[2])]
    assert sum(count > 1 for count in pieces) <= 2


@pytest.mark.parametrize("seed", range(12))
def test_narrow_rock_is_that_which_loops_find(seed):
    random = np.random.default_rng(seed)
    tree = random.integers(0, 3, (3, 3, 2)).repeat(3, 0).repeat(3, 1)
    air, width = random.random(tree.shape) < 0.15, int(random.integers(1, 5)) * 10
    air[0, 0], air[-1, -1], tree[0, 0] = False, False, 1
    model = model_of(np.argwhere(~air), np.ones((~air).sum()), size=(10.0, 15.0, 10.0))
    found = benches_of(model, model, width).narrow(np.where(tree[~air] > 0, tree[~air], -2))
    assert (found == narrow_by_loops(tree, air, -(-width // 15), width // 10)[~air]).all()


def test_a_width_that_the_pit_cannot_have_is_refused_with_one_that_it_can():
    model = deposit(0)
    with pytest.raises(InputError, match=r"design.width is 150 m.*Use \d+ m or less") as refusal:
        cut(model, 150, select="ore", for_value=False)
    works = int(str(refusal.value).split("Use ")[1].split()[0])
    assert cut(model, works, select="ore", for_value=False)[0].design["width"] == works


def test_it_says_when_fewer_pushbacks_fit_than_were_asked_for():
    model = deposit(0, (13, 13, 2))
    made, tree = cut(replace(model, ore_tonnes=model.tonnes), 60, 9, select="all", for_value=False)
    assert f"room for {tree.max()} of the 9" in made.design["note"]
