"""The solver against every order of mining and every loop-free route of tiny random mines."""

import itertools

import numpy as np
import pytest
from mines import make_case
from scipy.optimize import linprog

import pithaul

PERIODS, NODES, CLUSTERS = 3, 5, 4


def random_mine(seed):
    random = np.random.default_rng(seed)
    pairs = [(node, (node + 1) % NODES) for node in range(NODES)] + [(0, 2)]
    tonnes = random.integers(2, 10, CLUSTERS) * 1000
    ore = tonnes * random.choice([0, 0.5, 1], CLUSTERS)
    pace = tonnes.sum() / PERIODS
    return {
        "roads": [(a, b, int(random.integers(1, 9)) * 500, round(pace * random.uniform(0.3, 0.9))) for a, b in pairs],
        "sites": [(0, round(pace * random.uniform(0.8, 1.5))), (1, round(pace * random.uniform(0.8, 1.5)))],
        "places": [
            (2, "plant", round(ore.sum() / PERIODS * random.uniform(0.5, 1)), 0),
            (3, "plant", round(ore.sum()), round(ore.sum() / PERIODS * random.uniform(0, 0.3))),
            (4, "dump", round((tonnes - ore).sum() / PERIODS * random.uniform(1, 2)), 0),
        ],
        "clusters": list(zip(random.integers(0, 2, CLUSTERS), tonnes, ore, strict=True)),
        "after": [(c, p) for c in range(CLUSTERS) for p in range(c) if random.random() < 0.6],
    }


def routes(roads, node, end, seen=()):
    if node == end:
        yield []
        return
    for a, b, length, _ in roads:
        for start, onward in ((a, b), (b, a)):
            if start == node and onward not in seen:
                yield from ([(start, onward, length), *rest] for rest in routes(roads, onward, end, (*seen, node)))


def least_cost(mine):
    moves = [
        (t, c, d, kind == "plant", route)
        for t, (c, (site, _, _)) in itertools.product(range(PERIODS), enumerate(mine["clusters"]))
        for d, (node, kind, _, _) in enumerate(mine["places"])
        for route in routes(mine["roads"], mine["sites"][site][0], node)
    ]
    t, c, d, is_ore = (np.array([move[part] for move in moves]) for part in range(4))
    site = np.array([cluster[0] for cluster in mine["clusters"]])[c]
    equal, most = [], []
    for cluster, (_, tonnes, ore) in enumerate(mine["clusters"]):
        equal.append((c == cluster, tonnes))
        equal += [((c == cluster) * (t == period) * (is_ore - ore / tonnes), 0) for period in range(PERIODS)]
    for now in (t == period for period in range(PERIODS)):
        most += [(now & (site == s), capacity) for s, (_, capacity) in enumerate(mine["sites"])]
        for place, (_, _, capacity, least) in enumerate(mine["places"]):
            most += [(now & (d == place), capacity), (-1.0 * (now & (d == place)), -least)]
        for a, b, length, capacity in mine["roads"]:
            for step in ((a, b, length), (b, a, length)):
                most.append((now & np.array([step in move[4] for move in moves]), capacity))
    cost = [sum(step[2] for step in move[4]) / 1000 for move in moves]
    rows = [np.array(side, float) for part in (most, equal) for side in zip(*part, strict=True)]
    best = np.inf
    for starts in itertools.product(range(PERIODS), repeat=CLUSTERS - 1):
        first = np.array([0, *starts])
        last = np.array([min([first[c] for c, p in mine["after"] if p == k] + [PERIODS]) for k in range(CLUSTERS)])
        if (first <= last).all():
            allowed = (first[c] <= t) & (t <= last[c])
            answer = linprog(cost, *rows, bounds=[(0, None if free else 0) for free in allowed])
            best = min(best, answer.fun) if answer.success else best
    return best


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


@pytest.mark.parametrize("seed", range(30))
def test_joint_matches_brute_force(tmp_path, seed):
    mine = random_mine(seed)
    case = make_case(
        tmp_path,
        periods=PERIODS,
        nodes=table("id,x,y,z", [(node, node, 0, 0) for node in range(NODES)]),
        roads=table("from,to,length,capacity", mine["roads"]),
        sites=table("id,node,capacity", [(s, *site) for s, site in enumerate(mine["sites"])]),
        destinations=table("id,node,kind,capacity,min_per_period", [(d, *p) for d, p in enumerate(mine["places"])]),
        clusters=table("id,site,tonnes,ore_tonnes", [(c, *cluster) for c, cluster in enumerate(mine["clusters"])]),
        precedence=table("cluster,after", mine["after"]),
    )
    expected, result = least_cost(mine), pithaul.plan(case, gap=0)
    if expected == np.inf:
        assert result.status == "infeasible"
    else:
        assert result.status == "optimal"
        assert result.cost.total == pytest.approx(expected, rel=1e-6)
        assert result.bound <= expected * (1 + 1e-7)
        assert all(len(set(nodes)) == len(nodes) for nodes in result.routes["nodes"].str.split(">").to_list())
