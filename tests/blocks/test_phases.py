"""Designed phases as the mining trees."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pithaul
from blocks.public import ringed
from blocks.rock import SEEDED, box, covered_by, mines, model_of, sites_at
from pithaul.blocks.pit import select_pit
from pithaul.blocks.sequence import sequence_blocks
from pithaul.case.settings import Clustering, PitSettings
from pithaul.errors import InputError

SITES = sites_at((0, 0), (90, 0))


def section(phase):
    """One block under three, and one more beside those."""
    cells = [(1, 0, 0), (0, 0, 1), (1, 0, 1), (2, 0, 1), (3, 0, 1)]
    return replace(model_of(cells, [9, -1, -1, -1, -1]), phase=np.array(phase))


@SEEDED
@given(mines(), st.sampled_from(["phase", "ore", "value", "all"]))
def test_each_block_joins_the_earliest_phase_that_needs_it(mine, select):
    model, slope = mine
    phase = np.random.default_rng(len(model)).choice([0, 0, 0, 3, 20, 21], len(model))
    model, pit = replace(model, phase=phase), PitSettings(select=select, **slope)
    needs = covered_by(model, pit) | np.eye(len(model), dtype=bool)
    mined = needs[phase > 0].any(axis=0) if select == "phase" else select_pit(model, pit)
    if not mined.any():
        return
    found = sequence_blocks(model, pit, Clustering(count=3), SITES, 2)
    assert ((found.cluster_of >= 0) == mined).all()
    earliest = np.where(needs & (mined & (phase > 0))[:, None], phase[:, None], phase.max() + 1).min(axis=0)
    assert (found.clusters["tree"].to_numpy()[found.cluster_of[mined]] == earliest[mined]).all()


def test_a_steep_design_is_counted_and_phases_are_mapped_by_their_numbers(caplog):
    found = sequence_blocks(
        section([10, 0, 0, 30, 30]), PitSettings(select="phase"), Clustering(sites={"30": "S2"}), SITES, 1
    )
    assert set(found.clusters["tree", "site"].rows()) == {(10, "S1"), (30, "S2")}
    assert "mined too: 2 (200 t)" in caplog.text
    assert "join it: 1 (100 t)" in caplog.text


def test_a_phase_goes_to_a_site_with_room():
    sites = sites_at((0, 0), (900, 0), capacity=[100, 1000])
    found = sequence_blocks(section([1] * 5), PitSettings(select="phase"), Clustering(), sites, 1)
    assert set(found.clusters["site"]) == {"S2"}


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (replace(section([0] * 5), phase=None), r"Give blocks\.columns\.phase"),
        (section([0] * 5), "no block is in a phase"),
        (section([10, 10, 10, 10, 30]), "numbered 10, 30"),
    ],
)
def test_faults(model, cause):
    with pytest.raises(InputError, match=cause):
        sequence_blocks(model, PitSettings(select="phase"), Clustering(sites={"1": "S1"}), SITES, 1)


def test_a_phased_mine_is_planned_and_a_changed_design_is_noticed(tmp_path):
    cells = box(9, 9, 3)
    inner = (abs(cells[:, :2] - 4) <= 1).all(axis=1)
    model = replace(model_of(cells, np.where(inner, 50, -1)), phase=inner * np.where(cells[:, 0] < 4, 10, 20))
    case = ringed(tmp_path, model, 1, sites=4)
    case = replace(case, settings=case.settings.model_copy(update={"pit": PitSettings(select="phase")}))
    result = pithaul.plan(case)
    assert set(result.pit.clusters["tree"]) == {10, 20}
    assert pithaul.verify(case, result).valid
    for phase, fault in ((1, "that are in a phase"), (0, "in no phase and uncover nothing")):
        changed = replace(case, blocks=replace(model, phase=np.full(len(model), phase)))
        assert fault in str(pithaul.verify(changed, result).breaches)
