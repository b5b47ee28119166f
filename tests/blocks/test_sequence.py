import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from blocks.rock import SEEDED, box, closed, covered_by, mines, model_of, sites_at
from pithaul.blocks.pit import select_pit
from pithaul.blocks.sequence import sequence_blocks
from pithaul.case.settings import Clustering, PitSettings
from pithaul.errors import InputError

CORNERS = (0, 0), (590, 0), (0, 590), (590, 590)
CHOICES = [{}, {"count": 1}, {"count": 9, "trees": 2}, {"tonnes": 500.0, "width": 20.0}, {"trees": 40}]
CHOICES += [{"threshold": 0.6}, {"threshold": 0.2, "branching": 2}]


def seam(places=None, periods=10, rich_corner=False, **clustering):
    """60 x 60 x 6 blocks of 100 t, 2,160,000 t in all, whose lowest level is ore."""
    cells = box(60, 60, 6)
    rich = rich_corner & (cells[:, :2] >= 50).all(axis=1)
    model = model_of(cells, ore=(cells[:, 2] == 0) * np.where(rich, 1, 0.5))
    sites = sites_at(*CORNERS) if places is None else places
    return sequence_blocks(model, PitSettings(), Clustering(**clustering), sites, periods)


def tonnes_by(key, sequence):
    return dict(sequence.clusters.group_by(key).agg(pl.sum("tonnes")).rows())


@SEEDED
@given(mines(), st.sampled_from(["ore", "value", "all"]), st.sampled_from(CHOICES))
def test_clusters_are_connected_conserved_and_ordered_as_their_blocks(mine, select, clustering):
    model, slope = mine
    pit = PitSettings(select=select, **slope)
    mined = select_pit(model, pit)
    if not mined.any():
        return
    found = sequence_blocks(model, pit, Clustering(**clustering), sites_at((0, 0), (60, 40), (60, 40)), 3)
    assert ((found.cluster_of >= 0) == mined).all()
    members = found.cluster_of == np.arange(len(found.clusters))[:, None]
    for name in ("tonnes", "ore_tonnes", "value"):
        assert found.clusters[name].to_numpy() == pytest.approx(members @ getattr(model, name))
    for blocks, row in zip(members, found.clusters.iter_rows(named=True), strict=True):
        assert set(model.k[blocks] * model.grid.size[2]) == {row["z"]}
        assert blocks.sum() == row["blocks"]
        outline = np.zeros(model.grid.shape[:2])
        outline[model.i[blocks], model.j[blocks]] = 1
        assert ndimage.label(outline)[1] == 1
    assert found.clusters["id"].is_unique().all()
    assert found.clusters["tree", "site"].n_unique() == found.clusters["tree"].max()

    ids = found.clusters["id"].to_list()
    after = np.zeros((len(ids), len(ids)), bool)
    for cluster, other in found.precedence.rows():
        after[ids.index(cluster), ids.index(other)] = True
    implied = closed(after)
    assert (implied == closed(members @ covered_by(model, pit) @ members.T)).all()
    assert not implied.diagonal().any()
    assert not (after & (after @ implied)).any()


def test_one_block():
    found = sequence_blocks(model_of([(0, 0, 0)], ore=[1]), PitSettings(), Clustering(), sites_at((9, 9), (1, 1)), 1)
    assert found.clusters.rows() == [("T1-B1-1", "S2", 100, 100, None, 1, 1, 0, 0, 0, 1)]
    assert found.precedence.schema == {"cluster": pl.String, "after": pl.String}


@pytest.mark.parametrize(("asked", "count"), [({}, 300), ({"count": 80}, 80), ({"tonnes": 18_000.0}, 120)])
def test_clusters_have_the_size_asked_for(asked, count):
    tonnes = seam(**asked).clusters["tonnes"]
    assert len(tonnes) == pytest.approx(count, rel=0.1)
    assert 1 / 3 <= tonnes.min() * count / 2_160_000 <= tonnes.max() * count / 2_160_000 <= 2


def test_many_periods_get_finer_clusters():
    assert seam(periods=100).clusters["tonnes"].max() < 2_160_000 / 100 / 4


def test_a_smaller_threshold_gives_more_clusters():
    assert len(seam(threshold=0.1).clusters) > 3 * len(seam(threshold=0.6).clusters)


@pytest.mark.parametrize("trees", [1, 3, 4, 10])
def test_trees_are_as_many_as_asked_and_alike(trees):
    tonnes = list(tonnes_by("tree", seam(trees=trees)).values())
    assert tonnes == pytest.approx([2_160_000 / trees] * trees, rel=0.3)


def test_ore_narrower_than_the_width_is_one_tree():
    assert seam(width=600.0).clusters["tree"].max() == 1


def test_the_first_tree_grows_from_the_best_ore():
    roots = seam(rich_corner=True).clusters.filter(tree=1, bench=6)
    assert min(roots["x"].min(), roots["y"].min()) > 295


def test_sites_share_the_work():
    assert list(tonnes_by("site", seam()).values()) == pytest.approx([540_000] * 4, rel=0.15)


def test_every_site_of_a_ring_has_work():
    ring = [(295 + 250 * np.cos(angle), 295 + 250 * np.sin(angle)) for angle in np.arange(16) * np.pi / 8]
    assert len(tonnes_by("site", seam(sites_at(*ring)))) == 16


def test_a_site_far_from_the_pit_works_only_when_it_must():
    places = (300, 300), (9000, 300)
    assert tonnes_by("site", seam(sites_at(*places))) == {"S1": 2_160_000}
    assert tonnes_by("site", seam(sites_at(*places, capacity=[150_000, 150_000])))["S1"] < 1_500_000


def test_no_site_gets_more_than_it_can_load():
    loads = tonnes_by("site", seam(sites_at(*CORNERS, capacity=[20_000, 0, 130_000, 130_000])))
    assert loads.keys() == {"S1", "S3", "S4"}
    assert loads["S1"] < 200_000
    assert max(loads.values()) < 1_300_000


def test_a_tree_can_be_given_to_a_site():
    for site in ("S1", "S2"):
        assert set(seam(sites={"2": site}).clusters.filter(tree=2)["site"]) == {site}


def test_a_bad_mapping_names_both_faults():
    model = model_of([(0, 0, 0)], ore=[1])
    with pytest.raises(InputError, match=r'(?s)tree "7".*numbered 1 to 1.*"s1".*Did you mean "S1"'):
        sequence_blocks(model, PitSettings(), Clustering(sites={"7": "s1"}), sites_at((0, 0)), 1)


@pytest.mark.parametrize(("select", "cause"), [("ore", "no block holds ore"), ("value", "no ore pays")])
def test_an_empty_pit_is_bad_input(select, cause):
    with pytest.raises(InputError, match=cause):
        sequence_blocks(model_of(box(2, 2, 2), [-1] * 8), PitSettings(select=select), Clustering(), sites_at((0, 0)), 1)


def test_the_same_input_gives_the_same_clusters():
    first, second = seam(), seam()
    assert first.clusters.equals(second.clusters)
    assert first.precedence.equals(second.precedence)
