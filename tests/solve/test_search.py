"""The search around HiGHS, on tight mines that are known to have a plan."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from mines import make_case, shared
from tight_mines import MEDIUM, SMALL, write_tight_case

import pithaul
from pithaul.plans.verify import judge
from pithaul.solve.bounds import folded_bound
from pithaul.solve.clock import Clock
from pithaul.solve.highs import BranchAndBound
from pithaul.solve.model.constraints import build_program
from pithaul.solve.model.milp import WholeModel
from pithaul.solve.model.mine import Mine
from pithaul.solve.model.order import Windows
from pithaul.solve.search.first_orders import by_cones, even_order, order_of, paced
from pithaul.solve.search.moves import descend, settle
from pithaul.solve.search.record import Record
from pithaul.solve.search.rounds import Stretch, joined
from pithaul.solve.search.routed_lp import RoutedLP


def tight(folder, seed, sizes, **options):
    path, planted = write_tight_case(folder, seed, **sizes, **options)
    return pithaul.read_case(path), planted


@pytest.mark.parametrize(
    ("name", "relaxation"),
    [("small", 1_629_270.18), ("medium-1", 14_140_139.22), ("medium-7", 11_471_618.44), ("large", 127_229_482.35)],
)
def test_the_folded_bound_is_the_published_linear_relaxation(name, relaxation):
    record = Record(Clock(np.inf), 0)
    folded_bound(build_program(Mine.of(pithaul.read_case(shared(f"cases/{name}/case.toml")))), record)
    assert record.bound == pytest.approx(relaxation, abs=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_a_medium_mine_with_one_per_cent_to_spare_gets_a_plan(tmp_path, seed):
    case, planted = tight(tmp_path, seed, MEDIUM, slack=0.01, cross_site=seed == 1)
    result = pithaul.plan(case, gap=0.02)
    assert result.status == "optimal"
    assert result.bound <= judge(case, planted).cost.total


@pytest.mark.parametrize("seed", [0, 1, 3])
def test_the_search_reaches_the_optimum_of_the_plain_milp(tmp_path, seed):
    case, _ = tight(tmp_path, seed, SMALL | {"periods": 4})
    program = build_program(Mine.of(case))
    plain = BranchAndBound(WholeModel.of(program).linear, Clock(np.inf), mip_rel_gap=0.0).solve()
    assert pithaul.plan(case, gap=0).cost.total == pytest.approx(plain.objective * program.money, rel=1e-6)


def test_stretches_solved_apart_join_into_a_valid_plan_that_is_no_dearer(tmp_path):
    case, planted = tight(tmp_path, 0, MEDIUM)
    mine, clock, random = Mine.of(case), Clock(np.inf), np.random.default_rng(0)
    before = settle(RoutedLP(build_program(mine), clock), order_of(mine, planted.schedule))
    assert before.valid
    parts = []
    for periods in (range(4), range(4, 9), range(9, 12)):
        stretch = Stretch.of(before, periods)
        lp = RoutedLP(stretch.program, clock)
        first = settle(lp, Windows.of(before.mined[periods]))
        parts.append((stretch, descend(lp, first, Record(clock, 0, quiet=True), random)))
    verdict = judge(case, joined(before, parts).plan())
    assert verdict.valid
    assert verdict.cost.total < before.cost


def test_an_earlier_order_is_repaired_for_a_changed_mine(tmp_path):
    case, planted = tight(tmp_path, 2, SMALL)
    reversed_order = case.precedence.with_columns(cluster="after", after="cluster")
    shorter = case.settings.model_copy(update={"periods": 4})
    mine = Mine.of(replace(case, precedence=reversed_order, settings=shorter))
    schedule = planted.schedule.with_columns(pl.col("cluster").replace("S1-1", "gone"))
    for first, last in (order_of(mine, schedule), even_order(mine)):
        place = {name: place for place, name in enumerate(case.clusters["id"])}
        assert all(last[place[after]] <= first[place[c]] for c, after in reversed_order["cluster", "after"].rows())
        assert ((first >= 0) & (first <= last) & (last < 4)).all()


def test_deep_ore_is_reached_early_enough_to_fit_the_plant(tmp_path):
    # Ten sites each have 30 t of cover on 10 t of ore, in thousands. Worked evenly, all ore would come in the last
    # three periods, and the plant takes 11 a period: the sites must go one after another.
    sites = [f"S{number}" for number in range(10)]
    layers = [(site, bench) for site in sites for bench in range(4)]
    mine = Mine.of(
        make_case(
            tmp_path,
            periods=10,
            sites="id,node\n" + "\n".join(f"{site},A" for site in sites),
            destinations="id,node,kind,capacity\nP,B,plant,11000\nD,C,dump,33000",
            clusters="id,site,tonnes,ore_tonnes\n"
            + "\n".join(f"{s}-{b},{s},10000,{b // 3 * 10000}" for s, b in layers),
            precedence="cluster,after\n" + "\n".join(f"{s}-{b},{s}-{b - 1}" for s, b in layers if b),
        )
    )
    lp, record = RoutedLP(build_program(mine), Clock(np.inf)), Record(Clock(np.inf), 0, quiet=True)
    first = descend(lp, settle(lp, paced(mine, by_cones(mine, 0.3))), record, np.random.default_rng(0))
    assert first.excess.sum() * mine.unit <= 1000.01
    assert pithaul.plan(mine.case).status == "optimal"
