"""Slopes by direction and rock type, and a model's own arcs."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from mines import make_case

from blocks.rock import SEEDED, box, closed, covered_by, directly_covered, mines, model_of, sites_at
from pithaul.blocks.cover import cover_of
from pithaul.blocks.pit import select_pit
from pithaul.blocks.sequence import sequence_blocks
from pithaul.blocks.trees import grow_trees
from pithaul.case.settings import Clustering, PitSettings
from pithaul.errors import InputError
from pithaul.plans.undercut import greatest_above, greatest_below
from pithaul.readers.settings_file import read_settings


@pytest.mark.parametrize(("rotation", "wide"), [(0, (4, 2)), (90, (2, 0)), (180, (0, 2))])
def test_the_flat_wall_rises_to_the_east_however_the_grid_lies(rotation, wide):
    # Two blocks aside in one level is 26.6 degrees. At a rotation of 90, i runs north and so j runs west.
    cells = [(2, 2, 0), (4, 2, 1), (0, 2, 1), (2, 4, 1), (2, 0, 1)]
    model = model_of(cells, ore=[1, 0, 0, 0, 0])
    model = replace(model, grid=replace(model.grid, rotation=rotation))
    mined = select_pit(model, PitSettings(slope={"0": 60, "90": 25, "180": 60, "270": 60}))
    assert np.array(cells)[mined].tolist() == [[2, 2, 0], [*wide, 1]]


@pytest.mark.parametrize(("rock", "blocks"), [([0, 1], 2), ([1, 0], 1)])
def test_the_lower_blocks_rock_governs(rock, blocks):
    model = replace(model_of([(0, 0, 0), (2, 0, 1)], ore=[1, 0]), rock=np.array(rock), rock_names=("CLAY", "FRESH"))
    assert select_pit(model, PitSettings(slopes={"CLAY": 25})).sum() == blocks


@SEEDED
@given(mines())
def test_no_tree_undercuts_a_later_one(mine):
    model, slope = mine
    pit = PitSettings(**slope)
    tree, _ = grow_trees(model, cover_of(model, pit), pit, Clustering(), np.array([0, 60j]), np.array([0.5, 0.5]))
    below, above = np.nonzero(covered_by(model, pit))
    assert (tree[above] <= tree[below]).all()


@SEEDED
@given(mines())
def test_the_verifier_sees_through_air_and_stops_at_rock(mine):
    model, slope = mine
    pit = PitSettings(**slope)
    arcs, blocks = directly_covered(model, pit)
    from_air = arcs.copy()
    from_air[blocks] = False
    covers = (arcs[blocks] | arcs[blocks] @ closed(from_air))[:, blocks]
    marks = np.random.default_rng(0).permutation(len(model)) + 1
    assert (greatest_above(model, pit, marks) == (covers * marks).max(axis=1)).all()
    assert (greatest_below(model, pit, marks) == (covers.T * marks).max(axis=1)).all()


@pytest.mark.parametrize("use", [select_pit, lambda model, pit: greatest_above(model, pit, np.ones(1))])
def test_rock_types_must_be_in_the_model(use):
    model = model_of([(0, 0, 0)], ore=[1])
    with pytest.raises(InputError, match=r"Give blocks\.columns\.rock"):
        use(model, PitSettings(slopes={"OXID": 35}))
    with pytest.raises(InputError, match=r'"OXID".*Did you mean "OXIDE"'):
        use(replace(model, rock=np.array([0]), rock_names=("OXIDE",)), PitSettings(slopes={"OXID": 35}))


def test_slopes_can_be_set_from_the_command_line(tmp_path):
    changes = {"pit.slopes.OXIDE": "35", "pit.slopes.7.90": "50", "pit.slope": '{ 0 = 45, "22.5" = 40 }'}
    pit = read_settings(make_case(tmp_path).files["case"], changes).pit
    assert (pit.slope, pit.slopes) == ({"0": 45, "22.5": 40}, {"OXIDE": 35, "7": {"90": 50}})


@pytest.mark.parametrize(
    ("slope", "cause"),
    [
        ("2", "from 5 to 90"),
        ("nan", "from 5 to 90"),
        ("steep", "an angle, or a table"),
        ("{}", "an angle, or a table"),
        ("{ 22.5 = 40 }", '"202.5" = 35'),
        ("{ north = 40 }", "from 0 to 360"),
        ("{ 0 = 40, 360 = 45 }", "two slopes"),
    ],
)
def test_a_bad_slope_is_one_fault(tmp_path, slope, cause):
    with pytest.raises(InputError, match=cause) as error:
        read_settings(make_case(tmp_path).files["case"], {"pit.slope": slope})
    assert len(error.value.faults) == 1


@pytest.mark.parametrize(
    ("corner", "size", "cause"),
    [
        ((2000, 2000, 9), (1.0, 1.0, 15.0), "blocks sideways"),
        ((250, 250, 9), (1.0, 1.0, 15.0), "directly covering"),
        ((3000, 3000, 30), (10.0, 10.0, 1.0), "3,001 x 3,001 x 31 cells"),
    ],
)
def test_too_large_a_cone_or_grid_is_refused(corner, size, cause):
    with pytest.raises(InputError, match=cause):
        select_pit(model_of([(0, 0, 0), corner], ore=[1, 0], size=size), PitSettings(slope=5))


def test_a_circle_of_arcs_names_a_block_on_it():
    model = replace(model_of(box(4, 1, 1), ore=[1] * 4), arcs=(np.array([1, 2, 2, 3]), np.array([2, 1, 0, 1])))
    with pytest.raises(InputError, match=r"circle, so block [12] "):
        select_pit(model, PitSettings())


def test_arcs_along_a_level_part_its_clusters():
    model = replace(model_of(box(2, 1, 1), ore=[1, 1]), arcs=(np.array([0]), np.array([1])))
    found = sequence_blocks(model, PitSettings(), Clustering(count=1), sites_at((0, 0)), 1)
    assert found.precedence.rows() == [tuple(found.clusters["id"].gather(found.cluster_of))]


def test_a_large_model_with_arcs_shares_its_tonnes_among_sites():
    """Over 60,000 blocks, so trees are sized on merged ones. Each block waits for the one above it."""
    cells = box(90, 90, 8)
    below = np.flatnonzero(cells[:, 2] < 7)
    model = replace(model_of(cells, ore=cells[:, 2] == 0), arcs=(below, below + 1))
    found = sequence_blocks(model, PitSettings(), Clustering(), sites_at((0, 450), (900, 450)), 5)
    loaded = found.clusters["site", "blocks"].group_by("site").sum()["blocks"]
    assert loaded.to_list() == pytest.approx([32_400, 32_400], rel=0.05)
