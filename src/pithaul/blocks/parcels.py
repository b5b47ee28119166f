"""Each cluster's rock sorted into a few parcels by what a tonne nets at a plant, for the plan to choose a cut-off.

A parcel goes one way as a whole, so value is lost where a cut-off falls inside it. Ore is first sorted into many
classes. Within each cluster, the two neighbours whose joining loses least are then joined, again and again.
"""

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.case.columns import quality_column
from pithaul.case.economics import best_net
from pithaul.case.limits import destination_capacity

_MOST_OF_ORE = 5  # parcels in a cluster, beside its waste
_CLASSES = 48
_SLIGHT = 2e-4  # of what a cluster's ore nets: a parcel that saves less is not worth its place in the model
_LEAST_RISE = 0.25  # of the mean net: hauls, blends and prices raise a cut-off even where the plants have room


def sort_into_parcels(
    case: Case, ids: pl.Series, mined: np.ndarray, cluster: np.ndarray
) -> tuple[np.ndarray, pl.DataFrame]:
    """The parcel of each `mined` row of rock, from 1 in its `cluster` and poorest first, and a table of the parcels."""
    assert case.blocks is not None
    rock = case.blocks.sub_blocks or case.blocks
    tonnes, is_ore = rock.tonnes[mined], rock.ore_tonnes[mined] > 0
    qualities = {name: quality[mined] for name, quality in rock.qualities.items()}
    net, rank = best_net(case, qualities), np.zeros(len(mined), np.int64)  # waste keeps rank 0
    if is_ore.any():
        passed = _chance_to_pass(case, net[is_ore], tonnes[is_ore])
        rank[is_ore] = 1 + _joined(cluster[is_ore], tonnes[is_ore], net[is_ore], passed)
    ranked = cluster.astype(np.int64) * (_CLASSES + 1) + rank
    used = np.bincount(ranked, minlength=len(ids) * (_CLASSES + 1)).reshape(len(ids), -1) > 0
    place, number = used.cumsum()[ranked] - 1, used.cumsum(axis=1)[used]
    held = np.bincount(place, tonnes)
    means = {"net": net} | {quality_column(name): quality for name, quality in qualities.items()}
    table = pl.DataFrame(
        {"cluster": ids.gather(used.nonzero()[0]), "parcel": number, "tonnes": held}
        | {"ore_tonnes": np.bincount(place, tonnes * is_ore)}
        | {name: np.bincount(place, tonnes * amount) / held for name, amount in means.items()}
    )
    return number[place], table


def _chance_to_pass(case: Case, net: np.ndarray, tonnes: np.ndarray) -> np.ndarray:
    """How likely the cut-off is to lie below each `net`. It may be anywhere up to Lane's, and is seldom far above.

    Lane's is what a tonne of the plants' room costs in delay to the rest of the ore that they have time for.
    """
    room = destination_capacity(case)[:, (case.destinations["kind"] == "plant").to_numpy()].sum()
    richest = np.argsort(-net)
    fed = richest[: np.searchsorted(tonnes[richest].cumsum(), room) + 1]
    least, mean = net[fed[-1]], np.average(net[fed], weights=tonnes[fed])
    life = case.periods * tonnes[fed].sum() / room
    delay = 1 - (1 + (case.settings.economics.discount or 0)) ** -life
    lanes = least + (mean - least) * max(delay, _LEAST_RISE)
    return np.asarray(net / np.cbrt(net**3 + lanes**3))


def _joined(cluster: np.ndarray, tonnes: np.ndarray, net: np.ndarray, passed: np.ndarray) -> np.ndarray:
    """The lowest class of the parcel that each row of ore is in."""
    own = np.minimum(passed * _CLASSES, _CLASSES - 1).astype(np.int64)
    keys, of_row = np.unique(cluster.astype(np.int64) * _CLASSES + own, return_inverse=True)
    sums = np.array([np.bincount(of_row, tonnes * amount) for amount in (1, net, passed)])
    slight, starts = _SLIGHT * np.bincount(cluster, tonnes * net), np.arange(len(keys))
    while True:
        owner, (held, *amounts) = keys[starts] // _CLASSES, np.add.reduceat(sums, starts, axis=1)
        apart, between = np.diff(amounts / held)
        # What is lost, on average, by the cut-offs that fall between a parcel and the next.
        loss = held[:-1] * held[1:] / (held[:-1] + held[1:]) * apart * between / 2
        crowded = np.bincount(owner)[owner[1:]] > _MOST_OF_ORE
        pairs = np.flatnonzero((owner[:-1] == owner[1:]) & (crowded | (loss < slight[owner[1:]])))
        if not len(pairs):
            lowest = starts[np.searchsorted(starts, np.arange(len(keys)), side="right") - 1]
            return np.asarray(keys[lowest] % _CLASSES)[of_row]
        pairs = pairs[np.argsort(loss[pairs], kind="stable")]
        starts = np.delete(starts, 1 + pairs[np.unique(owner[pairs], return_index=True)[1]])
