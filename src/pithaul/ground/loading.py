"""Where each cluster is loaded (rule 14), what its way out makes it wait for, and the crossings that keep one."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from pithaul.ground.floors import Floor
from pithaul.ground.roadbook import ABOVE_MIDDLE, Road, Roadbook
from pithaul.ground.rock import Rock
from pithaul.ground.terrain import NEVER, Band
from pithaul.roads.network import Network

_OFF_MIDDLE = 2.0  # times the ramp that a loading point away from its bench's middle saves or adds, as a charge
_UNDERMINED = 5.0  # times its length, for a road that its own tree will mine away
_FAR = 1e6  # m, as a charge on a loading point that rule 14 does not allow
_NEXT_TREES = 1  # later trees that a ramp crosses to, besides those that mine it away


@dataclass(frozen=True, eq=False)
class Loading:
    """An entry for each cluster."""

    node: list[str]
    in_place: np.ndarray  # whether its node is as rule 14 asks, with a way out that its own tree leaves standing
    route: list[list[Road]]  # the roads of its usual ways out, while no later tree has been begun


def loading_points(book: Roadbook, rock: Rock, ends: list[str], grade: float, wished: dict[int, str]) -> Loading:
    """The node of least haul for each cluster, unless another is `wished` for. It is empty if there is no way out."""
    terrain, names, (at, z) = book.terrain, list(book.nodes), book.places()
    number, ways = {name: place for place, name in enumerate(names)}, list(book.ways())
    tail, head = np.array([(number[start], number[end]) for start, end, _ in ways], int).reshape(-1, 2).T
    network = Network(len(names), tail, head, np.array([road.length for _, _, road in ways]))
    dug_by, gone_with = np.array([_trees_of(road, rock) for _, _, road in ways]).reshape(-1, 2).T
    loading = Loading([""] * len(rock.tree), np.zeros(len(rock.tree), bool), [[] for _ in rock.tree])
    for tree in range(terrain.trees):
        weight = network.length * np.where(gone_with == tree, _UNDERMINED, 1)
        paths = network.paths_to(
            np.array([number[end] for end in ends]), np.where((dug_by <= tree) & (gone_with >= tree), weight, np.inf)
        )
        to_go = rock.by_material(paths.distance)
        for level in np.unique(rock.level[rock.tree == tree]).tolist():
            own, floor = np.flatnonzero((rock.tree == tree) & (rock.level == level)), terrain.floor(level)
            fits = abs(z - floor) <= terrain.bench + 1e-6
            fits[fits] = rock.is_near(tree, level, at[fits])
            charge = _OFF_MIDDLE * abs(z - floor - terrain.bench / 2 - ABOVE_MIDDLE) / grade + _FAR * ~fits
            onward = np.where(rock.mix[:, own, None] > 0, to_go[:, None], 0) * rock.mix[:, own, None]
            haul = abs(rock.at[own, None] - at) + onward.sum(axis=0) + charge
            routes: dict[int, list[Road]] = {}
            for cluster, hauls in zip(own.tolist(), haul, strict=True):
                if cluster in wished and fits[node := number[wished[cluster]]]:
                    hauls[node] -= _FAR / 2
                for node in np.argsort(hauls, kind="stable")[: np.isfinite(hauls).sum()].tolist():
                    if node not in routes:
                        arcs = {arc for end in range(len(ends)) for arc in paths.path(end, node)}
                        routes[node] = [ways[arc][2] for arc in sorted(arcs)]
                    is_dug, stands = _when_begun(routes[node], rock, tree, level)
                    if is_dug and (not loading.node[cluster] or (stands and fits[node])):
                        loading.node[cluster], loading.in_place[cluster] = names[node], stands and fits[node]
                        loading.route[cluster] = routes[node]
                    if loading.in_place[cluster] or (loading.node[cluster] and not fits[node]):
                        break
    return loading


def _when_begun(route: list[Road], rock: Rock, tree: int, level: int) -> tuple[bool, bool]:
    """Whether a way out has been dug, and whether it still stands, when a tree comes down to this bench."""
    gone = (rock.tree < tree) | ((rock.tree == tree) & (rock.level > level))
    needs = [needed for road in route for needed in road.footing.needs]
    return bool(gone[needs].all()), not gone[[under for road in route for under in road.footing.stands_on]].any()


def _trees_of(road: Road, rock: Rock) -> tuple[int, int]:
    """The tree that lays a road bare, and the first that mines it away."""
    needs, stands_on = (rock.tree[list(clusters)] for clusters in road.footing[:2])
    return int(needs.max(initial=-1)), int(stands_on.min(initial=NEVER))


def waits(loading: Loading, rock: Rock) -> set[tuple[int, int]]:
    """Pairs of a cluster and one that it comes after: a way out is dug first, and its own tree leaves it standing."""
    pairs = set()
    for cluster, route in enumerate(loading.route):
        needs = {needed for road in route for needed in road.footing.needs}
        stands_on = {under for road in route for under in road.footing.stands_on}
        pairs |= {(cluster, needed) for needed in needs if needed < cluster}
        pairs |= {(under, cluster) for under in stands_on if under > cluster and rock.tree[under] <= rock.tree[cluster]}
    return pairs


def over_the_floors(book: Roadbook, rock: Rock, loading: Loading, noun: str, numbers: list[int]) -> np.ndarray:
    """Lay the crossings over each tree's floors, and return each cluster's level haul to its loading point."""
    terrain, hauls = book.terrain, np.zeros(len(rock.tree))
    routes: dict[int, set[Road]] = defaultdict(set)
    for tree, route in zip(rock.tree.tolist(), loading.route, strict=True):
        routes[tree].update(route)
    on_floor: dict[tuple[int, int], dict[str, None]] = defaultdict(dict)  # by tree and level: nodes of its ways out
    takers: dict[int, set[tuple[int, int]]] = defaultdict(set)  # by tree: the trees and levels that mine those away
    for road in book.roads:
        for tree in (tree for tree, own in routes.items() if road in own):
            takers[tree] |= {(int(rock.tree[under]), int(rock.level[under])) for under in road.footing.stands_on}
            for node in (road.start, road.end):
                if (
                    abs((level := (book.nodes[node][1] - float(terrain.floor(0))) / terrain.bench) - round(level))
                    < 1e-4
                ):
                    on_floor[tree, round(level)][node] = None
    for tree in range(terrain.trees):
        band = Band(terrain, tree + 1, tree, 0)
        pit = ndimage.maximum_filter(terrain.surface(tree + 1) < terrain.surface(0), 5)
        for level in np.unique(rock.level[rock.tree == tree])[::-1].tolist():
            own, z = np.flatnonzero((rock.tree == tree) & (rock.level == level)), float(terrain.floor(level))
            ramps = list(on_floor[tree, level])
            ends = list(dict.fromkeys([*ramps, *(loading.node[cluster] for cluster in own)]))
            floor = Floor(terrain, band, pit, z, np.array([book.nodes[end][0] for end in ends]))
            hauls[own] = floor.haul(rock.at[own], np.array([ends.index(loading.node[cluster]) for cluster in own]))
            for earlier in range(tree):
                if tree - earlier > _NEXT_TREES and not any((tree, level + up) in takers[earlier] for up in (0, 1)):
                    continue
                for start in on_floor[earlier, level] if takers[earlier] else ():
                    if start not in ramps and (found := floor.crossing(book.nodes[start][0], list(range(len(ramps))))):
                        name = f"the crossing at {z:g} m from {noun} {numbers[earlier]} to {noun} {numbers[tree]}"
                        road = book.road(start, ends[found[0]], found[1], "bench", name)
                        takers[earlier] |= {(int(rock.tree[c]), int(rock.level[c])) for c in road.footing.stands_on}
    return hauls
