"""Synthetic mines that run near their limits, each with a valid plan planted in it.

An uneven schedule and its routes are drawn first. Every limit is then set `slack` beyond what they use.

    python tests/tight_mines.py FOLDER small|medium|large SEED [SLACK]
"""

import argparse
import math
from collections import defaultdict
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from pithaul.plans.plan import Plan

SMALL = {"sites": 4, "benches": 4, "per_bench": 2, "periods": 6, "nodes": 14, "plants": 1, "dumps": 2}
MEDIUM = {"sites": 20, "benches": 5, "per_bench": 2, "periods": 12, "nodes": 46, "plants": 2, "dumps": 6}
LARGE = {"sites": 50, "benches": 10, "per_bench": 4, "periods": 36, "nodes": 106, "plants": 7, "dumps": 16}
PRESETS = {"small": SMALL, "medium": MEDIUM, "large": LARGE}
SLACK = 0.05

_ROADS_A_NODE = 1.57
_SETTINGS = '[costs]\nhaul = 0.169\nlift = 0.000141\nlift_mode = "absolute"\n'


def write_tight_case(
    folder, seed, *, sites, benches, per_bench, periods, nodes, plants, dumps, slack=SLACK, cross_site=False
) -> tuple[Path, Plan]:
    """Write a case, and return its case.toml and the planted plan. A `slack` of 0.05 leaves 5% to spare."""
    if nodes < sites + plants + dumps:
        raise ValueError("Each site and destination needs a node of its own: raise `nodes`.")
    rng = np.random.default_rng(seed)
    points = np.column_stack([rng.uniform(0, 3000, (nodes, 2)), rng.uniform(700, 770, nodes)]).round(1)
    lengths = _looped_roads(rng, points)
    kinds = {f"P{n + 1}": "plant" for n in range(plants)} | {f"D{n + 1}": "dump" for n in range(dumps)}
    site_ids = [f"S{n + 1}" for n in range(sites)]
    node_of = dict(zip([*site_ids, *kinds], rng.permutation(nodes).tolist(), strict=False))
    clusters, precedence = _rock(rng, site_ids, benches, per_bench, cross_site)
    hauls = pl.DataFrame(_hauls(rng, _digging(rng, clusters, periods), kinds, node_of, lengths))

    def beyond(tonnes):
        return math.ceil(tonnes * (1 + slack))

    tables = {
        "nodes": pl.DataFrame([{"id": f"N{n}", "x": x, "y": y, "z": z} for n, (x, y, z) in enumerate(points)]),
        "roads": pl.DataFrame(_roads(hauls, lengths, beyond)),
        "sites": pl.DataFrame(
            {"id": site, "node": f"N{node_of[site]}", "capacity": beyond(_by_period(hauls, periods, site=site).max())}
            for site in site_ids
        ),
        "destinations": pl.DataFrame(_destinations(hauls, periods, kinds, node_of, slack, beyond)),
        "clusters": pl.DataFrame(clusters).drop("turn"),
        "precedence": pl.DataFrame(precedence, schema={"cluster": pl.String, "after": pl.String}, orient="row"),
    }
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.write_csv(folder / f"{name}.csv")
    listed = "".join(f'{name} = "{name}.csv"\n' for name in tables)
    text = f'format = 1\nname = "Tight mine {seed}"\nperiods = {periods}\n\n{_SETTINGS}\n[tables]\n{listed}'
    (folder / "case.toml").write_text(text, encoding="utf-8")
    alike = ("period", "site", "destination", "material", "length_m", "nodes")
    routes = hauls.group_by(alike, maintain_order=True).agg(pl.sum("tonnes"), via=pl.lit(None, pl.String))
    return folder / "case.toml", Plan(hauls["period", "cluster", "destination", "material", "tonnes"], routes)


def _looped_roads(rng, points):
    """Lengths by pair of nodes, 0 for no road: a spanning tree, and short links that close loops."""
    apart = np.linalg.norm(points[:, None] - points, axis=2)
    joined = minimum_spanning_tree(apart).toarray() > 0
    joined = np.triu(joined | joined.T)
    spare = np.argwhere(np.triu(~joined, 1))
    nearest = np.argsort(apart[tuple(spare.T)] * rng.uniform(1, 3, len(spare)))
    joined[tuple(spare[nearest[: round(_ROADS_A_NODE * len(points)) - joined.sum()]].T)] = True
    lengths = (joined * (apart * rng.uniform(1.05, 1.3, apart.shape) + 1)).round(1)
    return lengths + lengths.T


def _rock(rng, site_ids, benches, per_bench, cross_site):
    """Clusters, richer with depth, and their precedence. Each has a `turn` later than those that it comes after."""
    pace = {site: (rng.uniform(-0.35, 0.35), rng.uniform(0.7, 1.3), rng.uniform(0.5, 0.85)) for site in site_ids}
    clusters, precedence = {}, []
    for bench in range(benches):
        for number, site in enumerate(site_ids):
            begins, lasts, richest = pace[site]
            for place in range(per_bench):
                beside = range(max(place - 1, 0), min(place + 2, per_bench)) if bench else ()
                above = [clusters[site, bench - 1, other] for other in beside]
                if cross_site and bench and number and place == 0 and rng.random() < 0.5:
                    above.append(clusters[site_ids[number - 1], bench - 1, per_bench - 1])
                turn = max([begins + lasts * (bench + rng.random()) / benches, *(c["turn"] + 1e-6 for c in above)])
                tonnes = int(rng.integers(60_000, 200_000))
                share = richest * min((bench + rng.random()) / (0.4 * benches), 1)
                name, ore = f"{site}-{bench * per_bench + place + 1}", round(tonnes * share) if share > 0.1 else 0
                clusters[site, bench, place] = dict(id=name, site=site, tonnes=tonnes, ore_tonnes=ore, turn=turn)  # noqa: C408
                precedence += [(name, other["id"]) for other in above]
    return list(clusters.values()), precedence


def _digging(rng, clusters, periods):
    """(period, cluster, share): the clusters in turn, cut into periods of uneven tonnes."""
    weights = rng.uniform(0.88, 1.12, periods).cumsum()
    ends = (weights / weights[-1] * sum(cluster["tonnes"] for cluster in clusters)).round()
    dug = 0
    for cluster in sorted(clusters, key=lambda cluster: cluster["turn"]):
        parts = np.diff(np.clip(ends - dug, 0, cluster["tonnes"]), prepend=0)
        yield from ((int(period) + 1, cluster, parts[period] / cluster["tonnes"]) for period in np.flatnonzero(parts))
        dug += cluster["tonnes"]


def _hauls(rng, digging, kinds, node_of, lengths):
    """Each load goes where little has gone in its period, by a route that is short but shuns busy roads."""
    size = {place: rng.uniform(0.7, 1.3) for place in kinds}
    received, busy = defaultdict(float), defaultdict(lambda: np.zeros(lengths.shape))
    for period, cluster, share in digging:
        ore, start = cluster["ore_tonnes"], node_of[cluster["site"]]
        for material, kind, tonnes in (("ore", "plant", ore), ("waste", "dump", cluster["tonnes"] - ore)):
            if not tonnes:
                continue
            far, previous = dijkstra(lengths * (1 + busy[period] / 3e5), indices=start, return_predecessors=True)
            takers = (place for place in kinds if kinds[place] == kind)
            place = min(takers, key=lambda p: (received[period, p] / size[p] + 2e4) * (far[node_of[p]] + 1000))
            path = [node_of[place]]
            while path[0] != start:
                path.insert(0, int(previous[path[0]]))
            received[period, place] += tonnes * share
            busy[period][path[:-1], path[1:]] += tonnes * share
            yield {
                **{"period": period, "cluster": cluster["id"], "site": cluster["site"], "destination": place},
                **{"material": material, "tonnes": tonnes * share, "length_m": lengths[path[:-1], path[1:]].sum()},
                "nodes": ">".join(f"N{node}" for node in path),
            }


def _by_period(hauls, periods, **which):
    chosen = hauls.filter(**which)
    return np.bincount(chosen["period"].to_numpy() - 1, chosen["tonnes"].to_numpy(), periods)


def _roads(hauls, lengths, beyond):
    loads, peak = defaultdict(float), defaultdict(float)
    for period, route, tonnes in hauls["period", "nodes", "tonnes"].rows():
        for step in pairwise(route.split(">")):
            loads[period, step] += tonnes
            peak[frozenset(step)] = max(peak[frozenset(step)], loads[period, step])
    quiet = np.quantile(list(peak.values()), 0.25)  # a road that the plan never drives is narrow, not closed
    for one, other in np.argwhere(np.triu(lengths)):
        capacity = beyond(peak.get(frozenset((f"N{one}", f"N{other}")), quiet))
        yield {"from": f"N{one}", "to": f"N{other}", "length": lengths[one, other], "capacity": capacity}


def _destinations(hauls, periods, kinds, node_of, slack, beyond):
    for place, kind in kinds.items():
        taken = _by_period(hauls, periods, destination=place)
        yield {
            **{"id": place, "node": f"N{node_of[place]}", "kind": kind, "capacity": beyond(taken.max())},
            "min_per_period": math.floor(taken.min() * max(1 - slack, 0)) if kind == "plant" else None,
            "max_total": beyond(taken.sum()) if kind == "dump" else None,
        }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Write a tight case that has a valid plan.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("preset", type=str.lower, choices=PRESETS)
    parser.add_argument("seed", type=int)
    parser.add_argument("slack", type=float, nargs="?", default=SLACK)
    asked = parser.parse_args()
    sizes = PRESETS[asked.preset]
    print(write_tight_case(asked.folder, asked.seed, **sizes, slack=asked.slack, cross_site=sizes is LARGE)[0])
