import numpy as np
import pytest
from hypothesis import given
from scipy.optimize import linprog

from blocks.rock import SEEDED, box, covered_by, mines, model_of
from pithaul.blocks.pit import select_pit
from pithaul.blocks.slope import cone_steps, wall_of
from pithaul.case.block_model import Grid
from pithaul.case.settings import PitSettings

# One block under three, in section.
SECTION = [(1, 0, 0), (0, 0, 1), (1, 0, 1), (2, 0, 1)]


def test_steps_that_others_imply_are_left_out():
    # Level 1 is a cross of 5. Level 2, within radius 2, is that cross twice. Level 3 adds (2, 2), as 2.83 < 3.
    steps = cone_steps(Grid((0, 0, 0), (1, 1, 1), (20, 20, 20)), [wall_of(45)], 3)[0]
    cross = [(0, 0, 1), (1, 0, 1), (-1, 0, 1), (0, 1, 1), (0, -1, 1)]
    assert sorted(map(tuple, steps)) == sorted(cross + [(a, b, 3) for a in (-2, 2) for b in (-2, 2)])


def test_covering_passes_through_air():
    model = model_of([(0, 0, 0), (2, 0, 2), (3, 0, 2)], ore=[1, 0, 0])
    assert select_pit(model, PitSettings(benches=1)).tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("value", "blocks"),
    [
        ([3.01, -1, -1, -1], 4),
        ([3, -1, -1, -1], 0),
        ([0.9, -0.1, -0.1, -0.7], 0),  # in floating point, the waste sums to 0.8999999999999999
        ([5, 0.01, -1e30, -1], 1),
        ([1e-9, 0, 0, 0], 4),
    ],
)
def test_ore_is_mined_only_if_it_more_than_pays(value, blocks):
    assert select_pit(model_of(SECTION, value), PitSettings(select="value")).sum() == blocks


def test_all_takes_waste_too():
    assert select_pit(model_of(box(2, 2, 2), [-1] * 8), PitSettings(select="all")).all()


@SEEDED
@given(mines())
def test_ore_pit_is_the_union_of_cones(mine):
    model, slope = mine
    ore = model.ore_tonnes > 0
    assert (
        select_pit(model, PitSettings(**slope)) == ore | covered_by(model, PitSettings(**slope))[ore].any(axis=0)
    ).all()


@SEEDED
@given(mines(most_blocks=12))
def test_value_pit_is_the_smallest_best_of_all_subsets(mine):
    model, slope = mine
    pit = PitSettings(select="value", **slope)
    subsets = box(*[2] * len(model)) == 1
    pits = subsets[~((subsets @ covered_by(model, pit)) & ~subsets).any(axis=1)]
    best = pits[np.lexsort((pits.sum(axis=1), -(pits @ model.value)))[0]]
    assert (select_pit(model, pit) == best).all()


@SEEDED
@given(mines())
def test_value_pit_matches_the_linear_programme(mine):
    model, slope = mine
    pit = PitSettings(select="value", **slope)
    below, above = np.nonzero(covered_by(model, pit))
    each = np.eye(len(model))
    # Values are whole and blocks under 1,000, so a thousandth a block only breaks ties.
    best = linprog(0.001 - model.value, each[below] - each[above], np.zeros(len(below)), bounds=(0, 1))
    assert (select_pit(model, pit) == (best.x > 0.5)).all()
