"""A lag in the order, whole-numbered columns and loading points need no change to the search."""

from dataclasses import replace
from itertools import product

import numpy as np
import polars as pl
import pytest
from mines import SETTINGS, make_case
from scipy.optimize import linprog

import pithaul
from pithaul.case.rules import Limit
from pithaul.solve.model import constraints, mine
from pithaul.solve.model.order import Link

PERIODS, CLUSTERS, CAPACITY = 4, 4, 150


def one_at_a_time(model, mine):
    """Clusters 0 and 1 never give rock in the same period."""
    on = model.add_columns("on", ["0", "1"], np.zeros((PERIODS, 2)), whole=True)
    model.add(model.add_rows("one", [""], -np.inf, np.ones((PERIODS, 1))), on)
    rows = model.add_limits(Limit("cluster", "idle", "idleness", ban=True), ["0", "1"], np.zeros(on.shape))
    model.add(rows, model["mined"][:, :2])
    model.add(rows, on, -1)


def by_brute_force(value, links, leave):
    """The best over every last period of each cluster, and every choice between clusters 0 and 1."""
    best, period = -np.inf, np.arange(PERIODS + leave)[:, None]
    worth = np.where(period < PERIODS, value / 1.25**period, 0)
    room = np.kron(np.eye(PERIODS, len(period)), np.full(CLUSTERS, 100))
    waited = sorted({after for _, after, _ in links})
    for ends, turns in product(product(range(len(period)), repeat=len(waited)), product((0, 1), repeat=PERIODS)):
        allowed = np.ones(worth.shape, bool)
        allowed[np.arange(PERIODS), turns] = False
        for cluster, after, lag in links:
            end = ends[waited.index(after)]
            allowed[end + 1 :, after] = allowed[: min(end + lag, PERIODS), cluster] = False
        if allowed.any(axis=0).all():
            whole, bounds = np.tile(np.eye(CLUSTERS), len(period)), [(0, most) for most in allowed.ravel()]
            found = linprog(-worth.ravel(), room, [CAPACITY] * PERIODS, whole, [1] * CLUSTERS, bounds)
            best = max(best, -found.fun) if found.success else best
    return best


@pytest.mark.parametrize("seed", range(10))
def test_the_optimum_is_that_of_brute_force(tmp_path, monkeypatch, seed):
    random, leave = np.random.default_rng(seed), seed % 2 == 1
    value = random.integers(-300, 1000, CLUSTERS)
    links = [Link(2, 0, int(random.integers(1, 3))), Link(3, int(random.integers(1, 3)), int(random.integers(3)))]
    monkeypatch.setattr(mine, "ORDERS", [lambda case: links])
    monkeypatch.setattr(constraints, "FAMILIES", [*constraints.FAMILIES, one_at_a_time])
    case = make_case(
        tmp_path,
        periods=PERIODS,
        clusters="id,site,tonnes,ore_tonnes,value\n" + "\n".join(f"K{c},S,100,0,{v}" for c, v in enumerate(value)),
        settings=f"[costs]\nhaul = 0.0\n[rules]\nmine_capacity = {CAPACITY}\nleave_in_ground = {str(leave).lower()}\n"
        '[economics]\nobjective = "npv"\ndiscount = 0.25',
    )
    best, result = by_brute_force(value, links, leave), pithaul.plan(case, gap=1e-7)
    if best == -np.inf:
        assert result.status == "infeasible"
    else:
        assert (result.status, result.npv, result.bound) == ("optimal", *[pytest.approx(best, abs=0.01)] * 2)


def test_rock_is_hauled_from_its_face_and_limited_by_its_site(tmp_path):
    parts = {"clusters": "id,site,tonnes,ore_tonnes\nK,S,500,0\nL,S,500,0", "settings": SETTINGS}

    def with_faces(capacity):
        case = make_case(tmp_path, sites=f"id,node,capacity\nS,A,{capacity}", **parts)
        faces = pl.DataFrame({"id": ["Near", "Far"], "node": ["C", "B"]})
        return replace(case, loading=faces, clusters=case.clusters.with_columns(loading_point=faces["id"]))

    result = pithaul.plan(with_faces(1000))
    assert (result.cost.total, set(result.routes["site"])) == (500 * 0 + 500 * 3, {"Near", "Far"})
    assert pithaul.plan(with_faces(900)).relief["id", "needed"].rows() == [("S", 1000)]
