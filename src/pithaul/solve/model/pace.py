"""The pace of mining (rule 12), as links between clusters: how fast a tree sinks, and how far it leads the next."""

import graphlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pithaul.case.case import Case
from pithaul.errors import Fault, InputError
from pithaul.solve.model.order import Link, Order

_LEVEL = 1e-3  # m: heights that differ by less are one


def paced_order(case: Case, clusters: int, links: list[Link]) -> Order:
    """The order of so many `clusters` under the `links` of other rules, and those of sinking and leads."""
    rules, may_leave = case.settings.rules, case.settings.rules.leave_in_ground
    plain = Order.of(clusters, links, case.periods, may_leave=may_leave)
    if not rules.by_height:
        return plain

    def with_pace(**changed: float | None) -> Order | None:
        added = _pace_links(with_rules(case, **changed), plain)
        try:
            return Order.of(clusters, [*links, *added], case.periods, may_leave=may_leave)
        except graphlib.CycleError:
            return None

    if order := with_pace():
        return order
    steps = np.unique(case.clusters["z"].to_numpy().round(2))
    steps = (steps - steps[0]).round(2).tolist()
    cures = []
    for name in ("min_lead", "max_lead", "sinking"):
        if (given := getattr(rules, name)) is not None:
            eased = [m for m in steps[::-1] if m < given] if name == "min_lead" else [m for m in steps if m > given]
            if with_pace(**{name: None}):
                works = next((metres for metres in eased if with_pace(**{name: metres})), None)
                cures.append(f"leave out rules.{name}" if works is None else f"set rules.{name} to {works:g}")
    cause = "the rules of pace and the precedence make clusters wait for each other in a circle."
    cure = ", or ".join(cures) or "number the trees in the order in which they are mined"
    raise InputError(Fault(case.file_name("case"), f"{cause} To have an order, {cure}."))


def with_rules(case: Case, **changed: float | None) -> Case:
    rules = case.settings.rules.model_copy(update=changed)
    return replace(case, settings=case.settings.model_copy(update={"rules": rules}))


def _pace_links(case: Case, plain: Order) -> Iterator[Link]:
    rules, tree, z = case.settings.rules, case.clusters["tree"].to_numpy(), case.clusters["z"].to_numpy()
    trees, touches = np.unique(tree).tolist(), case.clusters["touches_next"].fill_null(True).to_numpy()

    def after(own: int, other: int, above: float, lag: int) -> Iterator[Link]:
        """Each cluster of `own` waits for those of `other` that lie so far `above` it, or higher."""
        for height in np.unique(z[tree == own]):
            due = np.flatnonzero((tree == other) & (z >= height + above - _LEVEL))
            lowest = plain.last_of(due)
            for cluster in np.flatnonzero((tree == own) & (z == height)).tolist():
                new = lowest if lag else lowest[~plain.above(cluster)[lowest]]
                yield from (Link(cluster, waited_for, lag) for waited_for in new.tolist())

    for own, following in zip(trees, [*trees[1:], None], strict=True):
        if rules.sinking is not None:
            yield from after(own, own, max(rules.sinking, 2 * _LEVEL), 1)
        if following is not None and touches[tree == own].any():
            if rules.min_lead is not None:
                yield from after(following, own, -rules.min_lead, 0)
            if rules.max_lead is not None:
                yield from after(own, following, rules.max_lead, 0)
