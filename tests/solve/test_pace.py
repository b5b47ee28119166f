"""Pace and the planner's own limits: against every way to mine tiny random mines, and in what is said of them."""

import itertools

import numpy as np
import polars as pl
import pytest
from mines import SETTINGS, make_case
from scipy.optimize import linprog

import pithaul

PERIODS, DISCOUNT = 3, 0.2
PLACES = {"P": (1, "ore"), "Q": (3, "ore"), "D": (1, "waste"), "E": (3, "waste")}  # km from the site, and what it takes
RATES = np.array([1.0, 1.4, 0.8])  # of hauling, by period


def random_mine(seed):
    random = np.random.default_rng(seed)
    tree = np.array([[1, 1, 2, 2, 2], [1, 1, 1, 2, 2], [1, 1, 2, 2, 5]][seed % 3])
    z = np.array([-10 * (tree[:c] == tree[c]).sum() for c in range(len(tree))])
    tonnes = random.integers(2, 8, len(tree)) * 1000
    ore, options = tonnes * random.choice([0, 0.5, 1], len(tree)), {"sinking": [10, 20], "min_lead": [0, 10]}
    options |= {"max_lead": [20], "max_active": [1, 2], "max_change": [0.4, 1.2]}
    limits = []
    for _ in range(random.integers(3)):
        pools = {"clusters": ["0>3", "1"], "trees": ["1", "2"], "destinations": ["P", "Q>D", "E"]}
        pools |= {"material": ["ore", "waste"], "first": [2], "last": [2], "over": ["all"]}
        limit = {name: random.choice(pool).item() for name, pool in pools.items() if random.random() < 0.3}
        limits.append(limit | ({"min": 500} if random.random() < 0.4 else {"max": 1000 * int(random.integers(1, 9))}))
    return {
        "clusters": {"tonnes": tonnes, "ore_tonnes": ore, "tree": tree, "z": z, "value": 9 * ore - tonnes},
        "after": [(c, c - 1) for c in range(1, len(tree)) if tree[c] == tree[c - 1]],
        "rules": {name: random.choice(pool).item() for name, pool in options.items() if random.random() < 0.45},
        "limits": limits,
        "capacity": round(tonnes.sum() * random.uniform(0.45, 0.9)),
        "npv": seed % 2 == 1,
        "leave": seed % 4 == 3,
    }


def ways_to_mine(mine):
    """Each widest choice of the periods in which each cluster may give rock. One past the last stands for never."""
    rules, tree, z = mine["rules"], mine["clusters"]["tree"], mine["clusters"]["z"]
    rank, period = np.unique(tree, return_inverse=True)[1], np.arange(PERIODS + mine["leave"])
    links = [(c, above, 0) for c, above in mine["after"]]
    for c, other in itertools.permutations(range(len(tree)), 2):
        step, height = rank[other] - rank[c], z[other] - z[c]
        if step == 0 and height >= rules.get("sinking", np.inf):
            links.append((c, other, 1))
        if (step == -1 and height >= -rules.get("min_lead", -np.inf)) or (
            step == 1 and height >= rules.get("max_lead", np.inf)
        ):
            links.append((c, other, 0))
    ways = set()
    for first in itertools.product(period, repeat=len(tree)):
        last = np.full(len(tree), period[-1])
        for c, other, lag in links:
            last[other] = min(last[other], first[c] - lag * (first[c] < PERIODS))
        if (first <= last).all():
            ways.add(((first <= period[:, None]) & (period[:, None] <= last)).tobytes())
    windows = widest(np.array([np.frombuffer(way, bool) for way in ways]).reshape(-1, len(period) * len(tree)))
    trees = range(rank.max() + 1)
    sets = [np.isin(rank, chosen) for chosen in itertools.combinations(trees, rules.get("max_active", len(trees)))]
    active = [np.concatenate([*each, *[rank >= 0] * mine["leave"]]) for each in itertools.product(sets, repeat=PERIODS)]
    ways = np.array([window & each for window in windows for each in active], bool).reshape(-1, len(period), len(tree))
    return widest(ways[ways.any(1).all(1)].reshape(-1, windows.shape[1])).reshape(-1, len(period), len(tree))


def widest(ways):
    ways = np.unique(ways, axis=0)
    return ways[(ways[:, None] <= ways).all(2).sum(1) == 1]


def least_loss(mine):
    """The least cost, or minus the greatest NPV."""
    rock, moves = mine["clusters"], itertools.product(range(PERIODS + 1), range(5), PLACES)
    t, c, to = map(np.array, zip(*moves, strict=True))
    km, material = map(np.array, zip(*(PLACES[name] for name in to), strict=True))
    equal = [(c == own, tonnes) for own, tonnes in enumerate(rock["tonnes"])]
    off_share = (material == "ore") - (rock["ore_tonnes"] / rock["tonnes"])[c]
    equal += [((c == own) * (t == period) * off_share, 0) for own in range(5) for period in range(PERIODS)]
    most = [(t == period, mine["capacity"]) for period in range(PERIODS)]
    most += [((t == period) & (to == "P"), 3000) for period in range(PERIODS)]
    if (share := mine["rules"].get("max_change")) is not None:
        for counted, period, sign in itertools.product((t >= 0, to == "P", to == "Q"), range(1, PERIODS), (1, -1)):
            change = sign * (1.0 * (t == period) - (t == period - 1))
            most.append((counted * (change - share * (t < PERIODS) / PERIODS), 0))
    for limit in mine["limits"]:
        counted = t >= 0
        for name, own in {"clusters": c, "trees": rock["tree"][c], "destinations": to, "material": material}.items():
            counted &= np.isin(own.astype(str), limit[name].split(">")) if name in limit else True
        periods = list(range(limit.get("first", 1) - 1, limit.get("last", PERIODS)))
        for when in [periods] if "over" in limit else periods:
            row = 1.0 * (counted & np.isin(t, when))
            most.append((row, limit["max"]) if "max" in limit else (-row, -limit["min"]))
    loss = km * np.append(RATES, 0)[t]
    if mine["npv"]:
        loss = (loss - (rock["value"] / rock["tonnes"])[c]) * (t < PERIODS) / (1 + DISCOUNT) ** t
    rows = [np.array(side, float) for part in (most, equal) for side in zip(*part, strict=True)]
    ways = (np.vstack([way, np.zeros(5, bool)])[t, c] for way in ways_to_mine(mine))
    answers = (linprog(loss, *rows, bounds=[(0, None if free else 0) for free in way]) for way in ways)
    return min((answer.fun for answer in answers if answer.success), default=np.inf)


def case_of(folder, mine):
    rules = "\n".join(f"{name} = {value}" for name, value in mine["rules"].items())
    settings = (
        f"[costs]\nhaul = {RATES.tolist()}\nlift = 0\n[rules]\n{rules}\n" + "leave_in_ground = true\n" * mine["leave"]
    )
    return make_case(
        folder,
        periods=PERIODS,
        nodes="id,x,y,z\nA,0,0,0\nB,1000,0,0\nC,0,3000,0",
        sites=f"id,node,capacity\nS,A,{mine['capacity']}",
        destinations="id,node,kind,capacity\nP,B,plant,3000\nQ,C,plant,\nD,B,dump,\nE,C,dump,",
        clusters=pl.DataFrame(mine["clusters"] | {"site": "S"}).with_row_index("id").write_csv(),
        precedence="\n".join(["cluster,after", *(f"{c},{above}" for c, above in mine["after"])]),
        limits=pl.DataFrame(mine["limits"]).with_row_index("id").write_csv() if mine["limits"] else None,
        settings=settings + f'[economics]\nobjective = "npv"\ndiscount = {DISCOUNT}' * mine["npv"],
    )


@pytest.mark.parametrize("seed", range(16))
def test_joint_matches_brute_force(tmp_path, seed):
    mine = random_mine(seed)
    expected, result = least_loss(mine), pithaul.plan(case_of(tmp_path, mine), gap=1e-7)
    assert result.status == ("infeasible" if expected == np.inf else "optimal"), result.reasons
    if result.cost:
        assert (-result.npv if mine["npv"] else result.cost.total) == pytest.approx(expected, rel=1e-5, abs=0.01)
    else:
        assert result.reasons


TWO_DUMPS = {"destinations": "id,node,kind\nP,B,plant\nD,C,dump\nNear,B,dump"}
TWO_TREES = {
    "periods": 2,
    "clusters": "id,site,tonnes,ore_tonnes,tree,z\nK,S,500,0,1,10\nL,S,500,0,1,0\nM,S,500,0,2,10",
}


def test_a_limit_is_priced(tmp_path):
    result = pithaul.plan(make_case(tmp_path, **TWO_DUMPS, limits="id,destinations,min\ndam wall,D,100"))
    assert result.bottlenecks["what", "id", "limit", "price"].rows() == [("limit", "dam wall", "min", pytest.approx(1))]


def test_a_limit_that_leaves_no_plan_is_named(tmp_path):
    result = pithaul.plan(make_case(tmp_path, limits="id,material,min\ndam wall,waste,700"))
    assert result.status == "infeasible"
    assert "dam wall" in " ".join(result.reasons)
    assert result.relief["id", "limit", "amount", "needed"].rows() == [
        ("dam wall", "min", 700, pytest.approx(600, abs=1))
    ]


@pytest.mark.parametrize(
    "rule", ["sinking = 10", "min_lead = 10", "max_lead = 10", "max_active = 1", "max_change = 0.1", ""]
)
def test_other_methods_refuse_and_evaluate_reports(tmp_path, rule):
    limits = None if rule else "id,trees,last,max\nlate,2,1,0"
    case = make_case(tmp_path, **TWO_TREES, settings=f"{SETTINGS}\n[rules]\n{rule}", limits=limits)
    name = f"rules.{rule.split()[0]}" if rule else "tables.limits"
    for method in ("staged", "bilevel"):
        with pytest.raises(pithaul.InputError, match=name):
            pithaul.plan(case, method)
    periods = {"rules.min_lead": [1, 2, 1], "rules.max_lead": [1, 1, 2]}.get(name, 1)
    rows = {"period": periods, "cluster": list("KLM"), "destination": "D", "material": "waste", "tonnes": 500}
    result = pithaul.evaluate(case, pl.DataFrame(rows))
    ((number, place, text),) = result.breaches["rule", "place", "text"].rows()
    assert result.status == "invalid"
    assert (number == 12 and name in text) if rule else (number, place) == (16, "limit late")
