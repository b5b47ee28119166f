"""Names for the whole model's rows and columns, which people and other solvers can both read."""

from collections import Counter
from collections.abc import Iterable, Iterator
from urllib.parse import quote

import numpy as np

from pithaul.solve.model import labels
from pithaul.solve.model.program import Family, Program
from pithaul.solve.search.whole import WholeModel

_LONGEST_LABEL = 80  # a row of the order holds two labels, and some solvers refuse names beyond 255 characters


def names_of(program: Program, model: WholeModel) -> tuple[list[str], list[str]]:
    """Row names and column names, as `family(period,label)`: unique, in ASCII, and without spaces."""
    order = program.mine.order
    sequencing, flows = model.sequencing, model.flows
    clusters, nodes = labels.clusters(program.mine), labels.nodes(program.mine)
    first_behind = dict(zip(order.behind.gate[::-1], order.behind.cluster[::-1], strict=True))
    gates = [clusters[first_behind[gate]] for gate in range(order.gates)]
    ordering = _named(
        len(sequencing.block.lower), [Family("done", clusters, sequencing.done), Family("open", gates, sequencing.open)]
    )
    arcs = program.columns["flow"].labels
    routing = [Family("ship", program.columns["ship"].labels, flows.ship)]
    balances = []
    for place, end in enumerate(_safe(nodes[node] for node in flows.ends)):
        routing.append(Family(f"flow_to_{end}", arcs, flows.flow[:, place]))
        balances.append(Family(f"balance_to_{end}", nodes, flows.balance[:, place]))
    sides = sequencing.block.matrix.tocoo()
    less, more = (sides.col[side][np.argsort(sides.row[side])] for side in (sides.data > 0, sides.data < 0))
    rows = [
        *_named(len(program.lower), program.rows.values())[model.rows],
        *("order:" + ordering[less] + "<=" + ordering[more]),
        *_named(flows.balance.size, balances),
    ]
    others = _named(len(program.cost), program.columns.values())[program.others]
    return rows, [*ordering, *_named(len(flows.block.lower), routing), *others]


def _named(size: int, families: Iterable[Family]) -> np.ndarray:
    names = np.full(size, "", object)
    for family in families:
        safe = np.array([f"{label})" for label in _safe(family.labels)], object)
        for period, index in enumerate(np.atleast_2d(family.index), 1):
            when = f"{period}," if family.index.ndim == 2 else ""
            names[index[index >= 0]] = f"{family.name}({when}" + safe[index >= 0]
    return names


def _safe(names: Iterable[str]) -> Iterator[str]:
    """Escaped as in a URL. That escapes `#` too, so a label that is numbered as a repeat meets no other."""
    seen: Counter[str] = Counter()
    for label in names:
        safe = quote(label, safe=">")[:_LONGEST_LABEL]
        seen[safe] += 1
        yield safe if seen[safe] == 1 else f"{safe}#{seen[safe]}"
