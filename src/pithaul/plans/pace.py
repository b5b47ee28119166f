"""Checks on the pace of mining (rule 12): sinking, leads between trees, trees at once, and changes of rate."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from pithaul.case.block_model import BlockModel
from pithaul.case.case import Case
from pithaul.case.limits import tolerance
from pithaul.plans.mined_blocks import MinedBlocks, boxed, levels_of_clusters
from pithaul.plans.mining import spans
from pithaul.plans.movements import (
    Movements,
    cluster_name,
    figure,
    giving_rock,
    intake,
    of_clusters,
    tree_places,
    tree_tonnes,
    weight,
)
from pithaul.plans.plan import Breach
from pithaul.words import listed

_LEVEL = 1e-3  # m: heights that differ by less are one


def trees_and_heights_match(case: Case, moved: Movements) -> Iterator[Breach]:
    """A block case's clusters come with the plan, so what the rules read of them is checked against their blocks."""
    if (model := case.blocks) is None or (mined := moved.blocks) is None:
        return
    settings, tonnes = case.settings, of_clusters(case, "tonnes")
    limited = len(case.limits) and case.limits["trees"].count()
    needs = {"tree": settings.design.width or settings.rules.by_tree or limited, "z": settings.rules.by_height}
    for column in (column for column, needed in needs.items() if needed):
        for c in case.clusters[column].is_null().arg_true():
            yield Breach(0, None, cluster_name(case, c), float(tonnes[c]), f"has no {column}.")
    if not settings.rules.by_height:
        return
    lowest, highest = levels_of_clusters(model, mined, len(tonnes))
    for c in np.flatnonzero(lowest < highest).tolist():
        yield Breach(0, None, cluster_name(case, c), float(tonnes[c]), "has blocks on more than one bench.")
    stated, true = case.clusters["z"].cast(float).to_numpy(), model.grid.origin[2] + model.grid.size[2] * lowest
    for c in np.flatnonzero((lowest == highest) & (np.abs(stated - true) > _LEVEL)).tolist():
        text = f"has z of {stated[c]:,.3f}, but its blocks lie at {true[c]:,.3f}."
        yield Breach(0, None, cluster_name(case, c), float(tonnes[c]), text)
    if moved.pit is not None and "bench" in moved.pit.clusters.columns:
        bench = moved.pit.clusters.unique("id", keep="first", maintain_order=True)["bench"].cast(float).to_numpy()
        known = (lowest == highest) & ~np.isnan(bench)
        due = (np.sort((bench + lowest)[known])[known.sum() // 2] if known.any() else 0) - lowest  # as most count them
        for c in np.flatnonzero(known & (bench != due)).tolist():
            text = f"is given as on bench {bench[c]:g}, but its blocks lie on bench {due[c]:g}."
            yield Breach(0, None, cluster_name(case, c), float(tonnes[c]), text)


def sinking_and_leads(case: Case, moved: Movements) -> Iterator[Breach]:
    """No cluster starts before the rock that `rules.sinking`, `min_lead` or `max_lead` makes it wait for."""
    if not (rules := case.settings.rules.by_height):
        return
    (numbers, tree), z = tree_places(case), of_clusters(case, "z")
    start, finish, _ = spans(case, moved.mined)
    touches = _touching(case, moved, tree, len(numbers)) if rules.keys() - {"sinking"} else np.zeros(len(numbers), bool)
    members, firsts = [np.flatnonzero(tree == own) for own in range(len(numbers))], np.flatnonzero(touches).tolist()
    for name, metres in rules.items():
        # Each tree with the one that it waits for, how far above a cluster that is finished, and the periods between.
        pairs, above, lag = {
            "sinking": ([(own, own) for own in range(len(numbers))], max(metres, 2 * _LEVEL), 1),
            "min_lead": ([(own + 1, own) for own in firsts], -metres, 0),
            "max_lead": ([(own, own + 1) for own in firsts], metres, 0),
        }[name]
        for own, other in pairs:
            waiting, falling = members[own], members[other][np.argsort(-z[members[other]], kind="stable")]
            reach = np.searchsorted(-z[falling], -(z[waiting] + above - _LEVEL), side="right")
            free = np.append(0, np.maximum.accumulate(finish[falling]))[reach] + lag
            early = (start[waiting] < free) & (start[waiting] <= case.periods)
            for c, count, period in np.column_stack([waiting, reach, free])[early].tolist():
                last = int(falling[finish[falling[:count]].argmax()])
                tonnes = float(moved.mined[: period - 1, c].sum())
                when = f"in period {finish[last]}" if finish[last] <= case.periods else "in no period"
                why = f"with rules.{name} = {metres:g} it waits {'for a period after' if lag else 'for'}"
                whom = f"{cluster_name(case, last)} of tree {numbers[other]}, finished {when}"
                text = f"has {weight(tonnes)} mined too early: {why} {whom}."
                yield Breach(12, int(start[c]), cluster_name(case, c), tonnes, text)


def _touching(case: Case, moved: Movements, tree: np.ndarray, trees: int) -> np.ndarray:
    """Whether each tree touches the next."""
    touches = np.zeros(trees, bool)
    if case.blocks is None:
        touches[tree[case.clusters["touches_next"].fill_null(True).to_numpy()]] = True
    elif moved.blocks is not None and len(moved.blocks.block):
        touches[_meeting_the_next(case.blocks, moved.blocks, tree)] = True
    touches[-1:] = False
    return touches


def _meeting_the_next(model: BlockModel, mined: MinedBlocks, tree: np.ndarray) -> np.ndarray:
    """The trees with a block that meets one of the next tree at a side, an edge or a corner."""
    kind = np.min_scalar_type(-int(tree.max()) - 2)
    ground = boxed(model, mined.block, tree[mined.cluster].astype(kind), -2)
    around, following, found = np.pad(ground, 1, constant_values=-2), ground + 1, np.zeros(ground.shape, bool)
    for shift in product(range(3), repeat=3):
        found |= (
            around[tuple(slice(by, by + cells) for by, cells in zip(shift, ground.shape, strict=True))] == following
        )
    return np.unique(ground[found])


def few_trees_at_once(case: Case, moved: Movements) -> Iterator[Breach]:
    """No more than `rules.max_active` trees give rock in one period. The amount is what the least of them give."""
    if (most := case.settings.rules.max_active) is None:
        return
    numbers, given = tree_places(case)[0], tree_tonnes(case, moved.mined)
    for t in np.flatnonzero(giving_rock(given).sum(1) > most).tolist():
        trees = listed("tree", map(str, numbers[giving_rock(given[t])]))
        text = f"takes rock from {trees}, but rules.max_active is {most}."
        yield Breach(12, t + 1, "the mine", float(np.sort(given[t])[:-most].sum()), text)


def steady_rates(case: Case, moved: Movements) -> Iterator[Breach]:
    """The tonnes mined, and each plant's intake, change by at most `rules.max_change` of their mean."""
    if (share := case.settings.rules.max_change) is None:
        return
    plants = (case.destinations["kind"] == "plant").to_numpy()
    places = ["the mine", *(f"destination {name}" for name in case.destinations["id"].filter(plants))]
    tonnes = np.column_stack([moved.mined.sum(1), intake(case, moved)[:, plants]])
    most = share * tonnes.mean(0)
    excess = np.abs(np.diff(tonnes, axis=0)) - most
    for t, place in np.argwhere(excess > tolerance(most)).tolist():
        change = f"goes from {figure(tonnes[t, place])} to {weight(tonnes[t + 1, place])}"
        text = f"{change}, but rules.max_change = {share:g} allows a change of {weight(most[place])}."
        yield Breach(12, t + 2, places[place], float(excess[t, place]), text)
