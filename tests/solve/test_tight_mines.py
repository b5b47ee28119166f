"""The solver against plans that were planted without it."""

import pytest
from tight_mines import LARGE, MEDIUM, SMALL, write_tight_case

import pithaul
from pithaul.plans.verify import judge


@pytest.mark.parametrize(
    ("sizes", "clusters", "cross_site"), [(SMALL, 32, False), (MEDIUM, 200, True), (LARGE, 2000, True)]
)
def test_the_planted_plan_is_valid_with_nothing_to_spare(tmp_path, sizes, clusters, cross_site):
    path, planted = write_tight_case(tmp_path, 1, **sizes, slack=0, cross_site=cross_site)
    case = pithaul.read_case(path)
    assert len(case.clusters) == clusters
    assert (
        any(one.split("-")[0] != other.split("-")[0] for one, other in case.precedence["cluster", "after"].rows())
        == cross_site
    )
    assert judge(case, planted).breaches == ()


def test_every_kind_of_limit_is_tight(tmp_path):
    path, planted = write_tight_case(tmp_path, 1, **SMALL, slack=-0.01)
    assert {breach.rule for breach in judge(pithaul.read_case(path), planted).breaches} == {4, 6}


def test_a_seed_gives_one_mine(tmp_path):
    for name, seed in (("one", 5), ("again", 5), ("other", 6)):
        write_tight_case(tmp_path / name, seed, **SMALL)
    one, again, other = ((tmp_path / name / "roads.csv").read_bytes() for name in ("one", "again", "other"))
    assert one == again != other


@pytest.mark.parametrize("seed", range(3))
def test_joint_is_no_dearer_than_the_planted_plan(tmp_path, seed):
    path, planted = write_tight_case(tmp_path, seed, **SMALL, slack=0.05, cross_site=bool(seed % 2))
    case = pithaul.read_case(path)
    result = pithaul.plan(case, gap=0.01)
    assert pithaul.verify(case, result).valid
    assert result.bound <= result.cost.total <= judge(case, planted).cost.total
