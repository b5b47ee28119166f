"""Among plans of one cost, the even one is chosen; and annealing finds what deep cover hides."""

import numpy as np
import polars as pl
import pytest
from mines import make_case

import pithaul
from pithaul.solve.clock import Clock
from pithaul.solve.model.mine import Mine
from pithaul.solve.model.order import Windows
from pithaul.solve.model.pooled import pooled
from pithaul.solve.search.annealing import Annealer

CLUSTERS = "id,site,tonnes,ore_tonnes\nK,S,900,600\nL,S,900,300\nM,S,1200,0"


def by_period(result, **rows):
    return result.schedule.filter(**rows).group_by("period").agg(pl.sum("tonnes")).sort("period")["tonnes"].to_list()


def test_the_feed_is_even_where_that_is_free(tmp_path):
    result = pithaul.plan(make_case(tmp_path, periods=3, clusters=CLUSTERS))
    assert result.cost.total == pytest.approx(900 * 1 + 2100 * 2)
    assert by_period(result, material="ore") == pytest.approx([300] * 3)
    assert by_period(result, material="waste") == pytest.approx([700] * 3)


def test_evenness_is_not_bought_beyond_the_gap(tmp_path):
    case = make_case(tmp_path, periods=3, clusters=CLUSTERS, settings="[costs]\nhaul = [1, 1.001, 1.002]\nlift = 0")
    result = pithaul.plan(case)
    assert (result.status, result.cost.total) == ("optimal", pytest.approx(5100, rel=1e-4))


def test_annealing_keeps_the_order_and_the_limit_and_digs_the_richer_stack_first(tmp_path):
    stacks = {"A": 300, "B": 900}
    rows = [f"{name}{bench},S,100,0,{stacks[name] * (bench == 3) - 10}" for name in stacks for bench in range(4)]
    case = make_case(
        tmp_path,
        periods=4,
        clusters="\n".join(["id,site,tonnes,ore_tonnes,value", *rows]),
        precedence="\n".join(["cluster,after", *(f"{n}{b + 1},{n}{b}" for n in stacks for b in range(3))]),
        settings='[costs]\nhaul = 0.0\n[rules]\nmine_capacity = 200\n[economics]\nobjective = "npv"\ndiscount = 0.2',
    )
    start = np.arange(8) // 2
    annealer = Annealer(pooled(Mine.of(case)))
    tries = [annealer.annealed(Windows(start, start), np.random.default_rng(seed), Clock(60)) for seed in range(3)]
    assert [2, 2, 3, 3, 0, 0, 1, 1] in [dug.last.tolist() for dug in tries]
