"""No cut and no earliest start may rule out a valid plan: against brute force, and against the plain MILP."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from mines import make_case
from ramp_mines import rolling_mine
from scipy import sparse
from scipy.optimize import linprog

import pithaul
from pithaul.api.planning import prepared
from pithaul.solve.bounds import relax
from pithaul.solve.clock import Clock
from pithaul.solve.cuts import Tightening, earliest_starts
from pithaul.solve.highs import BranchAndBound
from pithaul.solve.model.constraints import build_program
from pithaul.solve.model.milp import Sequencing, WholeModel
from pithaul.solve.model.mine import Mine
from pithaul.solve.model.pooled import pooled, stockpiled
from pithaul.solve.search.record import Record
from pithaul.solve.search.routed_lp import RoutedLP

PERIODS = 3
AFTER = {1: [0], 2: [1], 4: [3, 1], 5: [4, 2]}  # two pushbacks of three benches


def deep_mine(folder, seed, *, rules="", priced=False, pile=False):
    """Returns the case, and its tonnes, ore, values and two capacities."""
    random = np.random.default_rng(seed)
    tonnes = random.integers(2, 10, 6) * 1000.0
    ore = tonnes * random.choice([0.5, 1], 6) * [0, random.integers(2), 1, 0, random.integers(2), 1]
    grade = random.uniform(0.4, 3, 6).round(2)
    value, most, fed = ore * 6 * grade - tonnes, round(tonnes.sum() * random.uniform(0.3, 0.5)), round(ore.sum() / 3)
    rows = [
        f"K{c},S,{tonnes[c]},{ore[c]},{grade[c] if priced else value[c]},{c // 3 + 1},{-10 * (c % 3)}" for c in range(6)
    ]
    prices = 'mining_cost = 1.0\nprocessing_cost = 2.0\n[qualities.cu]\nunit = "%"\nprice = 800' * priced
    case = make_case(
        folder,
        periods=PERIODS,
        sites=f"id,node,capacity\nS,A,{most}",
        destinations=f"id,node,kind,capacity,min_cu\nP,B,plant,{fed},\nD,C,dump,,".replace(
            ",min_cu", ",min_cu" if priced else ",min_total"
        )
        + "\nPile,B,stockpile,,0.4" * pile,
        clusters="\n".join([f"id,site,tonnes,ore_tonnes,{'cu' if priced else 'value'},tree,z", *rows]),
        precedence="cluster,after\n" + "\n".join(f"K{c},K{a}" for c, above in AFTER.items() for a in above),
        settings=f"[costs]\nhaul = 0.0\nlift = 0.0\n[rules]\nleave_in_ground = true\n{rules}\n"
        f'[economics]\nobjective = "npv"\ndiscount = 0.2\n{prices}',
    )
    return case, tonnes, ore, value, most, fed


def tightened(program):
    """The bound after some rounds, and every cut that was made on the way."""
    tightening, cuts = Tightening(program, Clock(np.inf)), None
    for _ in range(6):
        if tightening.play():
            cuts = tightening.cuts if cuts is None else cuts + tightening.cuts
    return tightening, cuts


def best_plans(tonnes, ore, value, most, fed):
    """For every choice of the period in which each cluster's way opens, the best shares by period and cluster."""
    worth, room = np.outer(1.2 ** -np.arange(PERIODS), value).ravel(), [most] * PERIODS + [fed] * PERIODS + [1] * 6
    rows = np.vstack([np.kron(np.eye(PERIODS), tonnes), np.kron(np.eye(PERIODS), ore), np.tile(np.eye(6), PERIODS)])
    for opens in itertools.product(range(PERIODS + 1), repeat=len(AFTER)):
        first, last, period = np.zeros(6, int), np.full(6, PERIODS), np.arange(PERIODS)[:, None]
        for (cluster, above), when in zip(AFTER.items(), opens, strict=True):
            first[cluster], last[above] = when, np.minimum(last[above], when)
        if (first <= last).all():
            bounds = [(0, float(free)) for free in ((first <= period) & (period <= last)).ravel()]
            whole = rows[-6:][last < PERIODS]
            found = linprog(-worth, rows, room, whole, np.ones(len(whole)), bounds)
            if found.success:
                yield -found.fun, found.x.reshape(PERIODS, 6)


@pytest.mark.parametrize("seed", range(6))
def test_no_plan_of_any_order_is_cut_off(tmp_path, seed):
    case, *mine = deep_mine(tmp_path, seed)
    program, plans = build_program(Mine.of(case)), list(best_plans(*mine))
    tightening, cuts = tightened(program)
    assert -tightening.bounds[0] + 1e-6 >= -tightening.bounds[-1] >= max(npv for npv, _ in plans) - 1e-3
    for _, shares in plans:
        columns, mined = np.zeros(len(program.cost)), np.vstack([shares, 1 - shares.sum(axis=0)])
        columns[program.mined] = mined
        assert (
            cuts.on_columns @ columns + cuts.on_order @ Sequencing(program).values(mined) <= cuts.upper + 1e-6
        ).all()
        assert not (shares > 1e-9)[np.arange(PERIODS)[:, None] < earliest_starts(program)].any()


FEATURES = [
    {},
    {"rules": "sinking = 20"},
    {"rules": "max_active = 1\nmax_change = 0.5"},
    {"priced": True, "pile": True},
    {"priced": True, "rules": "ore_to_dump = true"},
]


@pytest.mark.parametrize("features", FEATURES)
def test_no_valid_plan_breaks_any_cut(tmp_path, features):
    made, clock = 0, Clock(np.inf)
    for seed in range(4):
        program = build_program(Mine.of(deep_mine(tmp_path / str(seed), seed, **features)[0]))
        model, (tightening, cuts) = WholeModel.of(program), tightened(program)
        optimum = BranchAndBound(model.linear, clock, mip_rel_gap=0.0).solve().objective * program.money
        assert tightening.bounds[-1] <= optimum + 1e-3
        with_cuts = BranchAndBound(tightening.in_whole(model), clock, mip_rel_gap=0.0).solve()
        assert with_cuts.objective * program.money == pytest.approx(optimum, rel=1e-6, abs=0.01)
        # A gate that has opened stays open. The plain model allows it to shut, to no end.
        opened, linear, each = (
            model.sequencing.open,
            model.linear,
            sparse.eye_array(len(model.linear.cost), format="csr"),
        )
        stays = each[opened[:-1].ravel()] - each[opened[1:].ravel()]
        linear = replace(
            linear,
            matrix=sparse.vstack([linear.matrix, stays], format="csc"),
            row_lower=np.pad(linear.row_lower, (0, stays.shape[0]), constant_values=-np.inf),
            row_upper=np.pad(linear.row_upper, (0, stays.shape[0])),
        )
        rows, sides = cuts.rows(model.sequencing.fixed, model.stands_for)
        for row in np.unique(np.column_stack([rows.toarray(), sides]), axis=0):
            worst = BranchAndBound(replace(linear, cost=-row[:-1], offset=0.0), clock, mip_rel_gap=0.0).solve()
            assert -worst.objective <= row[-1] + 1e-5
            made += 1
    assert made >= 4


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("relaxed", "within"), [(pooled, 0.02), (stockpiled, 0.5)])
def test_pooled_plants_bound_a_free_cut_off(tmp_path, seed, relaxed, within):
    mine = Mine.of(deep_mine(tmp_path, seed, priced=True, rules="ore_to_dump = true", pile=relaxed is stockpiled)[0])
    whole, rough = (Record(Clock(np.inf), 0, quiet=True) for _ in range(2))
    for program, record in ((build_program(mine), whole), (relaxed(mine), rough)):
        relax(RoutedLP(program, record.clock), record, np.inf)
    assert whole.bound - within * abs(whole.bound) <= rough.bound <= whole.bound + 1e-4 * abs(whole.bound)


def test_the_bound_holds_with_ramps(tmp_path):
    changes = {"economics.objective": "npv", "economics.discount": 0.1, "blocks.columns.value": "t"}
    case = rolling_mine(tmp_path, 1, changes | {"rules.mine_capacity": 2.5e6})
    result, (tightening, _) = pithaul.plan(case, gap=0.02), tightened(build_program(Mine.of(prepared(case)[0])))
    assert result.npv - 0.01 <= -tightening.bounds[-1] < 1.05 * result.npv
