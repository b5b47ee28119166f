"""Nested pits against every possible pit, and the trees and clusters that follow them."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

import pithaul
from blocks.public import DATA
from blocks.rock import SEEDED, box, covered_by, mines, model_of, sites_at
from pithaul.blocks.cover import cover_of
from pithaul.blocks.pit import nested_pits
from pithaul.blocks.sequence import sequence_blocks
from pithaul.blocks.shells import Rates
from pithaul.case.settings import Clustering, PitSettings

MARVIN = DATA.parent / "cases" / "marvin-npv" / "case.toml"
FEWER = settings(SEEDED, max_examples=40)


@SEEDED
@given(mines(most_blocks=10))
def test_at_every_price_one_nested_pit_is_the_best_of_all(mine):
    model, pit = mine[0], PitSettings(**mine[1])
    shell = nested_pits(cover_of(model, pit), model.value, model.tonnes, 0)
    below, above = np.nonzero(covered_by(model, pit))
    assert (shell[above] <= shell[below]).all()
    every = np.array(list(itertools.product((0, 1), repeat=len(model))))
    every = every[(every[:, above] >= every[:, below]).all(axis=1)]
    nested = shell < np.arange(shell.max() + 2)[:, None]
    gain = model.value[:, None] - model.tonnes[:, None] * np.linspace(-0.07, 0.13, 101)
    assert (nested @ gain).max(axis=0) == pytest.approx((every @ gain).max(axis=0), abs=1e-6)


def test_a_shell_that_no_price_divides_is_mined_from_one_side():
    model = model_of(box(12, 1, 1), [5] * 12)
    cover = cover_of(model, PitSettings())
    assert nested_pits(cover, model.value, model.tonnes, 300).max() == 0
    shell = nested_pits(cover, model.value, model.tonnes, 300, model.i + 0j)
    assert np.bincount(shell).max() <= 3


@FEWER
@given(mines(most_blocks=60))
def test_trees_keep_the_slope_and_clusters_keep_to_one_bench(mine):
    model, pit = mine[0], PitSettings(**mine[1], select="all")
    found = sequence_blocks(model, pit, Clustering(), sites_at((0, 0)), 4, Rates(900, 300, 0.1))
    below, above = np.nonzero(covered_by(model, pit))
    tree = found.clusters["tree"].to_numpy()[found.cluster_of]
    assert (tree[above] <= tree[below]).all()
    assert (found.cluster_of[above] < found.cluster_of[below]).all()
    assert found.clusters["z"].to_numpy()[found.cluster_of] == pytest.approx(model.k * model.grid.size[2])


def test_the_richest_ore_is_the_first_tree_however_far_from_the_site():
    value = np.repeat([2, 3, 1, 5, 90, 40], 4)
    model = model_of(box(24, 1, 1), value)
    found = sequence_blocks(model, PitSettings(), Clustering(), sites_at((0, 0)), 6, Rates(np.inf, 400, 0.1))
    tree = found.clusters["tree"].to_numpy()[found.cluster_of]
    assert set(value[tree == 1]) == {90}
    assert set(value[tree == 2]) == {40}


def test_sites_that_are_too_small_for_a_pushback_share_it_and_a_closed_one_has_none():
    model = model_of(box(20, 20, 3), np.arange(1200) % 7 + 1)
    sites = sites_at((-50, 100), (250, 100), (100, 250), capacity=[15_000, 5_000, 0])
    found = sequence_blocks(model, PitSettings(), Clustering(), sites, 8, Rates(20_000, np.inf, 0.1))
    loaded = dict(found.clusters["site", "tonnes"].group_by("site").sum().rows())
    assert loaded == pytest.approx({"S1": 90_000, "S2": 30_000}, rel=0.1)


def test_a_coarse_sketch_with_its_slivers_tidied_keeps_the_slope(monkeypatch):
    monkeypatch.setattr("pithaul.blocks.shells._MOST_PIECES", 1)
    monkeypatch.setattr("pithaul.blocks.shells._SLIVER", 0.02)
    model, pit = model_of(box(9, 7, 4), np.random.default_rng(0).integers(-4, 5, 252)), PitSettings(select="all")
    found = sequence_blocks(model, pit, Clustering(width=20), sites_at((0, 0)), 8, Rates(4000, 1500, 0.1))
    below, above = np.nonzero(covered_by(model, pit))
    tree = found.clusters["tree"].to_numpy()[found.cluster_of]
    assert tree.max() > 1
    assert (tree[above] <= tree[below]).all()


def test_phases_stay_the_trees():
    model = replace(model_of(box(4, 1, 1), [1, 1, 9, 9]), phase=np.array([1, 1, 2, 2]))
    found = sequence_blocks(model, PitSettings(), Clustering(), sites_at((0, 0)), 2, Rates(200, 200, 0.1))
    assert found.clusters["tree"].to_numpy()[found.cluster_of].tolist() == [1, 1, 2, 2]


@pytest.mark.skipif(not MARVIN.exists(), reason="MineLib's Marvin is in ../shared, which is absent")
def test_marvin_reaches_95_per_cent_of_minelibs_bound():
    result = pithaul.plan(pithaul.read_case(MARVIN), gap=0.04)
    assert 0.95 * 863_916_131 <= result.npv <= 863_916_131
