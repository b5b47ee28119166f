"""How a block plan would be to dig: its trees, faces and sinking in each period, and its share of narrow strips."""

from typing import Any

import numpy as np
import polars as pl

from pithaul.case.block_model import BlockModel
from pithaul.case.case import Case
from pithaul.plans.mined_blocks import MinedBlocks, boxed, levels_of_clusters
from pithaul.plans.movements import giving_rock, tree_places, tree_tonnes
from pithaul.plans.width import narrow_tonnes

USUAL_WIDTH = 90.0  # m: room for a large shovel to load on both sides
_OF_THE_SPAN = 0.1  # a pit that is too small for the usual width has smaller machines


def workings_table(case: Case, model: BlockModel, mined: MinedBlocks, dug: np.ndarray) -> pl.DataFrame:
    """A row for each period. `dug` is the tonnes mined, as periods by clusters."""
    worked, (numbers, tree) = giving_rock(dug), tree_places(case)
    lowest, highest = levels_of_clusters(model, mined, len(case.clusters))
    period, cluster = np.nonzero(worked & (lowest <= highest))
    floor, crest = np.full((case.periods, len(numbers)), np.inf), np.full((case.periods, len(numbers)), -np.inf)
    np.minimum.at(floor, (period, tree[cluster]), lowest[cluster])
    np.maximum.at(crest, (period, tree[cluster]), highest[cluster] + 1)
    return pl.DataFrame(
        {
            "period": np.arange(1, case.periods + 1),
            "tonnes": dug.sum(1),
            "trees": giving_rock(tree_tonnes(case, dug)).sum(1),
            "faces": [_faces(model, mined, t + 1, worked[t]) for t in range(case.periods)],
            "sinking": (crest - floor).max(1, initial=0) * model.grid.size[2],
        }
    )


def _faces(model: BlockModel, mined: MinedBlocks, period: int, worked: np.ndarray) -> int:
    """Blocks that are being mined, and join by their sides on a bench, are one face."""
    from scipy import ndimage  # it takes long to import, and a case of clusters has no use for it

    block = mined.block[worked[mined.cluster] & (mined.first <= period) & (period <= mined.last)]
    if not len(block):
        return 0
    by_sides = np.zeros((3, 3, 3), bool)
    by_sides[1, 1, :] = by_sides[1, :, 1] = True
    return int(ndimage.label(boxed(model, block, np.ones(len(block), bool), False), by_sides)[1])


def width_measures(case: Case, model: BlockModel, mined: MinedBlocks) -> dict[str, Any]:
    """The width that the pit is measured against, where that comes from, and the share of tonnes that lack it."""
    width, source = case.settings.design.width, "design.width"
    if width is None:
        width, source = USUAL_WIDTH, "usual"
        if len(mined.block):
            plan = zip((model.i, model.j), model.grid.size, strict=False)
            span, side = max((int(np.ptp(axis[mined.block]) + 1) * size, size) for axis, size in plan)
            small = max(round(_OF_THE_SPAN * span / side), 1) * side
            if _OF_THE_SPAN * span < USUAL_WIDTH and small < USUAL_WIDTH:
                width, source = small, "pit's span"
    narrow, whole = narrow_tonnes(case, model, mined, width)
    return {"width": float(width), "width_from": source, "narrow_share": narrow / whole if whole else 0.0}


def mineability(case: Case, model: BlockModel, mined: MinedBlocks, workings: pl.DataFrame) -> dict[str, Any]:
    """As `Result.mineability`."""
    most = workings.select(deepest_sinking=pl.max("sinking"), most_faces=pl.max("faces"), most_trees=pl.max("trees"))
    return width_measures(case, model, mined) | most.row(0, named=True)
